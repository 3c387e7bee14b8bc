"""Turns the messages on each input topic into readings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

from adapters.devices import payloads
from adapters.devices.mqtt import MqttLink
from adapters.devices.payloads import MISSING, UnreadableError
from adapters.devices.points import Input, Sink
from adapters.devices.values import to_signal


def listen(link: MqttLink, inputs: Iterable[Input], sink: Sink) -> None:
    sharing = defaultdict(list)
    for point in inputs:
        if point.binding.mqtt is not None:
            sharing[point.binding.mqtt].append(point)
    for topic, points in sharing.items():
        link.subscribe(topic, partial(deliver, points, sink))


def deliver(points: Sequence[Input], sink: Sink, payload: bytes, retained: bool) -> None:
    """Give `sink` what one message holds for each of the points on its topic."""
    document = MISSING
    for point in points:
        binding, unit, taken_at = point.binding, None, None
        try:
            if binding.path is None:
                raw: object = payloads.parse_bare(payloads.parse_text(payload))
            else:
                if document is MISSING:
                    document = payloads.parse_json(payloads.parse_text(payload))
                if binding.where and not payloads.matches(document, binding.where):
                    sink.pass_over(point)
                    continue
                raw = payloads.require(document, binding.path)
                unit = payloads.stated_unit(document, binding.path)
                taken_at = payloads.time_taken(document, binding.timestamp)
            value = to_signal(point.signal, binding, raw, unit)
        except UnreadableError as error:
            sink.refuse(point, str(error))
            continue
        if retained:
            sink.take_retained(point, value)
        else:
            sink.take(point, value, taken_at)

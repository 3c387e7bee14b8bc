"""Everything outside the computer, as the daemon sees it: beats come in and outputs go out."""

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import AsyncExitStack
from typing import Self

from adapters.devices.bindings import Scalar
from adapters.devices.clocks import Beat, Clock, NodeClock, RealClock, TopicClock
from adapters.devices.inbox import Inbox
from adapters.devices.mqtt import MqttLink
from adapters.devices.mqtt_inputs import listen
from adapters.devices.points import Output, points
from adapters.devices.poller import Poller, settle
from adapters.devices.servers import make_pollers
from adapters.devices.settings import (
    ClockBinding,
    InputBinding,
    ModbusSettings,
    MqttSettings,
    OpcUaSettings,
    OutputBinding,
)
from adapters.devices.values import to_device, to_payload

__all__ = ["Beat", "Field"]

_LAST_WRITE_S = 3.0


class Field:
    """Entering starts the links and does not wait for them: each is retried until it is left."""

    def __init__(
        self,
        site_name: str,
        tick_s: float,
        clock: ClockBinding | None,
        mqtt: MqttSettings | None,
        opcua: OpcUaSettings | None,
        modbus: ModbusSettings | None,
        inputs: Mapping[str, Mapping[str, InputBinding]],
        outputs: Mapping[str, Mapping[str, OutputBinding]],
    ) -> None:
        reads, writes, inbox = points(inputs), points(outputs), Inbox()
        self.mqtt = MqttLink(mqtt, f"{mqtt.prefix}/status/{site_name}") if mqtt else None
        if self.mqtt:
            listen(self.mqtt, reads, inbox)
        pollers = make_pollers(opcua, modbus, reads, writes, inbox, clock)
        self._clock: Clock
        if clock is None:
            self._clock = RealClock(inbox, pollers, tick_s)
        elif clock.mqtt and self.mqtt:
            self._clock = TopicClock(inbox, pollers, self.mqtt, clock)
        else:
            self._clock = NodeClock(inbox, pollers, clock)
        self._pollers = pollers
        self._poller_of = {point: poller for poller in pollers for point in poller.outputs}
        self._units = list({**inputs, **outputs})
        self._outputs: dict[str, dict[str, Output]] = {unit: {} for unit in self._units}
        for point in writes:
            self._outputs[point.unit][point.signal] = point
        self._links = AsyncExitStack()

    async def __aenter__(self) -> Self:
        for link in (self.mqtt, *self._pollers):
            if link is not None:
                await self._links.enter_async_context(link)
        return self

    async def __aexit__(self, *_: object) -> None:
        async with self._links:
            await settle([poller for poller in self._pollers if poller.connected], _LAST_WRITE_S)

    @property
    def beats_seen(self) -> int:
        return self._clock.beats_seen

    async def next_beat(self) -> Beat:
        beat = await self._clock.next_beat()
        return beat._replace(readings={unit: beat.readings.get(unit, []) for unit in self._units})

    async def send(self, outputs: Mapping[str, Mapping[str, float]]) -> None:
        """Write each bound output. MQTT ones reach the broker before anything published later."""
        polled: dict[Poller, dict[Output, Scalar]] = defaultdict(dict)
        for unit, values in outputs.items():
            for point, value in self._in_order(self._outputs.get(unit, {}), values):
                binding = point.binding
                if binding.mqtt is None:
                    polled[self._poller_of[point]][point] = to_device(point.signal, binding, value)
                elif self.mqtt:
                    self.mqtt.publish(binding.mqtt, to_payload(point.signal, binding, value))
        if self.mqtt:
            self.mqtt.flush()
        if polled:
            for poller, raws in polled.items():
                poller.ask_to_write(raws)
            await settle(list(polled), self._clock.patience_s)

    def failing_outputs(self, unit: str) -> list[str]:
        """The unit's outputs whose server is out of reach, or refused the last write."""
        return [name for name, point in self._outputs[unit].items() if self._is_failing(point)]

    def problems(self) -> list[str]:
        """A line for each link that is down."""
        links = (self.mqtt, *self._pollers)
        return [link.health.problem for link in links if link and link.health.problem]

    def _is_failing(self, point: Output) -> bool:
        if poller := self._poller_of.get(point):
            return poller.is_failing(point)
        return not (self.mqtt and self.mqtt.connected)

    def _in_order(
        self, bound: Mapping[str, Output], values: Mapping[str, float | None]
    ) -> list[tuple[Output, float]]:
        """A damper's one relay opens before the other closes, and the heartbeat goes last."""
        due = [
            (point, value)
            for name, point in bound.items()
            if (value := values.get(name)) is not None and math.isfinite(value)
        ]
        if "vent_open" in bound:
            due.sort(key=lambda pair: pair[0].signal.startswith("vent_") and pair[1] > 0)
        if heartbeat := bound.get("heartbeat"):
            due.sort(key=lambda pair: pair[0] is heartbeat)
            # If we cannot turn the heater off, the PLC's watchdog must.
            if "heater" in bound and self._is_failing(bound["heater"]):
                return [pair for pair in due if pair[0] is not heartbeat]
        return due

"""A record as InfluxDB's line protocol: one point for the tick, and one for each event."""

from collections.abc import Iterator
from typing import Any

from influxdb_client import Point

from adapters.record import Record
from twin.signals import INPUTS

MEASUREMENT = "curetwin"
EVENT_MEASUREMENT = "curetwin_events"

_TEXTS = ("kind", "mode", "recipe", "stage", "waiting_for")
# Where a probe and the twin give the same quantity, the bare name is the probe's for air and the
# twin's for the load.
_OF_THE_LOAD = {"moisture_db", "moisture_wb"}
_OF_THE_AIR = INPUTS.keys() - _OF_THE_LOAD


def lines(site: str, record: Record) -> Iterator[str]:
    time_ns = round(record.state["time"] * 1000) * 1_000_000
    tags = {"site": site, "unit": record.unit}
    yield _line(MEASUREMENT, tags, _fields(record.state), time_ns)
    for index, (kind, code, text) in enumerate(record.events):
        fields = {"code": _one_line(code), "text": _one_line(text)}
        # Points with the same tags and time overwrite each other, so events are 1 ns apart.
        yield _line(EVENT_MEASUREMENT, {**tags, "event": kind}, fields, time_ns + index)


def _line(measurement: str, tags: dict[str, str], fields: dict[str, Any], time_ns: int) -> str:
    point = {"measurement": measurement, "tags": tags, "fields": fields, "time": time_ns}
    return str(Point.from_dict(point).to_line_protocol())


def _fields(state: dict[str, Any]) -> dict[str, float | str]:
    # Always floats: InfluxDB refuses an integer in a field that has once held a float.
    fields: dict[str, float | str] = {
        name: float(value) for name, value in _flat(state) if isinstance(value, int | float)
    }
    del fields["time"]
    fields.update((name, _one_line(state[name])) for name in _TEXTS if state.get(name))
    if alarms := state.get("alarms"):
        fields["alarm_text"] = _one_line("; ".join(alarm["text"] for alarm in alarms))
    return fields


def _flat(state: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    def table(name: str) -> Any:
        return (state.get(name) or {}).items()

    yield from state.items()
    for name, value in table("readings"):
        yield f"{name}_measured" if name in _OF_THE_LOAD else name, value
    for name, value in table("estimate"):
        yield f"{name}_estimate" if name in _OF_THE_AIR else name, value
        if name == "layers_db":
            yield from ((f"layer_{n:02}_db", layer) for n, layer in enumerate(value or (), 1))
    yield from ((f"{name}_target", value) for name, value in table("targets"))
    yield from ((f"{name}_kwh", value) for name, value in table("energy"))
    yield from table("outputs")
    remaining = state.get("remaining_range_h") or ()
    yield from zip(("remaining_low_h", "remaining_high_h"), remaining, strict=False)
    alarms = state.get("alarms") or ()
    yield "alarms", len(alarms)
    yield "urgent_alarms", sum(bool(alarm.get("urgent")) for alarm in alarms)


def _one_line(text: str) -> str:
    """A line end would split the point in the queue."""
    return " ".join(text.encode(errors="replace").decode().split())

"""What happened in a tick, told from the state messages before and after it."""

from collections.abc import Iterator

from adapters.record import Event
from adapters.us_units import Display
from controllers.alarms import span
from controllers.state import State
from controllers.unit import Unit
from curetwin.session.message import Message
from curetwin.session.orders import Order

_WORDS = {
    "load_kg": "load {:g} kg",
    "weight": "weight {:g} kg",
    "dry_bulb": "dry bulb {:.1f} °C",
    "wet_bulb": "wet bulb {:.1f} °C",
    "depression": "wet bulb {:.1f} °C below the dry bulb",
    "humidity": "humidity {:g} %",
    "ramp_per_h": "ramp {:.2f} °C an hour",
    "hours": "for {:g} h",
    "water_removed": "{:.0%} of the water gone",
    "yellow": "{:.0%} yellow",
    "moisture_wb": "moisture {:.1%} wet basis",
    "moisture_db": "moisture {:.1%} dry basis",
    "initial_moisture_wb": "first moisture {:.1%} wet basis",
    "initial_moisture_db": "first moisture {:.1%} dry basis",
}


def of_order(order: Order | None, display: Display) -> Iterator[Event]:
    if order is None:
        return
    given, words = order.given, _WORDS
    if order.fuel_kwh is not None:
        words = words | {"fuel_kwh": f"fuel {display.quantity(order.fuel_kwh, 'kWh heat')}"}
    if order.boards:
        each = ", ".join(f"{board:.1%}" for board in order.boards)
        words = words | {"boards": f"boards {each}", "oven_dry_weights": "by weight"}
    parts = [words.get(key, f"{key} {{}}").format(value) for key, value in given.items()]
    text = display.text(", ".join([f"Operator: {order.do}", *parts]))
    yield Event("action", order.do, f"Note: {order.text}" if order.text else text, given)


def of_run(before: State, after: State, unit: Unit) -> Iterator[Event]:
    was, now = (state.run if state.active else None for state in (before, after))
    if was and after.run and after.run.treated and not was.treated:
        core_c, held_s = after.run.treated
        text = (
            f"The core has been at {core_c:.1f} °C or over for {held_s // 60:.0f} unbroken minutes"
        )
        yield Event("stage", "heat_treated", text)
    if (
        was
        and now
        and not now.treated
        and (was.progress.core_s or 0) >= 60 > (now.progress.core_s or 0)
    ):
        text = "The core's unbroken minutes start again, after a dip or a gap in its readings"
        yield Event("stage", "heat_treatment_restarted", text)
    if now and not was:
        yield Event("run", "started", f"Run {now.id} started on {unit.recipe.name}")
    elif was and after.run and after.phase == "done":
        yield Event("run", "done", f"The load is done, after {after.run.elapsed_s / 3600:.1f} h")
    elif was and not now:
        yield Event("run", "stopped", "The run was stopped before its end")


def outage(lost_s: float) -> Event:
    return Event("outage", "outage", f"The run has resumed after a gap of {span(lost_s)}")


def of_changes(before: Message, after: Message) -> Iterator[Event]:
    if after["mode"] != before["mode"]:
        yield Event("mode", after["mode"], f"Mode: {after['mode']}")
    moved = (after["run"], after["stage_index"]) != (before["run"], before["stage_index"])
    if moved and after["stage"]:
        yield Event("stage", after["stage"], f"The {after['stage']} stage began")
    if after["needs_operator"] and (moved or not before["needs_operator"]):
        text = f"The {after['stage']} stage is ready. Look at the load, then advance it"
        yield Event("waiting", "operator", text)
    if after["notice"] and (moved or not before["notice"]):
        yield Event("waiting", "notice", after["notice"])
    if after["reminder"] and after["reminder"] != before["reminder"]:
        yield Event("waiting", "reminder", after["reminder"])
    if after["learnt"] and after["learnt"]["matched"] and not before["learnt"]["matched"]:
        yield Event("mode", "matched", "The probes are matched, for a run within three days")
    for warning in after["warnings"]:
        if warning not in before["warnings"]:
            yield Event("waiting", warning["code"], warning["text"])
    yield from _of_alarms(before, after)


def _of_alarms(before: Message, after: Message) -> Iterator[Event]:
    old, new = ({(a["code"], a["signal"]): a for a in m["alarms"]} for m in (before, after))
    for key, alarm in new.items():
        if key not in old:
            yield Event("alarm", alarm["code"], alarm["text"])
    for key, alarm in old.items():
        if key not in new:
            yield Event("cleared", alarm["code"], f"Cleared: {alarm['text']}")

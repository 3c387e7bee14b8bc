"""Whether the air answers the heater: heat that does not come, and heat that does not stop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from controllers.alarms import Alarm, span
from controllers.unit import Unit

COAST_S = 420.0
"""A coil goes on giving heat for at least this long after it is shut."""
RUNAWAY_C = 3.0
WEATHER_C_S = 4 / 3600
RISE_C = 1.5
WARM_WATER_C = 8.0
"""Water that is less than this above the air hardly heats it."""
CONTRADICTED_S = 600.0
BLIND_HEAT_S = 3600.0
SHOWS_HEAT = {"wet_bulb": 2.5, "dry_bulb_spare": 4.0, "exhaust_dry_bulb": 4.0, "humidity": -15.0}
"""The change in each that only heat would bring."""


class Heating(NamedTuple):
    dry_bulb: float
    outdoors: float
    heater: float
    needed: float
    """The share of full heat that would, by the twin, keep the air as it is."""
    target: float | None
    free_rise_c_s: float
    """How fast fan, sun and respiration could warm the plant."""


@dataclass(frozen=True)
class Coasting:
    """Since the heater was last on."""

    seconds: float
    from_c: float
    """When the coil should have been cold."""
    rise_c: float = 0.0
    """From then on, beyond what weather, fan and load explain."""


@dataclass(frozen=True)
class Straining:
    """Since full heat last raised the dry bulb."""

    seconds: float
    lowest_c: float
    others: Mapping[str, float] = field(default_factory=dict)
    """The other probes at the start."""


@dataclass(frozen=True)
class HeatWatch:
    dry_bulb: float | None = None
    calm_c: float = 0.0
    """The lowest dry bulb since it was last on target."""
    coasting: Coasting | None = None
    straining: Straining | None = None
    overtaken_s: float = 0.0
    """Of heating with the exhaust well above the dry bulb."""


def watch(
    last: HeatWatch, now: Heating, values: Mapping[str, float], unit: Unit, seconds: float
) -> tuple[HeatWatch, list[Alarm]]:
    calm = last.dry_bulb is None or now.target is None or now.dry_bulb < now.target + 0.5
    overtaken = now.heater > 0.2 and values.get("exhaust_dry_bulb", -99) > now.dry_bulb + 4
    state = HeatWatch(
        now.dry_bulb,
        now.dry_bulb if calm else min(last.calm_c, now.dry_bulb),
        _coast(last, now, unit, seconds),
        _strain(last.straining, now, values, seconds),
        last.overtaken_s + seconds if overtaken else 0.0,
    )
    found = _stuck(state, now, values, unit), _missing(state, now, values, unit)
    return state, [alarm for alarm in found if alarm]


def _coast_s(unit: Unit) -> float:
    return max(COAST_S, 3 * unit.plant.chamber.constants.coil_lag_s)


def _coast(last: HeatWatch, now: Heating, unit: Unit, seconds: float) -> Coasting | None:
    if now.heater >= 0.01 or last.dry_bulb is None:
        return None
    before = last.coasting or Coasting(0.0, now.dry_bulb)
    if before.seconds + seconds <= _coast_s(unit):
        return Coasting(before.seconds + seconds, now.dry_bulb)
    explained_c = (WEATHER_C_S + 1.5 * now.free_rise_c_s) * seconds
    rise_c = max(before.rise_c + now.dry_bulb - last.dry_bulb - explained_c, 0.0)
    return Coasting(before.seconds + seconds, before.from_c, rise_c)


def _strain(
    last: Straining | None, now: Heating, values: Mapping[str, float], seconds: float
) -> Straining | None:
    short = now.target is None or now.dry_bulb < now.target - 1
    if not (short and now.heater > 0.9 and now.needed < 0.6):
        return None
    if last is None or now.dry_bulb > last.lowest_c + RISE_C:
        return Straining(0.0, now.dry_bulb, {n: values[n] for n in SHOWS_HEAT if n in values})
    return Straining(last.seconds + seconds, min(last.lowest_c, now.dry_bulb), last.others)


def _stuck(state: HeatWatch, now: Heating, values: Mapping[str, float], unit: Unit) -> Alarm | None:
    if (off := state.coasting) is None:
        return None
    rising = min(off.rise_c, now.dry_bulb - off.from_c) > RUNAWAY_C
    # A wide-open vent can hold a stuck heater at a level, above the target and the weather.
    floor_c = max(state.calm_c, values.get("ambient_dry_bulb", 36) + 4)
    level = now.dry_bulb > max(floor_c + RUNAWAY_C, off.from_c - 0.3)
    if rising or (level and off.seconds > 2 * _coast_s(unit) and not unit.plant.chamber.collector):
        text = f"The air is at {now.dry_bulb:.1f} °C and not cooling, with the heater off"
        return Alarm("heat_stuck", f"{text} for {span(off.seconds)}")
    return None


def _missing(
    state: HeatWatch, now: Heating, values: Mapping[str, float], unit: Unit
) -> Alarm | None:
    if state.overtaken_s >= CONTRADICTED_S:
        return Alarm("probe_out", "Under heat, the exhaust is hotter than the dry bulb reads")
    if (strain := state.straining) is None or strain.seconds < CONTRADICTED_S / 2:
        return None
    text = f"Full heat for {span(strain.seconds)} has not raised the dry bulb"
    for name, before in strain.others.items():
        if (values.get(name, before) - before) / SHOWS_HEAT[name] > 1:
            return Alarm("probe_out", f"{text}, yet {name} shows that the heat comes")
    if strain.seconds < unit.limits.no_heat_after_s:
        return None
    water_c = values.get("water_in")
    if water_c is not None and water_c < max(now.dry_bulb, now.target or 0) + WARM_WATER_C:
        return Alarm("boiler_cold", f"{text}: the boiler's water is at {water_c:.0f} °C")
    if now.dry_bulb < now.outdoors + 8:
        giving = water_c is not None and water_c - values.get("water_out", water_c) > 3
        if giving and values.get("water_flow", 1.0) > 0.05:
            return Alarm("probe_out", f"{text}, yet the coil gives heat")
        if strain.seconds > BLIND_HEAT_S and not strain.others.keys() - {"humidity"}:
            return Alarm("probe_out", f"{text}, and no other probe can say whether heat comes")
    if water_c is not None:
        text += ", though the water is hot: a shut valve, or a probe fallen out"
    return Alarm("no_heat", text)

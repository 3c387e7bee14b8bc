"""Whether the air answers the heater: heat that does not come, and heat that does not stop."""

from collections.abc import Mapping
from dataclasses import dataclass

from controllers.alarms import Alarm, span
from controllers.unit import Unit

COAST_S = 420.0
"""A coil goes on giving heat for this long after it is shut."""
RUNAWAY_C = 3.0
WEATHER_C_S = 4 / 3600
BLIND_HEAT_S = 3600.0
WITNESSES = ("wet_bulb", "dry_bulb_spare", "exhaust_dry_bulb")


@dataclass(frozen=True)
class HeatWatch:
    dry_bulb: float | None = None
    off_s: float = 0.0
    off_from_c: float = 0.0
    rise_c: float = 0.0
    """With the heater off, beyond what weather, fan and load explain."""
    wasted_s: float = 0.0
    """Of strong heat with no rise."""
    wasted_from_c: float = 0.0
    overtaken_s: float = 0.0
    """Of heating with the exhaust well above the dry bulb."""


@dataclass(frozen=True)
class Heating:
    dry_bulb: float
    heater: float
    needed: float
    """The share of full heat that would, by the twin, keep the air as it is."""
    target: float | None
    free_rise_c_s: float
    """How fast fan, sun and respiration could warm the plant."""


def watch(
    last: HeatWatch, now: Heating, values: Mapping[str, float], unit: Unit, seconds: float
) -> tuple[HeatWatch, list[Alarm]]:
    off_s, off_from_c, rise_c = 0.0, now.dry_bulb, 0.0
    if now.heater < 0.01 and last.dry_bulb is not None:
        off_s = last.off_s + seconds
        if off_s > COAST_S:
            explained_c = (WEATHER_C_S + 1.5 * now.free_rise_c_s) * seconds
            off_from_c = last.off_from_c
            rise_c = max(last.rise_c + now.dry_bulb - last.dry_bulb - explained_c, 0.0)

    short = now.target is None or now.dry_bulb < now.target - 1
    strong = now.heater > 0.9 and now.needed < 0.5
    wasted_s, wasted_from_c = 0.0, now.dry_bulb
    if short and strong and now.dry_bulb < last.wasted_from_c + 1.5:
        wasted_s, wasted_from_c = last.wasted_s + seconds, min(last.wasted_from_c, now.dry_bulb)

    overtaken = now.heater > 0.2 and values.get("exhaust_dry_bulb", -99) > now.dry_bulb + 4
    overtaken_s = last.overtaken_s + seconds if overtaken else 0.0
    state = HeatWatch(now.dry_bulb, off_s, off_from_c, rise_c, wasted_s, wasted_from_c, overtaken_s)
    found = _stuck(state, now, values, unit), _missing(state, now, values, unit)
    return state, [alarm for alarm in found if alarm]


def _stuck(state: HeatWatch, now: Heating, values: Mapping[str, float], unit: Unit) -> Alarm | None:
    rising = state.rise_c > RUNAWAY_C and now.dry_bulb > state.off_from_c + RUNAWAY_C
    # A wide-open vent can hold a stuck heater at a level, far above the target and the weather.
    floor_c = max(now.target or 999, values.get("ambient_dry_bulb", 36) + 4)
    level = state.off_s > 2 * COAST_S and now.dry_bulb > max(floor_c + 3, state.off_from_c - 0.3)
    if rising or (level and unit.plant.chamber.collector is None):
        text = f"The air is at {now.dry_bulb:.1f} °C and not cooling, with the heater off"
        return Alarm("heat_stuck", f"{text} for {span(state.off_s)}")
    return None


def _missing(
    state: HeatWatch, now: Heating, values: Mapping[str, float], unit: Unit
) -> Alarm | None:
    if state.overtaken_s >= 600:
        return Alarm("probe_out", "Under heat, the exhaust is hotter than the dry bulb reads")
    if state.wasted_s < unit.limits.no_heat_after_s:
        return None
    text = f"Full heat for {span(state.wasted_s)} has not raised the dry bulb"
    water_c = values.get("water_in")
    if water_c is not None and water_c < max(now.dry_bulb, now.target or 0) + 8:
        return Alarm("boiler_cold", f"{text}: the boiler's water is at {water_c:.0f} °C")
    if water_c is not None and water_c - values.get("water_out", water_c) > 3:
        flowing = values.get("water_flow", 0.0) > 0.05
        if flowing:
            return Alarm("probe_out", f"{text}, yet the coil gives heat")
    if not values.keys() & WITNESSES and state.wasted_s > BLIND_HEAT_S:
        return Alarm("probe_out", f"{text}, and no other probe can say whether heat comes")
    hot = (
        "" if water_c is None else ", though the water is hot: a shut valve, or a probe fallen out"
    )
    return Alarm("no_heat", text + hot)

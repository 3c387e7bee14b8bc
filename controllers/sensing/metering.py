"""What heater and vent gave a room in the last step, and how far the filter should believe it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controllers.averages import follow
from controllers.evidence import Senses
from controllers.records import replace
from controllers.state import Metering, State
from controllers.unit import Unit
from twin import air
from twin.balance import MEAN_S, PULSED_MEAN_S, USUAL_C, USUAL_DROOP, USUAL_HEATER, Supply

COIL = ("water_in", "water_out", "water_flow")
RECENT_S = MEAN_S / 3
RATED_DROP_C, RATED_LIFT_C = 15.0, 50.0
"""At full heat a coil is taken to cool its water by the first, from the second over the air."""
THROTTLE_LEANS = 0.5
"""A throttle's flow goes with its opening to a power between 1 and 2, so 1 and this is usual."""
THROTTLE_BENDS = 3.0
"""A valve's flow may bend this many times as far from a straight line as a heater's heat."""
BURNER_EFFICIENCY = 0.85
FUEL_STEP_KWH = 14.0
"""A meter counts in smaller steps than this. A cubic metre of gas is about 11."""
HEAT_NOISE, WATER_NOISE = 0.5, 0.9
"""Of five minutes of each balance, as shares of what is given. The model's error is not white."""


class Balance(NamedTuple):
    """How to weigh one of the imbalances of `twin.balance`."""

    noise: float
    too_far: float
    """A miss this large is no error in the drying, which is gradual. Something has changed."""
    error: str
    """The state that takes up such a change."""


PULSED_EXHAUST = Balance(0.2, 0.4, "exhaust_dry_bulb_error")


def coil_kw(values: Mapping[str, float]) -> float | None:
    if not all(name in values for name in COIL):
        return None
    water_in, water_out, flow_kg_s = (values[name] for name in COIL)
    return max(flow_kg_s * air.WATER_HEAT * (water_in - water_out), 0.0)


def measures_heat(unit: Unit) -> bool:
    """A valve's opening says too little of its heat to compare one plant's with another's."""
    inputs = unit.stale_after_s.keys()
    return is_pulsed(unit) or inputs >= {*COIL} or "fuel_used" in inputs


def is_pulsed(unit: Unit) -> bool:
    """Whether the heater is on or off, by our relay or by a thermostat of its own."""
    watched = "heater" not in unit.drives and "heater_on" in unit.stale_after_s
    return watched or "heater" in unit.relays


def gather(
    last: Metering, before: State, senses: Senses, unit: Unit, seconds: float
) -> tuple[Metering, Supply]:
    values, drive = senses.trusted, senses.drive
    was, share = before.senses.drive or drive, _heater_share(before, values, unit)
    vent = values.get("vent_position", drive["vent"])
    if "vent" in unit.relays:
        vent = follow(last.vent, vent, seconds, RECENT_S)
    now = replace(last, vent=vent, fuel_kwh=values.get("fuel_used"))
    if share is not None:
        now = _with_heater(now, share, values, drive["dry_bulb"], unit, seconds)
    supply = _heat(last, now, share, senses, unit, seconds)._replace(
        vent=vent,
        by_vent=float("vent" in unit.drives or "vent_position" in values),
        warming_c_s=(drive["dry_bulb"] - was["dry_bulb"]) / seconds,
        wetting_s=(drive["humidity_ratio"] - was["humidity_ratio"]) / seconds,
        outdoor_c_assumed=float("ambient_dry_bulb" not in values),
        outdoor_ratio_assumed=float("ambient_humidity" not in values),
        mean_s=PULSED_MEAN_S if is_pulsed(unit) or "vent" in unit.relays else MEAN_S,
    )
    heat_kw = follow(last.heat_kw, supply.heat_kw, seconds, MEAN_S)
    recent_kw = follow(last.recent_kw, supply.heat_kw, seconds, RECENT_S)
    return replace(now, heat_kw=heat_kw, recent_kw=recent_kw), supply


def balances(now: Metering, supply: Supply, senses: Senses, unit: Unit) -> dict[str, Balance]:
    """Those that can be drawn up."""
    found, chamber, drive = {}, unit.plant.chamber, senses.drive
    wetter = drive["humidity_ratio"] - drive["ambient_ratio"]
    # Air that leaves as dry as it came takes heat, but no water by which to tell how much.
    flushed = wetter < 0.004 and supply.vent > 0.05
    if (supply.by_demand or supply.by_meter or supply.by_drop) and not flushed:
        usual = math.hypot(30 * chamber.loss_kw_k, HEAT_NOISE * now.heat_kw)
        unsteady = abs(now.recent_kw - now.heat_kw)
        noise = usual * (0.15 if supply.valve == USUAL_HEATER else 0.3) + 0.1 * unsteady
        error = "heater_kw_error" if supply.by_demand else "coil_kw_error"
        error = "water_drop" if supply.by_drop else error
        found["heat_imbalance"] = Balance(noise, 0.35 * usual + unsteady, error)
    if supply.by_vent:
        opening = chamber.fresh_share(supply.vent) / chamber.vent_share
        noise = chamber.vent_kg_s * math.hypot(
            5e-4, WATER_NOISE * opening * math.hypot(wetter, 0.015)
        )
        found["water_imbalance"] = Balance(noise, 0.25 * noise, "vented_kg_s_error")
    return found


def _heater_share(before: State, values: Mapping[str, float], unit: Unit) -> float | None:
    """How far the heater was really on since the last tick, if that is known."""
    if "heater" not in unit.drives:
        return values.get("heater_on")
    if "heater" in unit.relays and "heater" in before.switches:
        # Its own thermostat may cut a burner that is told to be on.
        return before.switches["heater"].on * values.get("heater_on", 1.0)
    return float(before.outputs.get("heater", 0.0))


def _with_heater(
    last: Metering,
    share: float,
    values: Mapping[str, float],
    dry_bulb: float,
    unit: Unit,
    seconds: float,
) -> Metering:
    heater, throttled = follow(last.heater, share, seconds, RECENT_S), last.throttled
    caught_up = -math.expm1(-seconds / unit.plant.chamber.constants.coil_lag_s)
    if (drop_c := _drop_c(values)) is not None and values["water_in"] > dry_bulb + 5:
        # Throttled water leaves cold when little heat is asked for. Past a bypass it stays warm.
        cold = drop_c / (values["water_in"] - dry_bulb) > 0.1 + 0.7 * max(heater, share)
        throttled = follow(throttled, cold, seconds, 2 * MEAN_S)
    lagged = last.lagged + (share - last.lagged) * caught_up
    return replace(last, heater=heater, lagged=lagged, throttled=throttled)


def _heat(
    last: Metering, now: Metering, share: float | None, senses: Senses, unit: Unit, seconds: float
) -> Supply:
    """From the best source that there is."""
    values, chamber = senses.trusted, unit.plant.chamber
    if (metered_kw := coil_kw(values)) is not None:
        return Supply(metered_kw, by_meter=1.0, kw_per_drop_c=values["water_flow"] * air.WATER_HEAT)
    if now.fuel_kwh is not None and last.fuel_kwh is not None:
        burnt_kwh = now.fuel_kwh - last.fuel_kwh
        unchanged_s = senses.probes["fuel_used"].unchanged_s
        counting = now.heater * chamber.heater_kw * unchanged_s / 3600 < FUEL_STEP_KWH
        if counting and 0 <= burnt_kwh <= 2 * chamber.heater_kw * max(seconds, MEAN_S) / 3600:
            return Supply(BURNER_EFFICIENCY * burnt_kwh * 3600 / seconds, by_meter=1.0)
        return Supply(last.heat_kw)  # The meter has stopped, or was reset or changed.
    if share is None:
        return Supply()
    if (drop_c := _drop_c(values)) is not None and now.throttled < 0.1:
        per_c = chamber.full_heat_kw / RATED_DROP_C
        return Supply(per_c * drop_c, by_drop=1.0, kw_per_drop_c=per_c)
    given = share - (now.lagged - last.lagged) * chamber.constants.coil_lag_s / seconds
    modulates = "heater" in unit.drives and "heater" not in unit.relays
    valve, dry_bulb = max(now.heater, 0.03) if modulates else USUAL_HEATER, senses.drive["dry_bulb"]
    if "water_in" in values:
        lift_c = values["water_in"] - dry_bulb
        if drop_c is not None and modulates:
            # A throttle sets the flow, and the drop says what each kg of it gives.
            given *= (valve / USUAL_HEATER) ** THROTTLE_LEANS
            lift_c, valve = drop_c, USUAL_HEATER * (valve / USUAL_HEATER) ** THROTTLE_BENDS
        # That holds the coil's droop already.
        given *= max(lift_c, 0.0) / RATED_LIFT_C / max(1 - USUAL_DROOP * (dry_bulb - USUAL_C), 0.15)
    return Supply(
        given * chamber.full_heat_kw,
        # A valve that stays wide open has most likely lost its heat.
        by_demand=float(not (modulates and now.heater > 0.9)),
        valve=valve,
    )


def _drop_c(values: Mapping[str, float]) -> float | None:
    both = "water_in" in values and "water_out" in values
    return values["water_in"] - values["water_out"] if both else None

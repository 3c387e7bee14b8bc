"""Each further reading, less what the twin, other probes or the outputs say that it should be."""

import math
from collections.abc import Iterator, Mapping

from controllers.evidence import Heat, HeaterOff
from controllers.sensing.balances import FAR_OFF_C
from controllers.sensing.heat import after_warm_up, scale
from controllers.sensing.metering import FUEL_STEP_KWH, coil_kw
from controllers.sensing.monitor import Residual
from controllers.sensing.scene import Scene, really_sent
from controllers.sensing.unanswered import ANSWERED_C, UNANSWERED_C
from twin.balance import EXHAUST_SD_C
from twin.chamber import storing_c
from twin.estimate import with_errors
from twin.load import Observation

Residuals = Iterator[tuple[str, Residual]]
WARM_WATER_C = 8.0
"""Water that is less than this above the air hardly heats it."""
SPARES_AGREE_C = 3.0
WARM_DAY_C = 32.0
WEATHER_C_S = 4 / 3600
COAST_S = 420.0
"""A coil goes on giving heat for at least this long after it is shut."""


def of_probes(dry_bulb: float, wet_miss_c: float, now: Scene) -> Residuals:
    """A wet bulb that is wrong misleads the twin about the exhaust too."""
    values, seen = now.values, now.seen
    if "dry_bulb" in values and "dry_bulb_spare" in values:
        apart_c = values["dry_bulb"] - values["dry_bulb_spare"]
        yield "spare", Residual(apart_c, SPARES_AGREE_C * scale(dry_bulb), 300)
    if "wet_bulb" in values and now.state.active:
        over_c = max(values["wet_bulb"] - dry_bulb, 0.0)
        yield "crossing", Residual(over_c, 1.0, 180 if over_c < 2 else 1e-3)
    if "exhaust_dry_bulb" in values and seen and now.judged:
        miss_c, tolerance_c, patience_s = _exhaust(values["exhaust_dry_bulb"], dry_bulb, seen, now)
        yield "exhaust_dry_bulb", Residual(miss_c, tolerance_c + 2 * wet_miss_c, patience_s)


def of_a_lone_wick(humid: Mapping[str, float], dry_bulb: float, now: Scene) -> Residuals:
    """With no water balance, a dry wick shows only once warm air reads as if it were saturated."""
    if now.seen and now.judged:
        warm = dry_bulb > now.values.get("ambient_dry_bulb", 28) + 8
        dried = warm and dry_bulb - humid.get("wet_bulb", -99) < 0.8
        yield "wet_bulb", Residual(3.0 * dried, 1.0, 600)


def _exhaust(reading: float, dry_bulb: float, seen: Observation, now: Scene) -> Residual:
    if "weight" not in seen.figures or "heater" in now.unit.relays:
        # A feed or a relay throws the exhaust, so only air under its wet bulb is surely wrong.
        under_c = min(reading - (now.state.senses.wet_bulb or reading), 0.0)
        return Residual(under_c * now.settled, 3.0 + max(storing_c(now.drive, seen), 0.0), 900)
    drop_c, warming_c = now.drive["dry_bulb"] - seen.exhaust_dry_bulb, storing_c(now.drive, seen)
    moving_c = abs(warming_c) + abs(dry_bulb - now.drive["dry_bulb"])
    trust = now.unit.plant.load.trust("exhaust_dry_bulb", reading, sampled=False)
    noise_c = trust.noise if trust else math.inf
    tolerance_c = float(0.5 + 2.5 * noise_c + 0.2 * abs(drop_c) + 0.6 * moving_c) * (1 + now.doubt)
    reading, drying_c = reading - _learnt_error_c(now), drop_c - warming_c
    fallen_in = (
        now.settled and drying_c > 1.5 + 6 * noise_c and abs(reading - dry_bulb) < drying_c / 4
    )
    fallen_in &= abs(reading - seen.exhaust_dry_bulb) > drying_c / 2
    miss_c = 2 * tolerance_c if fallen_in else reading - seen.exhaust_dry_bulb
    return Residual(miss_c, tolerance_c, 900)


def _learnt_error_c(now: Scene) -> float:
    """The exhaust probe's offset, as the filter has it. A doubted probe's excuses nothing."""
    run, layout = now.state.run, now.unit.plant.load.layout
    if not (layout.balanced and run and run.estimate):
        return 0.0
    error = run.estimate.mean[with_errors(layout).index["exhaust_dry_bulb_error"]]
    doubted = run.metering.exhaust_astray or run.metering.exhaust_doubted
    return 0.0 if doubted else min(max(float(error) * EXHAUST_SD_C, -FAR_OFF_C), FAR_OFF_C)


def _coast_s(now: Scene) -> float:
    lag_s = now.unit.plant.chamber.constants.coil_lag_s
    return max(COAST_S, 3 * lag_s) + now.period_s("dry_bulb")


def heater_off(last: HeaterOff | None, dry_bulb: float | None, now: Scene) -> HeaterOff | None:
    off = now.sent["heater"] < 0.01 and "heater" in now.unit.drives
    if dry_bulb is None or not off or now.state.senses.unanswered:
        return None
    chamber, vent, fan = now.unit.plant.chamber, now.sent["vent"], now.drive["fan"]
    # A hot load warms the air again when the vent shuts.
    if last is None or vent < last.vent - 0.3 or abs(fan - last.fan) > 0.3:
        last = HeaterOff(vent, fan, dry_bulb, dry_bulb)
    free_kw = chamber.fan_kw + (now.seen.generated_kw if now.seen else 0.0)
    free_kw += chamber.sun_kw({**now.drive, "dry_bulb": dry_bulb, "irradiance": 1000.0})
    free_kw += now.spray_kw  # It may be steam.
    capacity = chamber.shell_kj_k + (now.seen.heat_capacity if now.seen else 0.0)
    free_c = (WEATHER_C_S + 1.5 * free_kw / max(capacity, 1e-6)) * now.seconds
    highest_c = min(last.highest_c + free_c, dry_bulb) if last.seconds > _coast_s(now) else dry_bulb
    return HeaterOff(
        max(vent, last.vent), last.fan, last.from_c, float(highest_c), last.seconds + now.seconds
    )


def of_heater(heat: Heat | None, off: HeaterOff | None, dry_bulb: float, now: Scene) -> Residuals:
    target = now.state.control.targets.get("dry_bulb")
    if off:
        # Air that only comes back after a door has been open is not rising.
        yield (
            "rise",
            Residual(
                max(dry_bulb - max(off.highest_c, min(off.from_c, target or off.from_c)), 0.0),
                2.5 * scale(dry_bulb),
                1e-3,
            ),
        )
    if heat is None:
        return
    warmed_up = now.seen and now.state.run and not now.state.run.settling_s
    if off and warmed_up and not (now.unit.plant.chamber.collector or now.sent["spray"]):
        # An open vent can hold a welded heater at a level, above the target and the weather.
        floor_c = max(target or 0, now.values.get("ambient_dry_bulb", WARM_DAY_C)) + 2
        unpaid = heat.balance.needed - 1.3 * heat.balance.late
        hot = off.seconds > _coast_s(now) and dry_bulb > floor_c and unpaid > 0.08
        hot &= heat.smooth_c > heat.usual_c - 0.1  # Air that is falling has lost its heat.
        yield "level", Residual(-heat.excess_c * hot * (heat.excess_c < 0), 2.5, 120)
    # Air that is used once has no load to steady it, so vetting lets its steps through.
    excess_c = heat.excess_c if now.fresh_share >= 0.99 and not off else max(heat.excess_c, 0.0)
    most_c = ANSWERED_C * (1 + after_warm_up(heat, now)) if excess_c > 0 else UNANSWERED_C
    most_c *= scale(dry_bulb)
    patience_s = max(now.unit.limits.no_heat_after_s - 300, 60)
    yield "excess", Residual(excess_c, most_c, patience_s if excess_c > 0 else 600)
    if "water_in" in now.values:
        cold = now.values["water_in"] < max(dry_bulb, target or 0) + WARM_WATER_C
        short = now.drive["heater"] > 0 and (target is None or dry_bulb < target - 1)
        yield "cold water", Residual(2.0 * (cold and short), 1.0, 900)


def of_meters(heat: Heat | None, now: Scene) -> Residuals:
    """A meter that misses nearly all of the heat would have the twin think that nothing dries."""
    if heat is None or now.state.senses.unanswered or not now.settled:
        return
    both, full_kw = heat.balance, now.unit.plant.chamber.full_heat_kw
    taken_kw = min(both.usual_given, both.usual_needed) * full_kw
    if "fuel_used" in now.values:
        missed_kwh = taken_kw * now.probes["fuel_used"].unchanged_s / 3600
        yield "fuel_used", Residual(-max(missed_kwh, 0.0), 3 * FUEL_STEP_KWH, 600)
    if (metered_kw := coil_kw(now.values)) is not None and taken_kw > 0.05 * full_kw:
        yield "water_flow", Residual(min(metered_kw / taken_kw - 1, 0.0), 0.8, 1800)


def of_outputs(now: Scene) -> Residuals:
    unit, values, control = now.unit, now.values, now.state.control
    sent = really_sent(now.state, unit)
    if "heater_on" in values and "heater" in unit.drives:
        # A burner purges before it lights, and may pause on its own thermostat.
        on, slow_s = values["heater_on"], now.period_s("heater_on")
        miss = float(on and not sent["heater"]) - (not on and sent["heater"] > 0.2)
        yield "heater_on", Residual(miss, 0.5, slow_s + (180 if on else 900))
    if "vent_position" in values and "vent" in unit.drives:
        patience_s = 900 + now.period_s("vent_position")
        yield "vent_position", Residual(values["vent_position"] - sent["vent"], 0.2, patience_s)
    too_cold_c, too_wet_c = control.errors
    recovering = now.state.run and now.state.run.progress.setback_c
    for output, error_c, at_most in (
        ("heater", too_cold_c, control.full_heat_s > 0),
        ("vent", too_wet_c, now.drive["vent"] > 0.95),
    ):
        if output in control.looped and now.state.mode in ("running", "held") and now.settled:
            least = min(now.drive[output], getattr(control, output))  # Safety may hold it up.
            could_mend = not (at_most or recovering) if error_c > 0 else least > 0.05
            tolerance_c = 2 * scale(control.targets["dry_bulb"]) if output == "heater" else 2
            tolerance_c *= max(now.seconds / 180, 1.0)  # A loop on long ticks is slack.
            yield f"{output} loop", Residual(error_c * could_mend, tolerance_c, 1800)

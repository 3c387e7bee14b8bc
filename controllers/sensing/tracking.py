"""Keeps the twin abreast of a run: what the filter is given, and what is kept of its answer."""

import math
from collections.abc import Mapping

from controllers.evidence import Probe, Senses
from controllers.quality import Spell
from controllers.records import replace
from controllers.sensing import balances, caution, exhausts, matching, metering
from controllers.sensing.balances import TRUSTED_AT_S, WARM_UP_S
from controllers.sensing.wet_bulbs import ENTERING
from controllers.state import SETTLE_S, Run, State
from controllers.unit import Unit
from twin import estimate, learning, ledger
from twin.balance import HEATER_SD
from twin.chamber import storing_c
from twin.estimate import Estimate, Job
from twin.load import Load, Trust
from twin.moisture import dry_basis

EXHAUST = ("exhaust_dry_bulb", "exhaust_wet_bulb", "exhaust_humidity")
TIER = "tier_dry_bulb"
OF_THE_LOAD = {*exhausts.PAST_THE_LOAD, "exhaust_humidity", "weight", "moisture_db"}
UNMEASURED_S = 6 * 3600.0
WARM_UP_STEP_S = 90.0
DAMP_C = 15.0
LEAST_RISE_C = 4.0
GUESSED_RATE_SD = 0.25
MODEL_ERROR = 0.01
"""In water removed: what the filter cannot know, since its model is not the plant."""


def job(
    run: Run,
    before: State,
    senses: Senses,
    samples: Mapping[str, float],
    unit: Unit,
    seconds: float,
) -> tuple[Run, Job]:
    load, was = unit.plant.load, before.senses
    last = run.estimate or _first_estimate(run, senses, unit)
    measured = _weighed_readings(run, last, senses, unit, seconds)
    for name, value in samples.items():
        if trust := load.trust(name, value, sampled=True):
            of_boards = run.boards.trust if run.boards and name == "moisture_db" else None
            measured[name] = value, of_boards or trust
    if run.estimate is None:
        if load.layout.balanced:
            measured |= matching.errors(before.match, senses, unit)
        return run, Job(unit.plant, last, senses.drive, measured, 0.0)
    known = run.estimate
    if unit.quality and not run.quality:
        known = unit.quality.take_over(known, run.elapsed_s)
    if "exhaust_dry_bulb" in measured and _is_steady(run, senses, unit):
        known = estimate.allowing_for_a_jump(known, load, *measured["exhaust_dry_bulb"])
    if not senses.humidity_probe and unit.stale_after_s.keys() & set(ENTERING):
        known = _with_rate_in_doubt(known, load, seconds)
        # In damp air, a vent that is too far open makes just the evaporation that would justify it.
        if senses.drive["dry_bulb"] - (senses.wet_bulb or 0.0) < DAMP_C:
            measured.pop("exhaust_dry_bulb", None)
    leading_up = []
    if was.drive and run.elapsed_s < WARM_UP_S and load.layout.learns_from_warm_up:
        leading_up = _air_between(was.drive, senses.drive, seconds)
    routine = not (samples or run.settling_s or run.elapsed_s < WARM_UP_S)
    made = Job(unit.plant, known, senses.drive, measured, seconds, leading_up, routine=routine)
    if load.layout.balanced and seconds:
        return balances.add(made, run, before, senses, unit)
    return run, made


def _first_estimate(run: Run, senses: Senses, unit: Unit) -> Estimate:
    load = unit.plant.load
    fresh, layout = estimate.begin(load, senses.drive), estimate.with_errors(load.layout)
    if run.learnt and run.learnt.runs:
        fresh = learning.applied(fresh, layout, run.learnt)
    elif "weight" not in unit.stale_after_s:
        return fresh
    return estimate.with_doubt(fresh, layout.checked_sd**2)


def _weighed_readings(
    run: Run, last: Estimate, senses: Senses, unit: Unit, seconds: float
) -> dict[str, tuple[float, Trust]]:
    load, measured = unit.plant.load, {}
    for name, (value, interval_s) in _measurements(run, last, senses, unit, seconds).items():
        if interval_s and (trust := load.trust(name, value, sampled=False)):
            # The model's error is not white, so more readings an hour are worth no more. While
            # the load warms they are worth less, since they see more of the probes' lag.
            often = math.sqrt(max(TRUSTED_AT_S / interval_s, 1.0))
            doubt = last.seen.figures.get(f"{name}_doubt", 0.0)
            unsteady_c = storing_c(senses.drive, last.seen) if trust.unsteady else 0.0
            if run.elapsed_s < WARM_UP_S:  # Racks and floor go on warming after the twin's load.
                unsteady_c = max(abs(unsteady_c), 0.3)
            noise = often * math.hypot(
                trust.noise, doubt, min(often, 2.5) * trust.unsteady * unsteady_c
            )
            measured[name] = value, trust._replace(noise=noise)
    return measured


def _air_between(
    was: Mapping[str, float], now: Mapping[str, float], seconds: float
) -> list[dict[str, float]]:
    """For a filter that learns from the warm-up, which one long step would blur."""
    steps = math.ceil(min(seconds, WARM_UP_S) / WARM_UP_STEP_S)
    entering = "dry_bulb", "humidity_ratio"
    return [
        {**now, **{name: was[name] + (now[name] - was[name]) * step / steps for name in entering}}
        for step in range(1, steps)
    ]


def _is_steady(run: Run, senses: Senses, unit: Unit) -> bool:
    if run.estimate is None or run.settling_s or run.elapsed_s < WARM_UP_S:
        return False
    return not metering.is_pulsed(unit) and abs(storing_c(senses.drive, run.estimate.seen)) < 1


def _with_rate_in_doubt(known: Estimate, load: Load, seconds: float) -> Estimate:
    """A wrong guess at the humidity acts as a wrong drying rate, so let that take it up."""
    index = load.layout.pace
    if index is None or known.covariance[index, index] > GUESSED_RATE_SD**2:
        return known
    covariance = known.covariance.copy()
    covariance[index, index] += GUESSED_RATE_SD**2 * seconds / UNMEASURED_S
    return replace(known, covariance=covariance)


def keep(
    run: Run, done: Job, new: Estimate, senses: Senses, was_c: float | None, unit: Unit
) -> Run:
    chamber, drive, seconds = unit.plant.chamber, senses.drive, done.seconds
    heater_kw = metering.coil_kw(senses.trusted)
    if heater_kw is None and done.supply and "fuel_used" in senses.trusted:
        heater_kw = done.supply.heat_kw
    elif heater_kw is None and "heater" not in unit.drives and "heater_on" in senses.trusted:
        heater_kw = senses.trusted["heater_on"] * chamber.full_heat_kw
    elif heater_kw is None and "heater" in unit.drives:
        heater_kw = drive["heater"] * chamber.full_heat_kw * _heater_factor(run, unit)
    elif heater_kw is None:
        heater_kw = max(chamber.holding_kw(drive, new.seen), 0) if chamber.heater_kw else 0.0
    spent = ledger.enter(
        run.ledger,
        chamber,
        drive,
        new.seen,
        heater_kw=heater_kw,
        exhaust_kw=None,
        warming_c=0.0 if was_c is None else drive["dry_bulb"] - was_c,
        seconds=seconds,
        before=done.estimate.seen,
    )
    watched = OF_THE_LOAD & (done.measured.keys() - {exhausts.MAIN} | senses.trusted.keys())
    if run.metering.exhaust_astray or run.metering.exhaust_doubted:
        watched -= {"exhaust_dry_bulb"}
    unmeasured_s = min(max(run.unmeasured_s + (-seconds if watched else seconds), 0), UNMEASURED_S)
    settling_s = max(run.settling_s - seconds, 0.0)
    if senses.dry_bulb is None or drive["fan"] == 0 or senses.unanswered:
        settling_s = max(settling_s, SETTLE_S if senses.unanswered else SETTLE_S / 2)
    if unit.quality:
        aim = unit.recipe.stages[run.progress.stage].climate
        if own := run.progress.own:
            aim = replace(aim, **{k: own[k] for k in own.keys() & {"dry_bulb", "wet_bulb"}})
        bulbs = drive["dry_bulb"], senses.wet_bulb or 0.0
        spell = Spell(new, *bulbs, aim, frozenset(done.measured), seconds, drive["fan"])
        run = replace(run, quality=unit.quality.follow(run.quality, spell))
    run = replace(
        run,
        filter_failed=False,
        estimate=new,
        ledger=spent,
        settling_s=settling_s,
        unmeasured_s=unmeasured_s,
    )
    if not unit.plant.load.layout.balanced:
        return run
    return caution.follow(caution.widened(run, unmeasured_s / UNMEASURED_S), done, senses, unit)


def _heater_factor(run: Run, unit: Unit) -> float:
    """A valve's opening says little of its heat, until earlier runs have shown how much."""
    if not (run.learnt and run.learnt.runs) or metering.is_pulsed(unit):
        return 1.0
    return math.exp(HEATER_SD * run.learnt.of("heater_kw_error")[0])


def water_removed_sd(run: Run) -> float | None:
    """The filter's own, plus the model's error, which doubles with nothing to check it."""
    if run.estimate is None:
        return None
    model_error = MODEL_ERROR * (1 + run.unmeasured_s / UNMEASURED_S)
    return math.hypot(run.estimate.sd["water_removed"], model_error)


def _measurements(
    run: Run, last: Estimate, senses: Senses, unit: Unit, seconds: float
) -> dict[str, tuple[float, float | None]]:
    """Each value with the time that it stands for: None if it has been used already."""
    values, drive = senses.trusted, senses.drive
    found = {
        name: (values[name], senses.probes[name].interval_s)
        for name in ("weight", "moisture_db", "moisture_wb", "yellow", *EXHAUST[1:])
        if name in values
    }
    found |= _exhaust(run, last, senses, unit)
    if "moisture_wb" in found:
        moisture_wb, interval_s = found.pop("moisture_wb")
        found.setdefault("moisture_db", (dry_basis(moisture_wb), interval_s))
    if senses.dry_bulb is None or drive["fan"] == 0:
        return {name: found[name] for name in found.keys() - {*EXHAUST, TIER}}
    if unit.plant.load.layout.balanced:
        found.pop(senses.humidity_probe or "", None)  # It has given the entering air already.
        return found
    chamber = unit.plant.chamber
    if chamber.fresh_share(drive["vent"]) >= 1 and "ambient_dry_bulb" in values:
        return found | _rise_across_the_heater(run, senses, unit, seconds)
    # The balances of heat and water only hold in a steady plant whose humidity is known.
    wetter = drive["humidity_ratio"] - drive["ambient_ratio"]
    steady = run.settling_s <= 0 and not run.progress.setback_c and not drive["spray"]
    if not (steady and senses.humidity_probe and wetter > 0.004):
        return found
    if (metered_kw := metering.coil_kw(values)) is not None:
        found["coil_kw"] = metered_kw, seconds
    # What the outputs are told says less than a probe, and only stands in for one.
    elif "exhaust_dry_bulb" not in values and "heater" in unit.drives and 0 < drive["heater"] < 1:
        found["heater_kw"] = drive["heater"] * chamber.full_heat_kw, seconds
    return found


def _exhaust(
    run: Run, last: Estimate, senses: Senses, unit: Unit
) -> dict[str, tuple[float, float | None]]:
    """The mean of the sound probes past the load or, where none is fitted, the one within it."""
    values, probes = senses.trusted, senses.probes
    sound = {
        name: values[name]
        for name in (*exhausts.PAST_THE_LOAD, TIER)
        if name in values and not _may_be_frozen(probes[name], values)
    }
    if TIER in sound and unit.stale_after_s.keys().isdisjoint(exhausts.PAST_THE_LOAD):
        return {TIER: (sound[TIER], probes[TIER].interval_s)}
    if run.metering.exhaust_doubted:
        sound.pop(exhausts.MAIN, None)
    if not (read := exhausts.agreeing(sound, senses.drive["dry_bulb"], last.seen.exhaust_dry_bulb)):
        return {}
    return {exhausts.MAIN: (sum(read.values()) / len(read), probes[next(iter(read))].interval_s)}


def _rise_across_the_heater(
    run: Run, senses: Senses, unit: Unit, seconds: float
) -> dict[str, tuple[float, float]]:
    """Where the air is used once, a known heat and the rise that it makes give the airflow."""
    drive = senses.drive
    if run.settling_s > 0 or drive["dry_bulb"] - drive["ambient_dry_bulb"] < LEAST_RISE_C:
        return {}
    if (metered_kw := metering.coil_kw(senses.trusted)) is not None:
        return {"coil_kw": (metered_kw, seconds)}
    if "heater" in unit.drives and drive["heater"] > 0:
        return {"heater_kw": (drive["heater"] * unit.plant.chamber.full_heat_kw, seconds)}
    return {}


def _may_be_frozen(exhaust: Probe, values: Mapping[str, float]) -> bool:
    """Long before that is sure enough for an alarm, it would have misled the filter."""
    moved_c = abs(values.get("dry_bulb", 0.0) - (exhaust.dry_bulb_then or 0.0))
    return exhaust.unchanged_s > 900 and moved_c > 0.1 + exhaust.resolution

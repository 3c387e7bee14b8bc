"""From the recipe and the estimate to targets, and from those to what the outputs should do."""

from controllers.governor import Aim, Situation
from controllers.records import replace
from controllers.sensing.wet_bulbs import ENTERING
from controllers.state import Control, Hold, Join, Run, State
from controllers.steering import commands, core_timer, loops, priors, schedule
from controllers.unit import Unit

SPRAY_BAND_C = 0.5
"""The spray starts when the wet bulb is this far under its target, so as not to fight the vent."""
STEAM_ROOM_C = 2.0
"""Steam heats the air, so the spray fades from twice this far under the limit to once."""
OUT_OF_REACH_S = 300.0
COOLING_S = (900.0, 3 * 3600.0)
"""The least and the most."""
COOL_ENOUGH_C = 8.0
"""Above outdoors."""


def follow_recipe(state: State, unit: Unit, seconds: float) -> State:
    """Run the recipe's clock, and end the stage if it is over."""
    run, dry_bulb = state.run, state.senses.dry_bulb
    if run and run.join and state.active:
        return _joined(state, run, run.join, unit)
    if (
        run
        and state.active
        and (timed := core_timer.follow(run, state.senses, unit, seconds)) is not run
    ):
        state, run = replace(state, run=timed), timed
    if run and state.phase == "held":
        return _held(state, run, seconds)
    if state.phase != "running" or state.mode == "safe" or run is None or run.estimate is None:
        return state
    stage = unit.recipe.stages[run.progress.stage]
    asked_c = state.control.targets.get("dry_bulb")
    keeps_up = dry_bulb is not None and not run.interrupted
    if keeps_up and asked_c is not None and dry_bulb is not None and _heats(state, unit):
        if "heater" in unit.relays:
            dry_bulb = asked_c - state.control.errors[0]
        keeps_up = dry_bulb >= asked_c + run.progress.setback_c - schedule.LAG_C
    keeps_up = keeps_up and not state.tap.paused
    progress = schedule.run_clock(run.progress, seconds, plant_keeps_up=keeps_up)
    state = replace(state, run=replace(run, progress=progress))
    if schedule.is_over(stage, progress, run.estimate):
        return commands.advance(state, unit)
    return state


def _joined(state: State, run: Run, join: Join, unit: Unit) -> State:
    if (origin := commands.present_air(state, unit)) is None or run.estimate is None:
        return state
    index, served_s = run.progress.stage, {}
    drive = {**state.senses.drive, "fan": 1.0}
    if "weight" in run.estimate.seen.figures and not join.load_known:
        estimate, usual = priors.joined(unit, drive, index, join.water_removed)
        run = replace(run, estimate=estimate, quality={})
        if join.water_removed is not None:
            index = index if join.stage_given or index else usual.stage
            served_s = {index: schedule.holds_served(usual)[index]} if index == usual.stage else {}
    progress = schedule.enter(unit, index, origin, served_s)
    progress = schedule.aim_at(unit, progress, run.progress.own)
    # The loops take over from what the plant needs, so that the air does not sag.
    assert run.estimate
    control = Control(*loops.holding(unit, drive, run.estimate.seen))
    return replace(state, run=replace(run, progress=progress, join=None), control=control)


def _held(state: State, run: Run, seconds: float) -> State:
    left_s = None if run.hold.left_s is None else max(run.hold.left_s - seconds, 0.0)
    progress = run.progress if state.mode == "safe" else schedule.glide(run.progress, seconds)
    run = replace(run, progress=progress, hold=Hold(run.hold.lasted_s + seconds, left_s))
    state = replace(state, run=run)
    return commands.resume(state) if left_s == 0 else state


def steer(
    state: State, unit: Unit, seconds: float, most_heat: float = 1.0
) -> tuple[State, dict[str, float]]:
    """The demands, before safety has seen them."""
    demands = dict.fromkeys(("heater", "vent", "fan", *unit.extra_outputs), 0.0)
    run, senses = state.run, state.senses
    if not state.active:
        return _cool(state, unit, demands, seconds)
    if state.phase == "manual" or run is None:
        demands |= {name: state.manual.get(name, 0.0) for name in demands}
        control = Control(demands["heater"], demands["vent"])
        return replace(state, control=control, run=run and replace(run, interrupted=True)), demands
    stage = unit.recipe.stages[run.progress.stage]
    demands["fan"] = 1.0
    if state.mode == "safe" or senses.dry_bulb is None or run.estimate is None:
        interrupted = run.estimate is not None
        return replace(state, run=replace(run, interrupted=interrupted)), demands | {**stage.fixed}

    climate = schedule.climate(unit.recipe, run.progress, unit.pressure_kpa)
    governed = Aim(climate, stage.fixed, {}, run.governed)
    situation = Situation(
        unit.plant,
        stage,
        run.estimate,
        senses.drive,
        senses.trusted,
        seconds,
        unit.drives,
        run.quality,
    )
    for governor in unit.governors:
        governed = governor.govern(governed, situation)
    aim, fixed = governed.climate, governed.fixed
    control, behind_c = state.control, aim.dry_bulb - senses.dry_bulb
    progress = schedule.recover(run.progress, seconds)
    doubted = bool(senses.unanswered and not senses.unanswered.vouched)
    if doubted:  # The target must not follow a dry bulb that may be lying.
        pass
    elif run.interrupted and _heats(state, unit):
        progress = schedule.set_back(progress, behind_c, unit.limits.recover_s)
    elif control.full_heat_s > OUT_OF_REACH_S and behind_c - schedule.LAG_C > progress.setback_c:
        progress = schedule.set_back(progress, behind_c - schedule.LAG_C, unit.limits.recover_s)
    dry_bulb = aim.dry_bulb - progress.setback_c
    least_c = min(aim.dry_bulb - aim.wet_bulb, schedule.LEAST_DEPRESSION_C)
    wet_bulb = min(aim.wet_bulb, dry_bulb - least_c)
    targets = {"dry_bulb": dry_bulb, "wet_bulb": wet_bulb, **governed.targets}

    # A probe that reports seldom is as slow to show the loops their work as a long tick is.
    bulbs = (senses.probes[name] for name in ("dry_bulb", *ENTERING) if name in senses.trusted)
    now = unit, senses.drive, run.estimate.seen, max([seconds, *(p.period_s for p in bulbs)])
    too_cold_c, heater_s = _loop_input(
        "heater", dry_bulb - senses.dry_bulb, control.errors[0], state, unit, seconds
    )
    heater, demands["heater"] = loops.pi(
        control.heater, too_cold_c, loops.heater_gains(*now), heater_s, most_heat
    )
    too_wet_c, vent_s = _loop_input(
        "vent", (senses.wet_bulb or 0.0) - wet_bulb, control.errors[1], state, unit, seconds
    )
    damp = senses.water.get(senses.humidity_probe or "")
    gains = loops.vent_gains(*now, damp.balance.strength if damp else 1.0)
    vent, demands["vent"] = loops.pi(control.vent, too_wet_c, gains, vent_s)
    spray = 0.0
    # A wet bulb that is only modelled is no reason to wet the load.
    may_spray = stage.humidify and "spray" in unit.drives and senses.humidity_probe
    if may_spray and (control.spray or not demands["vent"]):
        # Water cannot raise a wet bulb that is low because the air is cold.
        too_dry_c = (
            -too_wet_c - SPRAY_BAND_C * (not control.spray) - max(dry_bulb - senses.dry_bulb, 0.0)
        )
        gains = loops.spray_gains(*now)
        room = (unit.limits.max_dry_bulb - senses.dry_bulb) / STEAM_ROOM_C - 1
        top = min(max(room, 0.0), 1.0)
        spray, demands["spray"] = loops.pi(control.spray, too_dry_c, gains, seconds, top)
        if demands["spray"]:
            vent = demands["vent"] = 0.0
    cooling = loops.spray_heat(unit, spray - control.spray)
    heater = min(max(heater + cooling, 0.0), most_heat)
    demands |= fixed
    if state.phase == "held" and "spray" in fixed:  # The clock that would end it stands.
        demands["spray"] = 0.0
    # The budget grows as long as the air answers, so the target is not yet out of reach.
    warming = senses.heat and senses.heat.smooth_c > senses.heat.usual_c + schedule.LAG_C
    full = 0.98 * (1.0 if warming else most_heat)
    at_full_heat = demands["heater"] >= full and "heater" in unit.drives
    control = Control(
        fixed.get("heater", heater),
        fixed.get("vent", vent),
        control.full_heat_s + seconds if at_full_heat else 0.0,
        targets,
        spray,
        governed.alarms,
        (too_cold_c, too_wet_c),
        tuple(name for name in ("heater", "vent") if name in unit.drives and name not in fixed),
    )
    run = replace(run, progress=progress, interrupted=doubted, governed=governed.memory)
    return replace(state, run=run, control=control), demands


def _loop_input(
    output: str, error_c: float, last_c: float, state: State, unit: Unit, seconds: float
) -> tuple[float, float]:
    """The error, and the time to integrate. A loop rests while the supervisor pushes its output."""
    if output in state.senses.trials and abs(error_c - last_c) < 2 * schedule.LAG_C:
        return last_c, 0.0
    return loops.smooth(last_c, error_c, unit, output, seconds), seconds


def _heats(state: State, unit: Unit) -> bool:
    """Whether the dry bulb is the controller's to hold in this stage."""
    assert state.run
    fixed = unit.recipe.stages[state.run.progress.stage].fixed
    return unit.plant.chamber.heater_kw > 0 and "heater" not in fixed


def _cool(
    state: State, unit: Unit, demands: dict[str, float], seconds: float
) -> tuple[State, dict[str, float]]:
    cooling_s, senses = state.cooling_s, state.senses
    if cooling_s is not None:
        cooling_s += seconds
        cool = senses.dry_bulb is not None and (
            max(senses.dry_bulb, senses.trusted.get("exhaust_dry_bulb", -99))
            < senses.drive["ambient_dry_bulb"] + COOL_ENOUGH_C
        )
        if cooling_s > (_least_cooling_s(state, unit) if cool else COOLING_S[1]):
            cooling_s = None
        else:
            demands |= {"vent": 1.0, "fan": 1.0}
    return replace(state, cooling_s=cooling_s, control=Control()), demands


def _least_cooling_s(state: State, unit: Unit) -> float:
    """Where the air is used once, only an exhaust probe can see that the load is still hot."""
    senses, estimate = state.senses, state.last_run and state.last_run.estimate
    if "exhaust_dry_bulb" in senses.trusted or unit.plant.chamber.vent_share < 1 or not estimate:
        return COOLING_S[0]
    seen = estimate.seen
    if seen.figures["load_temperature"] < senses.drive["ambient_dry_bulb"] + COOL_ENOUGH_C:
        return COOLING_S[0]
    return min(max(2 * seen.heat_capacity / max(seen.air_flow, 1e-6), COOLING_S[0]), COOLING_S[1])

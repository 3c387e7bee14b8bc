"""Heat that gets no answer: either the dry bulb reads low, or the heat is not arriving."""

from controllers.averages import follow
from controllers.evidence import CALM, Heat, Holding, Unanswered
from controllers.sensing.heat import FALLEN_C, LENIENCY, is_new, scale
from controllers.sensing.monitor import UNSETTLED_PACE, USUAL_S
from controllers.sensing.scene import Scene

UNANSWERED_C, ANSWERED_C, LOST_C = 4.0, 2.0, 4.0
WITNESSES = ("dry_bulb_spare", "exhaust_dry_bulb")
LEAKY = 0.03
"""A lasting surplus of no more than this share of full heat may be a leak."""
PROOF_S = 150.0
"""Without a run, the heater may be tried for this long with its fuel shut off."""
COOLER_C, RISING_C = 0.7, 0.45
RISES_S, LONG_S, FADES_S = 1800.0, 3600.0, 5 * 3600.0


def holding(last: Holding | None, heat: Heat | None, now: Scene) -> Holding | None:
    """It stands still as soon as the heat is in doubt, so that it remembers the time before."""
    if heat is None or not now.judged:
        return heat and last
    present = Holding(heat.balance.late, now.drive["vent"], _witness(now))
    rippled = bool(now.unit.cycle_s)
    in_doubt = (heat.stored_c if rippled else heat.excess_c) > (3 if is_new(heat) else 1)
    if last is None or in_doubt or now.state.senses.unanswered:
        return last or present
    over_s = max(USUAL_S / (UNSETTLED_PACE if is_new(heat) else 1), 2 * now.unit.cycle_s)
    # Heat that warms the load is not needed to hold it.
    heater = present.heater - max(heat.storing, 0.0) / heat.balance.strength * (not rippled)
    witness_c = present.witness_c and follow(
        last.witness_c or present.witness_c, present.witness_c, now.seconds, over_s
    )
    return Holding(
        follow(last.heater, heater, now.seconds, over_s),
        follow(last.vent, present.vent, now.seconds, over_s),
        witness_c,
    )


def watch(
    last: Unanswered | None, heat: Heat | None, held: Holding | None, now: Scene
) -> Unanswered | None:
    """Too much excess raises the doubt. Only a balance that is right again ends it."""
    run = now.state.run if now.state.phase != "manual" else None
    if run and now.unit.recipe.stages[run.progress.stage].fixed.get("heater") == 0:
        return None  # A stage that wants no heat could never answer.
    if heat is None or held is None or not now.judged:
        return last if now.state.active else None
    if not now.state.run and now.state.fan_on_s < now.unit.limits.purge_s + PROOF_S:
        return last
    margin = scale(heat.usual_c) * now.coarseness
    surplus_c = heat.surplus / heat.per_c
    # Even a cold heater cannot draw heat out, so a need under zero is a door or a probe.
    lost_c = (
        max(-heat.balance.needed, 0.0) * heat.warms_c_s * now.seconds * (now.fresh_share < 0.99)
    )
    if last is None:  # Less is enough if it has lasted, or if the budget has kept it small.
        lasted = now.state.senses.monitors.get("excess", CALM).tripped and heat.surplus > LEAKY
        spent = now.state.control.full_heat_s > 600 and now.drive["heater"] < 0.95
        tried_c = max(now.state.senses.trials.get("heater", 0.0), 0.0) * heat.reach_c
        most_c = ANSWERED_C if lasted or spent else UNANSWERED_C + tried_c / 2
        missing = heat.excess_c > most_c * margin and surplus_c > ANSWERED_C * margin
        doubt = Unanswered(max(held.heater, 0.0), UNANSWERED_C * 2 * margin, lost_c=lost_c)
        return doubt if missing else None
    surplus_c = min(surplus_c, UNANSWERED_C * 2 * margin)
    seconds, cycle_s, witness_c = now.seconds, now.unit.cycle_s, _witness(now)
    cooler = bool(witness_c and held.witness_c and witness_c < held.witness_c - COOLER_C)
    doubt = last._replace(
        surplus_c=follow(last.surplus_c, surplus_c, seconds, max(150, cycle_s)),
        rise_c=follow(last.rise_c, heat.smooth_c - heat.usual_c, seconds, 2 * cycle_s + 1e-3),
        lost_c=last.lost_c + lost_c,
    )
    if _is_over(doubt, heat, cooler, ANSWERED_C * margin, now):
        return None
    # A drying load needs ever less heat, unless another probe shows that it has too little.
    rise = 0.3 * (last.heater + LENIENCY.slight) / RISES_S if cooler else -last.heater / FADES_S
    heater = min(max(last.heater + rise * seconds, 0.3 * held.heater), 1.7 * held.heater + 0.1)
    vouched = last.vouched or cooler
    return doubt._replace(heater=heater, vouched=vouched, seconds=last.seconds + seconds)


def _is_over(doubt: Unanswered, heat: Heat, cooler: bool, most_c: float, now: Scene) -> bool:
    short_c = heat.owed_c - heat.usual_c - doubt.rise_c
    regained = doubt.vouched and not cooler and short_c < 1
    # Air that has come nearly back was only disturbed, as by a door.
    still = now.state.senses.stillness.get("dry_bulb")
    back = short_c < FALLEN_C and (still is None or still.seconds < doubt.seconds)
    # Heat that has faded leaves little surplus, so the air must also rise, and by more than a
    # warm morning would make it.
    rising = doubt.rise_c > RISING_C
    balanced = doubt.surplus_c < most_c * (1 + (back and heat.stored_c < most_c))
    return regained or (balanced and (back or rising or doubt.vouched))


def answered(heat: Heat, vouched: bool) -> Heat:
    """Air that rises from far below has stored nothing. With a true probe, the heater is weaker."""
    if heat.smooth_c <= heat.owed_c - FALLEN_C:
        return heat._replace(stored_c=0.0, excess_c=0.0)
    kept_c = min(heat.stored_c, FALLEN_C)
    return heat.vouched() if vouched else heat._replace(stored_c=kept_c, excess_c=kept_c)


def _witness(now: Scene) -> float | None:
    trusted = now.state.senses.trusted
    return next((trusted[name] for name in WITNESSES if name in trusted), None)

"""The heat budget: the heater may have what the twin says that the air needs, and an allowance.

So a probe that sticks or slips can cost a few degrees and no more. A slow drift costs more.
"""

import math
from collections.abc import Mapping

from controllers.sensing.heat import FALLEN_C, LENIENCY, STORING_DOUBT, scale
from controllers.sensing.unanswered import LONG_S, LOST_C
from controllers.state import State
from controllers.unit import Unit

ALLOWANCE_C = 4.5
"""How far over its target unanswered heat may take the air."""
SURE_SHARE = 0.75
"""Of the way to the target. The rest waits for an answer, since the heater may be stronger."""
UNDER_THE_LIMIT_C = 10.0
LEAST_VENT = 0.1
"""A shut barn is heated by its fan and its leaf alone."""
LEAST_C = 1.5
"""Some heat is always allowed, since it takes that to show that the heater is back."""


def most_heat(state: State, unit: Unit) -> float:
    senses, heat = state.senses, state.senses.heat
    if heat is None or senses.dry_bulb is None:
        return 1.0
    # The excess is slow to show, so near the limit it counts double.
    hidden_c = min(2 * heat.excess_c, UNDER_THE_LIMIT_C) if heat.excess_c > 1 else 0.0
    if senses.dry_bulb + hidden_c > unit.limits.max_dry_bulb:
        return 0.0
    both, slight = heat.balance, LENIENCY.slight
    needed = both.needed + STORING_DOUBT * max(heat.storing, 0.0)
    if senses.unanswered:
        faded = max(math.exp(-senses.unanswered.seconds / 3600), 0.2)
        least = max(senses.unanswered.heater, faded * min(LEAST_C / heat.reach_c, 0.1))
        allowed = ALLOWANCE_C * scale(heat.usual_c) * heat.per_c
        fallen = senses.unanswered.seconds > LONG_S and heat.smooth_c < heat.owed_c - FALLEN_C
        # Then even a rise earns nothing. With no run, the need itself rests on the doubted probe.
        if fallen or senses.unanswered.lost_c > LOST_C or state.run is None:
            return least
    else:
        air_c = max(senses.dry_bulb, heat.usual_c, senses.drive["ambient_dry_bulb"])
        aim_c = state.control.targets.get("dry_bulb", air_c)
        way_c = SURE_SHARE * (aim_c - air_c)
        if state.phase == "manual":
            aim_c = unit.limits.max_dry_bulb - UNDER_THE_LIMIT_C
            way_c = aim_c - air_c
        room_c = max(way_c, 0.0) + ALLOWANCE_C * scale(aim_c) ** 0.5
        room_c -= max(heat.stored_c, 0.0)
        allowed, needed = room_c / heat.reach_c, max(needed, both.usual_needed)
        # Heat that the air has lately taken is no risk, whatever the twin makes of it.
        least = (senses.holding.heater if senses.holding else 0.0) + allowed
    return min(max((needed + slight + allowed) / both.strength - slight, least, 0.0), 1.0)


def apply(demands: Mapping[str, float], state: State, most: float) -> dict[str, float]:
    """The demands with the trials added, and within the budget."""
    senses, within = state.senses, dict(demands)
    for output, push in senses.trials.items():
        within[output] += push
    within["heater"] = min(within["heater"], most)
    if senses.unanswered and senses.holding and "vent" in state.control.looped:
        # The heat that held the air did so behind this much vent.
        within["vent"] = max(within["vent"], senses.holding.vent, LEAST_VENT)
    waits = state.run and state.run.progress.look_s and not senses.humidity_probe
    if waits and "vent" in state.control.looped:  # Or a load that is still wet would stay so.
        within["vent"] = max(within["vent"], LEAST_VENT)
    if heat := senses.heat:
        too_warm = state.control.errors[0] < -1.5 and heat.stored_c < -1
        unasked = state.run and (state.phase == "manual" or too_warm)
        if unasked and heat.excess_c < -ALLOWANCE_C * scale(heat.usual_c):
            # Only with the heater told to stop can a welded one be found, or a stuck probe tried.
            within["heater"] = min(within["heater"], max(senses.trials.get("heater", 0.0), 0.0))
    return within

"""The water balance: does the humidity answer the load and the vent?

It gives each humidity probe's residual, and the wet bulb to go by when none can be believed.
Water is counted in shares of what the vent would carry off if it were wide open.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controllers.averages import follow
from controllers.evidence import CALM, Balance, Dampness
from controllers.sensing import monitor
from controllers.sensing.monitor import UNSETTLED_PACE, Residual
from controllers.sensing.scene import WARM_UP_S, Scene
from twin import air
from twin.chamber import evaporation, storing_c
from twin.load import Observation

LENIENCY = monitor.Leniency(answered=3.0, otherwise=0.1, slight=0.11)
WANDER_C, BACKLASH = 0.06, 0.022
VENT_DOUBT = 12.0
"""A vent that has moved may do this much less or more than was thought, if the reading answers."""
RAMP_C = 0.25
"""A recipe's ramp moves the reading this far, and that is no answer."""
MOST_LEARNT = 0.6
"""In an hour. The strength must outlast an upset, since control may have to go by it alone."""
LIKELY_STRENGTH = 1.5
PATIENCE_S = 450.0
SUSPECT_S = PATIENCE_S / 3
DOOR_C, DOOR_S, TIMBER_DOOR_S = 1.5, 150.0, 1800.0
FOLLOWED, DAMP_C = 0.8, 6.0
LOOK_AHEAD_S = 350.0
"""A dry load behind a shut vent never comes to a balance, so the air's own water counts too."""


class Water(NamedTuple):
    dampness: dict[str, Dampness]
    found: dict[str, Residual]
    """Both by probe. A residual is in °C of wet bulb."""
    ratio: float
    """The humidity ratio by the twin alone."""
    reach_c: float
    """How far the whole of the vent moves the wet bulb."""


class _Flows(NamedTuple):
    given: float
    needed: float
    per_ratio: float
    """How much less is needed where the humidity ratio is higher by one."""
    reach_c: float


def balance(readings: Mapping[str, float], dry_bulb: float, now: Scene) -> Water | None:
    """None where the air is used once, or where nothing says how far the vent is open."""
    known = "vent" in now.unit.drives or "vent_position" in now.values
    if now.seen is None or now.fresh_share >= 0.99 or (not known and now.has_humidity_probe):
        return None
    flows, found = _flows(now.seen, now), {}
    dampness = {name: each for name, each in now.state.senses.water.items() if name in now.probes}
    for name, wet_bulb in readings.items() if now.judged else ():
        dampness[name], found[name] = _judge(name, wet_bulb, dry_bulb, flows, now)
    alone = Balance(flows.given, flows.given, flows.needed, strength=_strength(dampness))
    spare = -monitor.surplus(alone, 0.0, LENIENCY) / flows.per_ratio
    ratio = now.drive["humidity_ratio"]
    modelled = follow(ratio, ratio + spare, now.seconds, 120)
    modelled = min(max(modelled, min(ratio, now.drive["ambient_ratio"])), 2.0)
    return Water(dampness, found, modelled, flows.reach_c)


def _flows(seen: Observation, now: Scene) -> _Flows:
    chamber, fresh_kg_s = now.unit.plant.chamber, seen.air_flow * now.fresh_share
    pickup = seen.exhaust_ratio - now.drive["ambient_ratio"]
    open_kg_s = max(seen.air_flow * chamber.fresh_share(1.0) * max(pickup, 0.005), 1e-9)
    dried_kg_s = evaporation(now.drive, seen)
    # A cold load holds the humidity hard with its dew. One that dries only slows down.
    ratio_per_c = air.ratio_per_wet_c(now.drive["humidity_ratio"])
    slowed_kg_s = 0.8 * dried_kg_s / (_depression_c(now) * ratio_per_c) + 0.015 * seen.air_flow
    load_kg_s = seen.conductance if dried_kg_s < 0 else min(seen.conductance, slowed_kg_s)
    held_kg_s = load_kg_s * (1 - now.fresh_share) + fresh_kg_s + chamber.air_kg / LOOK_AHEAD_S
    added_kg_s = dried_kg_s + now.sent["spray"] * chamber.spray_kg_s
    shares = (float(each / open_kg_s) for each in (fresh_kg_s * pickup, added_kg_s, held_kg_s))
    given, needed, per_ratio = shares
    return _Flows(given, needed, per_ratio, float(1 / (per_ratio * ratio_per_c)))


def _judge(
    name: str, wet_bulb: float, dry_bulb: float, flows: _Flows, now: Scene
) -> tuple[Dampness, Residual]:
    senses, seconds, kpa = now.state.senses, now.seconds, now.unit.pressure_kpa
    ratio, seen = air.ratio_from_wet_bulb(dry_bulb, wet_bulb, kpa), senses.monitors.get(name, CALM)
    needed = flows.needed - flows.per_ratio * (ratio - now.drive["humidity_ratio"])
    last = senses.water.get(name) or Dampness(_first(flows.given, needed, now), wet_bulb)
    smooth_s, period_s = 0.11 * now.unit.cycle_s + 1e-3, now.period_s(name)
    needed = follow(last.balance.needed, needed, seconds, smooth_s)
    lags_s = smooth_s, smooth_s + 120 + period_s
    both = monitor.weigh(last.balance, flows.given, needed, lags_s, seconds)
    usual_c = follow(last.usual_c, wet_bulb, seconds, monitor.USUAL_S)

    slack, miss_c = _slack(name, both, usual_c - wet_bulb, flows, now), 0.0
    vouched_s = max(last.vouched_s - seconds, 0.0)
    if not vouched_s and (surplus := monitor.surplus(both, slack, LENIENCY)):
        expected = max(ratio - surplus / flows.per_ratio, 1e-4)
        miss_c = wet_bulb - float(air.wet_bulb(dry_bulb, expected, kpa))
    patience_s = PATIENCE_S + 2 * max(period_s - 120, 0.0)
    if miss_c < 0:
        tolerance_c = _too_dry_c(dry_bulb, wet_bulb - usual_c, now)
        patience_s += DOOR_S if now.unit.plant.chamber.load_steadies else TIMBER_DOOR_S
    else:
        tolerance_c = _too_damp_c(now)
    too_damp = seen.worst > 0 and seen.score_s > SUSPECT_S
    too_damp |= now.drive["vent"] > 0.95 and miss_c > tolerance_c / 3  # It can do no more.
    if dry_bulb - wet_bulb < 0.4 and (too_damp or _cannot_be_saturated(dry_bulb, now)):
        miss_c = max(miss_c, 3 * tolerance_c)

    if vouched_s and not miss_c:
        both = monitor.learn(both, math.inf, LENIENCY, UNSETTLED_PACE * seconds)
    elif name in senses.trusted and needed > 0 and not senses.unanswered:
        both = _learnt(both, slack, miss_c, now)
    elif seen.tripped and now.state.run and now.state.run.elapsed_s < WARM_UP_S:
        both = both._replace(strength=1.0)  # The probe may never have read true.
    return Dampness(both, usual_c, vouched_s), Residual(miss_c, tolerance_c, patience_s)


def _learnt(both: Balance, slack: float, miss_c: float, now: Scene) -> Balance:
    shut, steadies = now.drive["vent"] == 0, now.unit.plant.chamber.load_steadies
    if shut and _moving_c(now) > 1.5:  # A load that warms shows the twin's errors, not the vent's.
        return both
    slack = min(slack, MOST_LEARNT * both.strength * (both.late + LENIENCY.slight))
    if not steadies and miss_c > 0 and both.strength > LIKELY_STRENGTH:
        slack = math.inf  # No vent is so strong. The twin had timber drying too fast.
    leaks_unknown = shut and steadies and now.doubt > 0.5 and not now.sent["spray"]
    return monitor.learn(
        both, slack, LENIENCY, now.seconds * (UNSETTLED_PACE if leaks_unknown else 1)
    )


def _slack(name: str, both: Balance, fallen_c: float, flows: _Flows, now: Scene) -> float:
    """A vent that has moved earns more, but only as far as a sound probe has answered it."""
    senses = now.state.senses
    weather = 0.25 * now.doubt * abs(flows.given)  # Neither vent nor weather is known at first.
    slack, opened = WANDER_C / flows.reach_c + BACKLASH + weather, both.late - both.usual_given
    if "vent" not in now.state.control.looped:  # Then it cannot be chasing a lie.
        return slack + VENT_DOUBT * abs(opened)
    if senses.monitors.get(name, CALM).score_s >= SUSPECT_S:
        return slack
    answer_c = math.copysign(max(abs(fallen_c) - RAMP_C, 0.0), fallen_c)
    # A humidity that stands still gives a wet bulb that moves with the dry bulb all the same.
    if name not in senses.stillness or senses.stillness[name].seconds < 600:
        slack += VENT_DOUBT * monitor.in_common(opened, answer_c / flows.reach_c)
    return slack + monitor.unsure(both, LENIENCY)


def _too_dry_c(dry_bulb: float, risen_c: float, now: Scene) -> float:
    """An open door lets both bulbs fall, and timber is slow to wet the air again."""
    heat = now.state.senses.heat
    cooled_c = max(heat.usual_c - dry_bulb, 0.0) if heat else 0.0
    recovering_c = 0.0 if now.unit.plant.chamber.load_steadies else max(risen_c, 0.0)
    return max(_tolerance_c(now), DOOR_C) + 1.5 * cooled_c + 3 * recovering_c


def _too_damp_c(now: Scene) -> float:
    """A nearly shut vent chases no lie, and a dry bulb that reads low makes air seem damp."""
    heat = now.state.senses.heat
    ajar = now.drive["vent"] < 0.12
    excess_c = max(heat.excess_c, 0.0) if heat else 0.0
    return _tolerance_c(now) * (1.5 if ajar else 1.0) + 0.4 * excess_c


def _first(given: float, needed: float, now: Scene) -> Balance:
    """A run starts from rest. A probe that joins it later starts from what the others knew."""
    strength = _strength(now.state.senses.water)
    return Balance(given, given, needed, given * now.settled, needed * now.settled, strength)


def _strength(dampness: Mapping[str, Dampness]) -> float:
    """The vent's, as the first probe learnt it."""
    return next((each.balance.strength for each in dampness.values()), 1.0)


def _depression_c(now: Scene) -> float:
    return max(now.drive["dry_bulb"] - (now.state.senses.wet_bulb or math.inf), 1.0)


def _tolerance_c(now: Scene) -> float:
    # Probes lag by different times, so they disagree while the air is on the move.
    tolerance_c = (0.6 + 0.025 * _depression_c(now)) * (1 + now.doubt) + 0.4 * _moving_c(now)
    # The twin is vaguer over a long tick, and where the load dries whatever the humidity.
    return tolerance_c * now.coarseness * (1 if now.unit.plant.chamber.load_steadies else 2.3)


def _moving_c(now: Scene) -> float:
    assert now.seen
    if heat := now.state.senses.heat:
        return abs(heat.smooth_c - heat.usual_c) + abs(heat.storing) * heat.reach_c
    return abs(float(storing_c(now.drive, now.seen)))


def _cannot_be_saturated(dry_bulb: float, now: Scene) -> bool:
    """Air that has been warmed, or mixed with fresh, is not saturated whatever the load gives."""
    assert now.seen
    kpa, outdoors = now.unit.pressure_kpa, now.drive["ambient_ratio"]
    returning = air.saturated_ratio(min(now.seen.exhaust_dry_bulb + 1, dry_bulb), kpa)
    wettest = returning - now.fresh_share / 2 * (returning - outdoors)
    dried_c = (air.saturated_ratio(dry_bulb, kpa) - wettest) / air.ratio_per_wet_c(wettest)
    aired = now.unit.plant.chamber.load_steadies or now.drive["vent"] > 0.6
    return bool(dried_c > 0.5 and aired and not now.sent["spray"])


def followed(wet_bulb: float, residual: Residual | None, now: Scene) -> float:
    """A probe is followed only so far from the twin, or the vent would chase a lie as it grows."""
    if residual is None or not residual.miss:
        return wet_bulb
    # In damp air the vent does little, and the twin errs most.
    share = FOLLOWED * min(DAMP_C / _depression_c(now), 1.0) ** 1.5
    most_c = min(share * residual.tolerance, 2.0)
    return wet_bulb - residual.miss + min(max(residual.miss, -most_c), most_c)

"""The heat balance: does the dry bulb answer the heater?

Heat that the reading does not show may be in the air all the same. `excess_c` is how much hotter
than its reading the air would then be. Heat is counted in shares of full heat.
"""

import math

from controllers.averages import follow
from controllers.evidence import Balance, Heat
from controllers.sensing import monitor
from controllers.sensing.monitor import UNSETTLED_PACE, USUAL_S
from controllers.sensing.scene import Scene, newness
from controllers.sensing.vetting import DRY_BULBS
from controllers.state import SETTLE_S
from twin import air
from twin.chamber import storing_c
from twin.load import Observation

LENIENCY = monitor.Leniency(answered=0.5, otherwise=0.7, slight=0.18)
WANDER, WEATHER_C = 0.035, 1.8
"""In an hour the need may drift by this share, or by this much for outdoor air not measured."""
LEAK_DOUBT = 0.04
"""A shut vent may pass this share of its air unseen, which costs much heat in a hot plant."""
STORING_DOUBT = 0.25
"""The share by which the twin may misjudge the heat that warms the load."""
EARNED_PER_C = 6.0
"""The slack for each degree that the air has lately gained: coils weaken, and floors soak heat."""
LEAST_SPAN_C = 22.0
HOT_AIR_C = 80.0
FALLEN_C, FORGIVEN_C_S = 3.0, 1 / 3600
RIPPLE = 0.04
"""What is left of a relay's pulses in their mean."""
WEAKEST = 0.3
WEAKENS, WEAKENS_PER_C = 0.03, 0.05
"""In an hour a heater may seem to lose this share of its strength, and more while the air rises.
In hot air it may lose far more, since coils droop and leaks tell."""
CURVE_DOUBT = 6.0
"""In the first hours, the strength may be unlearnt this many times as fast as the heat eases."""
FORGOTTEN_S = 2000.0
"""Once the balance is right again, what seemed to be stored fades over this time."""
RATED_WATER_C = 95.0


def scale(dry_bulb: float) -> float:
    """Every margin grows in proportion to the temperature, in a dryer that runs far hotter."""
    return max(dry_bulb / HOT_AIR_C, 1.0)


def balance(last: Heat | None, dry_bulb: float | None, now: Scene) -> Heat | None:
    chamber, seconds = now.unit.plant.chamber, now.seconds
    if not (now.state.active and "heater" in now.unit.drives and chamber.heater_kw):
        return None
    smooth_s = 60 + now.period_s("dry_bulb") / 2 + 0.35 * now.unit.cycle_s
    lag_s = chamber.constants.coil_lag_s
    lags_s = smooth_s + lag_s / 8, 1.5 * smooth_s + 1.2 * lag_s
    if dry_bulb is None or now.catching_up or not (now.judged and "dry_bulb" in now.drive):
        if last is None:
            return None
        if dry_bulb is not None and now.catching_up:
            last = last._replace(smooth_c=dry_bulb, usual_c=dry_bulb)
        rejected = any(now.probes[name].doubt for name in now.probes.keys() & DRY_BULBS)
        rested = monitor.weigh(last.balance, 0.0, 0.0, lags_s, seconds)
        owed_c = max(last.owed_c, last.usual_c * rejected)
        return last._replace(balance=rested, owed_c=owed_c, excess_c=0.0)

    seen, full_kw = now.seen or now.unit.plant.fresh_load, chamber.full_heat_kw
    last = last or Heat(Balance(), dry_bulb, dry_bulb)
    carried_kw_k = _air_flow(seen, now) * air.humid_heat(now.drive["humidity_ratio"])
    spent_kw, storing_kw = _spent_kw(dry_bulb, last.usual_c, seen, carried_kw_k, now)
    free_kw = chamber.fan_kw * now.drive["fan"] + chamber.sun_kw(now.drive)
    needed = follow(
        last.balance.needed, (spent_kw + storing_kw - free_kw) / full_kw, seconds, smooth_s
    )
    both = monitor.weigh(last.balance, _given(dry_bulb, now), needed, lags_s, seconds)
    storing = follow(last.storing, storing_kw / full_kw, seconds, smooth_s)
    smooth_c = follow(last.smooth_c, dry_bulb, seconds, smooth_s)
    usual_c = follow(last.usual_c, smooth_c, seconds, USUAL_S)
    # A plant's need grows at least in proportion to how far it is over the outdoor air.
    span_c = max(dry_bulb - now.drive["ambient_dry_bulb"], LEAST_SPAN_C)
    per_c = max((spent_kw + seen.generated_kw) / span_c, now.fresh_share * carried_kw_k + 0.1)
    per_c = (per_c + chamber.slab_film_kw_k / 2) / full_kw  # A floor soaks up heat for hours.

    capacity = chamber.shell_kj_k + seen.heat_capacity
    if now.seen is None:  # The plant may be empty, and then it warms far faster.
        capacity = math.sqrt(capacity * chamber.shell_kj_k)
    heat = Heat(
        both,
        smooth_c,
        usual_c,
        owed_c=last.owed_c,
        storing=storing,
        reach_c=full_kw / carried_kw_k,
        per_c=per_c,
        warms_c_s=full_kw / max(capacity, 1e-6),
        stored_c=last.stored_c,
        vouched_s=max(last.vouched_s - seconds, 0.0),
        weakest=last.weakest,
        age_s=last.age_s + seconds,
    )
    return _with_excess(_with_surplus(heat, span_c, now), now)


def _with_surplus(heat: Heat, span_c: float, now: Scene) -> Heat:
    """What the slack does not cover is the surplus. What it covers is learnt."""
    senses, both, margin = now.state.senses, heat.balance, scale(heat.smooth_c)
    weather_c = WEATHER_C * now.fresh_share * ("ambient_dry_bulb" not in now.values)
    wander = heat.per_c * max(min(WANDER * span_c, WEATHER_C * margin), weather_c)
    leak = LEAK_DOUBT * now.unit.plant.chamber.vent_share * max(1 - now.fresh_share, 0.0)
    wander += leak * (span_c - LEAST_SPAN_C) / heat.reach_c
    wander += now.spray_kw / 2 / now.unit.plant.chamber.full_heat_kw
    strict = wander + STORING_DOUBT * abs(heat.storing)
    slack = strict + monitor.unsure(both, LENIENCY)
    # A reading that has fallen may be a probe that has slipped, so its climb back earns nothing.
    wary = senses.unanswered or heat.smooth_c < heat.owed_c - FALLEN_C * margin
    most = strict if wary else slack + heat.per_c * EARNED_PER_C * heat.risen_c
    if senses.holding and not wary:  # What small heat has taught may be the twin's error.
        most += max(both.strength - 1, 0.0) * max(both.late - senses.holding.heater, 0.0)
    surplus = min(monitor.surplus(both, slack, LENIENCY), 0.0)
    surplus += max(monitor.surplus(both, most, LENIENCY), 0.0)
    if now.unit.cycle_s:  # Each of a relay's pulses earns slack, but their mean earns none.
        steady = max(wander, RIPPLE) + newness(heat.age_s) * both.usual_given / 2
        mean = monitor.surplus(both.mean, steady, LENIENCY)
        surplus = max(surplus, mean) if mean > 0 else surplus
    if not (wary or senses.heater_off):
        heat = _learnt(heat, most + min(abs(surplus) / 2, heat.per_c), span_c, now)
    # A heater that seems weak may be a twin that asks too little, and then its heat is all there.
    surplus /= min(max(heat.balance.strength, 0.7), 1.0)
    # No more heat can be hidden than was given, or than a falling reading has freed.
    given = max(both.strength, 1.0) * max(both.soon, both.late, both.usual_given)
    surplus = min(surplus, given + max(-both.needed, 0.0))
    return heat._replace(surplus=0.0 if heat.vouched_s else surplus)


def _learnt(heat: Heat, slack: float, span_c: float, now: Scene) -> Heat:
    """A probe that drifts down looks like a heater that weakens, so that is believed slowly."""
    stronger = heat.stored_c < -1 and now.seen  # That is safe to believe.
    # No valve is linear, so the heat of a warm-up says little of the small heat that follows it.
    # A probe that reads low would raise the heat, and not lower it.
    eased = max(heat.balance.usual_given - heat.balance.late, 0.0) * after_warm_up(heat, now)
    slack = math.inf if stronger or heat.vouched_s else slack + CURVE_DOUBT * eased
    seconds = now.seconds * (UNSETTLED_PACE if heat.vouched_s or is_new(heat) else 1)
    both = monitor.learn(heat.balance, slack, LENIENCY, seconds, rippled=bool(now.unit.cycle_s))
    step = (WEAKENS * (span_c / LEAST_SPAN_C) ** 2 + newness(heat.age_s)) * seconds / 3600
    least = heat.weakest * math.exp(-step - WEAKENS_PER_C * heat.risen_c * seconds / 3600)
    weakest = max(min(both.strength, heat.weakest * math.exp(step)), least, WEAKEST)
    # Without a run, a plant that warms easily may just be empty.
    strongest = math.inf if now.seen else heat.balance.strength
    both = both._replace(strength=min(max(both.strength, weakest), strongest))
    return heat._replace(balance=both, weakest=weakest)


def after_warm_up(heat: Heat, now: Scene) -> float:
    """Fades from 1 to 0. Air that is used once takes as much heat then as before, so it has 0."""
    return newness(heat.age_s) * (now.fresh_share < 0.99)


def is_new(heat: Heat) -> bool:
    return heat.age_s < SETTLE_S


def _with_excess(heat: Heat, now: Scene) -> Heat:
    """A surplus warms the air at once, and the load by and by, until the losses match it."""
    returned, warms_c = max(1 - now.fresh_share, 0.0), heat.warms_c_s * now.seconds
    forgotten = now.seconds / FORGOTTEN_S if heat.surplus * heat.stored_c <= 0 else 0.0
    stored_c = heat.stored_c + returned * heat.surplus * warms_c
    stored_c /= 1 + heat.per_c * warms_c + forgotten
    excess_c = stored_c + heat.reach_c * (heat.surplus - returned * heat.per_c * stored_c)
    owed_c = max(heat.owed_c, heat.usual_c * (excess_c > FALLEN_C / 2))
    owed_c -= FORGIVEN_C_S * now.seconds * (not now.state.senses.unanswered)
    return heat._replace(owed_c=min(owed_c, _aim_c(now)), stored_c=stored_c, excess_c=excess_c)


def _aim_c(now: Scene) -> float:
    """The target, before any set-back."""
    target, run = now.state.control.targets.get("dry_bulb"), now.state.run
    return target + run.progress.setback_c if target and run else math.inf


def _given(dry_bulb: float, now: Scene) -> float:
    """A coil gives less to a slow fan, or from cooler water, through no fault of the probe."""
    water, share = now.probes.get("water_in"), float(now.drive["fan"] ** 0.6)
    if water and water.value is not None:
        share *= min((water.value - dry_bulb) / max(RATED_WATER_C - dry_bulb, 10.0), 1.0)
    return now.sent["heater"] * max(share, WEAKEST)


def _air_flow(seen: Observation, now: Scene) -> float:
    """The filter learns a once-through airflow from the dry bulb, and so would learn its lie."""
    if now.seen and (now.fresh_share < 0.99 or "air_flow" in now.values):
        return float(seen.air_flow)
    return float(now.unit.plant.fresh_load.air_flow * now.drive["fan"])


def _spent_kw(
    dry_bulb: float, usual_c: float, seen: Observation, carried_kw_k: float, now: Scene
) -> tuple[float, float]:
    """To hold the air at its reading, and to warm the load and the shell as the reading has."""
    chamber, drive, fresh = now.unit.plant.chamber, now.drive, min(now.fresh_share, 1.0)
    change_c = dry_bulb - drive["dry_bulb"]
    outdoors_kw = fresh * carried_kw_k * (dry_bulb - drive["ambient_dry_bulb"])
    kw = max(outdoors_kw + chamber.wall_loss_kw(drive), 0.0) + seen.figures.get("wall_kw", 0.0)
    if now.seen:
        stored_c = storing_c(drive, seen)
        kw += (1 - fresh) * carried_kw_k * (drive["dry_bulb"] - seen.exhaust_dry_bulb - stored_c)
        kw += now.spray_kw / 2
        # Over a long tick, the load has had time to follow the air.
        followed = now.seconds * carried_kw_k / max(seen.heat_capacity, 1e-6)
        load_kw = carried_kw_k * (stored_c + change_c) / (1 + followed)
    else:  # With no run, the load is known only by the water that the vent carries off.
        wetter = drive["humidity_ratio"] - drive["ambient_ratio"]
        kw += (1 - fresh) * fresh * seen.air_flow * air.latent_heat(dry_bulb) * wetter
        load_kw = min(seen.heat_capacity / USUAL_S, carried_kw_k) * (dry_bulb - usual_c)
    shell_kw = chamber.shell_kj_k * change_c / max(now.seconds, 10)
    return float(kw), float((1 - fresh) * load_kw + shell_kw)

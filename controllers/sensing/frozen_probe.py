"""A reading that stands still: is the probe stuck, or the air well held? Only a trial can tell.

After 16 minutes its loop rests and its output is pushed, gently at first. A live probe answers
within a few tenths of a degree, which ends the trial. One that sits it out is frozen.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from controllers.evidence import Heat, Probe, Stillness, Unanswered
from controllers.sensing import stillness
from controllers.sensing.scene import Scene
from controllers.sensing.water import Water
from controllers.state import Switch

QUIET_S, DOUBLES_S, SURE_S, LONGEST_S = 960.0, 270.0, 330.0, 3000.0
FIRST_PUSH_C = 0.15
DAMPER_SLACK, MOST_VENT_PUSH_C = 0.085, 2.0
SWING = 1.2
"""From one side to the other, in sure pushes. A vent is swung, which halves what a lie costs."""
UNCONFIRMED = 0.45
"""A swing counts for this much while the water balance is calm, since the damper may be slack."""
JOLT = 50.0
"""A sudden change of the dry bulb times the humidity, both in °C, that moves it by 5 points."""


class _Lever(NamedTuple):
    """An output with which a probe can be tried."""

    output: str
    given: float
    reach_c: float
    """How far the whole of it moves the air."""
    sure_c: float
    """A push that a live probe cannot miss, but for its own steps."""
    up: bool
    warms_c_s: float = math.inf
    """Where the air may be no warmer than its load: how fast the whole output warms that."""
    moved_c: float = 0.0
    miss_c: float = 0.0
    """Of a vent: how far it is from its usual place, and its probe's residual."""


def judge(
    still: Mapping[str, Stillness],
    dry_probe: str | None,
    misses: Mapping[str, float],
    balances: tuple[Heat | None, Unanswered | None, Water | None],
    now: Scene,
) -> tuple[dict[str, Stillness], dict[str, float]]:
    """Carries the trials on. Also gives, by output, the share to add to it."""
    heat, doubt, water = balances
    levers = {} if doubt else dict(_levers(still, dry_probe, heat, water, now))
    heater_push_c = still[dry_probe].push_c if dry_probe and dry_probe in levers else 0.0
    judged, trials = {}, {}
    for name, each in still.items():
        probe, lever = now.probes[name], levers.get(name)
        if heat and dry_probe and (lever or name != dry_probe) and probe.period_s <= 150:
            each = _pulsed(each, name, dry_probe, heat, now)
        if lever:
            # An opening vent would take away the heat of a large push, so its own trial waits.
            if name == dry_probe or abs(heater_push_c) < 0.8:
                each = _tried(each, name, lever, now)
            trials[lever.output] = each.push_c / lever.reach_c
        elif each.push_c and not each.frozen:
            each = each._replace(push_c=0.0)
        if name == dry_probe:
            ignored = _ignores_the_heat(each, probe, heat, doubt, now)
        else:
            ignored = _is_left_behind(name, misses.get(name, 0.0), now)
        ignored |= each.unmoved_s >= max(SURE_S, 1.5 * probe.period_s)
        judged[name] = each._replace(frozen=True) if ignored and probe.interval_s else each
    return judged, {output: share for output, share in trials.items() if share}


def _levers(
    still: Mapping[str, Stillness],
    dry_probe: str | None,
    heat: Heat | None,
    water: Water | None,
    now: Scene,
) -> Iterator[tuple[str, _Lever]]:
    control, humid = now.state.control, now.state.senses.humidity_probe
    manual = now.state.phase == "manual"
    by_hand = manual and now.state.manual.get("heater", 0.0) > 0.1
    # In manual, never more heat than was asked.
    by_hand &= not (dry_probe and dry_probe in still and still[dry_probe].push_c > 0)
    looped = () if manual else control.looped
    if heat and dry_probe and dry_probe in still and (by_hand or "heater" in looped):
        # In a kiln the air hardly moves at once, and a push must warm the load.
        warmed_c = min(900 * heat.warms_c_s, 3.0) * (now.fresh_share < 0.5)
        # A heater that seems weak may be a valve that gives most of its heat near the top.
        reach_c = (heat.reach_c + warmed_c) * min(max(heat.balance.strength, 0.9), 1.0)
        given, rising_c = heat.balance.soon, still[dry_probe].smooth - still[dry_probe].rest
        # The way that the air is going already takes the smallest push.
        up = (rising_c + control.errors[0] / 3 > -0.05 or given * reach_c < 3) and not by_hand
        up &= (1 - given) * reach_c > min(3, given * reach_c)
        # Air that has just fallen short is for the budget to judge, since the heat may have failed.
        at_most = control.full_heat_s and now.state.tap.most_heat >= 1
        if still[dry_probe].push_c or control.errors[0] < 0.7 or at_most:
            lumped = warmed_c and not now.unit.plant.chamber.load_steadies
            warms_c_s = heat.warms_c_s if lumped else math.inf
            yield dry_probe, _Lever("heater", given, reach_c, 2.0, up, warms_c_s)
    if not (water and humid and humid in water.found.keys() & still.keys() and "vent" in looped):
        return
    if still[humid].push_c or (now.settled and now.drive["vent"] > 0.02):
        both = water.dampness[humid].balance
        reach_c = water.reach_c * min(both.strength, 1.5)
        sure_c = min(DAMPER_SLACK * reach_c, MOST_VENT_PUSH_C) - 0.3
        moved_c, miss_c = (both.soon - both.usual_given) * reach_c, water.found[humid].miss
        up = both.soon < (0.8 if moved_c < 0 else 0.1)  # The loop may have been chasing a lie.
        yield humid, _Lever("vent", both.soon, reach_c, sure_c, up, math.inf, moved_c, miss_c)


def _tried(still: Stillness, name: str, lever: _Lever, now: Scene) -> Stillness:
    period_s, is_vent = now.probes[name].period_s, lever.output == "vent"
    step_c, size_c = stillness.step_c(still, name, now), abs(still.push_c)
    sure_c = lever.sure_c + 3.5 * step_c
    quiet_s = QUIET_S * max(period_s / (150 if is_vent else 300), 1)
    sides = lever.moved_c / (SWING * sure_c / 2)
    if not size_c:
        chasing = abs(sides) > 0.6 and math.copysign(1, sides) * now.state.control.errors[1] > 0.2
        if still.seconds < quiet_s * (0.6 if chasing else 1):
            return still
        push_c = FIRST_PUSH_C * (1 if lever.up else -1)
        turned_c = lever.moved_c * (abs(sides) > 1)
        # Or noise might end the trial. With slow readings, the larger push would cost too much.
        rest = (still.rest + still.smooth) / 2 if period_s <= 150 else still.rest
        return still._replace(rest=rest, push_c=push_c, given=lever.given, turned_c=turned_c)
    if still.seconds > quiet_s + LONGEST_S + 6 * period_s:
        return Stillness(*still[:3])
    way, room = (1, still.given) if still.push_c > 0 else (-1, 1 - still.given)
    if way * sides >= 1 and not still.turned_c and size_c < room * lever.reach_c:
        push_c = -way * max(1.25 * SWING * sure_c - size_c, FIRST_PUSH_C)
        return still._replace(push_c=push_c, given=lever.given, turned_c=lever.moved_c)
    pushed_c = way * lever.reach_c * (lever.given - still.given)
    if pushed_c > SWING * sure_c if is_vent else pushed_c > 0.6 * sure_c and size_c >= sure_c:
        rises_s = 3.5 * step_c / (lever.warms_c_s * pushed_c / lever.reach_c)
        counts = SURE_S / (SURE_S + rises_s)
        counts *= UNCONFIRMED if is_vent and way * lever.miss_c <= 0 else 1
        return still._replace(unmoved_s=still.unmoved_s + counts * now.seconds)
    # A live probe is given time to answer a small push, so that the air is hardly disturbed.
    pace = 0.5 if size_c >= sure_c else 2 if size_c > 5 * step_c and not is_vent else 1
    doubles_s = max(DOUBLES_S, 1.5 * period_s - now.seconds / 2)
    size_c *= 2 ** (pace * min(now.seconds / doubles_s, 1.0))
    return still._replace(push_c=way * min(size_c, sure_c * (2 if is_vent else 1)))


def _pulsed(still: Stillness, name: str, dry_probe: str, heat: Heat, now: Scene) -> Stillness:
    """A relay's pulse tries the probe by itself. So does a big change in air that is used once."""
    relay, both = now.state.switches.get("heater", Switch()), heat.balance
    reach_c, on_a_relay = heat.reach_c * min(both.strength, 1.0), "heater" in now.unit.relays
    if name == "humidity" and on_a_relay:
        tried = abs(now.values[dry_probe] - heat.smooth_c) * still.smooth > JOLT
    elif name == dry_probe and on_a_relay:
        thrown = relay.on and relay.since_s < 180 and (1 - both.usual_given) * reach_c > 6
        tried = thrown or still.unmoved_s > 0
    elif name == dry_probe and now.fresh_share >= 0.99:
        if still.seconds < 300:
            still = still._replace(given=both.soon)
        tried = abs(both.soon - still.given) * reach_c > 12 or still.unmoved_s > 0
    else:
        return still
    # A pulse may be too short for two readings, so one that strays is enough.
    if abs(stillness.reading_c(name, now) - still.smooth) > min(1.5 * stillness.band_c(still), 0.4):
        return still._replace(unmoved_s=0.0)
    return still._replace(unmoved_s=still.unmoved_s + 0.8 * now.seconds * tried)


def _ignores_the_heat(
    still: Stillness, probe: Probe, heat: Heat | None, doubt: Unanswered | None, now: Scene
) -> bool:
    """Whether the dry bulb has stood still since before the heat was in doubt, or with it off."""
    if doubt is None:
        if not (now.state.senses.heater_off and heat and heat.excess_c < -2.5):
            return False
        cooled_c = -heat.surplus * heat.warms_c_s * probe.unchanged_s  # A kiln's is slow to show.
        lasted = probe.unchanged_s > max(480, 6 * probe.period_s)
        return lasted and cooled_c > max(0.5, 2 * probe.resolution)
    # Cold air with no heat is still too, but not to the last digit.
    warm = still.smooth > now.drive["ambient_dry_bulb"] + 8 and probe.resolution < 0.3
    still_s = still.seconds if warm else probe.unchanged_s
    shows_s = 420 + probe.period_s + 2400 * probe.resolution
    return still_s - shows_s > doubt.seconds > 300 + probe.period_s


def _is_left_behind(name: str, miss_c: float, now: Scene) -> bool:
    """The same to the last digit, while the air has moved without any trial."""
    probe, dry_bulb = now.probes[name], now.drive.get("dry_bulb", 0.0)
    if probe.resolution > 0.15 or now.unit.cycle_s or now.fresh_share > 0.5:
        return False
    moved = abs(dry_bulb - (probe.dry_bulb_then or dry_bulb)) > 0.3 + 4 * probe.resolution
    unchanged = probe.unchanged_s > max(2400, 6 * probe.period_s)
    return unchanged and moved and abs(miss_c) > 0.2 + 2 * probe.resolution

"""PI loops: the heater holds the dry bulb; the vent, and below it the spray, the wet bulb.

Each gain is the inverse of how far the plant would move, by its nameplate and the twin, within
the time that the loop takes to see its own action. So there is nothing to tune, and the gains
follow a load that ends twenty times lighter than it began.
"""

import math
from dataclasses import dataclass

from controllers.averages import follow
from controllers.unit import Unit
from twin import air
from twin.chamber import balancing_fresh_air
from twin.load import STILL_AIR, Drive, Observation

PROBE_LAG_S = 60.0
GAIN_MARGIN = 1.4


@dataclass(frozen=True)
class Gains:
    proportional: float
    """Output for each °C."""
    integral_s: float
    pulsed: bool = False
    """Whether the air overshoots with each pulse. That must count, though the output is at 0."""
    most_repeats: float = 1.0
    """How many times the proportional part one long tick may add to the integral."""


def pi(
    integral: float, error: float, gains: Gains, seconds: float, top: float = 1.0
) -> tuple[float, float]:
    """The new integral and the output. The integral stops where the output saturates."""
    push = gains.proportional * error
    wanted = integral + push * min(seconds / gains.integral_s, gains.most_repeats)
    least = 0.0 if gains.pulsed else min(integral, -push)
    integral = min(max(wanted, least, 0.0), max(integral, top - push), top)
    return integral, min(max(integral + push, 0.0), top)


def holding(unit: Unit, drive: Drive, seen: Observation) -> tuple[float, float]:
    """The heater and the vent that would keep the air as it is."""
    chamber = unit.plant.chamber
    shut, wide = chamber.fresh_share(0.0), chamber.fresh_share(1.0)
    needed = balancing_fresh_air(drive, seen) / _full_flow(drive, seen)
    vent = min(max((needed - shut) / max(wide - shut, 1e-6), 0.0), 1.0)
    heater = chamber.holding_kw({**drive, "vent": vent}, seen) / max(chamber.full_heat_kw, 1e-6)
    return float(min(max(heater, 0.0), 1.0)), float(vent)


def heater_gains(unit: Unit, drive: Drive, seen: Observation, seconds: float) -> Gains:
    chamber = unit.plant.chamber
    delay_s = chamber.constants.coil_lag_s + PROBE_LAG_S + seconds + _relay_delay_s(unit, "heater")
    carried_kw_k = _full_flow(drive, seen) * air.humid_heat(drive["humidity_ratio"])
    heater_kw = max(chamber.full_heat_kw, 1e-6)
    if chamber.fresh_share(chamber.usual_vent) >= 1:
        # Air that is used once has no load to steady it: a lag and a dead time (Skogestad's rule).
        lag_s = chamber.constants.coil_lag_s + chamber.shell_kj_k / carried_kw_k
        # What is over within a tick is no lag to the loop, and a gain for it would only swing.
        lag_s = min(lag_s + seconds / 2, 2 * lag_s**2 / max(seconds, 1.0))
        closed_s = 2.5 * (delay_s - chamber.constants.coil_lag_s - PROBE_LAG_S / 2)
        gain = lag_s / closed_s * carried_kw_k / heater_kw
        return Gains(gain, min(lag_s, 4 * closed_s), most_repeats=math.inf)
    returned = 1 - chamber.fresh_share(drive["vent"])
    stored_k_kw = max(returned, 0.0) * delay_s / (seen.heat_capacity + chamber.shell_kj_k)
    response_c = heater_kw * (1 / carried_kw_k + stored_k_kw)
    # With ticks as long as the plant's lags, the loop must do less in each.
    proportional, integral_s = 1.3 * (1 - 0.8 * seconds / delay_s), 1.5 * (delay_s - seconds / 2)
    # A load that stores a long tick's heat integrates by itself, and more of that would swing.
    stores = (heater_kw * stored_k_kw / response_c * seconds / delay_s) ** 3
    gain = (proportional + 0.5 * stores) / response_c
    # Nor does a load push back as it warms, if its drying hardly answers to the air.
    warming_s = (seen.heat_capacity + chamber.shell_kj_k) / (gain * heater_kw)
    slowest_s = 2 * warming_s * (1 - chamber.load_steadies)
    return Gains(gain, max(integral_s * (1 + 4 * stores), slowest_s), "heater" in unit.relays)


def vent_gains(
    unit: Unit, drive: Drive, seen: Observation, seconds: float, strength: float = 1.0
) -> Gains:
    """`strength` is the vent's, as it has been found. One far over its nameplate would swing."""
    wetter = max(drive["humidity_ratio"] - drive["ambient_ratio"], 0.005)
    carried_kg_s = _full_flow(drive, seen) * unit.plant.chamber.vent_share * wetter
    carried_kg_s *= max(strength / GAIN_MARGIN, 1.0) ** unit.plant.chamber.load_steadies
    # Dew on a cold load holds the humidity hard, but only until the load has warmed.
    held_kg_s = min(unit.plant.chamber.load_steadies * seen.conductance, 0.12 * seen.air_flow)
    steadying = seen._replace(conductance=held_kg_s)
    # A loop that counts on the load must allow for being wrong about it.
    caution = 0.5 + 0.35 * unit.plant.chamber.load_steadies
    return _wet_bulb_gains("vent", carried_kg_s, unit, drive, steadying, seconds, caution)


def spray_gains(unit: Unit, drive: Drive, seen: Observation, seconds: float) -> Gains:
    """A spray's effect is known better than a vent's, so a long tick need not slow it as much."""
    spray_kg_s = unit.plant.chamber.spray_kg_s
    return _wet_bulb_gains("spray", spray_kg_s, unit, drive, seen, seconds, caution=0.3)


def spray_heat(unit: Unit, spray: float) -> float:
    """The share of full heat that makes up for this much spray. The load gives some back."""
    chamber = unit.plant.chamber
    return 0.7 * spray * chamber.spray_kg_s * air.LATENT_HEAT_0C / max(chamber.heater_kw, 1e-6)


def _wet_bulb_gains(
    output: str,
    moved_kg_s: float,
    unit: Unit,
    drive: Drive,
    seen: Observation,
    seconds: float,
    caution: float,
) -> Gains:
    """For an output that, at its full, adds or removes this much water."""
    chamber, flow = unit.plant.chamber, _full_flow(drive, seen)
    delay_s = 2 * PROBE_LAG_S + seconds + _relay_delay_s(unit, output)
    # From a shut vent, the step that counts is the one to where it is needed.
    needed = min(balancing_fresh_air(drive, seen), flow * chamber.vent_share)
    fresh = max(flow * chamber.fresh_share(drive["vent"]), needed / 2)
    holds = seen.conductance + fresh + chamber.air_kg / delay_s
    ratio_per_c = air.ratio_per_wet_c(drive["humidity_ratio"])
    response_c = max(moved_kg_s / (holds * ratio_per_c), 1.0)
    return Gains(0.6 * (1 - caution * seconds / delay_s) / response_c, delay_s - seconds / 2)


def _full_flow(drive: Drive, seen: Observation) -> float:
    return float(max(seen.air_flow, 1e-6) / max(drive["fan"], STILL_AIR))


def smooth(last: float, error: float, unit: Unit, output: str, seconds: float) -> float:
    """A relay's ripple would drive its loop into the stops, and so shift the mean."""
    if output not in unit.relays:
        return error
    return follow(last, error, seconds, _relay_delay_s(unit, output) / 2 + 1)


def _relay_delay_s(unit: Unit, output: str) -> float:
    if relay := unit.relays.get(output):
        return max(relay.cycle_s, relay.min_on_s + relay.min_off_s)
    return (unit.damper_travel_s or 0.0) if output == "vent" else 0.0

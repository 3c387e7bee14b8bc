"""Which readings to believe, by their range, their step and their age."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from controllers.alarms import Alarm, span
from controllers.unit import Limits, Unit
from twin.signals import INPUTS, Reading

MOVES_PER_C = {
    "dry_bulb": 1.0,
    "dry_bulb_spare": 1.0,
    "exhaust_dry_bulb": 1.0,
    "wet_bulb": 1.0,
    "exhaust_wet_bulb": 1.0,
    "humidity": -4.0,
    "exhaust_humidity": -4.0,
}
"""The probes in the plant's air, and how each answers when that air warms."""
LONGEST_STEP_S = 180.0
"""A longer silence allows no larger a step, or any wrong value would come true in time."""
PATIENCE_S = 900.0
"""A step that nothing confirms stands after this long, if the probe shows signs of life."""


@dataclass(frozen=True)
class Doubt:
    """A run of rejected readings."""

    value: float
    since_s: float = 0.0
    count: int = 1
    hot_count: int = 0
    """How many of the latest were over the unit's limit."""


@dataclass(frozen=True)
class Probe:
    value: float | None = None
    """The last that was accepted."""
    age_s: float = 0.0
    interval_s: float | None = None
    """Since the value before, on a tick that brought one."""
    beside: Mapping[str, float] = field(default_factory=dict)
    """What the air's probes said at the time."""
    doubt: Doubt | None = None
    still_s: float = 0.0
    """For how long the value has been the very same."""
    change: float = 0.0
    jitter: float = 0.0
    """The share of recent changes that were small and reversed the one before, as noise does."""


Probes = Mapping[str, Probe]


def vet(probes: Probes, readings: Sequence[Reading], seconds: float, unit: Unit) -> Probes:
    usable = [
        reading
        for reading in readings
        if math.isfinite(reading.value)
        and reading.age_s <= unit.stale_after_s.get(reading.signal, -math.inf)
    ]
    said = {name: value for name, value, _ in usable if name in MOVES_PER_C}
    said = {name: value for name, value in said.items() if _in_range(name, value, unit.limits)}
    vetted = {name: _older(probes.get(name, Probe()), seconds) for name in unit.stale_after_s}
    for reading in usable:
        name, probe = reading.signal, vetted[reading.signal]
        if name == "emergency" and probe.value and probe.interval_s is not None:
            continue  # A trip counts, however short.
        if INPUTS[name].quantity == "switch":
            vetted[name] = _accept(probe, reading._replace(value=float(reading.value > 0)), {})
        elif _believable(reading, probe, said, unit.limits):
            vetted[name] = _accept(probe, reading, {**probe.beside, **said})
        else:
            vetted[name] = _reject(probe, reading.value, unit.limits)
    return vetted


def fresh(probes: Probes, unit: Unit) -> tuple[dict[str, float], list[Alarm]]:
    """The values that are young enough, and an alarm for each input that has none."""
    values, alarms = {}, []
    for name, probe in probes.items():
        stale = probe.age_s > unit.stale_after_s[name]
        # A switch stays as it was last seen, so that silence does not undo a trip.
        if probe.value is not None and (not stale or INPUTS[name].quantity == "switch"):
            values[name] = probe.value
        if stale and probe.doubt:
            text = f"{name} reads {probe.doubt.value:.4g} {INPUTS[name].unit}, which cannot be true"
            alarms.append(Alarm("bad_reading", text, name))
        elif stale:
            alarms.append(Alarm("stale", f"No reading from {name} for {span(probe.age_s)}", name))
    return values, alarms


def _older(probe: Probe, seconds: float) -> Probe:
    doubt = probe.doubt and replace(probe.doubt, since_s=probe.doubt.since_s + seconds)
    age_s, still_s = probe.age_s + seconds, probe.still_s + seconds
    return Probe(probe.value, age_s, None, probe.beside, doubt, still_s, probe.change, probe.jitter)


def _in_range(name: str, value: float, limits: Limits) -> bool:
    signal = INPUTS[name]
    in_air = MOVES_PER_C.get(name, 0) > 0
    high = min(signal.high, max(limits.max_dry_bulb + 50, 125)) if in_air else signal.high
    return signal.low <= value <= high


def _believable(reading: Reading, probe: Probe, said: Mapping[str, float], limits: Limits) -> bool:
    name, value, _ = reading
    if not _in_range(name, value, limits):
        return False
    if probe.value is None or name not in MOVES_PER_C:
        return True
    step_c = (value - probe.value) / MOVES_PER_C[name]
    doubt = probe.doubt
    waited_s = min(probe.age_s - (doubt.since_s if doubt else 0.0), LONGEST_STEP_S)
    if abs(step_c) <= 2 + limits.max_step_c_per_min * waited_s / 60:
        return True
    alive = doubt is not None and 0 < abs(value - doubt.value) < 3
    if doubt and alive and doubt.since_s >= PATIENCE_S:
        return True
    # One spike can hit several probes, so a step must come twice unless it ends a silence.
    in_time = (doubt.count <= 3 or alive) if doubt else probe.age_s > LONGEST_STEP_S
    return in_time and _confirmed(name, value, step_c, probe.beside, said)


def _confirmed(
    name: str, value: float, step_c: float, before: Mapping[str, float], now: Mapping[str, float]
) -> bool:
    """Whether another probe has moved the same way. Broken probes give the very same number."""
    return any(
        (now[other] - before[other]) / MOVES_PER_C[other] / step_c > 0.15
        for other in now.keys() & before.keys()
        if other != name and now[other] != value
    )


def _accept(probe: Probe, reading: Reading, beside: Mapping[str, float]) -> Probe:
    change, jitter, still_s = probe.change, probe.jitter, probe.still_s
    if reading.value != probe.value:
        change = reading.value - (reading.value if probe.value is None else probe.value)
        jitter += 0.1 * ((change * probe.change < 0 and abs(change) < 0.4) - jitter)
        still_s = 0.0
    interval_s = probe.age_s + (probe.interval_s or 0.0)
    age_s = max(reading.age_s, 0.0)
    return Probe(reading.value, age_s, interval_s, beside, None, still_s, change, jitter)


def _reject(probe: Probe, value: float, limits: Limits) -> Probe:
    last = probe.doubt or Doubt(value, count=0)
    hot_count = last.hot_count + 1 if value > limits.max_dry_bulb else 0
    return replace(probe, doubt=Doubt(value, last.since_s, last.count + 1, hot_count))

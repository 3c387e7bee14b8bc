"""For how long each probe in the air has stood still, within its own noise."""

from controllers.averages import follow
from controllers.evidence import Stillness
from controllers.sensing.scene import Scene
from controllers.sensing.vetting import DRY_BULBS
from controllers.sensing.wet_bulbs import SOURCES

UNITS_PER_C = {"humidity": 2.5, "exhaust_humidity": 2.5, "humidity_ratio": 0.002}


def watch(now: Scene) -> dict[str, Stillness]:
    """Of the probes in the air while it is being steered, and of any that are frozen."""
    last = now.state.senses.stillness
    names = {name for name, each in last.items() if each.frozen and name in now.probes}
    if now.state.active and now.judged:
        names |= now.values.keys() & {*DRY_BULBS, *SOURCES, "exhaust_dry_bulb"}
    return {name: _watch(last.get(name), name, now) for name in names}


def _watch(last: Stillness | None, name: str, now: Scene) -> Stillness:
    probe, seconds, value = now.probes[name], now.seconds, reading_c(name, now)
    if last is None:
        return Stillness(value, value)
    smooth, rest, noise = last[:3]
    if probe.interval_s is not None:
        smooth = follow(smooth, value, probe.interval_s, 90)
        if not last.push_c:
            noise = follow(noise, min(abs(value - last.smooth), 0.2), probe.interval_s, 1800)
    # Noise gets one reading out of the band, but seldom two in a row.
    moved_c = min(abs(smooth - rest), abs(last.smooth - rest) + 0.5 * abs(smooth - rest))
    if moved_c > band_c(last) * (3 if last.frozen else 1):
        return Stillness(smooth, smooth, noise)
    if last.seconds < 400:
        rest = follow(rest, smooth, seconds, last.seconds + 1)
    return Stillness(smooth, rest, noise, last.seconds + seconds, *last[4:])


def reading_c(name: str, now: Scene) -> float:
    return (now.probes[name].value or 0.0) / UNITS_PER_C.get(name, 1.0)


def band_c(still: Stillness) -> float:
    return 0.08 + 1.6 * still.noise


def step_c(still: Stillness, name: str, now: Scene) -> float:
    """The least change that would show."""
    return max(band_c(still), now.probes[name].resolution / UNITS_PER_C.get(name, 1.0))

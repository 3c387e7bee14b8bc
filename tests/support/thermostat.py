"""The usual way to cure, for comparison: two PI loops that follow the recipe by the clock."""

from tests.support.psychro import ratio_of, saturation_kpa, wet_bulb

# Hours from the start, dry bulb in °C, relative humidity: virginia-tropical.
SCHEDULE = [(0, 30, 0.85), (35, 42, 0.65), (50, 53, 0.40), (65, 63, 0.30), (85, 73, 0.23)]
HOURS = SCHEDULE[-1][0]


def air_at(hours):
    """Dry bulb and relative humidity on the schedule, which holds its last point."""
    hours = min(hours, HOURS)
    end = next(index for index in range(1, len(SCHEDULE)) if hours <= SCHEDULE[index][0])
    before, after = SCHEDULE[end - 1], SCHEDULE[end]
    share = (hours - before[0]) / (after[0] - before[0])
    return tuple(a + share * (b - a) for a, b in zip(before[1:], after[1:], strict=True))


def _clip(value):
    return max(0.0, min(1.0, value))


class Thermostat:
    """Tuned on the simulated barn, for ticks of up to a minute."""

    def __init__(self):
        self.targets = {}
        self._heat = self._vent = 0.0

    def outputs(self, readings, hours, seconds):
        dry_c, humidity = air_at(hours)
        wet_c = wet_bulb(dry_c, ratio_of(humidity * saturation_kpa(dry_c)), dry_c - 10, steps=8)
        self.targets = {"dry_bulb": dry_c, "wet_bulb": wet_c}
        cold, damp = dry_c - readings["dry_bulb"], readings["wet_bulb"] - wet_c
        self._heat = _clip(self._heat + 0.04 * cold * seconds / 900)
        self._vent = _clip(self._vent + 0.08 * damp * seconds / 900)
        heater, vent = _clip(self._heat + 0.04 * cold), _clip(self._vent + 0.08 * damp)
        return {"heater": heater, "vent": vent, "fan": 1.0}

"""Ways in which a probe or a device can lie, for any simulated plant.

A lie takes the true value, the value when it began, the air outdoors, its own age in minutes and
a random generator.
"""

import random
from math import exp, sin
from typing import NamedTuple

from tests.support.psychro import wet_bulb


class Seen(NamedTuple):
    true: float
    first: float
    outdoors: float
    minutes: float
    chance: random.Random


def _towards(share, over_min):
    return lambda s: s.true + share * (s.outdoors - s.true) * (1 - exp(-s.minutes / over_min))


LIES = {
    "sticks": lambda s: s.first,
    "sticks with noise": lambda s: round(s.first + s.chance.gauss(0, 0.06), 1),
    "replays its last minutes": lambda s: s.first + 0.15 * sin(s.minutes),
    "tops out": lambda s: min(s.true, s.first),
    "reads zero": lambda s: 2e-41,
    "forgets °F": lambda s: (s.true - 32) / 1.8,
    "sends °F": lambda s: s.true * 1.8 + 32,
    "steps down 6": lambda s: s.true - 6,
    "steps down 12": lambda s: s.true - 12,
    "steps up 12": lambda s: s.true + 12,
    "sinks 20 an hour": lambda s: s.true - s.minutes / 3,
    "sinks 5 an hour": lambda s: s.true - s.minutes / 12,
    "sinks 3 an hour": lambda s: s.true - s.minutes / 20,
    "slips half out": _towards(0.5, 1),
    "slides half out": _towards(0.5, 10),
    "falls out": _towards(1.0, 2),
    "pins at 99.9": lambda s: 99.9,
    "reads 0.4 of the truth": lambda s: 0.4 * s.true,
    "fouls over an hour": lambda s: s.true * max(1 - s.minutes / 100, 0.4),
}


class Lying:
    """Wraps a plant. `tell` starts a lie on some of its signals, and `jam` fixes an output."""

    def __init__(self, plant, seed=0):
        self.plant, self.chance = plant, random.Random(seed)
        self.lie, self.first, self.jammed, self.minutes = None, {}, {}, 0.0
        self.worst_error = 0.0

    def tell(self, lie, *signals):
        read = self.plant.read()
        self.lie, self.first, self.minutes = lie, {name: read[name] for name in signals}, 0.0

    def jam(self, **outputs):
        self.jammed = outputs

    def mend(self):
        self.first, self.jammed = {}, {}

    def read(self):
        read = self.plant.read()
        for name in sorted(self.first.keys() & read.keys()):
            outdoors = 70.0 if "humidity" in name else self.outdoors_c
            seen = Seen(read[name], self.first[name], outdoors, self.minutes, self.chance)
            read[name] = LIES[self.lie](seen)
            self.worst_error = max(self.worst_error, abs(read[name] - seen.true))
        return read

    def step(self, outputs, seconds):
        self.plant.step({**outputs, **self.jammed}, seconds)
        self.minutes += seconds / 60

    @property
    def outdoors_c(self):
        plant = self.plant
        return plant.ambient_c if hasattr(plant, "ambient_c") else plant.outdoors(plant.seconds)[0]

    @property
    def dry_bulb(self):
        return next(
            vars(self.plant)[n] for n in ("dry_bulb", "air_c", "inlet_c") if n in vars(self.plant)
        )

    @property
    def wet_bulb(self):
        return wet_bulb(self.dry_bulb, self.plant.ratio, min(self.dry_bulb - 3, 45), steps=6)

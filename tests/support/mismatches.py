"""The ways in which a real barn is off its nameplate, beyond those of `Barn.varied`."""

import random

from tests.support import weather
from tests.support.barn import Barn
from tests.support.probes import BASIC, MINIMAL

WATER = (*MINIMAL, "water_in", "water_out")


class Ageing(Barn):
    """Calls `mishap(barn)` before each step from hour `mishap_h` on."""

    mishap, mishap_h = None, 0

    def step(self, outputs, seconds):
        if self.mishap and self.seconds >= self.mishap_h * 3600:
            self.mishap(self)
        super().step(outputs, seconds)


def corner(seed, signals, cure=0, **options):
    """Barn number `seed`. Each later `cure` in it has other leaf, weight and weather."""
    if cure:
        rng = random.Random(f"cure {cure} in {seed}")
        options |= {"rate": rng.choice((0.7, 1.3)), "moisture_wb": rng.choice((0.87, 0.91))}
        options["load"] = rng.uniform(0.93, 1.07)
    outdoors = weather.recorded(7 * seed + 11 * cure) if weather.RECORDED.exists() else None
    return Ageing.varied(seed, signals, extreme=True, weather=outdoors, **options)


def drawn(seed, signals):
    return corner(seed, signals, build=seed)


def offset(seed):
    barn, rng = corner(seed, BASIC), random.Random(seed)
    barn.probes.offsets_c |= {name: rng.choice((-0.5, 0.5)) for name in BASIC}
    return barn


def drifting(seed):
    barn = corner(seed, BASIC)
    barn.probes.drift_c_h["exhaust_dry_bulb"] = (1.5 if seed % 4 else -1.5) / 100
    return barn


def fallen(seed):
    barn = corner(seed, BASIC)
    barn.mishap_h, barn.mishap = 55, lambda it: it.probes.in_entering_air.add("exhaust_dry_bulb")
    return barn


def slipping(seed):
    """From hour 55 to 80 the exhaust probe sinks into the leaf, and misses 60 % of the fall."""
    barn = corner(seed, BASIC)

    def slip(it):
        share = 0.6 * min((it.seconds / 3600 - 55) / 25, 1)
        it.probes.offsets_c["exhaust_dry_bulb"] = share * (it.dry_bulb - it.exhaust_c)

    barn.mishap_h, barn.mishap = 55, slip
    return barn


def weakened(seed):
    barn = corner(seed, MINIMAL)
    barn.mishap_h, barn.mishap = 45, lambda it: setattr(it, "heat_share", 0.8)
    return barn


def like_the_twin(seed, signals=MINIMAL, **options):
    """The twin's own laws and layers. Only its numbers are off, the heater's by a fifth."""
    barn = corner(seed, signals, build="like the twin", **options)
    barn.heat_share = (0.8, 1.2)[seed // 2 % 2]
    return barn


MISMATCHES = {
    "two bulbs, load 25 % over": lambda seed: corner(seed, MINIMAL, load=1.25),
    "two bulbs, water in and out": lambda seed: corner(seed, WATER),
    "the same, throttling valve": lambda seed: corner(seed, WATER, build="throttled"),
    "two bulbs, fuel meter": lambda seed: corner(seed, (*MINIMAL, "fuel_used")),
    "two bulbs, heater loses a fifth": weakened,
    "exhaust, probes ±0.5 °C": offset,
    "exhaust, load ±25 %": lambda seed: corner(seed, BASIC, load=(1.25, 0.75)[seed // 2 % 2]),
    "exhaust, slab at 40 °C": lambda seed: corner(seed, BASIC, slab_c=40),
    "exhaust drifts 1.5 °C": drifting,
    "exhaust falls at hour 55": fallen,
    "exhaust slips into the leaf": slipping,
    "wet bulb on top of the leaf": lambda seed: corner(seed, ("dry_bulb", "exhaust_wet_bulb")),
    "a probe between the tiers": lambda seed: corner(seed, (*MINIMAL, "tier_dry_bulb")),
    "box barn, two bulbs": lambda seed: corner(seed, MINIMAL, build="box"),
    "box barn, exhaust": lambda seed: corner(seed, BASIC, build="box"),
    "drawn: two bulbs": lambda seed: drawn(seed, MINIMAL),
    "drawn: water in and out": lambda seed: drawn(seed, WATER),
    "drawn: exhaust": lambda seed: drawn(seed, BASIC),
    "like the twin: two bulbs": like_the_twin,
    "like the twin: load 25 % over": lambda seed: like_the_twin(seed, load=1.25),
    "like the twin: exhaust": lambda seed: like_the_twin(seed, BASIC),
    "like the twin: water in and out": lambda seed: like_the_twin(seed, WATER),
}

"""What continuous dryers have in common: a feed, and a stream of air, either of them metered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Block, Values
from twin.load import STILL_AIR, Drive, Trust, usual_trust

TRICKLE = 1e-4
"""Of the full feed. The models count per kg of solids, so some must always pass."""
WANDER_S = 6 * 3600.0
METERED_WANDER_S = 1800.0
"""The feed's moisture returns to its input over these times, which bounds the doubt in it."""
METER_DOUBT = 0.15
"""Of the doubt in an assumed input, the share that is left when it is measured."""
LAGS = {"probes": (45.0, 0.7), "walls": (400.0, 0.15)}
"""What holds the exhaust's reading back: for how many seconds, and by what share of a change."""
START_C = 20.0
BLOCKS = (
    # The logarithm of what the input must be multiplied by.
    Block("feed_moisture", sd=0.03, drift=0.1, low=-1.5, high=1.5),
    # No nameplate gives the lags, so the exhaust is doubted while they are at work. Otherwise the
    # filter takes them for a change in the feed, and the heat chases its own effect.
    *(Block(name, drift=1e-3) for name in LAGS),
)
Parts = dict[str, Values]


class Streams(NamedTuple):
    air_kg_s: Values
    solids_kg_s: Values
    moisture_db: Values
    temperature: Values


@dataclass(frozen=True)
class Feed:
    """At full feed, as the site file gives it."""

    solids_kg_s: float
    moisture_db: float
    temperature: float

    def nominal(self) -> dict[str, float]:
        return {
            "feed_rate": self.solids_kg_s,
            "feed_moisture_db": self.moisture_db,
            "feed_temperature": self.temperature,
        }

    def streams(self, parts: Parts, drive: Drive) -> Streams:
        wetter = np.exp(parts["feed_moisture"] * doubt(drive, "feed_moisture_db"))
        return Streams(
            air_kg_s(drive),
            np.maximum(_solids_kg_s(drive), TRICKLE * self.solids_kg_s),
            np.maximum(drive["feed_moisture_db"], 1e-3) * wetter,
            drive["feed_temperature"],
        )


def at_full(nominal: Drive, dry_bulb: float) -> dict[str, Values]:
    """Enough of a drive to start from."""
    return {**nominal, "fan": 1.0, "feed": 1.0, "dry_bulb": dry_bulb}


def start(drive: Drive) -> Parts:
    """The `BLOCKS` that do not begin at zero. A start is itself an upset."""
    return dict.fromkeys(LAGS, _rough_exhaust_c(drive) - START_C)


def advance(parts: Parts, drive: Drive, seconds: float) -> Parts:
    """The `BLOCKS` that change with time. With `feed_held` in the drive, the feed does not."""
    wander_s = WANDER_S + drive.get("feed_moisture_db_read", 0.0) * (METERED_WANDER_S - WANDER_S)
    kept = 1.0 if "feed_held" in drive else np.exp(-seconds / wander_s)
    now_c = _rough_exhaust_c(drive)
    return {"feed_moisture": parts["feed_moisture"] * kept} | {
        name: now_c + (parts[name] - now_c) * lag_s / (lag_s + seconds)
        for name, (lag_s, _) in LAGS.items()
    }


def air_kg_s(drive: Drive) -> Values:
    share = _share(drive, "air_flow", np.maximum(drive["fan"], STILL_AIR))
    return np.maximum(drive["air_flow"] * share, 1e-6)


def outlet_block(sd: float) -> Block:
    """The logarithm of the outlet's true moisture over the model's. Only samples can tell it."""
    day_h = 24
    return Block(
        "outlet", sd=sd, drift=sd * (2 / day_h) ** 0.5, low=-2, high=2, fades_s=3600 * day_h
    )


def corrected(parts: Parts, layers_db: Values) -> Values:
    """Moistures from the feed to the outlet, bent ever more towards what the samples say."""
    along = np.arange(1, len(layers_db) + 1) / len(layers_db)
    return layers_db * np.exp(np.multiply.outer(along, parts["outlet"]))


def figures(parts: Parts, drive: Drive, streams: Streams, moisture_db: Values) -> dict[str, Values]:
    return {
        "moisture_db": moisture_db,
        "wettest_db": moisture_db,
        "water_removed": 1 - moisture_db / streams.moisture_db,
        "feed_moisture_db": streams.moisture_db,
        "feed_rate": streams.solids_kg_s,
        "exhaust_dry_bulb_doubt": _held_back_c(parts, drive),
    }


def trust(name: str, value: float, sampled: bool) -> Trust | None:
    """A sample of a stream is well mixed, and so closer to the truth than one of a stack."""
    match name:
        case "moisture_db":
            return Trust((0.001 + 0.01 * value) * (1 if sampled else 1.5))
        case "exhaust_dry_bulb":
            return Trust(0.15)
        case "weight":
            return None
    return usual_trust(name, value, sampled)


def _solids_kg_s(drive: Drive) -> Values:
    return drive["feed_rate"] * _share(drive, "feed_rate", drive["feed"])


def _share(drive: Drive, name: str, output: Values) -> Values:
    """An assumed flow follows its output; a measured one is what it is."""
    return output + drive.get(f"{name}_read", 0.0) * (1 - output)


def doubt(drive: Drive, name: str) -> Values:
    return 1 - drive.get(f"{name}_read", 0.0) * (1 - METER_DOUBT)


def _held_back_c(parts: Parts, drive: Drive) -> Values:
    now_c = _rough_exhaust_c(drive)
    return sum(share * abs(parts[name] - now_c) for name, (_, share) in LAGS.items())


def _rough_exhaust_c(drive: Drive) -> Values:
    """Only its changes count: they say about how far the inputs are moving the exhaust."""
    cooling_c = 1800 * drive["feed_moisture_db"] * _solids_kg_s(drive) / air_kg_s(drive)
    return 0.6 * (drive["dry_bulb"] - np.minimum(cooling_c, 0.8 * drive["dry_bulb"]))

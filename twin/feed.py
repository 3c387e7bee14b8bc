"""What continuous dryers have in common: a feed, and a stream of air, either of them metered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Block, Values
from twin.load import STILL_AIR, Drive, Trust, usual_trust

TRICKLE = 1e-4
"""Of the full feed. The models count per kg of solids, so some must always pass."""
WANDER_S = 4 * 3600.0
"""The feed's moisture returns to what is assumed over this time, which bounds the doubt in it."""
METER_DOUBT = 0.15
"""Of the doubt in an assumed input, the share that is left when it is measured."""
BLOCKS = (
    Block("feed_moisture", sd=0.1, drift=0.1, low=-1.5, high=1.0),
    Block("airflow", sd=0.05, drift=0.002, low=-1, high=1),
)
"""Logarithms of what the inputs must be multiplied by."""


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

    def streams(self, parts: dict[str, Values], drive: Drive) -> Streams:
        solids = drive["feed_rate"] * _share(drive, "feed_rate", drive["feed"])
        wetter = np.exp(parts["feed_moisture"] * _doubt(drive, "feed_moisture_db"))
        return Streams(
            air_flow(parts, drive),
            np.maximum(solids, TRICKLE * self.solids_kg_s),
            np.maximum(drive["feed_moisture_db"], 1e-3) * wetter,
            drive["feed_temperature"],
        )


def air_flow(parts: dict[str, Values], drive: Drive) -> Values:
    """kg of dry air a second."""
    blown = drive["air_flow"] * _share(drive, "air_flow", np.maximum(drive["fan"], STILL_AIR))
    return np.maximum(blown, 1e-6) * np.exp(parts["airflow"] * _doubt(drive, "air_flow"))


def figures(streams: Streams, moisture_db: Values) -> dict[str, Values]:
    return {
        "moisture_db": moisture_db,
        "wettest_db": moisture_db,
        "water_removed": 1 - moisture_db / streams.moisture_db,
        "feed_moisture_db": streams.moisture_db,
        "feed_rate": streams.solids_kg_s,
    }


def trust(name: str, value: float, sampled: bool) -> Trust | None:
    """A sample of a stream is well mixed, and so closer to the truth than one of a stack."""
    match name:
        case "moisture_db":
            return Trust((0.001 + 0.015 * value) * (1 if sampled else 1.5))
        case "exhaust_dry_bulb":
            return Trust(0.3, offset=1.0)
        case "weight":
            return None
    return usual_trust(name, value, sampled)


def _share(drive: Drive, name: str, output: Values) -> Values:
    """An assumed flow follows its output; a measured one is what it is."""
    return output + drive.get(f"{name}_read", 0.0) * (1 - output)


def _doubt(drive: Drive, name: str) -> Values:
    return 1 - drive.get(f"{name}_read", 0.0) * (1 - METER_DOUBT)

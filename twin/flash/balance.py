"""How well one steady day's measurements agree with each other."""

from typing import NamedTuple

from twin import air
from twin.feed import Streams


class End(NamedTuple):
    """The air and the solids at one end of a dryer."""

    dry_bulb: float
    humidity_ratio: float
    solid_temperature: float
    moisture_db: float


def water_error(fed: Streams, inlet: End, outlet: End) -> float:
    """What the solids lose over what the air gains, less one."""
    lost = fed.solids_kg_s * (inlet.moisture_db - outlet.moisture_db)
    return float(lost / (fed.air_kg_s * (outlet.humidity_ratio - inlet.humidity_ratio)) - 1)


def heat_error(fed: Streams, inlet: End, outlet: End, solids_kj_kg_k: float) -> float:
    """The enthalpy that leaves over that which enters, less one. Both count from 0 °C."""

    def flow_kw(end: End) -> float:
        solids = (solids_kj_kg_k + air.WATER_HEAT * end.moisture_db) * end.solid_temperature
        gas = air.enthalpy(end.dry_bulb, end.humidity_ratio)
        return float(fed.solids_kg_s * solids + fed.air_kg_s * gas)

    return flow_kw(outlet) / flow_kw(inlet) - 1

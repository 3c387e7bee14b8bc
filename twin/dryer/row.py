"""One step of a row of cells. The air goes with the solids, against them or across them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from twin import air
from twin.arrays import Values
from twin.dryer import cell
from twin.dryer.cell import DryerConstants, Gas, Parcel

AirPath = Literal["parallel", "counter", "across"]


@dataclass(frozen=True)
class Arrangement:
    air_path: AirPath
    heated_wall: bool = False


class Transport(NamedTuple):
    """How the solids move during a step."""

    fed: Parcel
    moved: Values
    """The step's length over the time spent in one cell."""


class Step(NamedTuple):
    cells: list[Parcel]
    exhaust: Gas
    wall_kw: Values
    conductance: Values


def step(
    curve: DryerConstants,
    arrangement: Arrangement,
    old: list[Parcel],
    transport: Transport | None,
    blown: Gas,
    pressure_kpa: Values,
    seconds: float,
) -> Step:
    """The cells are visited in the air's order. Without `transport` the solids stay."""
    path, heated_wall, count = arrangement.air_path, arrangement.heated_wall, len(old)
    entering = blown._replace(flow_kg_s=blown.flow_kg_s / count) if path == "across" else blown
    wetting = cell.Wetting(curve, entering, pressure_kpa)
    surface = wetting.on_wall(entering.dry_bulb) if heated_wall else wetting.in_air(entering)
    kw_k_kg = curve.constant_rate * cell.CURVE_LATENT_KJ_KG / 3600
    new, gas, leaving, wall_kw = list(old), entering, [], 0.0
    for i in reversed(range(count)) if path == "counter" else range(count):
        parcel, kept = old[i], 1.0
        if transport:
            # Against the air, the cell upstream has not had its step yet: solids move explicitly.
            arriving = _share(new[i - 1], transport.moved) if i else transport.fed
            if path == "counter":
                parcel = _share(parcel, 1 - transport.moved)
            else:
                kept = 1 / (1 + transport.moved)
            parcel = cell.mix(curve, parcel, arriving)
        if path == "across":
            gas = entering
        elif gas is not entering and not heated_wall:
            surface = wetting.in_air(gas)
        air_kw_k = kw_k_kg * parcel.solids_kg * kept
        wall_kw_k, wall_c = air_kw_k if heated_wall else 0.0, gas.dry_bulb
        parcel, gas = cell.exchange(
            curve, parcel, old[i].moisture_db, gas, surface, air_kw_k, wall_kw_k, seconds
        )
        wall_kw = wall_kw + wall_kw_k * (wall_c - parcel.temperature)
        new[i] = _share(parcel, kept)
        leaving.append(gas)
    exhaust = _blend(leaving) if path == "across" else gas
    evaporation = blown.flow_kg_s * (exhaust.ratio - blown.ratio)
    depression = np.maximum(blown.dry_bulb - surface.wet_c, 1.0)
    conductance = 0.0 if heated_wall else evaporation * wetting.c_per_ratio / depression
    return Step(new, exhaust, wall_kw, conductance)


def _share(parcel: Parcel, share: Values) -> Parcel:
    return Parcel(parcel.solids_kg * share, parcel.moisture_db, parcel.temperature)


def _blend(streams: list[Gas]) -> Gas:
    """Of equal flows."""
    ratio = sum(gas.ratio for gas in streams) / len(streams)
    heat = sum(air.humid_heat(gas.ratio) * gas.dry_bulb for gas in streams) / len(streams)
    return Gas(streams[0].flow_kg_s * len(streams), heat / air.humid_heat(ratio), ratio)

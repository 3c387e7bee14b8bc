"""One well-mixed cell: solids that follow a drying curve, and air that is taken as steady.

The curve is van Meel's. A wet surface dries as fast as heat reaches it at the wet bulb. Under the
critical moisture, that rate is multiplied by a power of the share of free water that is left.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Interval

from twin import air
from twin.arrays import Values
from twin.chamber import ChamberConstants, Factor

CURVE_LATENT_KJ_KG = 2400.0
"""Turns the curve's constant rate into a conductance for heat."""
MOST_HUMID = 0.98


@dataclass(frozen=True)
class DryerConstants(ChamberConstants):
    """The defaults stand for sliced fruit on trays, and are assumptions."""

    constant_rate: Annotated[float, Interval(ge=1e-5, le=1e4)] = 0.09
    """kg/kg an hour while the surface is wet, for each °C of the air over its wet bulb."""
    critical_db: Annotated[float, Interval(ge=0.001, le=60)] = 5.4
    falling_exponent: Annotated[float, Interval(ge=0.3, le=6)] = 1.0
    equilibrium_db: Annotated[float, Interval(ge=1e-4, le=20)] = 0.15
    """In air of 50 % humidity."""
    isotherm_exponent: Annotated[float, Interval(ge=0.01, le=2)] = 0.5
    solids_kj_kg_k: Annotated[float, Interval(ge=0.1, le=5)] = 1.5
    airflow: Factor = 1.0
    residence: Factor = 1.0
    cells: Annotated[int, Interval(ge=1, le=200)] = 6


class Parcel(NamedTuple):
    """Solids, with the water and the heat that they hold."""

    solids_kg: Values
    moisture_db: Values
    temperature: Values


class Gas(NamedTuple):
    flow_kg_s: Values
    dry_bulb: Values
    ratio: Values


class Surface(NamedTuple):
    """What the air would make of the solids' surface, given time."""

    wet_c: Values
    """Its temperature while it is wet."""
    equilibrium_db: Values


def equilibrium_db(curve: DryerConstants, humidity: Values) -> Values:
    """Oswin's isotherm."""
    humidity = np.minimum(humidity, MOST_HUMID)
    return curve.equilibrium_db * (humidity / (1 - humidity)) ** curve.isotherm_exponent


def heat_capacity(curve: DryerConstants, parcel: Parcel) -> Values:
    """kJ/K."""
    return parcel.solids_kg * (curve.solids_kj_kg_k + air.WATER_HEAT * parcel.moisture_db)


def mix(curve: DryerConstants, one: Parcel, other: Parcel) -> Parcel:
    solids_kg, added_kj_k = one.solids_kg + other.solids_kg, heat_capacity(curve, other)
    wetter, warmer = other.moisture_db - one.moisture_db, other.temperature - one.temperature
    return Parcel(
        solids_kg,
        one.moisture_db + wetter * other.solids_kg / solids_kg,
        one.temperature + warmer * added_kj_k / (added_kj_k + heat_capacity(curve, one)),
    )


def exchange(
    curve: DryerConstants,
    parcel: Parcel,
    was_db: Values,
    gas: Gas,
    surface: Surface,
    air_kw_k: Values,
    wall_kw_k: Values,
    seconds: float,
) -> tuple[Parcel, Gas]:
    """One implicit step, with the curve made straight at the moisture `was_db`.

    A heated wall is at the entering air's temperature. Water and enthalpy are conserved exactly.
    """
    units = air_kw_k / (gas.flow_kg_s * air.humid_heat(gas.ratio))
    approach, per_kg = units / (1 + units), seconds / parcel.solids_kg
    heating = per_kg * (wall_kw_k + air_kw_k / (1 + units))
    capacity = curve.solids_kj_kg_k + air.WATER_HEAT * parcel.moisture_db
    depression = np.maximum(gas.dry_bulb - surface.wet_c, 0.0)
    latent = air.latent_heat(surface.wet_c) + air.VAPOUR_HEAT * (1 - approach) * depression

    falling_db = np.maximum(curve.critical_db - surface.equilibrium_db, 0.05 * curve.critical_db)
    free_db = np.minimum(np.maximum(was_db - surface.equilibrium_db, 1e-6), falling_db)
    share = (free_db / falling_db) ** curve.falling_exponent
    usual = share * (wall_kw_k + air_kw_k / (1 + share * units)) * per_kg * depression / latent
    slope = np.maximum(curve.falling_exponent, 1.0) * usual / free_db
    by_curve = (usual + slope * (parcel.moisture_db - surface.equilibrium_db - free_db)) / (
        1 + slope
    )
    # Cold solids are warmed to the wet bulb before they dry.
    warming = capacity * np.maximum(surface.wet_c - parcel.temperature, 0.0)
    lost = np.maximum(np.minimum(by_curve, (heating * depression - warming) / latent), 0.0)

    vapour = air.LATENT_HEAT_0C + air.VAPOUR_HEAT * (1 - approach) * gas.dry_bulb
    heat = capacity * parcel.temperature + heating * gas.dry_bulb - lost * vapour
    temperature = heat / (capacity + heating + lost * (air.VAPOUR_HEAT * approach - air.WATER_HEAT))
    dry_bulb = gas.dry_bulb + approach * (temperature - gas.dry_bulb)
    return (
        Parcel(parcel.solids_kg, parcel.moisture_db - lost, temperature),
        Gas(gas.flow_kg_s, dry_bulb, gas.ratio + lost / (per_kg * gas.flow_kg_s)),
    )


class Wetting:
    """The surface for air anywhere on its path, by one Newton step from the entering air's."""

    def __init__(self, curve: DryerConstants, entering: Gas, pressure_kpa: Values) -> None:
        self._curve, self._pressure_kpa = curve, pressure_kpa
        self._wet_c = air.wet_bulb(entering.dry_bulb, entering.ratio, pressure_kpa)
        self._saturated = air.saturated_ratio(self._wet_c, pressure_kpa)
        self._latent = air.latent_heat(self._wet_c)
        self._stiffness = self._latent * air.saturated_slope(self._wet_c, self._saturated)

    @property
    def c_per_ratio(self) -> Values:
        """How far the wet bulb rises with the humidity ratio."""
        return self._latent / (air.AIR_HEAT + self._stiffness)

    def in_air(self, gas: Gas) -> Surface:
        heat = air.humid_heat(gas.ratio)
        spare = heat * (gas.dry_bulb - self._wet_c) - self._latent * (self._saturated - gas.ratio)
        humidity = air.humidity(gas.dry_bulb, gas.ratio, self._pressure_kpa)
        wet_c = self._wet_c + spare / (heat + self._stiffness)
        return Surface(wet_c, equilibrium_db(self._curve, humidity))

    def on_wall(self, wall_c: Values) -> Surface:
        """A film on a hot wall boils, under its own steam."""
        boiling_c = air.dew_point(air.MAX_HUMIDITY_RATIO, self._pressure_kpa)
        humidity = self._pressure_kpa / air.saturation_pressure(wall_c)
        return Surface(boiling_c, equilibrium_db(self._curve, humidity))

"""The stack of leaf, in layers along the air's path. Leaf and air are at one temperature."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Interval

from twin import air
from twin.arrays import Array, Block, Layout, Values, layout_of
from twin.barn import leaf
from twin.barn.leaf import LAMINA, MIDRIB
from twin.chamber import ChamberConstants, Factor
from twin.load import STILL_AIR, Drive, Observation, Trust, usual_trust

POOLS = {"lamina": LAMINA, "midrib": MIDRIB}
DRIEST = 1e-3
GREEN_DB = 4.0
"""Fresh leaf is at least this wet. A load that starts drier has begun to die."""


@dataclass(frozen=True)
class BarnConstants(ChamberConstants):
    drying_rate: Factor = 1.0
    midrib_rate: Factor = 1.0
    """On top of `drying_rate`."""
    airflow: Factor = 1.0
    respiration: Annotated[float, Interval(ge=0, le=10)] = 1.0
    sorption_per_h: Annotated[float, Interval(ge=0, le=3)] = 0.5
    """How fast cured lamina takes water back. An assumption."""
    layers: Annotated[int, Interval(ge=1, le=40)] = 9
    bypass: Annotated[float, Interval(ge=0, le=0.8)] = 0.0
    """The share of the air that goes round the leaf."""
    slowing: Annotated[float, Interval(ge=-0.3, le=0.5)] = 0.0
    """Rates go with the water left to this power: 0 is first-order drying."""


class _Exchange(NamedTuple):
    """What passes between the air and each layer during a step."""

    warming_c: Values
    drying: dict[str, Values]
    """By pool, in the unit of its state, a second."""
    respiration_kw: Values
    seen: Observation


@dataclass(frozen=True)
class Barn:
    constants: BarnConstants
    load_kg: float
    initial_moisture_db: float
    airflow_m3_h: float
    pressure_kpa: float = air.SEA_LEVEL_KPA
    longest_step_s: float = 900.0

    @cached_property
    def layout(self) -> Layout:
        layers = self.constants.layers
        return layout_of(
            # Logarithms: water stays positive, and its decay is a straight line to the filter.
            # A pool counts its water per kg of the solids that the grower's figures imply, since
            # a load's weight fixes its water well and its solids badly.
            Block("lamina", layers, sd=0.005, drift=0.002, low=np.log(DRIEST), high=4.5),
            Block("midrib", layers, sd=0.005, drift=0.002, low=np.log(DRIEST), high=4.5),
            Block("temperature", layers, sd=3.0, drift=0.05, low=-40, high=130),
            Block("solids", sd=0.13, drift=0.001, low=-1.5, high=1),
            Block("rate", sd=0.25, drift=0.003, low=-1.6, high=1.6),
            Block("midrib_rate", sd=0.12, drift=0.003, low=-1, high=1),
            Block("airflow", sd=0.15, drift=0.002, low=-1, high=1),
            Block("respiration", sd=0.25, drift=0.002, low=-1.5, high=1.5),
            # Some corner is wetter than its layer, and no probe or scale can say by how much.
            Block("corner", sd=0.15, drift=1e-4, low=-1, high=1),
            # The exhaust probe's fall for each °C over outdoors, from walls between the probes.
            Block("wall_drop", sd=0.004, drift=1e-5, low=-0.05, high=0.05),
        )

    @property
    def nominal(self) -> Mapping[str, float]:
        return {}

    def start(self, temperature_c: float) -> Array:
        pools = {name: np.log(self.initial_moisture_db * p.start) for name, p in POOLS.items()}
        return self.layout.join({**pools, "temperature": temperature_c})

    def advance(self, state: Array, drive: Drive, seconds: float) -> Array:
        parts = self.layout.split(state)
        water = {name: np.exp(parts[name]) for name in POOLS}
        exchange = self._exchange(parts, water, drive, seconds)
        for name in POOLS:
            parts[name] = np.log(np.maximum(water[name] - seconds * exchange.drying[name], DRIEST))
        burnt_kg = seconds * exchange.respiration_kw / leaf.BURNT_KJ_KG
        parts["solids"] = parts["solids"] - burnt_kg / (self._solids_kg * np.exp(parts["solids"]))
        parts["temperature"] = parts["temperature"] + exchange.warming_c
        return self.layout.join(parts, state.shape[:-1])

    def observe(self, state: Array, drive: Drive) -> Observation:
        parts = self.layout.split(state)
        water = {name: np.exp(parts[name]) for name in POOLS}
        solids = np.exp(parts["solids"])
        layers = LAMINA.solids_share * water["lamina"] + MIDRIB.solids_share * water["midrib"]
        count = self.constants.layers
        mean = layers.sum(0) / count
        weight = self._solids_kg * (mean + solids)
        figures = {
            "moisture_db": mean / solids,
            "wettest_db": water["midrib"].max(0) * np.exp(parts["corner"]) / solids,
            "lamina_db": water["lamina"].sum(0) / (count * solids),
            "water_removed": 1 - mean / self.initial_moisture_db,
            "weight": weight,
            "weight_loss": 1 - weight / self.load_kg,
            "load_temperature": parts["temperature"].sum(0) / count,
        }
        seen = self._exchange(parts, water, drive, 0.0).seen
        return seen._replace(layers_db=layers / solids, figures=figures)

    def trust(self, name: str, value: float, sampled: bool) -> Trust | None:
        # Evaporation is most of a barn's heat and all of its vent's work, so both measure it.
        match name:
            case "exhaust_dry_bulb":
                return Trust(0.13, offset=0.2, unsteady=0.35, jump=1.0)
            case "coil_kw":
                return Trust(0.003 * self.load_kg, gain=0.12)
            case "heater_kw":
                return Trust(0.006 * self.load_kg, gain=0.25)
            case "vented_kg_s":
                return Trust(1.5e-6 * self.load_kg, gain=0.3)
        return usual_trust(name, value, sampled)

    @property
    def _solids_kg(self) -> Values:
        return self.load_kg / (1 + self.initial_moisture_db)

    def _exchange(
        self, parts: dict[str, Values], water: dict[str, Values], drive: Drive, seconds: float
    ) -> _Exchange:
        constants, temperature = self.constants, parts["temperature"]
        dry_bulb, ratio = drive["dry_bulb"], drive["humidity_ratio"]
        layer_kg, solids = self._solids_kg / constants.layers, np.exp(parts["solids"])
        density = air.dry_air_density(dry_bulb, ratio, self.pressure_kpa)
        blown = self.airflow_m3_h / 3600 * density * np.maximum(drive["fan"], STILL_AIR)
        air_flow = blown * constants.airflow * np.exp(parts["airflow"])
        through = air_flow * (1 - constants.bypass)

        vapour_kpa = air.saturation_pressure(temperature)
        saturated = air.ratio_from_vapour(vapour_kpa, self.pressure_kpa)
        humidity = air.vapour_pressure(ratio, self.pressure_kpa) / vapour_kpa
        equilibrium = solids * leaf.equilibrium_db(temperature, humidity)
        per_deficit = self._rates(parts, water, equilibrium, saturated - ratio, seconds)
        # A layer colder than the dew point is wetted as fast as the air brings water to it.
        lamina_kg, midrib_kg = layer_kg * LAMINA.solids_share, layer_kg * MIDRIB.solids_share
        per_deficit["lamina"] += (saturated < ratio) * (through / lamina_kg)
        sorption = constants.sorption_per_h / 3600 * np.maximum(equilibrium - water["lamina"], 0.0)
        sorption *= np.minimum(drive["fan"], 1.0)

        left = water["lamina"] / (np.maximum(self.initial_moisture_db, GREEN_DB) * LAMINA.start)
        breathing = leaf.respiration(temperature) * leaf.alive(temperature, left)
        vigour = constants.respiration * np.exp(parts["respiration"])
        respiration_kw = breathing * (vigour * layer_kg / 3600 * solids)
        water_kg = lamina_kg * water["lamina"] + midrib_kg * water["midrib"]
        capacity = air.WATER_HEAT * water_kg + leaf.SOLIDS_HEAT * layer_kg * solids
        conductance = lamina_kg * per_deficit["lamina"] + midrib_kg * per_deficit["midrib"]
        layers = _Layers(
            temperature, saturated, capacity, conductance, lamina_kg * sorption, respiration_kw
        )
        warming, deficit, leaving_ratio = _march(layers, through, dry_bulb, ratio, seconds)

        exhaust_ratio = leaving_ratio + constants.bypass * (ratio - leaving_ratio)
        bypassed = constants.bypass * air.humid_heat(ratio) / air.humid_heat(exhaust_ratio)
        leaving = temperature[-1] + warming[-1]
        exhaust = leaving + bypassed * (dry_bulb - leaving)
        exhaust = exhaust - parts["wall_drop"] * (dry_bulb - drive["ambient_dry_bulb"])
        total = conductance.sum(0)
        generated_kw = respiration_kw.sum(0)
        overall = total * through / (total + through)
        seen = Observation(
            air_flow, exhaust, exhaust_ratio, overall, generated_kw, capacity.sum(0), None, {}
        )
        drying = {name: rate * deficit for name, rate in per_deficit.items()}
        drying["lamina"] -= sorption
        return _Exchange(warming, drying, generated_kw, seen)

    def _rates(
        self,
        parts: dict[str, Values],
        water: dict[str, Values],
        equilibrium: Values,
        deficit: Values,
        seconds: float,
    ) -> dict[str, Values]:
        """Each pool's loss a second, for each kg/kg of deficit, averaged over the step."""
        constants = self.constants
        log_rate = parts["rate"] + np.log(constants.drying_rate / 3600)
        log_rates = {
            "lamina": log_rate,
            "midrib": log_rate + parts["midrib_rate"] + np.log(constants.midrib_rate),
        }
        over_60, rates = parts["temperature"] - 60, {}
        for name, pool in POOLS.items():
            log_left = parts[name] - np.log(self.initial_moisture_db * pool.start)
            exponent = log_rates[name] + pool.rate_per_c * over_60 + constants.slowing * log_left
            rate = pool.rate_per_h * np.exp(exponent)
            if seconds:
                decay = np.maximum(rate * deficit * seconds, 1e-9)
                rate = rate * -np.expm1(-decay) / decay
            rates[name] = rate * np.maximum(water[name] - equilibrium, 0.0)
        return rates


class _Layers(NamedTuple):
    temperature: Values
    saturated: Values
    capacity: Values
    conductance: Values
    absorbed_kg_s: Values
    generated_kw: Values


def _march(
    layers: _Layers, flow: Values, dry_bulb: Values, ratio: Values, seconds: float
) -> tuple[Values, Values, Values]:
    """Pass the air through: each layer's warming and deficit, and the ratio that leaves the last.

    Implicit in temperature, since the air can warm a dry layer within seconds.
    """
    uptake = layers.conductance / (layers.conductance + flow)
    remains, dried = 1 - uptake, layers.absorbed_kg_s / flow
    warming, deficit = np.zeros_like(uptake), np.empty_like(uptake)
    if seconds:
        latent = air.latent_heat(layers.temperature)
        slope = air.saturated_slope(layers.temperature, layers.saturated)
        cooling = latent * uptake
        gained = layers.generated_kw / flow + latent * dried
        inertia = layers.capacity / (flow * seconds) + cooling * slope
    for i, temperature in enumerate(layers.temperature):
        thirst = layers.saturated[i] - ratio
        if seconds:
            heat = air.humid_heat(ratio)
            spare = heat * (dry_bulb - temperature) + gained[i] - cooling[i] * thirst
            warming[i] = rise = spare / (inertia[i] + heat)
            dry_bulb, thirst = temperature + rise, thirst + slope[i] * rise
        deficit[i] = thirst
        ratio = ratio + uptake[i] * thirst - dried[i]
    return warming, deficit * remains, ratio

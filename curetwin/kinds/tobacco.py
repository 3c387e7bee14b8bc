"""A bulk barn of flue-cured tobacco, from its nameplate."""

from typing import Annotated

from pydantic import Field

from adapters.section import Section
from controllers.unit import Limits
from curetwin.kinds.base import AirM3H, Kilograms, Kilowatts, Metres, UnitSettings
from curetwin.recipes.file import GATES, Dialect, GateKind
from twin import air
from twin.barn import Barn, BarnConstants
from twin.chamber import Chamber, Plant, floor_conductance

WALL_W_M2_K = 0.7
"""Insulated panels. Like the two below, an assumption."""
RACKS_KJ_K_M3 = 10.0
AIR_KG_M3 = 1.1

_GATES = GATES | {
    "lamina_db": GateKind(
        "lamina_db", False, "the lamina is down to {bound:.0%} dry basis (now {now:.0%})", 9
    ),
    "midrib_db": GateKind(
        "wettest_db",
        False,
        "the wettest midrib is surely under {bound:.0%} dry basis (now about {now:.0%})",
        9,
        sigmas=1.5,
    ),
}


class BarnPlant(Section):
    length_m: Metres = 10.0
    width_m: Metres = 3.25
    height_m: Metres = 3.5
    airflow_m3_h: AirM3H = 32000.0
    vent_m3_h: AirM3H = 8000.0
    heater_kw: Kilowatts = 200.0
    fan_kw: Kilowatts = 4.0
    spray_kg_h: Annotated[float, Field(ge=0, le=1e4)] = 60.0


class TobaccoSettings(UnitSettings):
    example_moisture_db = 0.89 / 0.11
    fittable = ("drying_rate", "midrib_rate", "airflow", "heat_loss", "coil")
    dialect = Dialect((10, 95), _GATES, ("heater", "vent", "fan", "spray"))

    recipe: str = "virginia-tropical"
    load_kg: Kilograms = 5000.0
    plant: BarnPlant = BarnPlant()
    model: BarnConstants = BarnConstants()
    limits: Limits = Limits()

    def build(self, pressure_kpa: float = air.SEA_LEVEL_KPA) -> Plant:
        plant = self.plant
        floor_m2 = plant.length_m * plant.width_m
        walls_m2 = floor_m2 + 2 * (plant.length_m + plant.width_m) * plant.height_m
        floor_w_k = floor_m2 * floor_conductance(plant.length_m, plant.width_m)
        chamber = Chamber(
            self.model,
            plant.heater_kw,
            plant.fan_kw,
            vent_share=min(plant.vent_m3_h / plant.airflow_m3_h, 1.0),
            loss_kw_k=(walls_m2 * WALL_W_M2_K + floor_w_k) / 1000,
            shell_kj_k=floor_m2 * plant.height_m * RACKS_KJ_K_M3,
            air_kg=floor_m2 * plant.height_m * AIR_KG_M3,
            pressure_kpa=pressure_kpa,
            spray_kg_s=plant.spray_kg_h / 3600,
        )
        load = self.load_kg, self.first_moisture_db
        return Plant(Barn(self.model, *load, plant.airflow_m3_h, pressure_kpa), chamber)

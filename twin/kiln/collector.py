"""A flat-plate solar air heater, after Hottel, Whillier and Bliss."""

from dataclasses import dataclass

import numpy as np

from twin import air
from twin.arrays import Values


@dataclass(frozen=True)
class Collector:
    area_m2: float
    flow_kg_s_m2: float = 0.03
    absorbed: float = 0.8
    """The cover's transmittance times the plate's absorptance."""
    loss_w_m2_k: float = 6.0
    film_w_m2_k: float = 20.0
    radiation_w_m2_k: float = 6.0

    @property
    def efficiency_factor(self) -> Values:
        by_the_back = 1 / (1 / self.film_w_m2_k + 1 / self.radiation_w_m2_k)
        return 1 / (1 + self.loss_w_m2_k / (self.film_w_m2_k + by_the_back))

    @property
    def removal_factor(self) -> Values:
        carried = 1000 * air.AIR_HEAT * self.flow_kg_s_m2 / self.loss_w_m2_k
        return -carried * np.expm1(-self.efficiency_factor / carried)

    def gain_kw(self, inlet_c: Values, ambient_c: Values, irradiance_w_m2: Values) -> Values:
        """Never below zero: a flap is taken to shut off a collector that would cool the air."""
        net = irradiance_w_m2 * self.absorbed - self.loss_w_m2_k * (inlet_c - ambient_c)
        return self.area_m2 * self.removal_factor * np.maximum(net, 0.0) / 1000

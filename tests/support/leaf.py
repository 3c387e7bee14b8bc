"""A layer of leaf for the simulated barn. It shares no code, and few laws, with the twin.

The twin dries on the deficit of humidity ratio. This leaf dries on the deficit of vapour pressure
at its own temperature, and its lamina slows as it shrinks. The four rate constants are fitted so
that a thin layer loses 25, 50, 77 and 89 % of its weight on the virginia-tropical clock.
"""

from math import exp

MIDRIB_SHARE = 0.27  # of the dry matter
MIDRIB_WETNESS = 1.3  # its first moisture over the whole leaf's
LAMINA_RATE_PER_H = 0.008932
LAMINA_EXPONENT = 1.1428
MIDRIB_RATE_PER_H = 0.005335
MIDRIB_PER_K = 0.0607
KJ_PER_KG_BURNT = 15_600


class Layer:
    def __init__(self, load_kg, moisture_wb, celsius, rate):
        solids_kg, water_kg = load_kg * (1 - moisture_wb), load_kg * moisture_wb
        self.celsius = celsius
        self.rate = rate
        self.midrib_solids_kg = MIDRIB_SHARE * solids_kg
        self.lamina_solids_kg = solids_kg - self.midrib_solids_kg
        self.midrib_kg = MIDRIB_SHARE * MIDRIB_WETNESS * water_kg
        self.lamina_kg = self.first_lamina_kg = water_kg - self.midrib_kg

    @property
    def water_kg(self):
        return self.lamina_kg + self.midrib_kg

    @property
    def solids_kg(self):
        return self.lamina_solids_kg + self.midrib_solids_kg

    def dry(self, saturation_kpa, vapour_kpa, seconds):
        """Gives water to air of this vapour pressure. Returns kg/s."""
        deficit = saturation_kpa - vapour_kpa
        if deficit <= 0:
            return 0.0
        celsius = max(self.celsius, 10.0)
        humidity = min(vapour_kpa / saturation_kpa, 0.97)
        settled_db = 2.62 / (celsius * (1 - humidity) ** 0.637) - 3.05e-4 * celsius * humidity
        pace = self.rate / 3600
        shrinkage = 0.8 + 0.2 * self.lamina_kg / self.first_lamina_kg
        lamina = pace * LAMINA_RATE_PER_H * deficit**LAMINA_EXPONENT * shrinkage
        lamina *= self.lamina_kg - settled_db * self.lamina_solids_kg
        midrib = pace * MIDRIB_RATE_PER_H * deficit * exp(MIDRIB_PER_K * (celsius - 60))
        midrib *= self.midrib_kg - settled_db * self.midrib_solids_kg
        self.lamina_kg -= lamina * seconds
        self.midrib_kg -= midrib * seconds
        return lamina + midrib

    def respire(self, vigour, seconds):
        """Burns sugar while the leaf lives, which also makes a little water. Returns kW."""
        if self.celsius > 48:
            return 0.0
        alive = min(1.0, (48 - self.celsius) / 6, 2 * self.lamina_kg / self.first_lamina_kg)
        kw = vigour * alive * 22 * 1.36 ** (self.celsius / 10 - 3) * self.solids_kg / 3600
        burnt_kg = kw * seconds / KJ_PER_KG_BURNT
        self.lamina_solids_kg -= burnt_kg
        self.lamina_kg += 0.6 * burnt_kg
        return kw

"""Holds a kiln's daily loss of moisture under what its species can bear."""

import math
from dataclasses import dataclass

import numpy as np

from controllers.governors import Aim, Situation
from controllers.recipe import Climate
from twin import air
from twin.arrays import Array
from twin.kiln import Kiln

HEADROOM = 0.92
SIGMAS = 2.0
"""Of the drying rate. The less the samples have told, the milder the air."""
MOST_DOUBT = 0.6
"""In the rate's logarithm, so that a kiln with no samples still gets on."""
WETTEST_AIR = 0.88
"""Damper than this, wood stains and moulds, and probes cannot steer."""
COOLEST_C = 15.0
POINTS = 24


@dataclass(frozen=True)
class SafeLoss:
    """Raises the humidity first. Where that is not enough, or not reached, lowers the dry bulb."""

    daily_loss: float

    def govern(self, aim: Aim, now: Situation) -> Aim:
        kiln, asked = now.plant.load, aim.climate
        assert isinstance(kiln, Kiln)
        state, pressure_kpa = now.estimate.mean[: kiln.layout.size], kiln.pressure_kpa
        most = min(self.daily_loss, now.stage.aims.get("daily_loss", math.inf))
        doubt = now.estimate.sd["drying_rate"] / now.estimate.seen.figures["drying_rate"]
        allowed = HEADROOM * most * math.exp(-min(SIGMAS * doubt, MOST_DOUBT))

        damper = np.linspace(asked.humidity, max(asked.humidity, WETTEST_AIR), POINTS)
        humidity = _first_within(allowed, damper, kiln.daily_loss(state, asked.dry_bulb, damper))
        cooler = np.linspace(asked.dry_bulb, min(asked.dry_bulb, COOLEST_C), POINTS)
        ideal_c = _first_within(allowed, cooler, kiln.daily_loss(state, cooler, humidity))
        wet_bulb = Climate.of_humidity(ideal_c, humidity, pressure_kpa).wet_bulb

        # The wet bulb stays the ideal one, or a falling dry bulb would open the vent. Giving up
        # the headroom keeps the heater from chasing each swing of the humidity.
        as_it_is = air.humidity(cooler, now.drive["humidity_ratio"], pressure_kpa)
        safe_c = _first_within(allowed / HEADROOM, cooler, kiln.daily_loss(state, cooler, as_it_is))
        dry_bulb = min(ideal_c, safe_c)
        least_depression_c = min(ideal_c - wet_bulb, 1.0)
        wet_bulb = min(wet_bulb, dry_bulb - least_depression_c)
        climate = Climate.of_wet_bulb(dry_bulb, wet_bulb, pressure_kpa)
        return aim._replace(climate=climate, targets={**aim.targets, "daily_loss": allowed})


def _first_within(allowed: float, milder: Array, losses: Array) -> float:
    """Along ever milder air, where the loss falls to what is allowed; at worst, the end."""
    return float(np.interp(-allowed, -np.minimum.accumulate(losses), milder))

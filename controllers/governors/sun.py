"""In a solar kiln, fan and vent follow the sun. At night the damp air eases the boards' stress."""

from dataclasses import dataclass

from controllers.governors import Aim, Governor, Situation
from controllers.recipe import Climate
from twin import air
from twin.kiln import Kiln

CLOUD = 0.7
"""A running fan stops at this share of the sunlight that starts it."""
SUNNY_C = 5.0
"""With no irradiance input, a kiln this far above outdoors is taken to stand in the sun."""
LEAST_S = 900.0
"""Between a start and a stop of the fan."""


@dataclass(frozen=True)
class Sun:
    """Acts in a stage with the aim `sun_w_m2`. The heater is off, and the dry bulb a ceiling."""

    safe_loss: Governor

    def govern(self, aim: Aim, now: Situation) -> Aim:
        if "sun_w_m2" not in now.stage.aims:
            return self.safe_loss.govern(aim, now)
        kiln, dry_bulb, ceiling_c = now.plant.load, now.drive["dry_bulb"], aim.climate.dry_bulb
        assert isinstance(kiln, Kiln)
        found_c = min(dry_bulb, ceiling_c)
        as_found = Climate.of_humidity(found_c, aim.climate.humidity, kiln.pressure_kpa)
        aim = self.safe_loss.govern(aim._replace(climate=as_found), now)

        was_on, since_s = aim.memory.get("sun_on", 0.0), aim.memory.get("sun_s", LEAST_S)
        humidity = air.humidity(dry_bulb, now.drive["humidity_ratio"], kiln.pressure_kpa)
        loss = kiln.daily_loss(now.estimate.mean[: kiln.layout.size], dry_bulb, humidity)[0]
        bearable = loss < aim.targets["daily_loss"] * (1.15 if was_on else 1.05)
        wanted = float(bearable and _sunny(now, CLOUD if was_on else 1.0))
        on = wanted if since_s >= LEAST_S else was_on
        memory = {"sun_on": on, "sun_s": since_s + now.seconds if on == was_on else 0.0}
        fixed = {"heater": 0.0} if on else {"heater": 0.0, "fan": 0.0, "vent": 0.0}
        if dry_bulb > ceiling_c:
            fixed["vent"] = 1.0
        return aim._replace(fixed={**fixed, **aim.fixed}, memory={**aim.memory, **memory})


def _sunny(now: Situation, share: float) -> bool:
    """With nothing to tell day from night by, it is always day."""
    if "irradiance" in now.trusted:
        return now.trusted["irradiance"] > share * now.stage.aims["sun_w_m2"]
    if "ambient_dry_bulb" in now.trusted:
        return bool(now.drive["dry_bulb"] - now.trusted["ambient_dry_bulb"] > share * SUNNY_C)
    return True

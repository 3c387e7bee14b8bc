"""A probe that has fallen out of the plant's air is alive, and reads what that air cannot be."""

from collections.abc import Iterator, Mapping

from controllers.alarms import Alarm
from controllers.checks.humidity import Humidity, steady_wet_bulb
from controllers.checks.wet_bulbs import WICKS, Scene, wet_bulbs
from controllers.unit import Unit

SURE_AFTER_S = 600.0
MARGIN_C = 2.0
DRIEST_OUTDOORS = 0.003
HOTTEST_OUTDOORS_C = 38.0
"""These two stand in where nothing measures the weather."""


def watch(
    last: Mapping[str, float],
    values: Mapping[str, float],
    humidity: Humidity,
    scene: Scene,
    unit: Unit,
    seconds: float,
) -> tuple[dict[str, float], list[Alarm]]:
    """For how long each such probe has been astray. It is not trusted from the first moment."""
    if scene.seen is None:
        return {}, []
    found = [
        *_exhaust(last, values, humidity, scene),
        *_humidity_probes(last, values, humidity, scene, unit),
    ]
    judging = scene.drive["fan"] > 0
    astray_s = {name: last.get(name, 0.0) + seconds for name in found if judging or name in last}
    return astray_s, [
        Alarm("astray", f"{name} reads {values[name]:.4g}, which the air there cannot be", name)
        for name, for_s in astray_s.items()
        if for_s > SURE_AFTER_S
    ]


def _exhaust(
    last: Mapping[str, float], values: Mapping[str, float], humidity: Humidity, scene: Scene
) -> Iterator[str]:
    name = "exhaust_dry_bulb"
    if name not in values or scene.seen is None or humidity.wet_bulb is None:
        return
    reading, expected = values[name], scene.seen.exhaust_dry_bulb
    outdoors = reading < values.get("ambient_dry_bulb", HOTTEST_OUTDOORS_C) + 5
    if name in last:
        astray = reading < expected - 0.7 - abs(scene.dry_bulb - expected) / 2
    else:  # Evaporation cools air to its wet bulb and no further.
        astray = reading < min(humidity.wet_bulb - 0.5, expected - MARGIN_C)
    if astray and outdoors:
        yield name


def _humidity_probes(
    last: Mapping[str, float],
    values: Mapping[str, float],
    humidity: Humidity,
    scene: Scene,
    unit: Unit,
) -> Iterator[str]:
    """Drier than a wide-open vent could make the air, or far wetter than it should be."""
    if "vent" not in unit.drives or unit.plant.chamber.fresh_share(scene.drive["vent"]) >= 0.99:
        return
    modelled = humidity.modelled or 0.0
    for name, reading in wet_bulbs(values, scene, unit.pressure_kpa, once_through=False).items():
        # Once astray, it must come at least halfway back.
        leeway = 0.5 if name in last else 1.0
        too_wet = reading > modelled + leeway * max(2 * MARGIN_C, 0.4 * (scene.dry_bulb - modelled))
        if reading < modelled - MARGIN_C:
            outdoors = {} if "ambient_humidity" in values else {"ambient_ratio": DRIEST_OUTDOORS}
            aired = scene._replace(drive={**scene.drive, **outdoors, "vent": 1.0})
            if reading < steady_wet_bulb(aired, unit) - (2 * leeway - 1) * MARGIN_C:
                yield name
        elif too_wet and name not in WICKS and (name in last or scene.drive["vent"] > 0.9):
            yield name

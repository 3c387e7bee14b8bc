"""The wet bulb to act on: from the best probe that can be believed, or else from the twin.

A loop that believed a drying wick would open the vent wide. So each probe is held against the wet
bulb that the load and the vent ought to give, plus the bias that this model has lately shown.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from controllers import wick
from controllers.alarms import Alarm
from controllers.crosscheck import frozen_alarm
from controllers.stillness import others_move
from controllers.unit import Unit
from controllers.vetting import Probes
from twin import air
from twin.chamber import evaporation, storing_c
from twin.load import Drive, Observation

ENTERING = ("wet_bulb", "humidity", "humidity_ratio")
SOURCES = (*ENTERING, "exhaust_wet_bulb", "exhaust_humidity")
WICKS = ("wet_bulb", "exhaust_wet_bulb")
LEARN_S = 3600.0
CALM_AFTER_S = 5400.0
"""After an upset, the model earns its full trust over this time."""
STILL_S = 1200.0
WET_PER_DRY_C = 0.25
"""The wet bulb's rise when air is heated, at wet bulbs near 25 °C."""


@dataclass(frozen=True)
class Humidity:
    wet_bulb: float | None = None
    measured: bool = False
    modelled: float | None = None
    bias_c: float = 0.0
    """The probes less the model, learnt slowly."""
    target: float | None = None
    calm_s: float = 0.0
    wicks: Mapping[str, wick.Wick] = field(default_factory=dict)
    frozen: tuple[str, ...] = ()


class Scene(NamedTuple):
    """What is known besides the humidity probes. `drive` and `seen` are from the tick before."""

    dry_bulb: float
    drive: Drive
    seen: Observation | None
    target: float | None
    settled: bool


def judge(
    last: Humidity,
    values: Mapping[str, float],
    probes: Probes,
    scene: Scene,
    unit: Unit,
    seconds: float,
) -> tuple[Humidity, list[Alarm]]:
    """Each alarm names a signal not to trust."""
    once_through = unit.plant.chamber.fresh_share(scene.drive["vent"]) >= 0.99
    steered = "vent" in unit.drives and not once_through
    modelled = _model(last, scene, unit, seconds, once_through=once_through)
    expected = min(modelled + last.bias_c, scene.dry_bulb)
    target = expected if scene.target is None or not steered else scene.target
    calm = scene.settled and abs(target - (last.target or math.inf)) < 0.5
    calm_s = last.calm_s + seconds if calm and scene.target is not None else 0.0
    unsure_c = 0.8 * max(1 - calm_s / CALM_AFTER_S, 0.0)
    tolerance_c = max(0.7, 0.15 * (scene.dry_bulb - expected)) + unsure_c
    # Behind a shut vent, damp air may truly saturate. A dry wick would soon open that vent.
    may_saturate = scene.drive["vent"] < 0.05 and (scene.dry_bulb - expected < 3 or unsure_c > 0)
    if not scene.settled or may_saturate:
        tolerance_c = math.inf
    yardstick = wick.Yardstick(
        scene.dry_bulb, expected, tolerance_c if steered else None, target + 0.3
    )

    # A batch's exhaust says more of air that is used once than a guess at the weather does.
    batch = scene.seen is not None and "weight" in scene.seen.figures
    by_exhaust = not once_through or (batch and "ambient_humidity" not in values)
    readings = _readings(SOURCES if by_exhaust else ENTERING, values, scene, unit.pressure_kpa)
    if once_through and scene.seen:
        # Heat that stays in a cold load is missing from the exhaust's wet bulb.
        missing_c = WET_PER_DRY_C * float(storing_c(scene.drive, scene.seen))
        for name in readings.keys() - set(ENTERING):
            readings[name] = min(readings[name] + missing_c, scene.dry_bulb)
    wicks = dict(last.wicks) if scene.seen else {}
    for name in readings.keys() & WICKS if scene.seen else ():
        wicks[name] = wick.watch(wicks.get(name), readings[name], yardstick, seconds)
    dried = [name for name in readings if name in wicks and wicks[name].dry]
    frozen = tuple(
        name
        for name, reading in readings.items()
        if name not in dried and _is_frozen(name, reading, yardstick, last, probes)
    )
    alarms = [Alarm("dry_wick", f"The wick of {name} has dried out", name) for name in dried]
    alarms += [frozen_alarm(name, probes) for name in frozen]

    source = next((name for name in readings if name not in (*dried, *frozen)), None)
    wet_bulb, bias_c = expected, last.bias_c
    if source:
        wet_bulb = readings[source]
        back = source in last.frozen or (source in last.wicks and last.wicks[source].dry)
        if back or not scene.settled:
            # A wick that is dry from the start must not be learnt as the model's error.
            believable = max(target + 0.5, modelled + 1) if steered and not back else math.inf
            bias_c = min(wet_bulb, believable) - modelled
        elif probes[source].still_s < STILL_S or not steered:
            bias_c += min(wet_bulb - expected, 1.0) * seconds / (seconds + LEARN_S)
        if source in WICKS and steered and scene.settled and not back:
            wet_bulb = min(wet_bulb, max(expected + 0.5 + unsure_c, target))
    judged = Humidity(wet_bulb, bool(source), modelled, bias_c, target, calm_s, wicks, frozen)
    return judged, alarms


def _is_frozen(
    name: str, reading: float, against: wick.Yardstick, last: Humidity, probes: Probes
) -> bool:
    probe = probes[name]
    if name in last.frozen:
        return probe.still_s > 0
    if against.tolerance_c is None or probe.still_s < 2 * STILL_S:
        return False
    allowed_c = max(0.6 * against.tolerance_c, 0.8) + 2 * probe.resolution
    return abs(reading - against.expected) > allowed_c and others_move(name, probes)


def _model(
    last: Humidity, scene: Scene, unit: Unit, seconds: float, *, once_through: bool
) -> float:
    """The wet bulb at which the vent would carry off just what the load gives."""
    chamber, drive, seen = unit.plant.chamber, scene.drive, scene.seen
    if seen is None or once_through:
        return float(air.wet_bulb(scene.dry_bulb, drive["ambient_ratio"], unit.pressure_kpa))
    # Where others work the vent, the best guess is that they hold the wet bulb where it was.
    if "vent" not in unit.drives and last.modelled is not None and last.bias_c:
        return last.modelled
    fresh = seen.air_flow * chamber.fresh_share(drive["vent"])
    spare = evaporation(drive, seen) + drive["spray"] * chamber.spray_kg_s
    spare -= fresh * (seen.exhaust_ratio - drive["ambient_ratio"])
    # Looking ten minutes ahead at most keeps a dry load behind a shut vent within reason.
    ratio = drive["humidity_ratio"] + spare / (seen.conductance + fresh + chamber.air_kg / 600)
    steady = float(air.wet_bulb(scene.dry_bulb, min(max(ratio, 0.0), 2.0), unit.pressure_kpa))
    if last.modelled is None:
        return steady
    return last.modelled + (steady - last.modelled) * seconds / (seconds + 90)


def _readings(
    names: tuple[str, ...], values: Mapping[str, float], scene: Scene, pressure_kpa: float
) -> dict[str, float]:
    """As wet bulbs of the entering air, the best first. A load barely changes the wet bulb."""
    exhaust_c = values.get("exhaust_dry_bulb", scene.seen and scene.seen.exhaust_dry_bulb)
    readings = {}
    for name in (name for name in names if name in values):
        value = values[name]
        dry_bulb = exhaust_c if name == "exhaust_humidity" else scene.dry_bulb
        if dry_bulb is None:
            continue
        if name in ("humidity", "exhaust_humidity"):
            value = air.ratio_from_humidity(dry_bulb, min(value / 100, 1.0), pressure_kpa)
        if name not in WICKS:
            value = float(air.wet_bulb(dry_bulb, value, pressure_kpa))
        readings[name] = min(value, scene.dry_bulb)
    return readings

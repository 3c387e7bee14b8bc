"""The wet bulb to act on: from the best probe that can be believed, or else from the twin.

A wick that dries out reads ever nearer the dry bulb, and a loop that believed it would open the
vent wide. So each wick is held against the wet bulb that the load and the vent ought to give.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controllers.alarms import Alarm
from controllers.crosscheck import frozen_alarm
from controllers.stillness import others_move
from controllers.unit import Unit
from controllers.vetting import Probes
from twin import air
from twin.chamber import evaporation
from twin.load import Drive, Observation

SOURCES = ("wet_bulb", "humidity", "humidity_ratio", "exhaust_wet_bulb", "exhaust_humidity")
WICKS = ("wet_bulb", "exhaust_wet_bulb")
LEEWAY_C = 1.0
"""A wick is followed this far above what is expected, and no further."""
LEARN_S = 3600.0
SURE_AFTER_S = 240.0
STILL_S = 1200.0


@dataclass(frozen=True)
class Wick:
    high_s: float = 0.0
    worst_c: float = 0.0


@dataclass(frozen=True)
class Humidity:
    wet_bulb: float | None = None
    measured: bool = False
    modelled: float | None = None
    bias_c: float = 0.0
    """The probes less the model, learnt slowly."""
    wicks: Mapping[str, Wick] = field(default_factory=dict)


@dataclass(frozen=True)
class Scene:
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
    modelled = _model(last, scene, unit, seconds)
    expected = min(modelled + last.bias_c, scene.dry_bulb)
    # Without knowing the vent, only a wick that is nearly dry can be told from a change of air.
    share = 0.25 if "vent" in unit.drives else 0.75
    too_high_c = max(1.5, share * (scene.dry_bulb - expected))
    pushing_from = expected if scene.target is None else scene.target
    alarms, wicks, source, wet_bulb, relearn = [], {}, None, expected, not scene.settled
    for name in SOURCES:
        if name not in values or (source and name not in WICKS):
            continue
        implied = _implied_wet_bulb(name, values, scene, unit.pressure_kpa)
        if implied is None:
            continue
        miss_c = implied - expected
        if name in WICKS:
            before = last.wicks.get(name, Wick())
            high = scene.settled and miss_c > too_high_c and implied > pushing_from + 0.5
            wicks[name] = _watch_wick(before, miss_c, high, seconds)
            if wicks[name].high_s >= SURE_AFTER_S:
                alarms.append(Alarm("dry_wick", f"The wick of {name} has dried out", name))
                continue
            relearn |= before.high_s >= SURE_AFTER_S and source is None
        still = probes[name].still_s > 2 * STILL_S and others_move(name, probes)
        if still and abs(miss_c) > 1.5 + too_high_c and scene.settled:
            alarms.append(frozen_alarm(name, probes))
        elif source is None:
            source, wet_bulb = name, implied

    bias_c = last.bias_c
    if source and relearn:
        bias_c = wet_bulb - modelled
    elif source:
        miss_c = min(max(wet_bulb - expected, -2 * LEEWAY_C), LEEWAY_C)
        if probes[source].still_s < STILL_S:
            bias_c += miss_c * seconds / (seconds + LEARN_S)
        if source in WICKS and "vent" in unit.drives:
            wet_bulb = min(wet_bulb, max(expected + LEEWAY_C, pushing_from))
    return Humidity(wet_bulb, source is not None, modelled, bias_c, wicks), alarms


def _watch_wick(last: Wick, miss_c: float, high: bool, seconds: float) -> Wick:
    # Once found dry, a wick is wet again when its reading has fallen most of the way back.
    still_dry = last.high_s >= SURE_AFTER_S and miss_c > 0.4 * last.worst_c
    if not (high or still_dry):
        return Wick()
    fading_c = last.worst_c * (1 - seconds / (seconds + LEARN_S))
    return Wick(last.high_s + seconds, max(fading_c, miss_c))


def _model(last: Humidity, scene: Scene, unit: Unit, seconds: float) -> float:
    """The wet bulb at which the vent would carry off just what the load gives."""
    chamber, drive, seen = unit.plant.chamber, scene.drive, scene.seen
    if seen is None:
        return float(air.wet_bulb(scene.dry_bulb, drive["ambient_ratio"], unit.pressure_kpa))
    if "vent" not in unit.drives:
        return scene.dry_bulb
    fresh = seen.air_flow * chamber.fresh_share(drive["vent"])
    spare = evaporation(drive, seen) + drive["spray"] * chamber.spray_kg_s
    spare -= fresh * (seen.exhaust_ratio - drive["ambient_ratio"])
    # Looking ten minutes ahead at most keeps a dry load behind a shut vent within reason.
    ratio = drive["humidity_ratio"] + spare / (seen.conductance + fresh + chamber.air_kg / 600)
    steady = float(air.wet_bulb(scene.dry_bulb, min(max(ratio, 0.0), 2.0), unit.pressure_kpa))
    if last.modelled is None:
        return steady
    return last.modelled + (steady - last.modelled) * seconds / (seconds + 90)


def _implied_wet_bulb(
    name: str, values: Mapping[str, float], scene: Scene, pressure_kpa: float
) -> float | None:
    """Of the entering air. A load barely changes the wet bulb of the air that dries it."""
    value = values[name]
    if name in WICKS:
        return min(value, scene.dry_bulb)
    dry_bulb: float | None = scene.dry_bulb
    if name == "exhaust_humidity":
        dry_bulb = values.get("exhaust_dry_bulb", scene.seen and scene.seen.exhaust_dry_bulb)
    if dry_bulb is None:
        return None
    if name != "humidity_ratio":
        value = air.ratio_from_humidity(dry_bulb, min(value / 100, 1.0), pressure_kpa)
    return min(float(air.wet_bulb(dry_bulb, value, pressure_kpa)), scene.dry_bulb)

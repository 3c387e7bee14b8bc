"""From raw readings to what is trusted: vetting, then residuals, monitors and the diagnosis."""

from collections.abc import Mapping, Sequence

from controllers.alarms import Alarm
from controllers.evidence import CALM, Monitor, Senses
from controllers.sensing import (
    diagnosis,
    frozen_probe,
    heat,
    monitor,
    residuals,
    stillness,
    unanswered,
    vetting,
    water,
)
from controllers.sensing.monitor import Residual
from controllers.sensing.scene import Scene, scene
from controllers.sensing.wet_bulbs import WICKS, wet_bulbs
from controllers.state import State
from controllers.unit import Unit
from twin import air
from twin.signals import Reading


def sense(
    state: State, readings: Sequence[Reading], unit: Unit, seconds: float, lost_s: float
) -> tuple[Senses, list[Alarm]]:
    last = state.senses
    probes = vetting.vet(
        last.probes, readings, vetting.step_limits(state, unit), seconds + lost_s, unit
    )
    values, alarms = vetting.fresh(probes, unit)
    now = scene(state, probes, values, unit, seconds)
    still = stillness.watch(now)
    dry_probe = _dry_bulb_probe(values, {name for name, each in still.items() if each.frozen})
    dry_bulb = values[dry_probe] if dry_probe else None

    heating = heat.balance(last.heat, dry_bulb, now)
    holding = unanswered.holding(last.holding, heating, now)
    doubt = unanswered.watch(last.unanswered, heating, holding, now)
    if heating and last.unanswered and not doubt:
        heating = unanswered.answered(heating, last.unanswered.vouched)
    heater_off = residuals.heater_off(last.heater_off, dry_bulb, now)
    humid = {} if dry_bulb is None else wet_bulbs(dry_bulb, now)
    wetting = water.balance(humid, dry_bulb or now.drive.get("dry_bulb", 0.0), now)
    found = dict(residuals.of_outputs(now))
    if dry_bulb is not None:
        found |= residuals.of_heater(heating, heater_off, dry_bulb, now)
        found |= residuals.of_meters(heating, now)
        found |= wetting.found if wetting else residuals.of_a_lone_wick(humid, dry_bulb, now)
        doubted = found.get(last.humidity_probe or "")
        found |= residuals.of_probes(dry_bulb, abs(doubted.miss) if doubted else 0.0, now)
    misses = {name: each.miss for name, each in found.items()}
    still, trials = frozen_probe.judge(still, dry_probe, misses, (heating, doubt, wetting), now)
    monitors = _watch(last.monitors, found, now)
    frozen = {name for name, each in still.items() if each.frozen}
    # As a wick dries, the vent chases it and so holds its reading still, but for the noise.
    stuck = {name for name, each in last.stillness.items() if each.frozen} - last.monitors.keys()
    wicks = {name for name in frozen & set(WICKS) - stuck if probes[name].unchanged_s < 600}
    for name in wicks:
        monitors[name] = Monitor(water.PATIENCE_S, max(misses.get(name, 0.0), 1.0), tripped=True)
    findings = set(diagnosis.findings(monitors, frozen - wicks, doubt, now))
    diagnosed = diagnosis.diagnose(findings, probes.keys())

    if dry_probe in frozen:  # That explains it, and stops the heat.
        doubt = None
    distrusted = frozen | set(diagnosis.distrusted(diagnosed, found, monitors, heating, now))
    trusted = {name: value for name, value in values.items() if name not in distrusted}
    dry_probe = _dry_bulb_probe(values, distrusted)
    dry_bulb = values[dry_probe] if dry_probe else None
    source = next((name for name in humid if name in trusted), None)
    measured_c = water.followed(humid[source], found.get(source), now) if source else None
    wet_bulb, drive = _entering_air(dry_bulb, measured_c, wetting, now)
    dampness = wetting.dampness if wetting else {}
    memory = heating, dampness, holding, heater_off, doubt, monitors, still, trials
    return Senses(probes, trusted, dry_bulb, wet_bulb, source, drive, *memory), alarms + diagnosed


def _dry_bulb_probe(values: Mapping[str, float], distrusted: set[str]) -> str | None:
    """The main probe, or the spare where that is missing or the spare is clearly hotter."""
    main, spare = (None if name in distrusted else values.get(name) for name in vetting.DRY_BULBS)
    if main is None or (spare is not None and spare > main + residuals.SPARES_AGREE_C):
        return None if spare is None else "dry_bulb_spare"
    return "dry_bulb"


def _watch(
    last: Mapping[str, Monitor], found: Mapping[str, Residual], now: Scene
) -> dict[str, Monitor]:
    """A probe that has tripped its monitor stays so while there is nothing to hold it against."""
    kept = {name: each for name, each in last.items() if each.tripped and name in now.probes}
    monitors = kept if now.state.active else {}
    for name, residual in found.items():
        if name in last or abs(residual.miss) > residual.tolerance:
            monitors[name] = monitor.watch(last.get(name, CALM), residual, now.seconds)
    return {name: each for name, each in monitors.items() if each != CALM}


def _entering_air(
    dry_bulb: float | None, wet_bulb: float | None, wetting: water.Water | None, now: Scene
) -> tuple[float | None, Mapping[str, float]]:
    """The wet bulb, and the twin's drive."""
    if dry_bulb is None:  # There is no heat then, and the air comes back as it left the load.
        if now.seen is None:
            return None, {}
        outdoors_c, share = now.drive["ambient_dry_bulb"], min(now.fresh_share, 1.0)
        dry_bulb = now.seen.exhaust_dry_bulb * (1 - share) + outdoors_c * share
    pressure_kpa = now.unit.pressure_kpa
    if wet_bulb is None:
        # Where others work the vent, the best guess is that they hold the air as it was.
        kept = now.seen and now.has_humidity_probe and now.fresh_share < 0.99
        ratio = (
            wetting.ratio if wetting else now.drive["humidity_ratio" if kept else "ambient_ratio"]
        )
        wet_bulb = float(air.wet_bulb(dry_bulb, ratio, pressure_kpa))
    wet_bulb = min(wet_bulb, dry_bulb)
    ratio = float(air.ratio_from_wet_bulb(dry_bulb, wet_bulb, pressure_kpa))
    return wet_bulb, {**now.drive, "dry_bulb": dry_bulb, "humidity_ratio": ratio}

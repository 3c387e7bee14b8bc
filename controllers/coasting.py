"""Runs loads ahead through their recipes, in long steps, as if the loops were perfect.

Far quicker than the tick with a simulated plant, which a plan's final figures come from.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from controllers import schedule
from controllers.governors import Aim, Situation
from controllers.schedule import Progress
from controllers.unit import Unit
from twin import air
from twin.arrays import stack
from twin.chamber import balancing_fresh_air, evaporation
from twin.estimate import Estimate
from twin.load import Observation, run

MOST_STEPS = 4000
STEP_S = (300.0, 3600.0)
"""The shortest and the longest."""
BATCH = 96


@dataclass
class Voyage:
    """One load's way ahead. `coast` fills in the fields from `seconds` on."""

    unit: Unit
    estimate: Estimate
    """Its mean may be the load's state alone."""
    progress: Progress
    drive: Mapping[str, float]
    memory: Mapping[str, float] = field(default_factory=dict)
    seconds: float = 0.0
    stage_ends_s: list[float] = field(default_factory=list)
    heat_kw: list[float] = field(default_factory=list)
    """In each step."""
    fan_kwh: float = 0.0
    finished: bool = False

    @property
    def step_s(self) -> float:
        return min(max(self.unit.plant.load.longest_step_s, STEP_S[0]), STEP_S[1])

    @property
    def heat_kwh(self) -> float:
        return sum(self.heat_kw) * self.step_s / 3600


def coast(voyages: Sequence[Voyage]) -> Iterator[None]:
    """Yields after each step, so that a caller can do more pressing work in between."""
    alike = defaultdict(list)
    for voyage in voyages:
        alike[voyage.unit.plant.structure, voyage.step_s].append(voyage)
    for group in alike.values():
        for start in range(0, len(group), BATCH):
            yield from _coast(group[start : start + BATCH])


def _coast(voyages: list[Voyage]) -> Iterator[None]:
    load, step_s = stack([each.unit.plant.load for each in voyages]), voyages[0].step_s
    size = voyages[0].unit.plant.load.layout.size
    states = np.array([each.estimate.mean[:size] for each in voyages])[:, None]
    for _ in range(MOST_STEPS):
        under_way = [(index, each) for index, each in enumerate(voyages) if not each.finished]
        if not under_way:
            return
        with np.errstate(all="ignore"):
            for _, voyage in under_way:
                _steer(voyage, step_s)
            drive = {key: stack([each.drive[key] for each in voyages]) for key in voyages[0].drive}
            states = run(load, states, drive, step_s)
            seen = load.observe(states, drive)
            rows = np.broadcast_arrays(*seen[:-2], *seen.figures.values(), *seen.layers_db)
            table = np.array(rows)[..., 0].T.tolist()
            for index, voyage in under_way:
                _arrive(voyage, _one_of(table[index], seen), step_s)
        yield


def _one_of(row: list[float], seen: Observation) -> Observation:
    begin = len(seen) - 2
    figures = dict(zip(seen.figures, row[begin:], strict=False))
    return Observation._make((*row[:begin], row[begin + len(figures) :], figures))


def _steer(voyage: Voyage, step_s: float) -> None:
    """Set the air for the next step: the recipe's, as far as heater and vent can reach it."""
    unit, drive, seen = voyage.unit, voyage.drive, voyage.estimate.seen
    chamber, stage = unit.plant.chamber, unit.recipe.stages[voyage.progress.stage]
    halfway = replace(voyage.progress, clock_s=voyage.progress.clock_s + step_s / 2)
    aim = Aim(
        schedule.climate(unit.recipe, halfway, unit.pressure_kpa), stage.fixed, {}, voyage.memory
    )
    for governor in unit.governors:
        aim = governor.govern(
            aim, Situation(unit.plant, stage, voyage.estimate, drive, {}, step_s, unit.drives)
        )
    outputs = {"heater": 1.0, "fan": 1.0, "spray": 0.0, "stir": 0.0, **aim.fixed}

    def span(output: str) -> tuple[float, float]:
        return (outputs[output],) * 2 if output in aim.fixed else (0.0, 1.0)

    def ratio_with(vent: float) -> float:
        fresh = seen.air_flow * chamber.fresh_share(vent)
        spare = evaporation(drive, seen) + outputs["spray"] * chamber.spray_kg_s
        spare -= fresh * (seen.exhaust_ratio - drive["ambient_ratio"])
        holds = seen.conductance + fresh + chamber.air_kg / step_s
        return float(drive["humidity_ratio"] + spare / holds)

    def dry_bulb_with(heater: float) -> float:
        spare_kw = heater * chamber.heater_kw * chamber.constants.coil - _heat_kw(voyage)
        carried_kw_k = seen.air_flow * air.humid_heat(drive["humidity_ratio"])
        return float(drive["dry_bulb"] + spare_kw / (carried_kw_k + chamber.shell_kj_k / step_s))

    least, most = span("heater")
    dry_bulb = min(aim.climate.dry_bulb, dry_bulb_with(most))
    dry_bulb = max(dry_bulb, dry_bulb_with(least)) if least == most else dry_bulb
    wettest, driest = map(ratio_with, span("vent"))
    wanted = air.ratio_from_wet_bulb(
        dry_bulb, min(aim.climate.wet_bulb, dry_bulb), unit.pressure_kpa
    )
    ratio = max(min(max(float(wanted), driest), wettest), 0.0)
    voyage.drive = {**drive, **outputs, "dry_bulb": dry_bulb, "humidity_ratio": ratio}
    voyage.memory = aim.memory
    keeps_up = "heater" in aim.fixed or dry_bulb >= aim.climate.dry_bulb - schedule.LAG_C
    voyage.progress = schedule.run_clock(voyage.progress, step_s, plant_keeps_up=keeps_up)


def _arrive(voyage: Voyage, seen: Observation, step_s: float) -> None:
    unit, last = voyage.unit, voyage.estimate
    # A figure stays as uncertain, in proportion, as it is now; one that grows, no more so.
    sd = {
        name: sd * min(abs(seen.figures[name] / (last.seen.figures[name] or 1.0)), 1.0)
        for name, sd in last.sd.items()
    }
    voyage.estimate = estimate = Estimate(last.mean, last.covariance, seen, sd)
    voyage.seconds += step_s
    voyage.heat_kw.append(max(_heat_kw(voyage), 0.0) if voyage.drive["heater"] else 0.0)
    voyage.fan_kwh += unit.plant.chamber.fan_kw * voyage.drive["fan"] * step_s / 3600
    stage, progress = unit.recipe.stages[voyage.progress.stage], voyage.progress
    if schedule.is_over(stage, progress, estimate) or schedule.is_ready(stage, progress, estimate):
        voyage.stage_ends_s.append(voyage.seconds)
        following = schedule.next_stage(unit.recipe, progress, unit.pressure_kpa)
        voyage.progress, voyage.finished = following or progress, following is None


def _heat_kw(voyage: Voyage) -> float:
    chamber, drive, seen = voyage.unit.plant.chamber, voyage.drive, voyage.estimate.seen
    least = seen.air_flow * chamber.fresh_share(0.0)
    most = seen.air_flow * chamber.fresh_share(1.0)
    fresh = min(max(balancing_fresh_air(drive, seen), least), most)
    return float(chamber.steady_heat_kw(drive, seen, fresh))

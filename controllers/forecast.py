"""When a run will end and what heat it still needs, with a range."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

from controllers.coasting import Voyage, coast
from controllers.state import State
from controllers.unit import Unit

RANGE_SIGMAS = 2.0
UNKNOWN_RATE = 0.07
"""How far the rest of a run may dry faster or slower than the filter thinks, as a σ."""


class Forecast(NamedTuple):
    """Times count from the moment that it was made for."""

    likely_s: float
    soonest_s: float
    latest_s: float
    stage_ends_s: Sequence[float]
    heat_kw: Sequence[float]
    step_s: float

    def heat_kwh_after(self, seconds: float) -> float:
        done, part = divmod(seconds / self.step_s, 1)
        ahead = self.heat_kw[int(done) :]
        return (sum(ahead) - part * sum(ahead[:1])) * self.step_s / 3600


def can_forecast(unit: Unit, state: State) -> bool:
    """A continuous dryer has no end, and a solar kiln's end is up to the weather."""
    estimate = state.run.estimate if state.run and state.active and state.senses.drive else None
    endless = any(stage.endless for stage in unit.recipe.stages)
    return bool(estimate and unit.plant.chamber.heater_kw and not endless)


def forecast(cases: Sequence[tuple[Unit, State]]) -> Generator[None, None, list[Forecast | None]]:
    """Works in short steps. Gives None for a run that would never end."""
    triples = [
        [_voyage(unit, state, sigmas) for sigmas in (0.0, RANGE_SIGMAS, -RANGE_SIGMAS)]
        for unit, state in cases
    ]
    yield from coast([voyage for triple in triples for voyage in triple])
    return [_summary(triple) for triple in triples]


def _voyage(unit: Unit, state: State, sigmas: float) -> Voyage:
    assert state.run
    assert state.run.estimate
    estimate, index = state.run.estimate, unit.plant.load.layout.index.get("rate")
    if isinstance(index, int):
        mean = estimate.mean.copy()
        mean[index] += sigmas * math.sqrt(abs(estimate.covariance[index, index]) + UNKNOWN_RATE**2)
        estimate = replace(estimate, mean=mean)
    drive = {**state.senses.drive, "irradiance": 0.0}
    return Voyage(unit, estimate, state.run.progress, drive, state.run.governed)


def _summary(triple: Sequence[Voyage]) -> Forecast | None:
    likely, times = triple[0], [voyage.seconds for voyage in triple]
    if not likely.finished or not math.isfinite(likely.heat_kwh):
        return None
    soonest_s, latest_s = max(min(times) - likely.step_s, 0.0), max(times) + likely.step_s
    rest = likely.stage_ends_s, likely.heat_kw, likely.step_s
    return Forecast(likely.seconds, soonest_s, latest_s, *rest)

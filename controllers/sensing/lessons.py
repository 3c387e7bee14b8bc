"""Which runs may teach the twin about their plant, and what is known after one."""

from collections.abc import Mapping
from dataclasses import replace

from controllers.sensing.metering import measures_heat
from controllers.state import Run
from controllers.unit import Unit
from twin import learning
from twin.estimate import with_errors
from twin.learning import Learnt

WHOLE = 0.9
"""The share of the load's loss that a run must have seen."""
DRY = 0.97
MOST_UPSET = 0.08
"""The share of a run in which the plant may have been unlike its model."""
WETTEST_UNLOADED_DB = 0.35
"""Leaf that has been made supple for unloading holds half of this."""
HEAVIEST_UNLOADED = 2.2
"""Of the estimate. The driest green leaf has nearly twice the solids of the wettest."""


def known(run: Run | None, unit: Unit) -> Learnt | None:
    """After that run, or so far. None for a kind that carries nothing from run to run."""
    if not unit.plant.load.layout.balanced:
        return None
    blank = learning.nothing(unit.plant)
    if not (run and run.learnt and run.learnt.nameplate == blank.nameplate):
        return blank
    if run.estimate is None or run.estimate.seen.figures["water_removed"] < DRY:
        return run.learnt
    figures = run.estimate.seen.figures
    weight_kg = run.unloaded.get("weight", figures["weight"])
    if came_out_wet(run):
        return replace(run.learnt, came_out_wet=True)  # The filter was wrong, about the plant too.
    lost_kg = figures["load_kg"] - figures["weight"]
    if run.metering.upset_s > MOST_UPSET * run.elapsed_s or run.caution.conflict:
        return replace(run.learnt, came_out_wet=False)
    if run.ledger.water_kg < WHOLE * lost_kg:
        return run.learnt
    water = max(figures["load_kg"] - weight_kg, lost_kg / 2) / lost_kg
    learnt = learning.updated(run.learnt, run.estimate, with_errors(unit.plant.load.layout), water)
    heat = run.ledger.heater / (water * run.ledger.water_kg) if measures_heat(unit) else None
    return replace(learnt, kwh_per_kg=heat)


def came_out_wet(run: Run) -> bool:
    """By what the operator unloaded, though the filter took the load for dry."""
    if run.estimate is None or run.estimate.seen.figures["water_removed"] < DRY:
        return False
    heavy = run.unloaded.get("weight", 0) > HEAVIEST_UNLOADED * run.estimate.seen.figures["weight"]
    return heavy or run.unloaded.get("moisture_db", 0.0) > WETTEST_UNLOADED_DB


def unloaded(run: Run, found: Mapping[str, float]) -> Run:
    return replace(run, unloaded={**run.unloaded, **found})

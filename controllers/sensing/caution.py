"""Ending wet is far worse than ending late, so thin or conflicting evidence makes a run wait."""

import math

import numpy as np

from controllers.evidence import Senses
from controllers.recipe import Stage
from controllers.records import replace
from controllers.sensing import exhausts
from controllers.sensing.wet_bulbs import SOURCES
from controllers.state import Caution, Run
from controllers.unit import Unit
from twin.estimate import Estimate, Job, with_errors

WATCHED_DOUBT, UNWATCHED_DOUBT = 0.16, 0.4
"""The least σ of the wettest part, as a share of it, with and without a probe of the load."""
SETTLED, NEARLY_DRY, DRY = 0.3, 0.85, 0.995
"""In water removed. The filter's constants should stay put from the first to the last."""
SURPRISE_SIGMAS, CONFLICT_SIGMAS = 3.0, 3.6
WAIT_S_PER_SIGMA, LONGEST_WAIT_S = 4 * 3600.0, 8 * 3600.0
BLIND_S = 4 * 3600.0
"""Past this long with no trusted humidity, each hour makes the end wait for half of one."""
LOOK = (
    "The signs of how dry the load is disagree, so the run will wait before it ends. Look at the"
    " load then. Advance if it is dry, and hold if it is not"
)


def widened(run: Run, unwatched: float) -> Run:
    """No filter sees the last of the water, least of all one that has nothing past the load, or
    has missed most of its drying. Earlier runs do not help: the doubt is about this leaf."""
    assert run.estimate
    estimate, figures = run.estimate, run.estimate.seen.figures
    unwatched = max(unwatched, figures["weight_loss"] - run.ledger.water_kg / figures["load_kg"])
    share = WATCHED_DOUBT + unwatched * (UNWATCHED_DOUBT - WATCHED_DOUBT)
    sd = max(estimate.sd["wettest_db"], share * figures["wettest_db"])
    return replace(run, estimate=replace(estimate, sd={**estimate.sd, "wettest_db": sd}))


def follow(run: Run, done: Job, senses: Senses, unit: Unit) -> Run:
    """After a step of the filter. The wait is served once the stage would otherwise be over."""
    assert run.estimate
    now, removed = run.caution, run.estimate.seen.figures["water_removed"]
    if SETTLED < removed < DRY and not run.unmeasured_s:  # A conflict takes two witnesses.
        now = _compared(now, run.estimate, unit)
    if not senses.humidity_probe and unit.stale_after_s.keys() & set(SOURCES):
        # The probe may have been right, and then the load has dried far less than is thought.
        now = replace(now, blind_s=now.blind_s + done.seconds)
        wait_s = min((now.blind_s - BLIND_S) / 2, LONGEST_WAIT_S)
        now = replace(now, wait_s=max(now.wait_s, wait_s))
    came_out_wet = run.learnt and run.learnt.came_out_wet
    air = senses.trusted, senses.drive["dry_bulb"], run.estimate.seen.exhaust_dry_bulb
    if came_out_wet or (
        removed > NEARLY_DRY and (_sample_is_wetter(done) or exhausts.one_is_wetter(*air))
    ):
        now = replace(now, wait_s=LONGEST_WAIT_S)
    stage, progress = unit.recipe.stages[run.progress.stage], run.progress
    if now.wait_s and _ends_on_dryness(stage):
        if all(gate.is_open(run.estimate.seen.figures, run.estimate.sd) for gate in stage.gates):
            now = replace(now, waited_s=min(now.waited_s + done.seconds, now.wait_s))
        progress = replace(progress, look_s=now.wait_s - now.waited_s)
    return replace(run, caution=now, progress=progress)


def warning(run: Run) -> dict[str, str]:
    return {"look": LOOK} if run.progress.look_s else {}


def _ends_on_dryness(stage: Stage) -> bool:
    return any(gate.figure == "wettest_db" for gate in stage.gates)


def _compared(last: Caution, estimate: Estimate, unit: Unit) -> Caution:
    """Evidence that agrees keeps each constant within what all its earlier estimates allowed.

    Leaf may slow as it dries, and to think so only makes the end later. So that is no conflict.
    """
    layout = with_errors(unit.plant.load.layout)
    places = layout.constants
    mean, sd = estimate.mean[places], np.sqrt(estimate.covariance.diagonal()[places])
    low, high = mean - CONFLICT_SIGMAS * sd, mean + CONFLICT_SIGMAS * sd
    if len(last.low) == len(places):
        low, high = np.maximum(low, last.low), np.minimum(high, last.high)
    outside = np.maximum(mean - high, (low - mean) * (places != layout.pace))
    wait_s = min(float(np.max(outside / sd)) * WAIT_S_PER_SIGMA, LONGEST_WAIT_S)
    now = replace(last, low=tuple(low.tolist()), high=tuple(high.tolist()))
    return replace(now, conflict=True, wait_s=max(wait_s, last.wait_s)) if wait_s > 0 else now


def _sample_is_wetter(done: Job) -> bool:
    """So much wetter that the filter has all but ignored it."""
    if "moisture_db" not in done.measured:
        return False
    (value, trust), before = done.measured["moisture_db"], done.estimate
    spread = math.hypot(trust.noise, before.sd["moisture_db"])
    return bool(value - before.seen.figures["moisture_db"] > SURPRISE_SIGMAS * spread)

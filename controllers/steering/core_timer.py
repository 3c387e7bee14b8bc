"""Times a heat treatment: for how long the wood's core has been hot, with no dip and no gap."""

from controllers.evidence import Senses
from controllers.records import replace
from controllers.state import Run
from controllers.unit import Unit

LEAST_GAP_S = 90.0
AIR_SLACK_C = 1.0
LATE = 1.5
"""Times the probe's usual interval. A longer silence is a gap."""


def follow(run: Run, senses: Senses, unit: Unit, seconds: float) -> Run:
    """Only the time between two hot readings counts."""
    stage, held_s = unit.recipe.stages[run.progress.stage], run.progress.core_s
    if (least_c := stage.core_c) is None:
        return run
    core_c, probe = senses.trusted.get("core_temperature"), senses.probes.get("core_temperature")
    if core_c is None or probe is None or probe.doubt or core_c < least_c:
        held_s = None
    elif probe.interval_s is None:
        held_s = held_s if probe.age_s <= max(LATE * probe.period_s, LEAST_GAP_S) else None
    elif held_s is None:  # A core cannot become hotter than the air, but a faulty probe can.
        held_s = 0.0 if (senses.dry_bulb or 0.0) > least_c - AIR_SLACK_C else None
    elif probe.interval_s > probe.period_s or (
        run.outage_s and run.since_outage_s <= max(seconds, probe.interval_s)
    ):
        held_s = 0.0
    else:
        held_s += probe.interval_s
    treated = (least_c, held_s) if held_s and held_s >= stage.core_s else run.treated
    return replace(run, progress=replace(run.progress, core_s=held_s), treated=treated)

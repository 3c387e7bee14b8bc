"""What the twin has learnt about a plant from its runs, as people are told it."""

import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from adapters.record import Event
from controllers.sensing import lessons
from controllers.state import State
from controllers.unit import Unit
from twin import balance

Table = dict[str, Any]
WASTEFUL = 1.25
"""Times the median of the other plants' heat for each kg of water."""
_FACTORS = {
    "airflow": ("airflow", 1.0, "its airflow", "the fan, its belt and the packing"),
    "heater": ("heater_kw_error", balance.HEATER_SD, "its heat", "the burner or the coil"),
    "vent": ("vented_kg_s_error", balance.VENT_SD, "its fresh air", "the vent and the door seals"),
}
"""Each with its block, that block's unit as a logarithm, its name, and what to look at."""


def describe(unit: Unit, state: State) -> Table | None:
    """Factors on the nameplate. A run under way shows what it began with."""
    run = state.last_run
    known = run.learnt if run and run.learnt and state.active else lessons.known(run, unit)
    if known is None:
        return None
    told: Table = {"runs": known.runs, "kwh_per_kg": known.kwh_per_kg, "changed": []}
    told["matched"] = bool(state.match.means)
    if not known.runs:
        return told
    for name, (block, scale, _, _) in _FACTORS.items():
        mean, sd = known.of(block)
        factor = math.exp(scale * mean)
        told[name], told[f"{name}_sd"] = round(factor, 2), round(factor * scale * sd, 2)
        told["changed"] += [name] * (block in known.changed)
    error, sd = (round(balance.EXHAUST_SD_C * x, 2) for x in known.of("exhaust_dry_bulb_error"))
    return told | {"exhaust_error": error, "exhaust_error_sd": sd}


def news(before: Table, after: Table, others: Sequence[Table]) -> Iterator[Event]:
    """From the state messages around a run's end, and those of the site's other units."""
    known = after["learnt"]
    if not known or known["runs"] <= before["learnt"]["runs"]:
        return
    for name in known["changed"]:
        *_, words, look_at = _FACTORS[name]
        way = "risen" if known[name] > before["learnt"][name] else "fallen"
        text = f"The plant seems to have changed since its last run: {words} has {way}."
        yield Event("waiting", "changed", f"{text} Look at {look_at}")
    alike = (each["learnt"] for each in others if each["kind"] == after["kind"])
    theirs = [each["kwh_per_kg"] for each in alike if each and each["kwh_per_kg"]]
    if theirs and (more := (known["kwh_per_kg"] or 0.0) / median(theirs)) > WASTEFUL:
        text = f"This run took {more - 1:.0%} more heat for the same water than the others here do."
        yield Event("waiting", "wasteful", f"{text} Look for leaks, and at the burner")

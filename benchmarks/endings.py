"""How late a cure must end, even for a controller that is told part of the truth.

    python -m benchmarks.endings [BARNS]

Each rule stops every barn at one value of a true figure. That value is chosen with hindsight, as
the highest that lets no midrib end over 0.17. No twin takes part in the rule.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.accuracy import barns
from curetwin.site import recipes
from tests.support.bench import Bench
from tests.support.mismatches import corner, drawn
from tests.support.probes import BASIC
from tests.support.score import DRY_MIDRIB_DB

WET_MIDRIB_DB = 0.17
TOLD = {
    "The water that is left, in kg": lambda barn: barn.water_kg,
    "The water in the midribs, in kg": lambda barn: sum(each.midrib_kg for each in barn.layers),
    "The load's mean moisture": lambda barn: barn.water_kg / (barn.weight_kg - barn.water_kg),
}


def overdried(plants):
    """For each barn, rows of the hours, the wettest midrib and each figure, to well past dry."""
    stock = next(Path(recipes.__file__).parent.rglob("virginia-tropical.toml")).read_text()
    rows = {name: [] for name in plants}
    with tempfile.TemporaryDirectory() as folder:
        recipe = Path(folder, "overdried.toml")
        recipe.write_text(stock.replace("midrib_db = 0.15", "midrib_db = 0.05"))
        units = {name: barn.table(name) | {"recipe": str(recipe)} for name, barn in plants.items()}
        bench = Bench(plants, 300, units)
        for name in rows:
            bench.command(name, "start")
        while plants:
            bench.tick()
            for name, barn in list(plants.items()):
                told = (figure(barn) for figure in TOLD.values())
                rows[name].append((barn.seconds / 3600, barn.wettest_midrib_db, *told))
                if barn.wettest_midrib_db < 0.05 or bench.states[name]["mode"] == "done":
                    bench.retire(name)
    return [np.array(each) for each in rows.values()]


def first(cure, column, value):
    """The row in which that column has fallen to the value, or else the last."""
    return next((row for row in cure if row[column] <= value), cure[-1])


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 8
    cures = [
        cure
        for make in (corner, drawn)
        for cure in overdried(barns(count, partial(make, signals=BASIC)))
    ]
    print("| The controller is told | It stops at | Hours late |\n| --- | --- | --- |")
    for column, label in enumerate(TOLD, 2):
        most = min(first(cure, 1, WET_MIDRIB_DB)[column] for cure in cures)
        late_h = [first(cure, column, most)[0] - first(cure, 1, DRY_MIDRIB_DB)[0] for cure in cures]
        print(f"| {label} | {most:.3g} | {median(late_h):.1f} / {max(late_h):.1f} |")

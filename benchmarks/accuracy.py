"""How well simulated barns are cured, by their probes and by what is wrong with them.

    python -m benchmarks.accuracy [BARNS] [TICK_S] [WORDS …]

Each row is the same barns, at the corners of what a nameplate gets wrong, under recorded weather
where there is some. A cell gives the median and the worst. With WORDS, only the rows whose labels
hold one of them are run.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from collections.abc import Callable
from functools import partial
from statistics import median

from controllers.state import State
from tests.support import thermostat
from tests.support.barn import Barn
from tests.support.bench import Bench
from tests.support.mismatches import MISMATCHES, corner, like_the_twin
from tests.support.planned_barns import Barns
from tests.support.probes import EVERYTHING, MINIMAL, SENSOR_SETS
from tests.support.rig import unit_table
from tests.support.score import DRY_MIDRIB_DB, WARM_UP_S, cure, rms

FIRST_SEED = 32
"""The filter was tuned, and is tested, on barns with lower numbers."""
SENSORS = ("dry and wet bulb", "+ exhaust dry bulb", "everything", "humidity for wet bulb")
COLUMNS: dict[str, tuple[str, str, Callable]] = {
    "dry_rms_c": ("Dry bulb, °C RMS", ".2f", max),
    "wet_rms_c": ("Wet bulb, °C RMS", ".2f", max),
    "water_rms_points": ("Water removed, points RMS", ".1f", max),
    "sd_rms_points": ("Its σ", ".1f", max),
    "covered": ("Inside ±2σ", ".0%", min),
    "midrib_db": ("Wettest midrib at the end", ".2f", max),
    "late_h": ("Hours late", ".1f", max),
}


def barns(count: int, make: Callable[[int], Barn]) -> dict[str, Barn]:
    return {f"barn{seed}": make(seed) for seed in range(FIRST_SEED, FIRST_SEED + count)}


def by_the_twin(plants: dict[str, Barn], tick_s: int, *, bare: bool = False) -> list[dict]:
    # With no output bound, the twin cannot learn from them; the bench obeys its advice anyway.
    units = {name: unit_table(name, MINIMAL, outputs=()) for name in plants} if bare else None
    return figures_of(Bench(plants, tick_s, units))


def figures_of(bench: Bench) -> list[dict]:
    scores = cure(bench, longest_h=260, retire=True).values()
    return [
        score.figures() | {"alarmed": bool(score.alarms), "asked": score.asked} for score in scores
    ]


def third_cures(count: int, tick_s: int, make: Callable = corner) -> list[dict]:
    """Two other loads are cured first, and the third starts from what they taught."""
    runs: dict = {}
    for number in (1, 2, 0):
        bench = Bench(barns(count, partial(make, signals=MINIMAL, cure=number)), tick_s)
        stations = dict(bench.session.stations)
        for name, run in runs.items():
            stations[name].state = State(run=run)
        figures = figures_of(bench)
        runs = {name: station.state.run for name, station in stations.items()}
    return figures


def by_the_clock(barn: Barn) -> dict:
    control, dry_errors, wet_errors, dry_at_h = thermostat.Thermostat(), [], [], None
    while barn.seconds < thermostat.HOURS * 3600:
        outputs = control.outputs(barn.read(), barn.seconds / 3600, 60)
        if barn.seconds >= WARM_UP_S and 0 < outputs["heater"] < 1:
            dry_errors.append(barn.dry_bulb - control.targets["dry_bulb"])
        if barn.seconds >= WARM_UP_S and 0 < outputs["vent"] < 1:
            wet_errors.append(barn.wet_bulb - control.targets["wet_bulb"])
        if dry_at_h is None and barn.wettest_midrib_db <= DRY_MIDRIB_DB:
            dry_at_h = barn.seconds / 3600
        barn.step(outputs, 60)
    late_h, midrib_db = thermostat.HOURS - (dry_at_h or thermostat.HOURS), barn.wettest_midrib_db
    figures = {"dry_rms_c": rms(dry_errors), "wet_rms_c": rms(wet_errors)}
    return figures | {"midrib_db": midrib_db, "late_h": late_h}


def worst_forecasts_h(count: int, tick_s: int) -> list[float]:
    """Each barn's largest error in the time left from hour 50 on, with every probe."""
    cures = Barns(barns(count, partial(corner, signals=EVERYTHING)), tick_s=tick_s).run().values()
    told = (each.forecasts_from(50) for each in cures)
    return [max(abs(state["remaining_h"] - left_h) for state, left_h in each) for each in told]


def print_row(label: str, cures: list[dict]) -> None:
    cells = []
    for name, (_, form, worst) in COLUMNS.items():
        values = [figures[name] for figures in cures if figures.get(name) is not None]
        cells.append(f"{median(values):{form}} / {worst(values):{form}}" if values else "")
    counts = [str(sum(each.get(name, 0) for each in cures)) for name in ("alarmed", "asked")]
    print("|", " | ".join([label, *cells, *counts]), "|", flush=True)


def main(count: int = 8, tick_s: int = 300, *words: str) -> None:
    def cured(make: Callable[[int], Barn], **options: bool) -> Callable[[], list[dict]]:
        # A burner that is on or off needs a tick no longer than its shortest pulse.
        step_s = min(tick_s, make(0).build.relay.get("min_on_s", tick_s))
        return lambda: by_the_twin(barns(count, make), step_s, **options)

    two_bulbs = partial(corner, signals=MINIMAL)
    rows = {
        **{label: cured(partial(corner, signals=SENSOR_SETS[label])) for label in SENSORS},
        "two bulbs, third cure": lambda: third_cures(count, tick_s),
        **{label: cured(make) for label, make in MISMATCHES.items()},
        "like the twin: third cure": lambda: third_cures(count, tick_s, like_the_twin),
        "bare model": cured(two_bulbs, bare=True),
        "thermostat by the clock": lambda: [*map(by_the_clock, barns(count, two_bulbs).values())],
    }
    titles = ["Barns", *(title for title, *_ in COLUMNS.values()), "Alarmed", "Asked for a look"]
    print("|", " | ".join(titles), "|\n|" + " --- |" * len(titles))
    for label, run in rows.items():
        if not words or any(word in label for word in words):
            print_row(label, run())
    if not words or any(word in "time left" for word in words):
        errors_h = worst_forecasts_h(count, tick_s)
        print(f"\ntime left, hours off: {median(errors_h):.1f} / {max(errors_h):.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])

"""How well simulated barns are cured, by sensor set, beside the bare model and a thermostat.

    python -m benchmarks.accuracy [BARNS] [TICK_S]

Each row is the same barns, at the corners of what a nameplate gets wrong, under recorded weather
where there is some. A cell gives the median and the worst.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from collections.abc import Callable, Sequence
from statistics import median

from tests.support import thermostat, weather
from tests.support.barn import Barn
from tests.support.bench import Bench
from tests.support.probes import MINIMAL, SENSOR_SETS
from tests.support.rig import unit_table
from tests.support.score import DRY_MIDRIB_DB, WARM_UP_S, cure, rms

COLUMNS: dict[str, tuple[str, str, Callable]] = {
    "dry_rms_c": ("Dry bulb, °C RMS", ".2f", max),
    "wet_rms_c": ("Wet bulb, °C RMS", ".2f", max),
    "water_rms_points": ("Water removed, points RMS", ".1f", max),
    "sd_rms_points": ("Its σ, points RMS", ".1f", max),
    "covered": ("Inside ±2σ", ".0%", min),
    "midrib_db": ("Wettest midrib at the end", ".2f", max),
    "late_h": ("Hours late", ".1f", max),
}


def barns(count: int, signals: Sequence[str]) -> dict[str, Barn]:
    recorded = weather.RECORDED.exists()
    return {
        f"barn{seed}": Barn.varied(
            seed, signals, extreme=True, weather=weather.recorded(7 * seed) if recorded else None
        )
        for seed in range(count)
    }


def by_the_twin(plants: dict[str, Barn], tick_s: int, *, bare: bool = False) -> list[dict]:
    # With no output bound, the twin cannot learn from them; the bench obeys its advice anyway.
    units = {name: unit_table(name, MINIMAL, outputs=()) for name in plants} if bare else None
    scores = cure(Bench(plants, tick_s, units), retire=True).values()
    return [s.figures() | {"met": not s.misses(), "alarmed": bool(s.alarms)} for s in scores]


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
    met = midrib_db <= 0.17 and late_h <= 4
    return figures | {"midrib_db": midrib_db, "late_h": late_h, "met": met, "alarmed": False}


def print_row(label: str, cures: list[dict]) -> None:
    cells = []
    for name, (_, form, worst) in COLUMNS.items():
        values = [figures[name] for figures in cures if figures.get(name) is not None]
        cells.append(f"{median(values):{form}} / {worst(values):{form}}" if values else "")
    counts = (f"{sum(figures[name] for figures in cures)}" for name in ("met", "alarmed"))
    print("|", " | ".join([label, *cells, *counts]), "|", flush=True)


def main(count: int = 8, tick_s: int = 180) -> None:
    titles = ["Sensors", *(title for title, *_ in COLUMNS.values()), "Met all", "Alarmed"]
    print("|", " | ".join(titles), "|\n|" + " --- |" * len(titles))
    for label, signals in SENSOR_SETS.items():
        print_row(label, by_the_twin(barns(count, signals), tick_s))
    print_row("bare model", by_the_twin(barns(count, MINIMAL), tick_s, bare=True))
    print_row("thermostat by the clock", [by_the_clock(b) for b in barns(count, MINIMAL).values()])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

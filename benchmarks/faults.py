"""For each fault and set of probes: the minutes to an urgent alarm, and how wrong the true air got.

    python -m benchmarks.faults [MINUTES] [WORDS …]

Each cell is the worst of several plants and stages, each restarted 7 and 70 minutes after the
fault. With WORDS, only the faults whose names hold one of them are run.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys

from tests.support import dryer_plants
from tests.support.drill import RH, drill, jam, lie
from tests.support.probes import MINIMAL

BARNS = [("coil", "yellowing"), ("masonry", "fixing"), ("burner", "leaf"), ("coil", "stem")]
COLUMNS = {
    "Barn, two bulbs": (BARNS, MINIMAL),
    "Barn, humidity probe": (BARNS, RH),
    "Box barn, two bulbs": ([("box", "yellowing"), ("box", "leaf")], MINIMAL),
    "Kiln": ([("kiln", "early")], MINIMAL),
    "Bed": ([("bed", "early")], MINIMAL),
    "Flash dryer": ([("flash", "early")], dryer_plants.BASIC),
}
DRY_BULB = ("sticks", "sticks with noise", "tops out", "reads zero", "forgets °F", "steps down 12")
DRY_BULB += ("steps up 12", "slips half out", "slides half out", "falls out", "sinks 20 an hour")
DRY_BULB += ("sinks 5 an hour",)
BOTH = ("sticks with noise", "replays its last minutes", "falls out", "sinks 3 an hour")
WET_BULB = ("sticks", "sticks with noise", "steps down 6")
HUMIDITY = (*WET_BULB[:2], "pins at 99.9", "reads 0.4 of the truth", "fouls over an hour")
JAMS = (("heater", 1), ("heater", 0), ("vent", 1), ("vent", 0))


def cases(plant, when, signals):
    """Each with its row, and whether it is the wet bulb that is at stake."""
    where, more = (plant, when, signals), {"restarts": (7, 70)}
    humid, recirculates = signals[1], plant not in ("bed", "flash")
    for name in DRY_BULB:
        yield f"Dry bulb {name}", lie(*where, name, "dry_bulb", **more), False
    for name in BOTH if humid != "humidity_ratio" else ():
        yield f"Device with both probes {name}", lie(*where, name, *signals, **more), False
    for name in (WET_BULB if humid == "wet_bulb" else HUMIDITY) if recirculates else ():
        yield f"Wet bulb or humidity {name}", lie(*where, name, humid, **more), True
    for output, at in JAMS if recirculates else JAMS[:2]:
        yield f"{output.title()} stuck at {at}", jam(*where, output, at, **more), False


def late_min(case):
    """A lie that grows from nothing counts from when it has reached a degree."""
    began = case.lying_min if "tops out" in case.label or "sinks" in case.label else 0
    return case.urgent_min and max(case.urgent_min - (began or 0), 0)


def cell(found):
    if not found:
        return ""
    minutes = [late_min(case) for case, _ in found]
    worst_c = max(case.wet_miss_c if wet else max(case.excess_c, 0) for case, wet in found)
    return f"{'never' if None in minutes else max(minutes)}, {worst_c:.1f}"


if __name__ == "__main__":
    minutes, *words = sys.argv[1:] or ["240"]
    table = {}
    for column, (moments, signals) in COLUMNS.items():
        for row, case, wet in (each for moment in moments for each in cases(*moment, signals)):
            if not words or any(word in row for word in words):
                table.setdefault(row, {}).setdefault(column, []).append((case, wet))
    drill(
        [case for row in table.values() for each in row.values() for case, _ in each], int(minutes)
    )
    print(f"| Fault | {' | '.join(COLUMNS)} |\n{'| --- ' * (len(COLUMNS) + 1)}|")
    for row, found in sorted(table.items()):
        print(f"| {row} | {' | '.join(cell(found.get(column)) for column in COLUMNS)} |")

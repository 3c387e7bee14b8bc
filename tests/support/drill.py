"""Fault drills: copies of healthy plants in mid-run, side by side, each broken in its own way."""

import copy
import functools
from dataclasses import dataclass, field, replace
from itertools import accumulate
from statistics import mean

from curetwin.daemon import checkpoint, recovery
from tests.support import batch_plants, dryer_plants
from tests.support.barn import Barn
from tests.support.bench import Bench
from tests.support.lies import Lying
from tests.support.probes import MINIMAL
from tests.support.rig import unit_table

BARN_HOURS = {"start": 0, "yellowing": 15, "fixing": 44, "leaf": 60, "stem": 80}
SETTLE_MIN = 10
RH = ("dry_bulb", "humidity")


def _barn(build, **keys):
    return lambda: Barn(MINIMAL, build=build, offset_c=0.15, **keys)


PLANTS = {  # how to make it, its table's keys, the tick that brings it along, its moments in hours
    "coil": (_barn("coil", rate=1.15, airflow=0.9), {}, 600, BARN_HOURS),
    "burner": (_barn("burner", rate=0.85, airflow=1.1), {}, 600, BARN_HOURS),
    "masonry": (_barn("masonry", airflow=0.88), {}, 600, BARN_HOURS),
    "box": (_barn("box", rate=1.1), {}, 300, {"yellowing": 15, "leaf": 75}),
    "kiln": (lambda: batch_plants.Kiln(daily_loss=0.03), {"kind": "kiln"}, 600, {"early": 20}),
    "bed": (lambda: batch_plants.Bed(MINIMAL, airflow=1.15), {"kind": "bed"}, 60, {"early": 1}),
    "flash": (
        lambda: dryer_plants.FlashLine(dryer_plants.BASIC),
        {"kind": "flash"},
        30,
        {"early": 0.4},
    ),
}


@dataclass(repr=False)
class Case:
    plant: str
    when: str
    signals: tuple
    fault: object
    """Called with the `Lying` plant."""
    orders: tuple = ()
    """Commands, each as a dict, given just before the fault."""
    restarts: tuple = ()
    """Minutes after the fault."""
    later: dict = field(default_factory=dict)
    """Further commands, by their minute."""
    keys: dict = field(default_factory=dict)
    trail: list = field(default_factory=list)
    """For each minute: the true dry and wet bulb, what was sent, and the state."""
    aim: dict = None
    label: str = ""
    lying_min: int = None
    """When a probe first read a degree or a point off."""

    def __repr__(self):
        return f"{self.label}: {self.plant} in {self.when} with {', '.join(self.signals)}"

    @property
    def alarms(self):
        return {(a["code"], a["signal"]) for *_, state in self.trail for a in state["alarms"]}

    @property
    def urgent_min(self):
        urgent = (any(a["urgent"] for a in state["alarms"]) for *_, state in self.trail)
        return next((minute for minute, is_so in enumerate(urgent) if is_so), None)

    @property
    def hottest_c(self):
        return max(self._means(0))

    @property
    def excess_c(self):
        """Over the highest target so far, since the target may be set back to a lying probe."""
        targets = (state["targets"]["dry_bulb"] or 0 for *_, state in self.trail)
        highest = list(accumulate(targets, max, initial=self.aim["dry_bulb"] or 0))
        return max(true - target for true, target in zip(self._means(0), highest[1:], strict=True))

    @property
    def wet_miss_c(self):
        """Beyond any miss that it had before the fault."""
        misses = [
            true - state["targets"]["wet_bulb"]
            for true, (*_, state) in zip(self._means(1), self.trail, strict=True)
        ]
        return max(abs(miss - misses[0]) for miss in misses)

    def _means(self, column):
        """Over a cycle, where the heater is on a relay."""
        values, span = [row[column] for row in self.trail], 10 if self.plant == "box" else 1
        return [
            mean(values[max(min(i, len(values) - span), 0) :][:span]) for i in range(len(values))
        ]


def _table(name, unit, plant):
    if isinstance(plant, Barn):
        return plant.table(unit)
    return unit_table(unit, plant.signals, **PLANTS[name][1])


@functools.cache
def healthy(name):
    """The plant and the controller's state at each of its moments."""
    make, _, tick_s, hours = PLANTS[name]
    plant, saved = make(), {}
    bench = Bench({"a": plant}, tick_s, {"a": _table(name, "a", plant)})
    bench.command("a", "start")
    start = bench.time
    for when, hour in hours.items():
        while bench.time - start < hour * 3600:
            bench.tick()
        saved[when] = copy.deepcopy(plant), bench.session.stations["a"].state
    return saved


def drill(cases, minutes):
    """Fills in each case's trail, a tick a minute."""
    plants, tables, states = {}, {}, {}
    for index, case in enumerate(cases):
        plant, states[f"u{index}"] = healthy(case.plant)[case.when]
        plant = copy.deepcopy(plant)
        getattr(plant, "probes", plant).signals = case.signals
        plants[f"u{index}"] = Lying(plant, index)
        tables[f"u{index}"] = _table(case.plant, f"u{index}", plant) | case.keys
    bench, named = Bench(plants, 60, tables), dict(zip(plants, cases, strict=True))
    stations = bench.session.stations
    for unit, state in states.items():
        stations[unit].state = replace(state, senses=replace(state.senses, probes={}))
    for _ in range(SETTLE_MIN):
        bench.tick()
    for unit, case in named.items():
        assert not bench.states[unit]["alarms"], (case, bench.states[unit]["alarms"])
        case.aim = bench.states[unit]["targets"]
        for order in case.orders:
            stations[unit].answer(order)
        case.fault(plants[unit])
    for minute in range(minutes):
        for unit, case in named.items():
            if minute in case.later:
                stations[unit].answer(case.later[minute])
            if minute in case.restarts:
                restart(stations[unit], bench.time)
        bench.send()
        for unit, case in named.items():
            true = plants[unit].dry_bulb, plants[unit].wet_bulb
            if case.lying_min is None and plants[unit].worst_error >= 1:
                case.lying_min = minute
            case.trail.append((*true, bench.outputs[unit], bench.states[unit]))
        bench.advance()
    return cases


def lie(plant, when, signals, name, *liars, **more):
    """A case in which these signals tell the lie of that name."""
    label = f"{' and '.join(liars)} {name}"
    return Case(plant, when, signals, lambda each: each.tell(name, *liars), label=label, **more)


def jam(plant, when, signals, output, at, **more):
    label = f"{output} stuck at {at}"
    return Case(plant, when, signals, lambda each: each.jam(**{output: at}), label=label, **more)


def restart(station, time):
    """Through the checkpoint's bytes, as a daemon on real time comes back."""
    checkpoint.restore(station, checkpoint.encode(station, time, 60))
    recovery.forget_readings(station)

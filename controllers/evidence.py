"""What the supervisor remembers. It is saved with the state, so a restart restores no trust."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

VOUCHED_S = 5400.0


class Doubt(NamedTuple):
    """A run of rejected readings."""

    value: float
    level: float
    """The latest of them, and their slow average."""
    others: Mapping[str, float]
    """What the other probes said before it began."""
    seconds: float = 0.0
    hot_count: int = 0
    """How many in a row were over the unit's limit."""


class Probe(NamedTuple):
    value: float | None = None
    """The last that was accepted."""
    age_s: float = 0.0
    interval_s: float | None = None
    """Since the value before, on a tick that brought one."""
    period_s: float = 0.0
    """How often it reports, as of late."""
    resolution: float = 0.5
    """The finest change seen."""
    unchanged_s: float = 0.0
    dry_bulb_then: float | None = None
    """For how long the value has been the very same, and the dry bulb when it last changed."""
    doubt: Doubt | None = None


class Stillness(NamedTuple):
    smooth: float
    rest: float
    noise: float = 0.1
    seconds: float = 0.0
    """For how long a probe has stayed within its own noise."""
    push_c: float = 0.0
    given: float = 0.0
    unmoved_s: float = 0.0
    """A trial: its push, what the output gave at first, and how long a sure push went unseen."""
    frozen: bool = False
    turned_c: float = 0.0
    """How far a vent's swing had gone when it turned back."""


class Balance(NamedTuple):
    """What an output gives, and what the twin says that the measured air needs."""

    soon: float = 0.0
    late: float = 0.0
    """What has been given, as the quickest and the slowest likely plant would have shown it."""
    needed: float = 0.0
    usual_given: float = 0.0
    usual_needed: float = 0.0
    strength: float = 1.0
    """Of the output, against its nameplate and the twin. It is learnt slowly."""

    @property
    def mean(self) -> "Balance":
        return self._replace(soon=self.usual_given, late=self.usual_given, needed=self.usual_needed)


class Heat(NamedTuple):
    balance: Balance
    smooth_c: float
    usual_c: float
    """A quick and a slow average of the dry bulb."""
    owed_c: float = 0.0
    """Where it stood when it was last in doubt."""
    storing: float = 0.0
    """The part of the need that warms the load."""
    reach_c: float = 1.0
    per_c: float = 1.0
    """How far full heat moves the air at once, and the heat that keeps it a degree warmer."""
    warms_c_s: float = 0.0
    """How fast full heat warms the load."""
    surplus: float = 0.0
    stored_c: float = 0.0
    excess_c: float = 0.0
    """Heat that nothing shows, what the load may have stored of it, and what it does to the air."""
    vouched_s: float = 0.0
    """For how much longer the probe is taken on trust, while the heater is learnt afresh."""
    weakest: float = 1.0
    """The least that the heater's strength is taken to be. It follows the strength slowly."""
    age_s: float = 0.0

    @property
    def risen_c(self) -> float:
        return max(self.smooth_c - self.usual_c, 0.0)

    def vouched(self) -> "Heat":
        return self._replace(owed_c=0.0, stored_c=0.0, excess_c=0.0, vouched_s=VOUCHED_S, age_s=0.0)


class Dampness(NamedTuple):
    """The water balance by one humidity probe, and that probe's slow average as a wet bulb."""

    balance: Balance
    usual_c: float
    vouched_s: float = 0.0
    """For how much longer the probe is taken on trust, while the vent is learnt afresh."""


class Holding(NamedTuple):
    """What has lately held the air, and what another probe in that air has read."""

    heater: float
    vent: float
    witness_c: float | None


class HeaterOff(NamedTuple):
    """Since the heater was last on, or the air last took another way."""

    vent: float
    fan: float
    from_c: float
    highest_c: float
    """The most that weather, fan and load could have made of the dry bulb."""
    seconds: float = 0.0


class Unanswered(NamedTuple):
    """Since the dry bulb stopped answering the heat."""

    heater: float
    """What is allowed meanwhile."""
    surplus_c: float
    vouched: bool = False
    """Whether another probe has shown that the air is truly cooler."""
    lost_c: float = 0.0
    """How much of the reading's fall even a cold heater would not explain."""
    seconds: float = 0.0
    rise_c: float = 0.0
    """How far the air is over its slow average, without a relay's ripple."""


class Monitor(NamedTuple):
    score_s: float = 0.0
    worst: float = 0.0
    """The largest recent miss, with its sign."""
    tripped: bool = False


CALM = Monitor()


@dataclass(frozen=True)
class Senses:
    """What the readings came to."""

    probes: Mapping[str, Probe] = field(default_factory=dict)
    trusted: Mapping[str, float] = field(default_factory=dict)
    dry_bulb: float | None = None
    """Of the entering air, from a probe that is trusted."""
    wet_bulb: float | None = None
    humidity_probe: str | None = None
    """The input that the wet bulb comes from. With None it is the twin's."""
    drive: Mapping[str, float] = field(default_factory=dict)
    heat: Heat | None = None
    water: Mapping[str, Dampness] = field(default_factory=dict)
    holding: Holding | None = None
    heater_off: HeaterOff | None = None
    unanswered: Unanswered | None = None
    monitors: Mapping[str, Monitor] = field(default_factory=dict)
    stillness: Mapping[str, Stillness] = field(default_factory=dict)
    trials: Mapping[str, float] = field(default_factory=dict)
    """To add to an output, to see whether a still probe answers."""

    def acknowledged(self, *, checked: bool) -> "Senses":
        """Every probe has a new chance. A balance is learnt afresh only if they were checked."""
        probes = {name: Probe() if each.doubt else each for name, each in self.probes.items()}
        stillness = {name: each for name, each in self.stillness.items() if each.frozen}
        afresh = self
        if checked:
            heat = self.heat and self.heat._replace(owed_c=0.0)
            heat = heat.vouched() if heat and self.unanswered else heat
            water = {
                name: each._replace(vouched_s=VOUCHED_S * self.monitors.get(name, CALM).tripped)
                for name, each in self.water.items()
            }
            stillness = {name: each for name, each in stillness.items() if name not in water}
            afresh = replace(self, heat=heat, water=water, unanswered=None, monitors={})
        monitors = {name: each for name, each in afresh.monitors.items() if name == "excess"}
        return replace(
            afresh, probes=probes, stillness=stillness, heater_off=None, monitors=monitors
        )

    def without(self, signals: Collection[str]) -> "Senses":
        """A new probe answers for none of the old one's faults."""
        probes, monitors, stillness = (
            {name: each for name, each in memory.items() if name not in signals}
            for memory in (self.probes, self.monitors, self.stillness)
        )
        afresh = replace(self, heat=None, unanswered=None) if "dry_bulb" in signals else self
        return replace(afresh, probes=probes, monitors=monitors, stillness=stillness)  # type: ignore[arg-type]

    def after_an_outage(self) -> "Senses":
        heat = self.heat and self.heat._replace(
            balance=Balance(strength=self.heat.balance.strength)
        )
        return replace(self, heat=heat, heater_off=None)

    def for_a_new_run(self) -> "Senses":
        return Senses(self.probes, self.trusted, self.dry_bulb, drive=self.drive)

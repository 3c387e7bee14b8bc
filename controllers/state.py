"""Everything that a unit remembers from one tick to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from controllers.alarms import Alarm
from controllers.evidence import Senses
from controllers.recipe import Climate
from twin.estimate import Estimate
from twin.kiln.boards import SampleBoards
from twin.learning import Learnt
from twin.ledger import Ledger

Phase = Literal["idle", "running", "held", "manual", "done"]
Mode = Literal[Phase, "safe"]
ACTIVE = ("running", "held", "manual")
SETTLE_S = 1800.0


@dataclass(frozen=True)
class Glide:
    """How far a target still is from an aim that the operator has moved."""

    gap_c: float = 0.0
    rate_c_s: float = 0.0


@dataclass(frozen=True)
class Progress:
    origin: Climate
    ramp_s: float
    stage: int = 0
    clock_s: float = 0.0
    """Time along the ramp and the hold. It stops when the plant falls behind."""
    spent_s: float = 0.0
    """Time counted against the stage's limit."""
    setback_c: float = 0.0
    """How far under the recipe the target is, after an interruption."""
    recovery_c_s: float = 0.0
    own: Mapping[str, float] = field(default_factory=dict)
    """The operator's aim: `dry_bulb`; `wet_bulb`, `depression` or `humidity`; `ramp_per_h`."""
    dry_glide: Glide = Glide()
    wet_glide: Glide = Glide()
    ask: bool = False
    """Whether only the operator ends the stage this time."""
    look_s: float = 0.0
    """For how long the stage still waits for a look once it is ready. Then it ends by itself."""
    served_s: Mapping[int, float] = field(default_factory=dict)
    """By stage, the part of its hold that an earlier visit served."""
    core_s: float | None = None
    """For how long the core has been hot enough, without a break. None while it is not."""


@dataclass(frozen=True)
class Hold:
    lasted_s: float = 0.0
    left_s: float | None = None
    """None until the operator resumes."""


@dataclass(frozen=True)
class Join:
    """A start on a load that is partly dry. It is completed at the first dry bulb."""

    water_removed: float | None = None
    stage_given: bool = True
    load_known: bool = False


@dataclass(frozen=True)
class Switch:
    on: bool = False
    since_s: float = 1e9
    owed_s: float = 0.0
    """Time on that was asked for and not yet given."""


@dataclass(frozen=True)
class Damper:
    """A damper with one relay to open it and one to shut it, and nothing to say where it is."""

    position: float = 1.0
    """Reckoned from the motor's time. It starts as open, so that the first move finds the stop."""
    moving: int = 0


@dataclass(frozen=True)
class Tap:
    """A unit's dealings with the boiler. Powers and the demand are means of the last minutes."""

    demand: float = 0.0
    drawn_kw: float = 0.0
    most_heat: float = 1.0
    """Its ration, as a demand."""
    paused: bool = False
    """Whether its recipe's clock is stopped."""
    wait_s: float = 0.0
    """What is left of a pause that was planned ahead."""


@dataclass(frozen=True)
class Metering:
    """Running means of what heater and vent have done, for the room's balances."""

    heater: float = 0.0
    lagged: float = 0.0
    """The heater's share, as late as its heat comes."""
    vent: float = 0.0
    heat_kw: float = 0.0
    recent_kw: float = 0.0
    """The same over a shorter time. They differ while the heat changes."""
    throttled: float = 0.0
    """The share of the time that the coil's water looked throttled."""
    fuel_kwh: float | None = None
    """The meter's last total."""
    exhaust_astray: bool = False
    exhaust_doubted: bool = False
    """Whether it has been under an alarm, and has not since shown that it is past the load."""
    upset_s: float = 0.0
    """For how long the room has been unlike its model, or under an alarm."""


@dataclass(frozen=True)
class Caution:
    """Whether a run's evidence has been in conflict."""

    low: tuple[float, ...] = ()
    high: tuple[float, ...] = ()
    """For each of the filter's constants, the range that all its estimates so far allow."""
    conflict: bool = False
    """Whether one has since left that range."""
    wait_s: float = 0.0
    waited_s: float = 0.0
    blind_s: float = 0.0
    """For how long a humidity probe was fitted, and none was trusted."""


@dataclass(frozen=True)
class Match:
    """How the probes have read against the dry bulb while only the fan ran."""

    spell_s: float = 0.0
    from_c: float = 0.0
    sums: Mapping[str, float] = field(default_factory=dict)
    """Of the spell under way, in °C·s under the dry bulb."""
    means: Mapping[str, float] = field(default_factory=dict)
    warming_c_s: float = 0.0
    age_s: float = 0.0
    """These three are of the last spell that was long and steady enough."""


@dataclass(frozen=True)
class Weighing:
    """The sample boards, as the operator last gave them."""

    elapsed_s: float = 0.0
    moistures_db: tuple[float, ...] = ()
    oven_dry: tuple[float, ...] = ()
    """In the operator's own unit. They are only kept for the page."""


@dataclass(frozen=True)
class Run:
    id: int
    progress: Progress
    estimate: Estimate | None = None
    """None until the first dry bulb."""
    elapsed_s: float = 0.0
    ledger: Ledger = field(default_factory=Ledger)
    settling_s: float = SETTLE_S
    """What is left of the time, after a start or an upset, in which the model is a poor judge."""
    unmeasured_s: float = 0.0
    """For how long, lately, nothing has measured the load itself."""
    interrupted: bool = False
    """Whether the loops have been out of charge since the last automatic tick."""
    filter_failed: bool = False
    """On the last tick."""
    outage_s: float = 0.0
    since_outage_s: float = 0.0
    governed: Mapping[str, float] = field(default_factory=dict)
    """The governors' memory."""
    quality: Mapping[str, float] = field(default_factory=dict)
    """The memory of the unit's `QualityWatch`."""
    metering: Metering = Metering()
    caution: Caution = Caution()
    learnt: Learnt | None = None
    """What was known of the plant when the run began."""
    unloaded: Mapping[str, float] = field(default_factory=dict)
    """The `weight` and `moisture_db` that came out, as far as they were given."""
    samples: Mapping[str, float] = field(default_factory=dict)
    """From the operator, until the filter has taken them."""
    boards: SampleBoards | None = None
    weighing: Weighing = Weighing()
    treated: tuple[float, float] | None = None
    """A heat treatment that is complete: its °C, and the seconds for which they were held."""
    sampled: bool = False
    """Whether any sample has given the moisture."""
    hold: Hold = Hold()
    join: Join | None = None
    revision: int = 0
    """Counts the commands that have changed its course, each of which outdates a forecast."""


@dataclass(frozen=True)
class Control:
    """The loops' memory."""

    heater: float = 0.0
    vent: float = 0.0
    """The two integrals."""
    full_heat_s: float = 0.0
    targets: Mapping[str, float] = field(default_factory=dict)
    spray: float = 0.0
    """The spray loop's integral."""
    alarms: tuple[Alarm, ...] = ()
    """What the governors could not put right."""
    errors: tuple[float, float] = (0.0, 0.0)
    """Too cold and too wet, in °C, with a relay's ripple smoothed out."""
    looped: tuple[str, ...] = ()
    """Of heater and vent, those that a loop sets and that reach the plant."""


@dataclass(frozen=True)
class State:
    phase: Phase = "idle"
    """Where the operator and the recipe have put the unit. `mode` adds what safety says."""
    run: Run | None = None
    manual: Mapping[str, float] = field(default_factory=dict)
    cooling_s: float | None = None
    senses: Senses = field(default_factory=Senses)
    control: Control = field(default_factory=Control)
    alarms: tuple[Alarm, ...] = ()
    outputs: Mapping[str, float] = field(default_factory=dict)
    fan_on_s: float = 0.0
    purged_s: float | None = None
    """For how long the fan has been told to run, and for how long it has been proved to."""
    switches: Mapping[str, Switch] = field(default_factory=dict)
    damper: Damper = field(default_factory=Damper)
    tap: Tap = field(default_factory=Tap)
    match: Match = Match()
    shelved: Run | None = None
    """A run that has ended, set aside while the unit is used by hand."""
    notices: tuple[Alarm, ...] = ()
    """Alarms about the past. They stand until `acknowledge` or `start`."""

    @property
    def last_run(self) -> Run | None:
        return self.run or self.shelved

    @property
    def active(self) -> bool:
        return self.phase in ACTIVE

    @property
    def busy(self) -> bool:
        """At work, or still cooling afterwards."""
        return self.active or self.cooling_s is not None

    @property
    def mode(self) -> Mode:
        return "safe" if self.alarms and any(a.stops_heat for a in self.alarms) else self.phase

"""What is known at a tick before any probe is judged, and the twin's drive that follows from it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controllers.evidence import Probe
from controllers.state import State
from controllers.unit import Unit
from twin import air
from twin.load import Observation

WARM_UP_S = 7200.0
CATCH_UP_S = 900.0
USUAL_OUTDOORS_C = 25.0
DAILY_SWING_C = 6.0
USUAL_OUTDOOR_RATIO = 0.015
UNBOUND_OUTPUTS = {"heater": 0.0, "fan": 1.0, "spray": 0.0, "stir": 0.0, "feed": 1.0}
"""What the twin assumes of an output that the daemon does not drive."""


class Scene(NamedTuple):
    unit: Unit
    state: State
    """As the last tick left it."""
    seconds: float
    probes: Mapping[str, Probe]
    values: Mapping[str, float]
    """Vetted, but not yet held against the twin."""
    sent: Mapping[str, float]
    drive: Mapping[str, float]
    """The entering air of the last tick, with the outputs and the weather since."""
    seen: Observation | None
    """What the twin made of that air. None without a run."""

    @property
    def doubt(self) -> float:
        """How poor a judge the twin is: 1 in a warm-up or after an upset, and fading to 0."""
        run = self.state.run
        if run is None or self.seen is None or run.settling_s > 0 or not self.judged:
            return 1.0
        return newness(run.elapsed_s)

    @property
    def settled(self) -> bool:
        return self.doubt < 1

    @property
    def catching_up(self) -> bool:
        """The twin's load did not cool in a power cut, and takes a while to follow the air down."""
        run = self.state.run
        return bool(run and run.since_outage_s < min(run.outage_s / 4, CATCH_UP_S))

    @property
    def judged(self) -> bool:
        """Whether the twin is a fair judge. It knows little of a plant that has been shut down."""
        return self.state.mode != "safe" and self.drive["fan"] > 0

    @property
    def coarseness(self) -> float:
        """A tick of over ten minutes blurs both balances, and their limits grow with it."""
        return max(self.seconds / 600, 1.0)

    @property
    def fresh_share(self) -> float:
        return float(self.unit.plant.chamber.fresh_share(self.sent["vent"]))

    @property
    def spray_kw(self) -> float:
        """The spray's latent heat. Cold water takes it from the air, and steam brings it along."""
        return self.sent["spray"] * self.unit.plant.chamber.spray_kg_s * air.LATENT_HEAT_0C

    @property
    def has_humidity_probe(self) -> bool:
        return any("wet" in name or name.endswith("humidity") for name in self.probes)

    def period_s(self, signal: str | None) -> float:
        return self.probes[signal].period_s if signal and signal in self.probes else 0.0


def newness(age_s: float) -> float:
    """1 through a warm-up, and then fading to 0."""
    return min(math.exp(1 - age_s / WARM_UP_S), 1.0)


def scene(
    state: State,
    probes: Mapping[str, Probe],
    values: Mapping[str, float],
    unit: Unit,
    seconds: float,
) -> Scene:
    run, last = state.run, state.senses.drive
    seen = run.estimate.seen if state.active and run and run.estimate and last else None
    sent = really_sent(state, unit)
    drive = {**last, **_outputs(state, sent, values, unit), **_surroundings(state, values, unit)}
    if "vent_position" in values:
        sent["vent"] = drive["vent"] = min(max(values["vent_position"], 0.0), 1.0)
    return Scene(unit, state, seconds, probes, values, sent, drive, seen)


def really_sent(state: State, unit: Unit) -> dict[str, float]:
    """The outputs as the plant has had them: relays on or off, and a damper where it has got to."""
    assumed = UNBOUND_OUTPUTS | {"vent": unit.plant.chamber.usual_vent}
    sent = assumed | {name: state.outputs.get(name, 0.0) for name in unit.drives}
    sent |= {name: float(each.on) for name, each in state.switches.items() if name in unit.relays}
    if unit.damper_travel_s:
        sent["vent"] = min(max(state.damper.position, 0.0), 1.0)
    return sent


def _outputs(
    state: State, sent: Mapping[str, float], values: Mapping[str, float], unit: Unit
) -> dict[str, float]:
    """A relay counts by its share of the time. Only the fan's is followed on and off."""
    outputs = {**sent, **{name: state.outputs.get(name, 0.0) for name in unit.drives}}
    return outputs | {"fan": sent["fan"] * values.get("fan_running", 1.0)}


def _surroundings(state: State, values: Mapping[str, float], unit: Unit) -> dict[str, float]:
    last = state.senses.drive
    outdoors_c = values.get("ambient_dry_bulb", last.get("ambient_dry_bulb", USUAL_OUTDOORS_C))
    if "ambient_dry_bulb" not in unit.stale_after_s and not (last and state.active):
        # A plant at rest shows a cold season.
        outdoors_c = min(USUAL_OUTDOORS_C, values.get("dry_bulb", math.inf) + DAILY_SWING_C)
    if "ambient_humidity" in values:
        share = min(values["ambient_humidity"] / 100, 1.0)
        ratio = air.ratio_from_humidity(outdoors_c, share, unit.pressure_kpa)
    elif "ambient_humidity" not in unit.stale_after_s:
        ratio = min(
            USUAL_OUTDOOR_RATIO, air.ratio_from_humidity(outdoors_c, 0.9, unit.pressure_kpa)
        )
    else:
        ratio = last.get("ambient_ratio", USUAL_OUTDOOR_RATIO)
    drive = {"ambient_dry_bulb": outdoors_c, "ambient_ratio": float(ratio)}
    drive["irradiance"] = max(values.get("irradiance", 0.0), 0.0)
    for name, nominal in unit.plant.load.nominal.items():
        # The load scales an assumed rate by the feeder's output, which a reading holds already.
        scaled = name == "feed_rate" and "feed" in unit.drives
        drive[name] = values.get(name, nominal if scaled else last.get(name, nominal))
        drive[f"{name}_read"] = float(name in values)
    return drive

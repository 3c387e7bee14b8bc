"""Someone who stands by a simulated run: gives the word that a recipe asks for, and gives up."""

from controllers import schedule
from curetwin.rig.plant import SimulatedPlant
from curetwin.station import Station

CONTINUOUS_H = 8.0
LONGEST_H = 24 * 365.0
SAFE_FOR_S = 2 * 3600.0
STALLED_AFTER_S = 48 * 3600.0
LEAST_PROGRESS = 0.002
"""In water removed, within that time."""
OVERDUE = 2.0
"""Times a stage's limit."""


class Operator:
    """`hours` ends the run, finished or not."""

    def __init__(self, station: Station, plant: SimulatedPlant, hours: float | None = None) -> None:
        self._station, self._plant = station, plant
        self._end_s = 3600 * (hours or (CONTINUOUS_H if plant.continuous else LONGEST_H))
        self._patient = hours is not None
        self._faults = 0
        self._mended = False
        self._well_s = self._moved_s = self._removed = 0.0
        self._place = (0, 0.0)

    def orders(self) -> list[bytes]:
        """Call once after each tick."""
        message, acting = self._station.message, len(self._plant.acting)
        self._mended, self._faults = acting < self._faults, acting
        if self._mended and any(alarm["latched"] for alarm in message["alarms"]):
            return [b'{"do": "acknowledge"}']
        return [b'{"do": "advance"}'] if message["needs_operator"] else []

    def verdict(self) -> tuple[bool, str] | None:
        """Whether the run finished, and how it ended in words. None while it goes on."""
        plant = self._plant
        if self._station.state.phase == "done":
            return True, "The load is done"
        if plant.seconds >= self._end_s:
            if plant.continuous and self._station.state.mode != "safe":
                return True, "The time is up: a continuous dryer has no end of its own"
            return False, f"The time is up, {self._where()}"
        trouble = None if self._patient else self._trouble()
        return (False, f"The run cannot finish: {trouble}, {self._where()}") if trouble else None

    def _trouble(self) -> str | None:
        state, plant, now_s = self._station.state, self._plant, self._plant.seconds
        mending = any(now_s < fault.end_s < self._end_s for fault in plant.acting)
        if mending or (plant.powered and state.mode != "safe"):
            self._well_s = now_s
        if now_s - self._well_s >= SAFE_FOR_S:
            return "the heat stays off" if plant.powered else "the power stays off"
        if not state.run or plant.continuous:
            return None
        progress = state.run.progress
        stage = self._station.unit.recipe.stages[progress.stage]
        if schedule.is_overdue(stage, progress) and progress.spent_s >= OVERDUE * (
            stage.limit_s or 0
        ):
            return "a stage has taken twice its time limit"
        place = progress.stage, min(progress.clock_s, progress.ramp_s + stage.hold_s)
        removed = plant.truth.seen.figures["water_removed"]
        if mending or place != self._place or abs(removed - self._removed) > LEAST_PROGRESS:
            self._place, self._removed, self._moved_s = place, removed, now_s
        return "the load has stopped drying" if now_s - self._moved_s >= STALLED_AFTER_S else None

    def _where(self) -> str:
        message = self._station.message
        notes = [alarm["text"] for alarm in message["alarms"]] + [message["waiting_for"]]
        return ". ".join([f"in the {message['stage']} stage", *filter(None, notes)])

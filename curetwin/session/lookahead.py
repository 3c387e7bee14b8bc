"""Keeps a unit's forecast: when to make a new one, and what to publish in between."""

import math
from dataclasses import dataclass

from controllers.ahead.forecast import Forecast, can_forecast
from controllers.alarms import span
from controllers.state import Run, State
from controllers.unit import Unit
from curetwin.session.message import Message, tidy

NOTICE_S = 2 * 3600.0
LIFE = 1 / 20
"""Of a forecast, as a share of the time that it looks ahead."""
TICKS_A_STEP, GOVERNED_TICKS_A_STEP = 0.5, 2.5
"""With long ticks a forecast lives longer, so that it costs about a quarter of their CPU."""
SHORTEST_LIFE_S = 1800.0
NEVER_ENDING_LIFE_S = 12 * 3600.0
COOLER_WEATHER = 1.5
"""Cooler days to come may lengthen a load's storage life by this factor."""
_MAY_SPOIL = {
    "code": "may_spoil",
    "text": "At this pace the wettest grain will spoil before it is dry. Add heat, take some grain"
    " out so that the rest gets more air, or dry it elsewhere",
}
_UNKNOWN = dict.fromkeys(("remaining_h", "remaining_range_h", "heat_to_come_kwh", "notice"))


@dataclass
class Lookahead:
    forecast: Forecast | None = None
    made_for: Run | None = None
    expired: bool = False
    crowded_s: float = 0.0
    """What a shared boiler is likely to add. It may well be half of that more, or less."""
    noticed: tuple[int, int] | None = None
    """The run and the stage whose end has been announced. A notice is never taken back."""
    outlasted: int | None = None
    """The run whose load has been found to keep for less time than it needs."""

    def age(self, unit: Unit, state: State, tick_s: float, longest_s: float) -> float:
        """As a share of its life."""
        run, then, forecast = state.run, self.made_for, self.forecast
        if run is None or not can_forecast(unit, state):
            return 0.0
        steps = len(forecast.times_s) if forecast else 0
        earned_in_s = steps * tick_s * (GOVERNED_TICKS_A_STEP if unit.governors else TICKS_A_STEP)
        if then is None or _course(then) != _course(run) or (self.expired and earned_in_s < 3600):
            return 1.0
        # A run that seems endless while the filter knows little deserves another look soon.
        life_s = min(NEVER_ENDING_LIFE_S, then.elapsed_s)
        if forecast:
            life_s = max(0.0 if self.expired else LIFE * forecast.likely_s, earned_in_s)
            life_s = min(life_s, longest_s)
            if unit.recipe.stages[run.progress.stage].notice:
                life_s = min(life_s, max(forecast.stage_ends_s[0] - NOTICE_S, NOTICE_S) / 1.5)
        return (run.elapsed_s - then.elapsed_s) / max(life_s, SHORTEST_LIFE_S)

    def describe(self, unit: Unit, state: State) -> Message:
        run, then, forecast = state.run, self.made_for, self.forecast
        if state.phase == "done":
            return _UNKNOWN | {"remaining_h": 0.0, "heat_to_come_kwh": 0.0}
        if not (state.active and run and then and forecast and run.id == then.id):
            return _UNKNOWN
        # The recipe's clock stops in a hold or an outage, and so must the countdown.
        same_stage = _course(then) == _course(run)
        gone_s = run.progress.clock_s - then.progress.clock_s
        if not same_stage:
            gone_s = run.elapsed_s - then.elapsed_s

        held_s = (run.hold.left_s or 0.0) if state.phase == "held" else 0.0

        def left_s(seconds: float) -> float:
            return max(seconds - gone_s, 0.0) + state.tap.wait_s + held_s

        def hours(seconds: float, crowding: float) -> float:
            return round((left_s(seconds) + crowding * self.crowded_s) / 3600, 2)

        stage, stage_s = unit.recipe.stages[run.progress.stage], left_s(forecast.stage_ends_s[0])
        if stage.notice and same_stage and stage_s <= NOTICE_S:
            self.noticed = _place(run)
        notice = f"The {stage.name} stage should end in about {span(max(stage_s, 600))}."
        notice += " Look at the load, and hold it if it is not ready"
        return {
            "remaining_h": hours(forecast.likely_s, 1.0),
            "remaining_range_h": [hours(forecast.soonest_s, 0.5), hours(forecast.latest_s, 1.5)],
            "heat_to_come_kwh": tidy(forecast.heat_kwh_after(gone_s)),
            "notice": notice if self.noticed == _place(run) else None,
        }

    def warnings(self, message: Message) -> list[Message]:
        """Of a load that says for how long it keeps. It stands until the load would keep."""
        keeps_h = 24 * message["estimate"].get("storage_days", math.inf)
        soonest_h, _ = message["remaining_range_h"] or (0.0, 0.0)
        if soonest_h > COOLER_WEATHER * keeps_h > 0:
            self.outlasted = message["run"]
        elif soonest_h <= keeps_h:
            self.outlasted = None
        return [_MAY_SPOIL] if self.outlasted and self.outlasted == message["run"] else []


def _place(run: Run) -> tuple[int, int]:
    return run.id, run.progress.stage


def _course(run: Run) -> tuple[int, int, int]:
    return *_place(run), run.revision

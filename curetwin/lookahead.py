"""Keeps a unit's forecast: when to make a new one, and what to publish in between."""

from dataclasses import dataclass

from controllers.alarms import span
from controllers.forecast import Forecast, can_forecast
from controllers.state import Run, State
from controllers.unit import Unit
from curetwin.message import Message, tidy

NOTICE_S = 2 * 3600.0
SHORTEST_LIFE_S = 1200.0
NEVER_ENDING_LIFE_S = 12 * 3600.0
_UNKNOWN = dict.fromkeys(("remaining_h", "remaining_range_h", "heat_to_come_kwh", "notice"))


@dataclass
class Lookahead:
    forecast: Forecast | None = None
    made_for: Run | None = None
    expired: bool = False
    wait_s: float = 0.0
    """What is left of a wait for the boiler."""
    stood_s: float = 0.0
    """Since the forecast was made: time in which the recipe did not move."""

    def age(self, unit: Unit, state: State, longest_s: float) -> float:
        """As a share of its life, which is a small part of the time that it looks ahead."""
        run, then, forecast = state.run, self.made_for, self.forecast
        if run is None or not can_forecast(unit, state):
            return 0.0
        if self.expired or then is None or _place(then) != _place(run):
            return 1.0
        life_s = NEVER_ENDING_LIFE_S
        if forecast:
            life_s = min(forecast.likely_s / 16, longest_s)
            if unit.recipe.stages[run.progress.stage].notice:
                life_s = min(life_s, max(forecast.stage_ends_s[0] / 2, NOTICE_S / 2))
        return (run.elapsed_s - then.elapsed_s) / max(life_s, SHORTEST_LIFE_S)

    def renew(self, forecast: Forecast | None, run: Run | None) -> None:
        self.forecast, self.made_for, self.stood_s = forecast, run, 0.0

    def describe(self, unit: Unit, state: State) -> Message:
        run, then, forecast = state.run, self.made_for, self.forecast
        if state.phase == "done":
            return _UNKNOWN | {"remaining_h": 0.0, "heat_to_come_kwh": 0.0}
        if not (state.active and run and then and forecast and run.id == then.id):
            return _UNKNOWN
        gone_s = max(run.elapsed_s - then.elapsed_s - self.stood_s, 0.0)

        def hours(seconds: float) -> float:
            return round((max(seconds - gone_s, 0.0) + self.wait_s) / 3600, 2)

        stage, notice = unit.recipe.stages[run.progress.stage], None
        left_s = forecast.stage_ends_s[0] - gone_s + self.wait_s
        if stage.notice and _place(then) == _place(run) and left_s <= NOTICE_S:
            notice = (
                f"The {stage.name} stage should end in about {span(max(left_s, 600))}."
                " Look at the load, and hold it if it is not ready"
            )
        return {
            "remaining_h": hours(forecast.likely_s),
            "remaining_range_h": [hours(forecast.soonest_s), hours(forecast.latest_s)],
            "heat_to_come_kwh": tidy(forecast.heat_kwh_after(gone_s)),
            "notice": notice,
        }


def _place(run: Run) -> tuple[int, int]:
    return run.id, run.progress.stage

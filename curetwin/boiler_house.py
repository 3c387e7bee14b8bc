"""A site's shared boiler: what each unit draws and needs, put to `controllers.boiler`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from controllers import boiler, schedule
from controllers.boiler import Need, Outlook
from curetwin.station import Station
from twin import air

REPLAN_S = 3 * 3600.0
AVERAGE_S = 600.0


@dataclass
class _Meter:
    """Compares the heat in a run's ledger, which coil probes measure, with the heater's demand."""

    kwh: float | None = None
    kw: float = 0.0
    demand: float = 0.0

    def read(self, kwh: float, demand: float, seconds: float) -> None:
        if seconds and self.kwh is not None:
            weight = seconds / (seconds + AVERAGE_S)
            self.kw += weight * (max(kwh - self.kwh, 0.0) * 3600 / seconds - self.kw)
            self.demand += weight * (demand - self.demand)
        self.kwh = kwh

    def full_kw(self, nameplate_kw: float) -> float:
        if self.demand < 0.03:
            return nameplate_kw
        return min(max(self.kw / self.demand, nameplate_kw / 4), 2 * nameplate_kw)


class BoilerHouse:
    def __init__(self, capacity_kw: float, stations: Sequence[Station]) -> None:
        self._capacity_kw = capacity_kw
        self._stations = [each for each in stations if each.unit.plant.chamber.heater_kw > 0]
        self._meters: dict[str, _Meter] = defaultdict(_Meter)

    def shares(self, seconds: float) -> dict[str, tuple[float, bool]]:
        """By unit: the most heat that it may ask for, from 0 to 1, and whether it must wait."""
        at_work = [each for each in self._stations if each.state.active]
        full_kw = [self._full_kw(each, seconds) for each in at_work]
        needs = [self._need(each, kw) for each, kw in zip(at_work, full_kw, strict=True)]
        shares = {each.name: (0.0, False) for each in self._stations}
        for station, kw, share in zip(
            at_work, full_kw, boiler.share(needs, self._capacity_kw), strict=True
        ):
            ahead = station.lookahead
            ahead.wait_s = min(max(ahead.wait_s - seconds, 0.0), _harmless_s(station))
            shares[station.name] = min(share.most_kw / kw, 1.0), share.wait or ahead.wait_s > 0
        return shares

    def stagger(self) -> None:
        """Call when the forecasts are new."""
        planned = [
            (each, Outlook(forecast.heat_kw, forecast.step_s, _harmless_s(each)))
            for each in self._stations
            if each.state.active and (forecast := each.lookahead.forecast)
        ]
        waits_s = boiler.stagger([outlook for _, outlook in planned], self._capacity_kw)
        for (station, _), wait_s in zip(planned, waits_s, strict=True):
            station.lookahead.wait_s = wait_s

    def _full_kw(self, station: Station, seconds: float) -> float:
        state, chamber, meter = (
            station.state,
            station.unit.plant.chamber,
            self._meters[station.name],
        )
        if state.run:
            meter.read(state.run.ledger.heater, state.senses.drive.get("heater", 0.0), seconds)
        return meter.full_kw(chamber.heater_kw * chamber.constants.coil)

    def _need(self, station: Station, full_kw: float) -> Need:
        state, run = station.state, station.state.run
        asked_kw = state.outputs.get("heater", 0.0) * full_kw
        if state.phase == "manual" or not (run and run.estimate):
            return Need(asked_kw, asked_kw, (-math.inf,), may_wait=False, must_go_on=True)
        stage, target_c = station.unit.recipe.stages[run.progress.stage], state.control.targets
        dry_bulb = state.senses.dry_bulb or 0.0
        short_c = max(target_c.get("dry_bulb", 0.0) - dry_bulb, 0.0) if state.mode != "safe" else 0
        wanted_kw = min(asked_kw + short_c * run.estimate.seen.air_flow * air.AIR_HEAT, full_kw)
        return Need(
            self._meters[station.name].kw,
            wanted_kw,
            (not stage.delicate, -dry_bulb),
            may_wait=_harmless_s(station) > 0,
            must_go_on=schedule.is_overdue(stage, run.progress),
        )


def _harmless_s(station: Station) -> float:
    """For how much longer the recipe lets this stage's ramp stand."""
    run = station.state.run
    if run is None or station.state.phase != "running":
        return 0.0
    stood_s = run.progress.spent_s - run.progress.clock_s
    return max(station.unit.recipe.stages[run.progress.stage].may_wait_s - stood_s, 0.0)

"""Brings a session back from the store after a restart."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import quote

from adapters.store import Archive, Store
from controllers.alarms import Alarm
from controllers.evidence import Probe
from curetwin.daemon import checkpoint
from curetwin.daemon.checkpoint_format import Moment, Table
from curetwin.session.site import Session
from curetwin.session.station import Station

LONG_AGO_S = 3600.0

log = logging.getLogger(__name__)


class Recovered(NamedTuple):
    time: float | None
    """Of the last tick that was saved."""
    step_s: float


def recover(session: Session, store: Store) -> Recovered:
    payloads, stations = store.checkpoints(), session.stations
    found = {name: _restore(each, payloads.get(name, ()), store) for name, each in stations.items()}
    times = {name: (m.time, m.step_s) for name, m in found.items() if m and m.time is not None}
    active = [times[name] for name in times if stations[name].state.active]
    last_runs = Archive(store.data_dir).last_runs()
    time, step_s = max(active or times.values(), default=(None, 0.0))
    for name, station in stations.items():
        # A computer that has been off may not know for how long. A rig's clock does.
        if not (session.site.site.clock and name in times and times[name][0] == time):
            forget_readings(station)
        run = station.state.last_run
        station.last_run = max(run.id if run else 0, last_runs.get(name, 0))
        station.publish(None)
        if moment := found[name]:
            _give_again(station, moment.orders)
        elif station.state.notices:  # The damage is mended by now, and would not be found again.
            store.save({name: checkpoint.encode(station, None, 0.0)})
    return Recovered(time, step_s)


def _restore(station: Station, payloads: Sequence[bytes], store: Store) -> Moment | None:
    problem = store.problem
    for payload in payloads:
        try:
            return checkpoint.restore(station, payload)
        except Exception as error:  # Whatever it is, the other units must start.
            problem = str(error).partition("\n")[0] or type(error).__name__
    if problem:
        log.error("%s starts idle, since its saved state cannot be used: %s", station.name, problem)
        _tell(station, f"The saved state cannot be used: {problem}")
        for payload in payloads[:1]:
            with suppress(OSError):
                (store.data_dir / f"{quote(station.name, safe='')}.unusable").write_bytes(payload)
    return None


def _give_again(station: Station, orders: Sequence[Table]) -> None:
    for order in orders:
        if error := station.answer(order)["error"]:
            _tell(station, f"The {order['do']} command from before the restart failed: {error}")
    station.restored = len(station.waiting)


def _tell(station: Station, text: str) -> None:
    notices = (Alarm("state_lost", text),)
    station.state = replace(station.state, notices=notices)


def forget_readings(station: Station) -> None:
    """But not the doubts about them: a restart restores no trust."""
    senses = station.state.senses
    probes = {
        name: each._replace(age_s=each.age_s + LONG_AGO_S)
        if each.doubt
        else Probe(resolution=each.resolution)  # A probe that is stuck could not show it again.
        for name, each in senses.probes.items()
    }
    senses = replace(senses, probes=probes, trusted={}, dry_bulb=None)
    station.state = replace(station.state, senses=senses)

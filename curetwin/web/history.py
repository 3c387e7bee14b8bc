"""A run as the charts need it: thinned, and read from the store away from the daemon's loop."""

import asyncio
import json
import time
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from adapters.section import InputError
from adapters.store import Archive

MAX_STATES = 400
MAX_EVENTS = 200
FRESH_S = 2.0
_CHARTED = ("time", "kind", "stage", "stage_index", "readings", "targets", "outputs", "estimate")


class History:
    """However many ask, there is one read at a time, and one for a run every `FRESH_S`."""

    def __init__(self, data_dir: Path) -> None:
        self._archive = Archive(data_dir)
        self._turn = asyncio.Lock()
        self._latest: dict[str, tuple[int | None, float, bytes]] = {}

    async def as_json(self, unit: str, run: int | None) -> bytes:
        async with self._turn:
            read_run, read_at_s, body = self._latest.get(unit, (None, 0.0, b""))
            if not body or read_run != run or time.monotonic() - read_at_s > FRESH_S:
                try:
                    body = await asyncio.to_thread(self._read, unit, run)
                except InputError as error:
                    raise HTTPException(503, str(error)) from None
                self._latest[unit] = run, time.monotonic(), body
            return body

    def _read(self, unit: str, run: int | None) -> bytes:
        states = [] if run is None else self._archive.history(unit, run, MAX_STATES)
        events = self._archive.events(unit, run)[-MAX_EVENTS:]
        answer: dict[str, Any] = {
            "run": run,
            "states": [{key: state.get(key) for key in _CHARTED} for state in states],
            "events": [event._asdict() for event in events],
        }
        return json.dumps(answer, separators=(",", ":")).encode()

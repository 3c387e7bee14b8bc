"""Makes the forecasts between ticks.

It shares the daemon's loop in steps of a few milliseconds. A thread would slow the tick more, by
fighting it for the interpreter's lock.
"""

import asyncio
from contextlib import suppress

from curetwin.session.site import Session


class Forecaster:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._wanted, self._resting = asyncio.Event(), asyncio.Event()

    async def run(self) -> None:
        while True:
            self._resting.set()
            await self._wanted.wait()
            self._wanted.clear()
            try:
                for _ in self._session.look_ahead():
                    await asyncio.sleep(0)
            finally:
                self._resting.set()

    async def catch_up(self, patience_s: float) -> None:
        """Call after each tick. Waits that long for the forecasts, unless the last is stuck."""
        if self._resting.is_set() and not self._wanted.is_set():
            self._resting.clear()
            self._wanted.set()
            with suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    await self._resting.wait()

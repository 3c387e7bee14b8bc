"""A dead computer sends no alert, so a live one says that it lives, to a watcher elsewhere."""

import asyncio
import logging
from collections.abc import Sequence
from http.client import HTTPException
from urllib.request import Request, urlopen

from pydantic import SecretStr

from adapters.record import Record
from adapters.worker import Worker

TIMEOUT_S = 10.0

log = logging.getLogger(__name__)


def ping(url: SecretStr) -> bool:
    """Blocks. Whether the watcher answered."""
    try:
        with urlopen(
            Request(url.get_secret_value(), headers={"User-Agent": "curetwin"}), timeout=TIMEOUT_S
        ):
            return True
    except (OSError, HTTPException, ValueError):
        return False


class Ping:
    """Pings only after a tick, so that a daemon that hangs falls silent too."""

    def __init__(self, url: SecretStr, every_s: float) -> None:
        self._url = url
        self._every_s = every_s
        self._ticked = asyncio.Event()

    def take(self, records: Sequence[Record]) -> None:
        self._ticked.set()

    async def run(self) -> None:
        answered_before = True
        with Worker("ping") as worker:
            while await self._ticked.wait():
                self._ticked.clear()
                answered = await worker.do(lambda: ping(self._url))
                if answered_before and not answered:
                    log.warning("The watcher at alerts.ping_url does not answer")
                answered_before = answered
                await asyncio.sleep(self._every_s)

"""Moves each tick's points into the store's outbox, and from there to the server."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from adapters.influx.lines import lines
from adapters.influx.server import Rejected, Server, UnavailableError
from adapters.influx.settings import InfluxSettings
from adapters.record import Record
from adapters.store import Store
from adapters.worker import Worker

BATCH_BYTES = 1_000_000
PAUSE_S = 0.5
PARTING_S = 1.0
LONGEST_RETRY_S = 15.0
REJECTED_FILE = "influx-rejected.txt"
REJECTED_BYTES = 20_000_000

log = logging.getLogger(__name__)


class InfluxWriter:
    def __init__(self, settings: InfluxSettings, site: str, store: Store) -> None:
        self._server = Server(settings)
        self._site = site
        self._store = store
        self._queued = asyncio.Event()
        self._has_rejected = False
        self._away = False

    def take(self, records: Sequence[Record]) -> None:
        parcel = "\n".join(line for record in records for line in lines(self._site, record))
        self._store.outbox.put(parcel.encode())
        self._queued.set()

    async def run(self) -> None:
        with Worker("influx") as worker:
            try:
                while True:
                    self._queued.clear()
                    await self._drain(worker)
                    await asyncio.sleep(PAUSE_S)  # gathers the quick ticks of a rig clock
                    await self._queued.wait()
            except asyncio.CancelledError:
                # The last ticks would otherwise wait on disk until the next start.
                if not self._away:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._drain(worker), PARTING_S)
                raise

    async def _drain(self, worker: Worker) -> None:
        while True:
            position, parcels = await asyncio.wrap_future(self._store.undelivered(BATCH_BYTES))
            if parcels:
                await self._deliver(worker, b"\n".join(parcels).decode().split("\n"))
            self._store.outbox.delivered(position)
            if sum(map(len, parcels)) < BATCH_BYTES:
                return

    async def _deliver(self, worker: Worker, batch: list[str]) -> None:
        """Tries until the server has answered for every line. An outage is logged once."""
        retry_s = PAUSE_S
        while True:
            try:
                await worker.do(partial(self._write, batch))
                break
            except UnavailableError as error:
                if retry_s > PAUSE_S and not self._away:
                    self._away = True
                    log.warning("Points for InfluxDB are queued on disk (%s)", error)
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)
        if self._away:
            self._away = False
            log.info("InfluxDB is taking points again")

    def _write(self, batch: list[str]) -> None:
        if rejected := self._server.write(batch):
            with suppress(OSError):  # a full disk has an alarm of its own
                self._set_aside(rejected)

    def _set_aside(self, rejected: list[Rejected]) -> None:
        """The file is line protocol with comments, ready to be sent once the cause is mended."""
        path = self._store.data_dir / REJECTED_FILE
        if not self._has_rejected:
            self._has_rejected = True
            log.warning("InfluxDB rejected a line (%s). All go to %s", rejected[0].reason, path)
        if path.exists() and path.stat().st_size > REJECTED_BYTES:
            path.replace(path.with_suffix(".old.txt"))
        with path.open("a", encoding="utf-8") as file:
            file.writelines(f"# {reason}\n{line}\n" for line, reason in rejected)

"""Delivery through apprise. Each service has its own queue, so a dead one delays no other."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import get_args

from apprise import Apprise, NotifyBase, NotifyFormat, NotifyType

from adapters.alerts.policy import Level, Message, Policy
from adapters.alerts.settings import AlertSettings
from adapters.record import Record
from adapters.section import InputError
from adapters.worker import Worker

PAUSE_S = 1.0
LONGEST_RETRY_S = 60.0
PARTING_S = 1.0
BACKLOG_MESSAGES = 1000
LINES_A_MESSAGE = 12

log = logging.getLogger(__name__)
# Both quote addresses in their logs, and the addresses hold the tokens.
logging.getLogger("apprise").disabled = True
logging.getLogger("urllib3").setLevel(logging.ERROR)


class Service:
    """`label` stands for the address wherever one is shown."""

    def __init__(self, number: int, url: str) -> None:
        plugin = Apprise.instantiate(url)
        if not isinstance(plugin, NotifyBase):
            raise InputError(
                f"alerts.urls: address {number} is not one that apprise knows. "
                "Write it in a form such as ntfys://HOST/TOPIC or tgram://TOKEN/CHAT"
            )
        self.label = f"address {number} ({plugin.service_name})"
        self._apprise = Apprise(plugin)

    def send(self, title: str, body: str, level: Level) -> bool:
        """Blocks. As plain text, which apprise escapes for the services that read markup."""
        return bool(
            self._apprise.notify(
                body, title, notify_type=NotifyType(level), body_format=NotifyFormat.TEXT
            )
        )


def services(settings: AlertSettings) -> list[Service]:
    return [Service(n, url.get_secret_value()) for n, url in enumerate(settings.urls, 1)]


def send_test(settings: AlertSettings, site: str) -> dict[str, bool]:
    """Whether each service took a test message."""
    body = "Alarms from this site will arrive here."
    return {each.label: each.send(f"{site}: test", body, "info") for each in services(settings)}


def digest(site: str, messages: Sequence[Message]) -> tuple[str, str, Level]:
    """Title, body and level of one notification for all that waits. The gravest always show."""
    gravest = sorted(messages, key=lambda m: (_gravity(m), -m.time))[:LINES_A_MESSAGE]
    title = f"{site} {gravest[0].unit}: {gravest[0].headline}"
    if len(messages) == 1:
        return title, f"{gravest[0].text} ({_when(gravest[0])})", gravest[0].level
    lines = [f"{_when(m)} {m.unit}, {m.headline}: {m.text}" for m in messages if m in gravest]
    if left_out := len(messages) - len(lines):
        lines.append(f"And {left_out} more: see the page.")
    return f"{title}, and {len(messages) - 1} more", "\n".join(lines), gravest[0].level


def _gravity(message: Message) -> int:
    return get_args(Level).index(message.level)


def _when(message: Message) -> str:
    """A message can arrive hours late, so it says when it arose."""
    with suppress(ValueError, OverflowError, OSError):
        return f"{datetime.fromtimestamp(message.time):%a %H:%M}"
    return "time unknown"


class _Channel:
    def __init__(self, site: str, service: Service) -> None:
        self._site = site
        self._service = service
        self._waiting: list[Message] = []
        self._sending: list[Message] = []
        self._news = asyncio.Event()

    def put(self, messages: Sequence[Message]) -> None:
        self._waiting += messages
        while len(self._waiting) > BACKLOG_MESSAGES:
            self._waiting.remove(max(self._waiting, key=_gravity))  # the oldest of the mildest
        self._news.set()

    async def run(self) -> None:
        with Worker("alerts") as worker:
            try:
                await self._deliver(worker)
            except asyncio.CancelledError:
                if self._waiting:
                    await asyncio.wait([asyncio.wrap_future(self._send(worker))], timeout=PARTING_S)
                raise

    async def _deliver(self, worker: Worker) -> None:
        pause_s = PAUSE_S
        while True:
            while not self._waiting:
                self._news.clear()
                await self._news.wait()
            if await asyncio.wrap_future(self._send(worker)):
                pause_s = PAUSE_S
            else:
                if pause_s == PAUSE_S:
                    log.warning("An alert to %s failed, and will be retried", self._service.label)
                self._waiting[:0] = self._sending
                pause_s = min(2 * pause_s, LONGEST_RETRY_S)
            await asyncio.sleep(pause_s)

    def _send(self, worker: Worker) -> Future[bool]:
        self._sending, self._waiting = self._waiting, []
        return worker.submit(partial(self._service.send, *digest(self._site, self._sending)))


class Alerts:
    def __init__(self, settings: AlertSettings, site: str) -> None:
        self._channels = [_Channel(site, service) for service in services(settings)]
        self._policies: dict[str, Policy] = defaultdict(lambda: Policy(60 * settings.repeat_min))

    def take(self, records: Sequence[Record]) -> None:
        if news := [m for record in records for m in self._policies[record.unit].messages(record)]:
            for channel in self._channels:
                channel.put(news)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for channel in self._channels:
                tasks.create_task(channel.run())

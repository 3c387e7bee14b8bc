"""What it takes to be a service: systemd's notifications, and tasks that are started again."""

import asyncio
import logging
import os
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress

RETRY_S = (1.0, 60.0)
"""The first pause and the longest."""

log = logging.getLogger(__name__)


def notify(message: str) -> None:
    """Tell systemd, if it listens."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        address = f"\0{address[1:]}" if address.startswith("@") else address
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.sendto(message.encode(), socket.MSG_DONTWAIT, address)


async def supervised(name: str, work: Callable[[], Awaitable[None]]) -> None:
    """Run `work` until cancelled. A failure that repeats is logged once."""
    pause_s, last = RETRY_S[0], None
    while True:
        try:
            await work()
        except Exception as error:
            if repr(error) != last:
                unforeseen = not isinstance(error, OSError)
                log.error("%s failed, and is retried: %s", name, error, exc_info=unforeseen)
            last = repr(error)
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, RETRY_S[1])

"""Says when a link goes down and when it is back, without a line for each retry."""

import logging
import time

_REPEAT_S = 600.0
_MOST_REASONS = 5

log = logging.getLogger(__name__)


def explain(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    return f"{str(error) or type(error).__name__:.200}"


class Health:
    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None
        self._told_at: dict[str, float] = {}
        self._told_down = False

    def down(self, why: str) -> None:
        self.problem, now = f"{self.name}: {why}", time.monotonic()
        self._told_at = {told: at for told, at in self._told_at.items() if now - at < _REPEAT_S}
        if why not in self._told_at and len(self._told_at) < _MOST_REASONS:
            self._told_at[why], self._told_down = now, True
            log.warning("%s; trying again", self.problem)

    def up(self) -> None:
        if self._told_down:
            log.warning("%s answers again", self.name)
        self.problem, self._told_down = None, False

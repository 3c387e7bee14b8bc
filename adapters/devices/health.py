"""Says once when a link goes down and once when it is back, however often it is retried."""

import logging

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

    def down(self, why: str) -> None:
        if self.problem is None:
            log.warning("%s: %s; trying again", self.name, why)
        self.problem = f"{self.name}: {why}"

    def up(self) -> None:
        if self.problem is not None:
            log.warning("%s answers again", self.name)
        self.problem = None

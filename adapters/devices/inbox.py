"""Holds the readings that arrive between two ticks, in bounded memory."""

import logging
import math
import time
from collections import defaultdict, deque

from adapters.devices.points import Input
from twin.signals import INPUTS, Reading

KEPT_PER_INPUT = 4
_COMPLAIN_EVERY_S = 3600.0

log = logging.getLogger(__name__)


class Inbox:
    def __init__(self) -> None:
        self._held: dict[Input, deque[tuple[float, float | None]]] = defaultdict(
            lambda: deque(maxlen=KEPT_PER_INPUT)
        )
        self._complained_at: dict[Input, float] = {}

    def take(self, point: Input, value: float, taken_at: float | None = None) -> None:
        held = self._held[point]
        if held and INPUTS[point.signal].quantity == "switch":
            # One entry for each state, so that no number of OFFs pushes out a brief ON.
            for repeat in [entry for entry in held if entry[0] == value]:
                held.remove(repeat)
        held.append((value, taken_at))

    def take_retained(self, point: Input, value: float) -> None:
        # A stop button that was pressed while we were away says so only once.
        if point.signal == "emergency" and value == 1:
            self.take(point, value)

    def refuse(self, point: Input, why: str) -> None:
        now = time.monotonic()
        if now - self._complained_at.get(point, -math.inf) >= _COMPLAIN_EVERY_S:
            self._complained_at[point] = now
            log.info("%s gave no reading: %s", point, why)

    def pass_over(self, point: Input) -> None:
        """Other sensors' messages on a shared topic are normal."""

    def empty(self, now: float) -> dict[str, list[Reading]]:
        """Hand over what has come, each input's oldest first, with ages as of `now`."""
        readings = defaultdict(list)
        for point, held in self._held.items():
            for value, taken_at in held:
                age_s = 0.0 if taken_at is None else max(0.0, now - taken_at)
                if age_s and age_s > point.binding.stale_after_s:
                    self.refuse(point, f"the payload's own time is {age_s:.0f} s old")
                readings[point.unit].append(Reading(point.signal, value, age_s))
        self._held.clear()
        return readings

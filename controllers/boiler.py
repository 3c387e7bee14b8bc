"""Shares one boiler between units: ahead of time by waiting, and at the last by rationing.

A load whose ramp stands still needs less and less heat, so pausing ramps frees the boiler without
letting any air cool.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

PLAN_TO = 0.88
HARMLESS_WAITS_FROM = 0.88
ALL_WAIT_FROM = 0.95
"""Shares of the capacity."""
GRID_S = 1800.0
HORIZON_S = 10 * 86_400.0


class Need(NamedTuple):
    drawn_kw: float
    """Over the last minutes."""
    wanted_kw: float
    rank: tuple[float, ...]
    """The lowest is served first."""
    may_wait: bool
    must_go_on: bool


class Share(NamedTuple):
    most_kw: float
    wait: bool


class Outlook(NamedTuple):
    heat_kw: Sequence[float]
    step_s: float
    may_wait_s: float


def share(needs: Sequence[Need], capacity_kw: float) -> list[Share]:
    """The shares never add up to more than the capacity."""
    left_kw, given_kw = capacity_kw, [0.0] * len(needs)
    for index in sorted(range(len(needs)), key=lambda index: needs[index].rank):
        given_kw[index] = min(needs[index].wanted_kw, left_kw)
        left_kw -= given_kw[index]
    used = sum(need.drawn_kw for need in needs) / capacity_kw
    return [
        Share(
            given + left_kw / len(needs),
            not need.must_go_on
            and used > (HARMLESS_WAITS_FROM if need.may_wait else ALL_WAIT_FROM),
        )
        for need, given in zip(needs, given_kw, strict=True)
    ]


def stagger(outlooks: Sequence[Outlook], capacity_kw: float) -> list[float]:
    """How many seconds each unit should wait now, so that their peaks do not meet later."""
    longest_s = max((len(o.heat_kw) * o.step_s + o.may_wait_s for o in outlooks), default=0.0)
    grid_s = np.arange(0, min(longest_s, HORIZON_S), GRID_S)
    options = []
    for each in outlooks:
        waits_s = np.arange(0, min(each.may_wait_s, HORIZON_S) + 1, GRID_S)[:, None]
        times_s = np.arange(len(each.heat_kw)) * each.step_s
        options.append(np.interp(grid_s - waits_s, times_s, each.heat_kw, right=0.0))
    chosen, total_kw = [0] * len(options), sum(profiles[0] for profiles in options)
    # The unit that has furthest to go waits first. The second round takes back needless waits.
    order = sorted(
        range(len(options)), key=lambda i: -len(outlooks[i].heat_kw) * outlooks[i].step_s
    )
    for index in order * 2:
        others_kw = total_kw - options[index][chosen[index]]
        excess = np.maximum((others_kw + options[index]) / capacity_kw - PLAN_TO, 0.0)
        # An hour of waiting must save a little more than nothing.
        chosen[index] = int(np.argmin((excess**2).sum(1) + 1e-3 * np.arange(len(excess))))
        total_kw = others_kw + options[index][chosen[index]]
    return [steps * GRID_S for steps in chosen]

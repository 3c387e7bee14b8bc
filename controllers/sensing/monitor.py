"""The two tools that serve every probe: a balance, which gives a residual, and a CUSUM on that."""

from typing import NamedTuple

from controllers.averages import follow
from controllers.evidence import Balance, Monitor

USUAL_S = 900.0
LEARNS_S = 3600.0
UNSETTLED_PACE = 4
"""At first, or once the probe is vouched for, the strength is learnt this much faster."""
LONGEST_STEP_S = 300.0


class Leniency(NamedTuple):
    """How far a sound plant may be from its twin. The first two are shares of a recent change."""

    answered: float
    """Where the output and the need have changed the same way."""
    otherwise: float
    slight: float
    """So small a share of the output says nothing of its strength."""


def weigh(
    last: Balance, given: float, needed: float, lags_s: tuple[float, float], seconds: float
) -> Balance:
    """`lags_s` are those of the quickest and the slowest likely plant."""
    late = follow(last.late, given, seconds, lags_s[1])
    return Balance(
        follow(last.soon, given, seconds, lags_s[0]),
        late,
        needed,
        follow(last.usual_given, late, seconds, USUAL_S),
        follow(last.usual_needed, needed, seconds, USUAL_S),
        last.strength,
    )


def unsure(balance: Balance, leniency: Leniency) -> float:
    """The slack that a change earns, since no valve or damper is linear."""
    given, needed = balance.late - balance.usual_given, balance.needed - balance.usual_needed
    return leniency.answered * in_common(given, needed) + leniency.otherwise * abs(needed)


def in_common(change: float, other: float) -> float:
    return min(abs(change), abs(other)) if change * other > 0 else 0.0


def surplus(balance: Balance, slack: float, leniency: Leniency) -> float:
    """What has been given beyond what was needed, whatever the plant's lag, less the slack."""
    soon, late = (_gap(balance.strength, given, balance.needed, leniency) for given in balance[:2])
    return min(max(min(soon, late) - slack, 0.0), max(soon, late) + slack)


def learn(
    balance: Balance, slack: float, leniency: Leniency, seconds: float, *, rippled: bool = False
) -> Balance:
    """The strength takes up at most `slack` each hour, so a sudden lie is not learnt."""
    given, needed = balance[3:5] if rippled else balance[1:3]
    gap = min(max(_gap(balance.strength, given, needed, leniency), -slack), slack)
    change = follow(0.0, gap, seconds, LEARNS_S) / (given + leniency.slight)
    return Balance(*balance[:5], min(max(balance.strength - change, 0.15), 4.0))


def _gap(strength: float, given: float, needed: float, leniency: Leniency) -> float:
    return strength * (given + leniency.slight) - needed - leniency.slight


class Residual(NamedTuple):
    """A reading less what was expected of it."""

    miss: float
    tolerance: float
    patience_s: float


def watch(last: Monitor, residual: Residual, seconds: float) -> Monitor:
    """A two-sided CUSUM. Its steps are bounded, so that no brief upset, however wild, trips it."""
    miss, tolerance, patience_s = residual
    if last.tripped:  # The twin drifts without its probe, so most of the way back is enough.
        tolerance = max(tolerance / 2, min(0.4 * abs(last.worst), 2 * tolerance))
    elif miss * last.worst < 0:
        last = Monitor()
    step = min(max(3 * (abs(miss) / tolerance - 1), -3.0), 1.0)
    score_s = min(last.score_s + step * min(seconds, LONGEST_STEP_S), patience_s)
    if score_s <= 0:
        return Monitor()
    worst = max(miss, last.worst / (1 + seconds / 7200), key=abs)
    return Monitor(score_s, worst, last.tripped or score_s >= patience_s)

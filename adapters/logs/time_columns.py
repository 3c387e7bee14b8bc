"""Which columns of a table tell the time."""

import re

from adapters.logs import dates, vocabulary
from adapters.logs.dates import DAY_S
from adapters.logs.options import UnclearError
from adapters.logs.table import Table
from adapters.logs.vocabulary import words

_SPANS = {
    "ms|millis|milliseconds?": 0.001,
    "s|secs?|seconds?|sekunden": 1.0,
    "mins?|minutes?|minuten|minutos": 60.0,
    "h|hrs?|hours?|std|stunden|horas|heures": 3600.0,
    "d|days?|tage?|dias?|jours?": float(DAY_S),
}
_PARTS = ("year|yyyy|yr", "month|mo|mm", "day|dd|dy", "hour|hr|hh", "minute|min|mn", "second|sec")


def time_columns(table: Table) -> list[int]:
    names = [words(name) for name in table.names]
    dated, clocks, timed = {}, [], []
    for index, name in enumerate(names):
        cells = head_cells(table, index)[:200]
        stamps = [stamp for cell in cells if (stamp := dates.parse(cell))]
        is_named = bool(vocabulary.TIME.search(name))
        if 2 * len(stamps) <= len(cells) or (cells[0].isdecimal() and not is_named):
            timed += [index] if is_named and cells else []
        elif any(stamp.days for stamp in stamps):
            has_clock = any(stamp.clock_s for stamp in stamps)
            dated[index] = has_clock, not vocabulary.BOOKKEEPING.search(name), len(set(cells))
        else:
            clocks.append(index)
    hours = [index for index, name in enumerate(names) if re.fullmatch(_PARTS[3], name)]
    if dated:
        best = max(dated, key=dated.__getitem__)
        return [best] if dated[best][0] else [best, *(clocks + timed + hours)[:1]]
    parts = [next((i for i, n in enumerate(names) if re.fullmatch(p, n)), -1) for p in _PARTS]
    if min(parts[:4]) >= 0:
        return parts[: [*parts, -1].index(-1)]
    spans = [
        index
        for index, name in enumerate(names)
        if re.fullmatch("|".join(_SPANS), name)
        or (vocabulary.ELAPSED.search(name) and span_s(f"{name} {table.units[index]}"))
        or name.startswith("elapsed")
    ]
    if timed and re.search("date|datum", names[timed[0]]):
        return [timed[0], *(clocks + timed[1:])[:1]]
    if (
        found := clocks
        + timed
        + sorted(spans, key=lambda index: -len(set(head_cells(table, index))))
    ):
        return found[:1]
    raise UnclearError(
        f"has no column of times among {', '.join(table.names[:20])}; name it with"
        " --column time=NAME"
    )


def head_cells(table: Table, index: int) -> list[str]:
    return [cell for row in table.head if (cell := "".join(row[index : index + 1]).strip())]


def span_s(text: str) -> float | None:
    said = words(text)
    return next((s for unit, s in _SPANS.items() if re.search(rf"\b({unit})\b", said)), None)

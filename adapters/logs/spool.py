"""A log's rows, kept in a temporary database so that sorting them takes no memory."""

import sqlite3
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta, timezone
from functools import cache
from typing import Any, NamedTuple

from adapters.logs.options import SIGNALS

_EPOCH = datetime(1970, 1, 1)


class Row(NamedTuple):
    time: float
    """Unix seconds. A log with no zone is read as if it were in UTC."""
    offset_s: float | None
    values: Mapping[str, float]
    impossible: Mapping[str, float] = {}
    """Numbers outside the signal's range, such as a broken probe's -127."""

    @property
    def stamp(self) -> str:
        """ISO 8601, on the log's own clock."""
        wall = _EPOCH + timedelta(seconds=round(self.time + (self.offset_s or 0.0), 3))
        return wall.isoformat() + _zone_text(self.offset_s)


@cache
def _zone_text(offset_s: float | None) -> str:
    if offset_s is None:
        return ""
    return _EPOCH.replace(tzinfo=timezone(timedelta(seconds=offset_s))).isoformat()[19:]


class Log:
    """Rows in order of time, one for each time. It can be iterated any number of times."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.signals: tuple[str, ...] = ()
        # An empty name is a file on disk that goes when it is closed.
        self._db = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._db.close)
        self._db.execute("PRAGMA journal_mode = OFF")
        self._db.execute(f"CREATE TABLE rows (file, time, offset, {', '.join(SIGNALS)})")

    def __iter__(self) -> Iterator[Row]:
        ranges = [(name, SIGNALS[name].low, SIGNALS[name].high) for name in self.signals]
        query = f"SELECT time, offset, {', '.join(self.signals)} FROM rows ORDER BY time, rowid"
        row = None
        values: dict[str, float] = {}
        impossible: dict[str, float] = {}
        for time, offset_s, *cells in self._db.execute(query):
            if row is None or time != row.time:
                if row:
                    yield row
                values, impossible = {}, {}
                row = Row(time, offset_s, values, impossible)
            for (name, low, high), value in zip(ranges, cells, strict=True):
                if value is not None:
                    (values if low <= value <= high else impossible)[name] = value
        if row:
            yield row

    def add(self, file: int, signals: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Each row is the time, the zone's offset and a value or None for each signal."""
        self.signals = tuple(name for name in SIGNALS if name in (*self.signals, *signals))
        names, marks = ", ".join(signals), ", ?" * len(signals)
        insert = f"INSERT INTO rows (file, time, offset, {names}) VALUES ({file}, ?, ?{marks})"
        self._db.executemany(insert, rows)

    def extent(self, file: int, signal: str = "time") -> tuple[float, float, float | None]:
        """The first and last time at which a file gives a signal, and the offset at the first."""
        where = f"FROM rows WHERE file = {file} AND {signal} IS NOT NULL"
        first, offset_s = self._db.execute(f"SELECT min(time), offset {where}").fetchone()
        return first, self._db.execute(f"SELECT max(time) {where}").fetchone()[0], offset_s

    def shift(self, file: int, seconds: float, offset_s: float | None) -> None:
        """Move the rows of a file that have no zone, and give them one."""
        update = "UPDATE rows SET time = time + ?, offset = ? WHERE file = ? AND offset IS NULL"
        self._db.execute(update, (seconds, offset_s, file))

    def agreement(self, signal: str, files: tuple[int, int]) -> float:
        """Where two files overlap, the share of the sparser one's readings that both have."""
        one, other = (self.extent(file, signal) for file in files)
        if one[0] is None or other[0] is None:
            return 1.0
        span = max(one[0], other[0]), min(one[1], other[1])
        picks = [
            f"SELECT time, round({signal}, 1) FROM rows WHERE file = {file}"
            f" AND {signal} IS NOT NULL AND time BETWEEN ?1 AND ?2"
            for file in files
        ]
        *counts, shared = (
            self._db.execute(f"SELECT count(*) FROM ({pick})", span).fetchone()[0]
            for pick in (*picks, " INTERSECT ".join(picks))
        )
        return float(shared / min(counts)) if min(counts) > 2 else 1.0

    def repeats(self) -> int:
        """At how many times the rows give a signal two different values."""
        differ = " OR ".join(f"min({name}) < max({name})" for name in self.signals)
        query = f"SELECT count(*) FROM (SELECT 1 FROM rows GROUP BY time HAVING {differ})"
        return int(self._db.execute(query).fetchone()[0])

    def overwritten(self, file: int, signal: str) -> tuple[int, int]:
        """How many of a file's readings give way to another of the same time, and of how many.

        Neighbours in a log with a row for every minute do not count: it has only lost its seconds.
        """
        times = (
            f"SELECT time, count(*) AS n, count(DISTINCT {signal}) - 1 AS lost,"
            " max(rowid) - min(rowid) >= count(*) AS apart"
            f" FROM rows WHERE file = {file} AND {signal} IS NOT NULL GROUP BY time"
        )
        sparse = "max(time) - min(time) > 90 * (count(*) - 1) OR count(*) = 1"
        lost = f"CASE WHEN {sparse} THEN total(lost) ELSE total(lost * apart) END"
        found = self._db.execute(f"SELECT {lost}, total(n) FROM ({times})").fetchone()
        return int(found[0]), int(found[1])

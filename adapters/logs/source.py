"""One file of a log: what its columns are, its rows, and what had to be left out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from adapters.logs import columns, numbers, series
from adapters.logs.clock import Clock
from adapters.logs.columns import Column
from adapters.logs.files import Text
from adapters.logs.options import SIGNALS, LogOptions, UnclearError
from adapters.logs.series import Series
from adapters.logs.table import find_table

_NO_TIME = "rows with a time that cannot be read"
_TOO_WIDE = "rows with more numbers than the header has names, as an unquoted decimal comma gives"


class Source:
    def __init__(self, path: Path, text: Text, options: LogOptions) -> None:
        self.path, self._table = path, find_table(text)
        self.matched: set[str] = set()
        """The signals of `--column` that name a column of this file."""
        told = {signal: self._own_name(name) for signal, name in options.columns.items()}
        self.clock = Clock(self._table, options, self._time_columns(told.pop("time", "")))
        self._keys = series.key_columns(self._table, self.clock.columns, told.values())
        self.found = series.survey(self._table, self.clock.columns, self._keys)
        picks = {signal: columns.find(self.found, name) for signal, name in told.items() if name}
        picks = {signal: pick for signal, pick in picks.items() if pick}
        self.matched |= picks.keys()
        self._picks = picks | {signal: None for signal, name in told.items() if not name}
        self.columns: list[Column] = []
        self._skipped: Counter[str] = Counter()
        self._first: dict[str, str] = {}
        self._read: Counter[str] = Counter()

    def choose(self, options: LogOptions) -> None:
        self.columns = columns.choose(self._table, self.found, self._picks, options)
        if not self.columns:
            raise UnclearError(
                f"has no readings of a known signal among {columns.listing(self.found) or 'its'}"
                " columns; say which is which, as in --column dry_bulb=NAME"
            )

    def rows(self) -> Iterator[list[float | None]]:
        """Each row's time, its offset, and a value or None for each of `columns`."""
        by_key = defaultdict(list)
        for place, column in enumerate(self.columns, 2):
            signal = SIGNALS[column.signal]
            by_key[column.series.key].append((place, column, signal.low, signal.high))
        width, nothing = len(self._table.names), [None] * len(self.columns)
        count = 0
        for key, (line, cells) in series.keyed_rows(self._table, self._keys):
            if key not in by_key:
                continue
            moment = self.clock.read(cells)
            if moment is None or (len(cells) > width and self._overflows(cells)):
                self._skip_row(_TOO_WIDE if moment else _NO_TIME, line, cells)
                continue
            row, is_empty = [*moment, *nothing], True
            for place, column, low, high in by_key[key]:
                cell = cells[column.series.index]
                value = row[place] = column.read(cell) if cell else None
                if value is not None:
                    is_empty = False
                    if low <= value <= high:
                        self._read[column.signal] += 1
                    else:
                        self._skip(f"impossible values of {column.signal}", line, cell)
                elif not numbers.means_no_reading(cell):
                    self._skip(f"cells of {column.signal} that are no number", line, cell)
            if not (is_empty and self._is_event(cells)):
                count += 1
                yield row
        self._check(count)

    @property
    def time_names(self) -> str:
        return " and ".join(f'"{self._table.names[index]}"' for index in self.clock.columns)

    def notes(self) -> list[str]:
        used = [column.series for column in self.columns]
        unused = [each for each in self.found if each not in used]
        notes = [self._table.text.remark, f"time is {self.time_names} ({self.clock.how})"]
        notes += [f'{c.signal} is "{c.series.name}" ({c.remark})' for c in self.columns]
        notes += [f"not used: {columns.listing(unused)}"] if unused else []
        notes += [f"left out {self._told(what)}" for what in self._skipped]
        return [f"{self.path.name}: {note}" for note in notes if note]

    def _own_name(self, name: str) -> str:
        """`name` less this file's prefix."""
        for prefix in (f"{self.path}:", f"{self.path.name}:"):
            if name.startswith(prefix):
                return name.removeprefix(prefix)
        return name

    def _time_columns(self, name: str) -> list[int]:
        """`time=DATE+TIME` names several columns."""
        headings = [Series((), i, (n,), "", []) for i, n in enumerate(self._table.names)]
        for names in ([name], name.split("+")):
            picks = [pick for part in names if part and (pick := columns.find(headings, part))]
            if len(picks) == len(names):
                self.matched.add("time")
                return [pick.index for pick in picks]
        return []

    def _overflows(self, cells: list[str]) -> bool:
        return self._table.separator in ",  " and all(
            numbers.split(cell) for cell in cells[len(self._table.names) :]
        )

    def _is_event(self, cells: list[str]) -> bool:
        used = {*self.clock.columns, *(column.series.index for column in self.columns)}
        return any(cell.strip() for index, cell in enumerate(cells) if index not in used)

    def _skip_row(self, what: str, line: int, cells: list[str]) -> None:
        """Footers and remarks go without a word; a row that looks like a reading is counted."""
        time = "".join(cells[index] for index in self.clock.columns).strip()
        has_reading = any(numbers.split(cells[column.series.index]) for column in self.columns)
        is_labelled = next(filter(str.strip, cells), "0").strip()[0].isalpha()
        if has_reading and (any(map(str.isdigit, time)) or not (time or is_labelled)):
            self._skip(what, line, self._table.separator.join(cells))

    def _skip(self, what: str, line: int, text: str) -> None:
        self._skipped[what] += 1
        if what not in self._first:
            self._first[what] = f"line {line}: {text.strip()[:60]!r}"

    def _told(self, what: str) -> str:
        return f"{what}: {self._skipped[what]}, the first on {self._first[what]}"

    def _check(self, count: int) -> None:
        """A few bad rows are a logger's hiccups. Many mean that the file is misunderstood."""
        for what in (_NO_TIME, _TOO_WIDE):
            if self._skipped[what] > (2 + count // 10 if count else 0):
                raise UnclearError(f"has {self._told(what)}; mend them, or export it again")
        for column in self.columns:
            what = f"impossible values of {column.signal}"
            signal, sample = SIGNALS[column.signal], column.series.sample
            # A broken probe repeats one number, while a wrong unit gives many.
            wrong = {
                v for c in sample if (v := column.read(c)) and not signal.low <= v <= signal.high
            }
            if self._skipped[what] > self._read[column.signal] and len(wrong) > 2:
                raise UnclearError(
                    f'"{column.series.name}", read in {column.remark}, has {self._told(what)};'
                    f" give --column-unit {column.signal}=UNIT, or --column {column.signal}=NAME"
                )
        if not self._read:
            raise UnclearError("has no row with both a time and a possible reading")

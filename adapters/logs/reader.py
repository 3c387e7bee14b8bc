"""Reads one or more files as one log."""

import codecs
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import combinations
from pathlib import Path

from adapters.logs import columns, dates, units, zones
from adapters.logs.clock import offset_at
from adapters.logs.files import open_text
from adapters.logs.options import SIGNALS, LogOptions, UnclearError
from adapters.logs.source import Source
from adapters.logs.spool import Log, Row
from adapters.section import InputError

NOMINAL_START = "2000-01-01"
SAMPLED = ("weight", "moisture_db", "moisture_wb")


def read_log(paths: Sequence[Path], options: LogOptions | None = None) -> Log:
    """Raises `InputError` where a file cannot be read, or could be read in two ways."""
    options = options or LogOptions()
    _check(options)
    log, sources = Log(), []
    with ExitStack() as stack:
        for path in paths:
            with _blaming(path):
                sources.append(Source(path, open_text(path, options, stack), options))
        _require_named_columns(sources, options)
        for file, source in enumerate(sources):
            with _blaming(source.path):
                source.choose(options)
                log.add(file, [column.signal for column in source.columns], source.rows())
            log.notes += source.notes()
    with _blaming(paths[0]):
        _align(log, sources, options)
        _refuse_rival_probes(log, sources)
    if repeats := log.repeats():
        for file, source in enumerate(sources):
            with _blaming(source.path):
                _refuse_folded_times(log, file, source)
        log.notes.append(f"times that come twice with other values: {repeats}; kept the later")
    return log


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except UnclearError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: {error}; give another --encoding") from None
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot sort {path}: {error}; point TMPDIR at a roomy disk") from None


def _check(options: LogOptions) -> None:
    for flag, given in (("--column", options.columns), ("--column-unit", options.units)):
        for signal in given.keys() - {"time", *SIGNALS}:
            raise InputError(f'{flag}: "{signal}" is no signal; use time, {", ".join(SIGNALS)}')
    for signal, unit in options.units.items():
        if signal != "time" and not units.named(signal, unit):
            usual = SIGNALS[signal].unit
            raise InputError(
                f'--column-unit: "{unit}" is no unit of {signal} ({SIGNALS[signal].meaning}); use'
                f" one like {usual}, or leave it out with --column {signal}="
            )
    if options.date_order not in (None, *dates.ORDERS):
        raise InputError(f'--date-order is "{options.date_order}"; use dmy, mdy or ymd')
    if options.decimal not in (None, ".", ","):
        raise InputError(f'--decimal is "{options.decimal}"; use . or ,')
    if options.zone and not zones.find(options.zone):
        raise InputError(f'--zone is "{options.zone}"; write it like +02:00 or Africa/Harare')
    try:
        codecs.encode("", options.encoding or "utf-8").decode()
    except (LookupError, TypeError, AttributeError):
        raise InputError(f'--encoding "{options.encoding}" is unknown; try cp1252') from None
    except UnicodeDecodeError:
        pass  # its byte-order mark


def _require_named_columns(sources: Sequence[Source], options: LogOptions) -> None:
    for signal, name in options.columns.items():
        if name and not name.endswith(":") and not any(signal in s.matched for s in sources):
            has = "; ".join(f"{s.path} has {columns.listing(s.found)}" for s in sources)
            raise InputError(f'--column {signal}: no column of readings is called "{name}". {has}')


def _align(log: Log, sources: Sequence[Source], options: LogOptions) -> None:
    """Put files with no zone, or no dates, on the clock of the others."""
    dated = {file: log.extent(file) for file, s in enumerate(sources) if not s.clock.elapsed}
    offsets = {offset_s for _, _, offset_s in dated.values() if offset_s is not None}
    offset_s = min(offsets, default=None)
    for file in (file for file, extent in dated.items() if offsets and extent[2] is None):
        path = sources[file].path
        # An export in UTC says nothing of the clock on the wall.
        if len(offsets) > 1 or not offset_s:
            raise InputError(
                f"{path} names no time zone, and another file does; give its zone, as in"
                " --zone Africa/Harare or --zone UTC"
            )
        log.shift(file, -offset_s, offset_s)
        log.notes.append(f"{path.name}: names no zone, so took that of the other file (--zone)")
    for file in (file for file in range(len(sources)) if file not in dated):
        clock = sources[file].clock
        if dated and not options.start and (clock.first_day or 0) > 1:
            raise InputError(
                f"{sources[file].path} begins on day {clock.first_day}; give that day's date, as in"
                " --start 2026-03-26"
            )
        if dated and not options.start:
            start = Row(min(log.extent(other)[0] for other in dated), offset_s, {})
        else:
            start = _start(options, offset_s)
        if clock.from_midnight:
            start = start._replace(
                time=start.time - (start.time + (start.offset_s or 0.0)) % dates.DAY_S
            )
        log.shift(file, start.time, start.offset_s)
        log.notes.append(f"{sources[file].path.name}: counts from {start.stamp} (--start)")


def _start(options: LogOptions, offset_s: float | None) -> Row:
    stamp = dates.parse(options.start or NOMINAL_START)
    if stamp is None or not dates.is_plain(stamp):
        raise InputError(f'--start is "{options.start}"; write it like 2026-03-26T17:00')
    wall_s = stamp.days["ymd"] * dates.DAY_S + (stamp.clock_s or 0.0)
    if zone := stamp.zone or zones.find(options.zone or ""):
        offset_s = offset_at(wall_s, zone)
    return Row(wall_s - (offset_s or 0.0), offset_s, {})


def _refuse_folded_times(log: Log, file: int, source: Source) -> None:
    """A few repeats are corrections. Many mean that part of the time, or of a name, is missed."""
    for column in source.columns:
        lost, count = log.overwritten(file, column.signal)
        if lost > 2 + count // 10:
            raise UnclearError(
                f'{lost} of the {count} readings of "{column.series.name}" have the time of another'
                f" that differs, going by {source.time_names}. If more columns tell the time, give"
                " --column time=DAY+TIME; if the clocks went back, --zone NAME; if several probes"
                " or runs share the file, save each as its own"
            )


def _refuse_rival_probes(log: Log, sources: Sequence[Source]) -> None:
    """Two downloads of one logger agree where they overlap. Two loggers must not be shuffled."""
    for (i, one), (j, other) in combinations(enumerate(sources), 2):
        theirs = {column.signal: column.series.name for column in other.columns}
        for signal in (c.signal for c in one.columns if c.signal in theirs.keys() - set(SAMPLED)):
            if log.agreement(signal, (i, j)) < 0.5:
                name = other.path.name
                raise InputError(
                    f"{one.path} and {other.path} both give {signal} for the same time, and"
                    f' differ; say what one is, as in --column "SIGNAL={name}:{theirs[signal]}",'
                    f' or leave it out with --column "{signal}={name}:"'
                )

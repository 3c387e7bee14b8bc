"""Time zones, as a header, a cell or a flag names them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_HOURS = {
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10, "BRT": -3, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2, "EAT": 3, "MSK": 3, "ICT": 7, "WIB": 7},
    **{"SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_SEASONAL = {
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
    "GMT/BST": "Europe/London",
    "CET/CEST": "Europe/Berlin",
    "EET/EEST": "Europe/Helsinki",
    "AEST/AEDT": "Australia/Sydney",
    "NZST/NZDT": "Pacific/Auckland",
}
_OFFSET = re.compile(
    r"(?:UTC|GMT|^|[(\[]|(?:zone|offset)\W)\s*([-+−])\s*(\d\d?)(?::?(\d\d)|\.(\d+))?(?!\d)", re.I
)
_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]| *\d)|^Z$", re.I)
_REGION = re.compile(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+")
_STATED = re.compile(
    r"time\s?(zone|base)|zeitzone|(utc|gmt) offset|\btz\b|times?(stamps)? (are|in)\b", re.I
)


@lru_cache(maxsize=256)
def find(text: str) -> tzinfo | None:
    for region in _REGION.findall(text):
        if zone := _region(region):
            return zone
    if (match := _OFFSET.search(text)) and int(match[2]) <= 14:
        hours = float(f"{match[2]}.{match[4] or 0}") + int(match[3] or 0) / 60
        return timezone(timedelta(hours=hours if match[1] == "+" else -hours))
    names = re.findall(r"[A-Za-z]+", text)
    for pair, region in _SEASONAL.items():
        if set(pair.split("/")) <= set(names):
            return _region(region)
    for name in names:
        if name in _HOURS:
            return timezone(timedelta(hours=_HOURS[name]))
    return UTC if _UTC.search(text) else None


def is_abbreviated(text: str) -> bool:
    return not _HOURS.keys().isdisjoint(re.findall(r"[A-Z]+", text))


def stated(lines: list[str]) -> tzinfo | None:
    """The zone that a title block gives for the readings, as opposed to the export's own time."""
    labels = filter(None, map(_STATED.search, lines))
    return next(filter(None, (find(m.string[m.end() :].lstrip(":= ")) for m in labels)), None)


def _region(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None

"""Whether two probes are in the same air, going by what their names say beside the quantity."""

from collections.abc import Sequence

from adapters.logs import units
from adapters.logs import vocabulary as v
from adapters.logs.series import Series

_INSIDE = frozenset({"inside"})
_NO_PLACE = (v.TEMPERATURE, v.DRY_BULB, v.WET_BULB, v.HUMIDITY, v.EXTREME, v.VALUE, v.FILLER)


def place(series: Series) -> frozenset[str]:
    """`barn_2_mean_temperature` is in {"barn", "barn 2"}. A channel's number is no place."""
    said = v.words(units.without_unit(series.name))
    if not (said.isascii() or v.familiarity(said)):
        return frozenset()  # in a language that is not known here, it may be just the quantity
    found, last = set(), ""
    for word in said.split():
        if word.isdecimal():
            found |= {f"{last} {word}"} if last else set()
        elif v.ENTERING.search(word):
            found |= _INSIDE
        elif len(word) > 1 and not any(known.search(word) for known in _NO_PLACE):
            found.add(last := word)
            continue
        last = ""
    return frozenset(found)


def is_apart(probe: Series, dry_bulb: Series, thermometers: Sequence[Series]) -> bool:
    """Whether `probe` names another place than the dry bulb, or that of another thermometer."""
    its, ours = place(probe), place(dry_bulb)
    if its != ours and its in map(place, thermometers):
        return True
    return bool(its - ours - _INSIDE and ours - its - _INSIDE)

"""The kinds of plant. To add one, write its module here and name it below."""

from curetwin.kinds.base import UnitSettings
from curetwin.kinds.bed import BedSettings
from curetwin.kinds.dryer import DryerSettings
from curetwin.kinds.flash import FlashSettings
from curetwin.kinds.kiln import KilnSettings
from curetwin.kinds.tobacco import TobaccoSettings

__all__ = ["KINDS", "UnitSettings"]

KINDS: dict[str, type[UnitSettings]] = {
    "tobacco": TobaccoSettings,
    "kiln": KilnSettings,
    "bed": BedSettings,
    "flash": FlashSettings,
    "dryer": DryerSettings,
}

"""A bulk barn of flue-cured tobacco."""

from twin.barn.stack import Barn, BarnConstants

__all__ = ["Barn", "BarnConstants"]

"""A timber kiln: heated, solar, or both."""

from twin.kiln.collector import Collector
from twin.kiln.stack import Kiln, KilnConstants

__all__ = ["Collector", "Kiln", "KilnConstants"]

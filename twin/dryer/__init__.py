"""Any other dryer: well-mixed cells, in an arrangement that is data."""

from twin.dryer.cell import DryerConstants
from twin.dryer.load import AirPath, Arrangement, Batch, Dryer

__all__ = ["AirPath", "Arrangement", "Batch", "Dryer", "DryerConstants"]

"""Any other dryer: well-mixed cells, in an arrangement that is data."""

from twin.dryer.cell import DryerConstants
from twin.dryer.load import Batch, Dryer
from twin.dryer.row import AirPath, Arrangement

__all__ = ["AirPath", "Arrangement", "Batch", "Dryer", "DryerConstants"]

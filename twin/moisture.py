"""Water as a share of the solids (dry basis) and of the whole (wet basis)."""

from typing import TypeVar

from twin.arrays import Array

Moisture = TypeVar("Moisture", float, Array)


def dry_basis(moisture_wb: Moisture) -> Moisture:
    return moisture_wb / (1 - moisture_wb)


def wet_basis(moisture_db: Moisture) -> Moisture:
    return moisture_db / (1 + moisture_db)

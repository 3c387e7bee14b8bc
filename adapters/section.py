"""What every table of a user's file has in common."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class InputError(Exception):
    """The user's input is wrong. The message names the file, the key or line, and the remedy."""


class Section(BaseModel):
    """A table that refuses unknown keys, `nan` and `inf`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


SitePath = Annotated[Path, AfterValidator(_beside_the_file)]
"""A path that the user wrote relative to the site file."""

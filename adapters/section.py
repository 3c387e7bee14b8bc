"""What every table of a user's file has in common."""

from pydantic import BaseModel, ConfigDict


class InputError(Exception):
    """The user's input is wrong. The message names the file, the key or line, and the remedy."""


class Section(BaseModel):
    """A table that refuses unknown keys, `nan` and `inf`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

"""A flash dryer: hot air carries a wet powder up a tube in a few seconds."""

from twin.flash.load import Flash, FlashConstants

__all__ = ["Flash", "FlashConstants"]

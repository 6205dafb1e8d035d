"""The warning that the runtime issues."""

from bftsym.errors import AccuracyWarning

__all__ = ["AccuracyWarning"]

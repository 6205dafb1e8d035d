"""The warning that the runtime issues."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for, or its method does not hold for these data."""

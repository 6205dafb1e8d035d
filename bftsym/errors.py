"""The warning that every part may issue."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for, or its method does not hold here."""

"""Limits on what is read, far above real use. Each is checked before the memory is taken."""

MAX_ARRAY_VALUES = 10**9  # in one array or table of a binary file
MAX_TEXT_BYTES = 2**30  # of a text file or a workbook, once unpacked
MAX_UNITS = 100_000


def check_values(count: int, what: str) -> None:
    if count > MAX_ARRAY_VALUES:
        raise ValueError(f"{what} holds {count:,} values, and the limit is {MAX_ARRAY_VALUES:,}; split the recording")


def check_text(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise ValueError(f"it holds more than the limit of {MAX_TEXT_BYTES:,} bytes of text; save the times as .npy")


def check_units(count: int) -> None:
    if count > MAX_UNITS:
        raise ValueError(
            f"there are {count:,} units, and the limit is {MAX_UNITS:,}; "
            "name the right labels with --unit-column, or pool the events with --unit-column none"
        )

"""Users' labels and cells as they appear in messages, summaries and plots."""

from collections.abc import Iterable


def printable(text: object, width: int = 60) -> str:
    """One short line, with control characters spelled out so that they cannot act on a terminal."""
    whole = str(text)
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in whole[:width])
    return shown + "..." * (len(whole) > width)


def quoted(text: object) -> str:
    return f'"{printable(text)}"'


def listed(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(printable(name, 80) for name in names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class BadCell(ValueError):
    """A fault in one cell. The parser knows the cell's place in its column; the table adds the line."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(index, reason)
        self.index, self.reason = index, reason

    def __str__(self) -> str:
        return f"value {self.index + 1} {self.reason}"

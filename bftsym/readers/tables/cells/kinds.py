"""What one cell of a table holds."""

import re
from functools import lru_cache

from bftsym.readers.tables.cells import dates, decimals

MISSING = re.compile(r"[-+]?(nan|inf|infinity|∞)|na|n/a|nat|null|none|#(n/a|[a-z/0]+[!?])|#{3,}\Z", re.IGNORECASE)
_COMMENT = re.compile(r"#|%|//|```")
_TO_HALF_WIDTH = str.maketrans("０１２３４５６７８９．：－＋／", "0123456789.:-+/")

Row = tuple[int, list[str]]  # a line's number, and its trimmed cells without the empty ones at its end


@lru_cache(maxsize=2**12)  # a table's first cells are judged several times
def kind_of(cell: str) -> str:
    """One of "number", "timestamp", "clock" (a time of day or an elapsed h:m:s), "missing" and "text"."""
    if decimals.is_number(cell):
        return "number"
    if not cell or MISSING.fullmatch(cell):
        return "missing"
    if dates.is_timestamp(cell):
        return "timestamp"
    return "clock" if dates.is_clock(cell) else "text"


def is_value(cell: str) -> bool:
    return kind_of(cell) not in ("missing", "text")


def is_comment(cell: str) -> bool:
    """Whether a line that starts with this cell is a comment. A spreadsheet's #N/A is not."""
    return bool(_COMMENT.match(cell)) and (not MISSING.fullmatch(cell) or set(cell) == {"#"})


def with_ascii_digits(text: str) -> str:
    """East Asian keyboards type digits and their punctuation in full width."""
    return text if text.isascii() else text.translate(_TO_HALF_WIDTH)


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells

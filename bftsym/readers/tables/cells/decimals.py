"""Numbers as text. The decimal mark is decided once for a whole column, never cell by cell."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import filterfalse

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import LARGEST_UNSHIFTED
from bftsym.readers.wording import BadCell, quoted

_SPACES = " \u00a0\u2009\u202f'’"


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+"
    return re.compile(rf"[-+−]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+−]?\d+)?")


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PLAIN_NUMBER = {
    "point": str.maketrans("−dD", "-ee", "," + _SPACES),
    "comma": str.maketrans("−dD,", "-ee.", "." + _SPACES),
}


def is_number(cell: str) -> bool:
    return bool(_SPELLINGS["point"].fullmatch(cell) or _SPELLINGS["comma"].fullmatch(cell))


def evident_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way alone."""
    for cell in filterfalse(str.isdecimal, cells):
        marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
        if len(marks) == 1:
            return marks[0]
    return None


def parse_numbers(
    cells: Sequence[str], mark: str | None = None, hint: str | None = None, whole: bool = False
) -> tuple[Floats, int]:
    """The numbers less a whole base, and that base, which is 0 unless floats would drop digits.

    `mark` is the user's choice of decimal mark, and `hint` the one that the rest of the table suggests.
    `whole` says that they are counts.
    """
    signs = "".join(cells).encode().translate(None, b"0123456789eE+-")
    mark = mark or (evident_mark(cells) or _likely_mark(cells, hint, whole) if signs else "point")
    plain = cells if not signs or (mark == "point" and not signs.strip(b".")) else _respelled(cells, mark)
    try:
        values = np.array(plain, dtype=np.float64)
    except ValueError:
        values = np.array(_respelled(cells, mark), dtype=np.float64)
    if not np.isfinite(values).all():
        raise BadCell(int(np.isfinite(values).argmin()), "is not a finite number")
    if values.size and LARGEST_UNSHIFTED < np.abs(values).min() < 1e27 and max(map(len, plain)) > 15:
        base = int(Decimal(plain[int(values.argmin())]))
        return np.array([float(Decimal(cell) - base) for cell in plain]), base
    return values, 0


def _respelled(cells: Sequence[str], mark: str) -> list[str]:
    for index, cell in enumerate(cells):
        if not _SPELLINGS[mark].fullmatch(cell):
            raise BadCell(index, f"is not a number{f' with a decimal {mark}' * is_number(cell)}")
    return [cell.translate(_TO_PLAIN_NUMBER[mark]) for cell in cells]


def _likely_mark(cells: Sequence[str], hint: str | None, whole: bool) -> str:
    """Decide where every mark has three digits after it, so that 1,234 and 1.234 could each be a thousand."""
    marked = [cell for cell in cells if ("," in cell or "." in cell) and is_number(cell)]
    if not marked:
        return "point"
    # A program that writes three decimals writes them for 850 too; one that groups thousands does not.
    grouped = any(len(cell) == 3 and cell.isdigit() for cell in cells)
    foreign = ("," in marked[0]) != (hint in ("comma", "semicolon"))  # the mark is not the table's decimal one
    if whole and (grouped or (foreign and not all(cell.endswith("000") for cell in marked))):
        return "point" if "," in marked[0] else "comma"
    if not grouped and "," not in marked[0] and hint != "comma":
        return "point"
    if not grouped and "," in marked[0] and hint in ("comma", "semicolon"):
        return "comma"
    if "," in marked[0] and hint == "point":
        return "point"
    raise ValueError(
        f"in {quoted(marked[0])}, the mark could separate decimals or thousands; "
        "name the decimal mark with --decimal point or --decimal comma"
    )

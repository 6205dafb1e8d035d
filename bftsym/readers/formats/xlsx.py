"""Excel workbooks, through openpyxl."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from bftsym.readers.extras import require
from bftsym.readers.limits import check_text
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables.cells.kinds import Row, is_value, trimmed, with_ascii_digits
from bftsym.readers.tables.table import read_table
from bftsym.readers.wording import listed, quoted


def read_xlsx(path: Path, options: ReadOptions) -> Recording:
    openpyxl = require("openpyxl", "reading a workbook")
    with zipfile.ZipFile(path) as archive:
        check_text(sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and other things that it cannot keep
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet = _sheet(book.worksheets, options.sheet)
        recording = read_table(list(_rows(sheet, _merged(sheet))).__iter__, options)
    if len(book.worksheets) > 1 and not options.sheet:
        return replace(recording, notes=(f"read sheet {quoted(sheet.title)}", *recording.notes))
    return recording


def _sheet(sheets: list[Any], name: str | None) -> Any:
    """The sheet that is asked for by name or number, or else the only visible one with a table on it."""
    titles = listed(quoted(sheet.title) for sheet in sheets)
    if name:
        named = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
        named += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == name]
        if not named:
            raise ValueError(f"it has no sheet {quoted(name)}; its sheets are {titles}")
        return named[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    values = {sheet: sum(is_value(c) for _, cells in islice(_rows(sheet), 200) for c in cells) for sheet in visible}
    filled = [sheet for sheet in visible if values[sheet] > 2] or [max(visible, key=values.__getitem__)]
    if len(filled) > 1:
        raise ValueError(
            f"which sheet holds the events: {listed(quoted(s.title) for s in filled)}? Choose with --sheet"
        )
    return filled[0]


def _merged(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """For each row, the cells that start there and are merged downwards: their place and their last row.

    openpyxl gives these only if it builds every cell of the sheet, so they are taken from its XML.
    """
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        ranges = re.findall(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', source.read())
    merged: dict[int, list[tuple[int, int]]] = {}
    for column, first, _, last in (range_boundaries(own.decode()) for own in ranges):
        merged.setdefault(first, []).append((column - 1, last))
    return merged


def _rows(sheet: Any, merged: dict[int, list[tuple[int, int]]] | None = None) -> Iterator[Row]:
    """A merged cell's value holds in each of its rows that has other values."""
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    held: dict[int, tuple[str, int]] = {}
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if cells := trimmed([_text(value) for value in values]):
            for place, (text, last) in held.items():
                if number <= last:
                    cells += [""] * (place + 1 - len(cells))
                    cells[place] = text
            held |= {at: (cells[at], last) for at, last in (merged or {}).get(number, ()) if any(cells[at : at + 1])}
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, float):  # a fourth decimal shows that 1.234 is not a thousand
        return f"{value}0" if f"{value}"[-4:-3] == "." else f"{value}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else with_ascii_digits(str(value))

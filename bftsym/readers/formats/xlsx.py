"""Excel workbooks, through openpyxl."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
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
        recording = read_table(list(_rows(sheet)).__iter__, options)
    if len(book.worksheets) > 1 and not options.sheet:
        return Recording(recording.trains, (f"read sheet {quoted(sheet.title)}", *recording.notes))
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


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if cells := trimmed([_text(value) for value in values]):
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

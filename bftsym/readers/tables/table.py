"""Rows of text cells, from a text file or a sheet, to a recording."""

import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import chain, islice

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import decimals, names
from bftsym.readers.tables.assembly import Values, assemble
from bftsym.readers.tables.cells import Row, is_comment, kind_of
from bftsym.readers.tables.columns import SAMPLE, Column, Roles, assign_roles
from bftsym.readers.tables.doubts import doubts
from bftsym.readers.tables.header import Header, Shape, find_header, is_labelled
from bftsym.readers.wording import counted, listed, quoted

_TOTAL = re.compile(r"(grand )?(total|sum|summe|mean|average|count)\b", re.IGNORECASE)


def read_table(
    rows: Iterable[Row], options: ReadOptions, delimiter: str | None = None, tail: Row = (0, [])
) -> Recording:
    """Judge the table by its first rows, then keep only the columns that matter. A sheet has no `delimiter`.

    `tail` continues a single column: the number of its first line, and a cell for each line from there on.
    """
    stream = _with_iso_dates(rows, options.date_format) if options.date_format else iter(rows)
    head = list(islice(stream, SAMPLE))
    shape = Shape.of([row for row in head if not is_comment(row[1][0])] or [r for r in head if len(r[1]) > 1])
    header = find_header(head, shape, spaced=delimiter == " ", wide=options.layout == "columns")
    notes = _preamble_notes(header)
    place = "line" if delimiter is not None else "row"
    data = _data_rows(chain(head, stream), header, shape, notes)
    first = list(islice(data, SAMPLE))
    if options.layout == "rows" or (len(first) == 1 and _is_long_row(first[0][1], header, options)):
        return _from_rows([*first, *data], options, notes, _decimal_hint(first, delimiter))
    columns = _columns(first, header)
    roles = assign_roles(columns, options)
    if len(columns) > 1 and roles.time and not options.column:
        notes.append(f"the times are from column {' + '.join(map(str, roles.time))}; --column chooses another")
    width = None if roles.wide else len(header.names) or max(shape.width, 1 + max(c.index for c in roles.columns))
    lines, values = _collect(chain(first, data), roles, width, options, notes, place)
    if tail[1]:
        lines.extend(range(tail[0], tail[0] + len(tail[1])))
        values[roles.columns[0]] += tail[1]
    if options.column and len(roles.columns) == 1:
        _drop_padding(values[roles.time[0]], notes)
    recording = assemble(
        roles, dict(values), options, lambda row: f"{place} {lines[row]}", _decimal_hint(first, delimiter)
    )
    return replace(recording, notes=(*notes, *recording.notes, *doubts(recording, columns, roles, bool(header.names))))


def _with_iso_dates(rows: Iterable[Row], date_format: str) -> Iterator[Row]:
    dated = re.search("%[YyjdcxG]", date_format)
    for line, cells in rows:
        for index, cell in enumerate(cells):
            with suppress(ValueError, re.error):
                moment = datetime.strptime(cell, date_format)
                cells[index] = moment.isoformat() if dated else moment.time().isoformat()
        yield line, cells


def _preamble_notes(header: Header) -> list[str]:
    if not header.skipped:
        return []
    titles = listed((quoted(" ".join(cells)) for _, cells in header.skipped), most=3)
    return [f"skipped {counted(len(header.skipped), 'line')} above the data: {titles}"]


def _data_rows(rows: Iterable[Row], header: Header, shape: Shape, notes: list[str]) -> Iterator[Row]:
    """The rows below the header, without comments, repeats of the header, and totals or remarks at the end."""
    held: list[Row] = []
    comments = 0
    for row in rows:
        line, cells = row
        if line < header.first_line:
            continue
        if cells[0][:1].isdigit() and not held and cells != header.names:
            yield row
        elif is_comment(cells[0]) and not is_labelled(cells, shape):
            comments += any(char.isdigit() for cell in cells for char in cell)
        elif shape.width > 1 and (_TOTAL.match(cells[0]) or (len(cells) == 1 and kind_of(cells[0]) == "text")):
            held.append(row)
        elif cells != header.names:
            yield from [*held, row]
            held = []
    if len(held) > 5:
        yield from held
    elif held:
        notes.append(f"skipped {counted(len(held), 'line')} below the data: {quoted(' '.join(held[0][1]))}")
    if comments:
        notes.append(f"skipped {counted(comments, 'comment line')} among the data")


def _is_long_row(cells: list[str], header: Header, options: ReadOptions) -> bool:
    """Whether a table's only row lists the events, rather than describing one."""
    described = len(header.names) == len(cells) and any(names.time_rank(name) == 2 for name in header.names)
    return len(cells) > 1 and not (described or options.column or options.layout)


def _from_rows(rows: list[Row], options: ReadOptions, notes: list[str], hint: str | None) -> Recording:
    """One unit to a row, after its name if the row starts with a word."""
    values: dict[Column, Values] = {}
    for index, (_, cells) in enumerate(rows):
        name, times = (cells[0], cells[1:]) if kind_of(cells[0]) == "text" else ("", cells)
        times = [cell for cell in times if cell]
        values[Column(index, name, times[:SAMPLE], names.unit_in(name))] = times
    roles = Roles(wide=list(values)) if options.layout else Roles(list(values), unit=next(iter(values)).unit)
    recording = assemble(roles, values, options, lambda index: f"value {index + 1}", hint)
    return replace(recording, notes=(*notes, *recording.notes))


def _columns(rows: list[Row], header: Header) -> list[Column]:
    columns = []
    for index in range(len(header.names) or max((len(cells) for _, cells in rows), default=0)):
        name, unit = (row[index] if index < len(row) else "" for row in (header.names, header.units))
        sample = [cells[index] if index < len(cells) else "" for _, cells in rows]
        if name or any(sample):
            columns.append(Column(index, name, sample, names.unit_in(unit)))
    return columns


def _collect(
    rows: Iterable[Row], roles: Roles, width: int | None, options: ReadOptions, notes: list[str], place: str
) -> "tuple[array[int], dict[Column, list[str]]]":
    """The line of each row, and the cells of the columns that matter. A row wider than `width` has slipped."""
    lines = array("q")
    kept: dict[Column, list[str]] = {column: [] for column in roles.columns}
    appenders = [(column.index, cells.append) for column, cells in kept.items()]
    slipped = 0
    for line, cells in rows:
        count = len(cells)
        if width and count > width:
            if not options.skip_invalid:
                raise ValueError(
                    f"{place} {line} has {count} cells where the table has {width}; correct it (a cell with a comma "
                    "needs quotes), or leave out such rows with --skip-invalid"
                )
            slipped += 1
            continue
        lines.append(line)
        for index, append in appenders:
            append(cells[index] if index < count else "")
    if slipped:
        notes.append(f"{counted(slipped, 'row')} with too many cells left out")
    return lines, kept


def _drop_padding(cells: list[str], notes: list[str]) -> None:
    """A column that the user picks may be shorter than its neighbours."""
    length = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) < length:
        notes.append(f"the column is empty in the last {counted(length - len(cells), 'row')}")


def _decimal_hint(rows: list[Row], delimiter: str | None) -> str | None:
    """The decimal mark that other cells show; failing that, semicolons suggest a comma."""
    mark = decimals.evident_mark([cell for _, cells in rows[:50] for cell in cells[:50]])
    return mark or ("semicolon" if delimiter == ";" else None)

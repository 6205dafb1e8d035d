"""Rows of text cells, from a text file or a sheet, to a recording."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.assembly import assemble
from bftsym.readers.tables.cells import dates, decimals
from bftsym.readers.tables.cells.kinds import Row, is_comment, kind_of
from bftsym.readers.tables.cells.values import Values
from bftsym.readers.tables.columns import COLUMN_SAMPLE, Column, Table
from bftsym.readers.tables.doubts import about_the_first_line
from bftsym.readers.tables.header import Header, Shape, find_header, is_labelled
from bftsym.readers.tables.roles import Roles, assign_roles, dates_among
from bftsym.readers.tables.series.measured import measured_roles
from bftsym.readers.tables.times import skipping
from bftsym.readers.wording import counted, listed, quoted

_TOTAL = re.compile(r"(grand )?(total|sum|summe|mean|average|count)\b", re.IGNORECASE)

# Completes columns of which only some rows were walked: their cells, their lines, their places, and the table's width.
Bulk = Callable[[list[list[str]], "array[int]", list[int], int | None], list[Values]]


def read_table(
    rows: Callable[[], Iterable[Row]], options: ReadOptions, delimiter: str | None = None, bulk: Bulk | None = None
) -> Recording:
    """Judge the table by its first rows, then keep only the columns that matter. A sheet has no `delimiter`."""

    def stream() -> Iterator[Row]:
        return _with_iso_dates(rows(), options.date_format) if options.date_format else iter(rows())

    head = list(islice(stream(), COLUMN_SAMPLE))
    shape = Shape.of([row for row in head if not is_comment(row[1][0])] or [r for r in head if len(r[1]) > 1])
    header = find_header(head, shape, spaced=delimiter == " ", wide=options.layout in ("columns", "trials"))
    notes = _preamble_notes(header)
    place = "line" if delimiter is not None else "row"
    first = list(islice(_data_rows(stream(), header, shape, []), COLUMN_SAMPLE))
    hint = _decimal_hint(first, delimiter)
    if options.layout == "rows" or (len(first) == 1 and _is_long_row(first[0][1], header, options)):
        return _from_rows(list(_data_rows(stream(), header, shape, notes)), options, notes, hint)
    columns = _columns(first, header)
    roles = (measured_roles if options.values else assign_roles)(columns, options)
    if len(columns) > 1 and roles.time and not options.column:
        notes.append(f"the times are from column {' + '.join(map(str, roles.time))}; --column chooses another")
    width = None if roles.wide else len(header.names) or max(shape.width, 1 + max(c.index for c in roles.columns))
    lines, warnings = array("q"), list[str]()

    def fetch(wanted: list[Column]) -> list[Values]:
        said, warned = ([], []) if lines else (notes, warnings)  # each walk would say the same
        lines[:], cells = _collect(_data_rows(stream(), header, shape, said), wanted, width, options, warned, place)
        return bulk(cells, lines, [column.index for column in wanted], width) if bulk else list(cells)

    table = Table(columns, fetch, lambda row: f"row {row + 1} of the data" if bulk else f"{place} {lines[row]}", hint)
    if options.column and len(roles.columns) == 1 and roles.time and not options.listing:
        table = _without_padding(table, roles.time[0], notes)
    recording = assemble(table, roles, options)
    remarks = about_the_first_line(columns[0], bool(header.names)) if len(columns) == 1 and roles.time else ()
    return replace(recording, notes=(*notes, *recording.notes, *remarks)).adding((), warnings)


def _with_iso_dates(rows: Iterable[Row], date_format: str) -> Iterator[Row]:
    return ((line, [dates.by_format(cell, date_format) or cell for cell in cells]) for line, cells in rows)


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
    described = described or bool(dates_among(header.names))
    return len(cells) > 1 and not (described or options.column or options.layout or options.values)


def _from_rows(rows: list[Row], options: ReadOptions, notes: list[str], hint: str | None) -> Recording:
    """One unit to a row, after its name if the row starts with a word."""
    values: dict[Column, Values] = {}
    for index, (_, cells) in enumerate(rows):
        name, times = (cells[0], cells[1:]) if kind_of(cells[0]) == "text" else ("", cells)
        times = [cell for cell in times if cell]
        values[Column(index, name, times[:COLUMN_SAMPLE], names.unit_in(name))] = times
    roles = Roles(wide=list(values)) if options.layout else Roles(list(values), unit=next(iter(values)).unit)
    table = Table(
        list(values), lambda wanted: map(values.__getitem__, wanted), lambda index: f"value {index + 1}", hint
    )
    recording = assemble(table if options.layout else replace(table, columns=roles.time), roles, options)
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
    rows: Iterable[Row], columns: list[Column], width: int | None, options: ReadOptions, said: list[str], place: str
) -> "tuple[array[int], list[list[str]]]":
    """The line of each row, and the cells of the columns that matter. A row wider than `width` has slipped."""
    lines = array("q")
    kept: list[list[str]] = [[] for _ in columns]
    appenders = [(column.index, cells.append) for column, cells in zip(columns, kept, strict=True)]
    slipped = []
    for line, cells in rows:
        count = len(cells)
        if width and count > width:
            slipped.append((line, count))
            continue
        lines.append(line)
        for index, append in appenders:
            append(cells[index] if index < count else "")
    if slipped and not options.skip_invalid:
        raise ValueError(
            f"{place} {slipped[0][0]} has {slipped[0][1]} cells where the table has {width} (a cell with a comma needs "
            f"quotes); correct it{skipping(len(slipped), len(slipped) + len(lines), alike=len(slipped) > 2)}"
        )
    if slipped:
        said.append(f"{counted(len(slipped), 'row')} with too many cells left out")
    return lines, kept


def _without_padding(table: Table, column: Column, notes: list[str]) -> Table:
    """A column that the user picks may be shorter than its neighbours."""
    cells = table[column]
    if isinstance(cells, np.ndarray) or not cells or cells[-1]:
        return table
    end = max((row + 1 for row, cell in enumerate(cells) if cell), default=0)
    notes.append(f"the column is empty in the last {counted(len(cells) - end, 'row')}")
    return table.only(np.arange(len(cells)) < end)


def _decimal_hint(rows: list[Row], delimiter: str | None) -> str | None:
    """The decimal mark that other cells show; failing that, semicolons suggest a comma."""
    mark = decimals.evident_mark([cell for _, cells in rows[:50] for cell in cells[:50]])
    return mark or ("semicolon" if delimiter == ";" else None)

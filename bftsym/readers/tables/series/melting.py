"""A table with a column to each date and a row to each series, turned into one with a row to each of its cells."""

from dataclasses import replace

import numpy as np

from bftsym.readers.limits import check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.packed import as_cells
from bftsym.readers.tables.cells.values import Values, take, texts
from bftsym.readers.tables.columns import COLUMN_SAMPLE, Column, Table


def melted(table: Table, dated: list[Column], options: ReadOptions) -> tuple[Table, ReadOptions]:
    """The long table, and the options that name its columns. The other columns stay, for --where and --unit-column."""
    table.load(table.columns)
    rest, count = [column for column in table.columns if column not in dated], len(table[dated[0]])
    check_values(count * len(dated), "the table")
    rows, places = np.tile(np.arange(count), len(dated)), np.repeat(np.arange(len(dated)), count)
    value = "value" if options.values else "count"
    added: dict[str, Values] = {
        "series": as_cells(_row_names(table, rest, count) * len(dated)),
        "year" if len(dated[0].name) == 4 else "date": as_cells([dated[place].name for place in places.tolist()]),
        value: as_cells([cell for column in dated for cell in texts(table[column])]),
    }
    first = table.columns[-1].index + 1
    new = {Column(first + n, name, list(cells[:COLUMN_SAMPLE])): cells for n, (name, cells) in enumerate(added.items())}
    long = Table(
        [*rest, *new],
        lambda wanted: [new[column] if column in new else take(table[column], rows) for column in wanted],
        lambda row: f"{table.place(int(rows[row]))}, under {dated[places[row]]}",
        table.hint,
    )
    labels, time, cells = (str(column.index + 1) for column in new)
    options = replace(options, column=time, unit_column=options.unit_column or (labels if count > 1 else "none"))
    return long, replace(options, values=cells) if options.values else replace(options, counts=cells)


def _row_names(table: Table, columns: list[Column], count: int) -> list[str]:
    """From as many columns of labels as tell the rows apart; failing that, with the rows' numbers."""
    labels = [""] * count
    for column in columns:
        if column.kind == "text" or names.is_identifier(column.name):
            labels = [f"{label}/{cell}".strip("/") for label, cell in zip(labels, texts(table[column]), strict=True)]
            if all(labels) and len(set(labels)) == count:
                return labels
    return [f"{label} (row {row})".strip() for row, label in enumerate(labels, 1)]

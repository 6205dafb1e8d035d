"""Columns that come as arrays, from a frame or a binary file, to a recording."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from bftsym.readers.clock import EXACT_INTEGERS
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import doubts, names, where
from bftsym.readers.tables.assembly import assemble
from bftsym.readers.tables.cells.packed import as_cells
from bftsym.readers.tables.cells.values import Values, texts
from bftsym.readers.tables.columns import COLUMN_SAMPLE, Column, Table
from bftsym.readers.tables.roles import Roles, assign_roles
from bftsym.readers.tables.series.measured import measured_roles


class Vector(NamedTuple):
    name: str
    values: Values  # an array may be masked
    zone: tzinfo | None = None  # of datetime64, which is then in UTC
    unit: str | None = None


def read_vectors(vectors: Sequence[Vector], options: ReadOptions, wide: bool = False) -> Recording:
    """`wide` says that each vector is a unit's events, whatever it looks like."""
    if not any(len(vector.values) for vector in vectors):
        raise ValueError("there are no events in it")
    table = table_of(vectors)
    columns, length = table.columns, {c: len(v.values) for c, v in zip(table.columns, vectors, strict=True)}
    asked = options.layout or options.column or options.unit_column or options.asks_for_counts
    if options.values:
        roles = measured_roles(columns, options)
    elif wide:
        roles = Roles(wide=columns)
    elif len(columns) == 1 and not (asked or names.count_rank(columns[0].name) == 2):
        roles = Roles(columns, unit=columns[0].unit or names.unit_in(columns[0].name))
    else:
        roles = assign_roles(columns, options)
    leading = [*roles.time, *roles.values][:1]
    uneven = [column for column in columns if leading and length[column] != length[leading[0]]]
    needed = [*roles.time, *roles.counts, *roles.values, *roles.given.values(), roles.exposure]
    needed += roles.labels if options.unit_column else []
    for column in needed + [comparison.column for comparison in where.comparisons(options.where, columns)]:
        if column in uneven:
            raise ValueError(f"{column} and {leading[0]} differ in length; each event needs one entry in both")
    roles.labels = [column for column in roles.labels if column not in uneven]
    roles.trial = None if roles.trial in uneven else roles.trial
    roles.edges = [] if set(roles.edges) & set(uneven) else roles.edges
    recording = assemble(replace(table, columns=[column for column in columns if column not in uneven]), roles, options)
    evident = len(columns) == 1 and (not columns[0].name or names.time_rank(columns[0].name))
    if not roles.time or evident or options.column:
        return recording
    stamps = [column for column in uneven if column.kind == "timestamp" and roles.time[0].kind == "number"]
    note = f"the times are from {' + '.join(map(str, roles.time))}" + "; --column chooses another" * (len(columns) > 1)
    return replace(recording, notes=(note, *recording.notes)).adding(
        [], [doubts.passed_over(c, roles.time[0]) for c in stamps[:1]]
    )


def table_of(vectors: Sequence[Vector]) -> Table:
    arrays = [_unmasked(vector.values) for vector in vectors]
    columns = [
        Column(index, name, texts(array[:COLUMN_SAMPLE], zone), unit, zone, np.ma.is_masked(values))
        for index, ((name, values, zone, unit), array) in enumerate(zip(vectors, arrays, strict=True))
    ]

    def fetch(wanted: list[Column]) -> list[Values]:
        each = [arrays[column.index] for column in wanted]
        return [as_cells(texts(a)) if isinstance(a, np.ndarray) and a.dtype.kind in "USOT" else a for a in each]

    return Table(columns, fetch, lambda row: f"row {row + 1}", "point")


def _unmasked(values: Values) -> Values:
    """With NaN, NaT or nothing in each masked place."""
    if not isinstance(values, np.ndarray):
        return values
    data = np.asarray(values)
    data = data.view(np.uint8) if data.dtype.kind == "b" else data
    if not np.ma.is_masked(values):
        return data
    mask, kind = np.ma.getmaskarray(values), data.dtype.kind
    if kind in "mM":
        return np.where(mask, np.array("NaT", data.dtype), data)
    if kind == "f" or (kind in "iu" and (abs(data[~mask].astype(np.float64)) < EXACT_INTEGERS).all()):
        return np.where(mask, np.nan, data)
    return np.where(mask, "", data.astype(str))

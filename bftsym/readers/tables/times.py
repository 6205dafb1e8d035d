"""The cells of the time column to floats on a clock, and of a table with a column to each unit or trial to trains."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bftsym.readers import clock
from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_units
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train
from bftsym.readers.tables import names
from bftsym.readers.tables.cells import dates, decimals
from bftsym.readers.tables.cells.kinds import kind_of
from bftsym.readers.tables.cells.packed import Packed
from bftsym.readers.tables.cells.values import Values, is_missing, take
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.wording import BadCell, counted, quoted

Timed = tuple[Floats, Clock, tuple[str, ...]]  # times, their clock, and notes on how they were read


def times_from(values: Values, kind: str, options: ReadOptions, column: Column, hint: str | None = None) -> Timed:
    """Read one column's `values`, which are of this `kind`."""
    notes: tuple[str, ...] = ()
    if column.unit and options.time_unit and column.unit != options.time_unit and kind == "number":
        notes = (f"the file gives its times in {column.unit}, but they are read in {options.time_unit} as asked",)
    if kind == "number" and not options.scale and (compact := _compact_dates(values, column.name)):
        notes = (f"numbers such as {values[0]} are read as dates; give --time-unit if they are not",)
        values, kind = compact, "timestamp"
    if isinstance(values, np.ndarray):
        return _from_values(values, options, column, notes)
    if kind == "timestamp":
        options.require_seconds("timestamps")
        stamps = values.timestamps(options.date_order) if isinstance(values, Packed) else None
        stamps = stamps or dates.parse_timestamps(list(values), options.date_order)
        return *clock.from_timestamps(stamps.values, stamps.zone), notes + stamps.notes
    if kind == "clock":
        options.require_seconds("times such as 1:02:03")
        seconds = values.clocks() if isinstance(values, Packed) else None
        seconds = dates.parse_clocks(list(values)) if seconds is None else seconds
        return seconds, Clock("s"), ("times are in seconds from 0:00:00",)
    fast = values.numbers(options.decimal, hint) if isinstance(values, Packed) else None
    numbers, base = fast or decimals.parse_numbers(list(values), options.decimal, hint)
    if base:
        return *clock.from_numbers(numbers, options.scale, column.unit, base), notes
    return _from_values(numbers, options, column, notes)


def is_valid(values: Values, kind: str) -> np.ndarray:
    if isinstance(values, np.ndarray):
        return np.isfinite(values)
    return np.array([kind_of(cell) == kind and (kind != "timestamp" or dates.is_real(cell)) for cell in values], bool)


def bad_cell(error: BadCell, cell: object, place: str, column: Column, kind: str) -> ValueError:
    what = f"{quoted(cell)} {error.reason}" if str(cell).strip() else "the time is missing"
    skipped = not is_valid([str(cell)], kind)[0]
    advice = ", or leave out such rows with --skip-invalid" * skipped
    return ValueError(f"{place}, column {column}: {what}; correct it{advice}")


def from_wide(table: Table, columns: list[Column], options: ReadOptions) -> Recording:
    """One unit or trial to a column. They are read together, so that they share one clock and one spelling."""
    check_units(len(columns))
    if options.where:
        raise ValueError("each of its rows holds several events, so there are no rows to keep; leave out --where")
    values = table.load(columns)
    kind = next((column.kind for column in columns if column.holds_values), "number")
    skips = options.skip_invalid or any(column.masked for column in columns)
    filled = [_filled_rows(cells) for cells in values]
    rows = [np.flatnonzero(is_valid(cells, kind)) for cells in values] if skips else filled
    parts = [part for cells, kept in zip(values, rows, strict=True) if len(part := take(cells, kept))]
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    cells = np.concatenate(arrays) if arrays else [cell for part in parts for cell in part]
    lengths = [len(kept) for kept in rows]
    ends = np.cumsum(lengths)
    try:
        times, measure, notes = times_from(cells, kind, options, replace(columns[0], name=""), table.hint)
    except BadCell as error:
        column = columns[int(np.searchsorted(ends, error.index, side="right"))]
        place = table.place(int(np.concatenate(rows)[error.index]))
        raise bad_cell(error, cells[error.index], place, column, kind) from None
    if skipped := sum(map(len, filled)) - len(cells):
        notes += (f"{counted(skipped, 'cell')} without a valid time left out",)
    if options.layout == "flat":
        return Recording({ONLY: Train(times, measure)}, notes)
    named = options.layout != "columns" and all(names.is_one_trial(column.name) for column in columns)
    if named or options.layout == "trials":
        train = Train(times, measure, trials=len(columns), trial=np.repeat(np.arange(len(columns)), lengths))
        return Recording({ONLY: train}, (*notes, f"it holds {counted(len(columns), 'trial')}, so rates are per trial"))
    pieces = np.split(times, ends[:-1])
    return Recording({u: Train(part, measure) for u, part in zip(unit_names(columns), pieces, strict=True)}, notes)


def unit_names(columns: list[Column]) -> list[str]:
    units = [column.name or str(column.index + 1) for column in columns]
    if len(set(units)) < len(units):
        return [f"{unit} ({column.index + 1})" for unit, column in zip(units, columns, strict=True)]
    return units


def _from_values(values: np.ndarray, options: ReadOptions, column: Column, notes: tuple[str, ...]) -> Timed:
    """Dates such as 1851.2 are decimal years, and 45296.5 a spreadsheet's days. That changes labels, not numbers."""
    unit, numbers = column.unit, values.dtype.kind in "iuf" and values.size
    if "date" in names.words(column.name) and not (unit or options.scale) and numbers:
        low, high = values.min(), values.max()
        unit = "year" if 1000 < low <= high < 2200 else "d" if 10_000 < low <= high < 80_000 else None
        if unit == "d":
            notes += ("the dates are numbers of days, so rates are per day; --time-unit d gives seconds",)
    times, measure = clock.from_array(values, options.scale, unit)
    return times, replace(measure, zone=clock.zone_of(column.zone)), notes


def _filled_rows(values: Values) -> np.ndarray:
    """The rows above the padding that makes a short column as long as the others."""
    filled = np.flatnonzero(~is_missing(values))
    end = filled[-1] + 1 if filled.size else 0
    return np.arange(end) if isinstance(values, np.ndarray) else np.flatnonzero([bool(c) for c in list(values)[:end]])


def _compact_dates(values: Values, name: str) -> Sequence[str]:
    """The cells as timestamps, if all are numbers such as 20190706 and chance cannot explain that."""
    dated = "date" in names.words(name)
    if not len(values) or not dates.from_compact(str(values[0])) or (isinstance(values, np.ndarray) and not dated):
        return []
    cells = list(map(str, values))
    stamps = [dates.from_compact(cell) or "" for cell in cells]
    sure = dated or len({cell[:6] for cell in cells}) > 2 or len(set(cells)) > 20
    return stamps if sure and all(stamps) else []

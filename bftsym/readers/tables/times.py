"""The cells of the time column to floats on a clock, and of a table with a column to each unit or trial to trains."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bftsym.readers import clock
from bftsym.readers.arrays import Floats
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_units
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train
from bftsym.readers.tables import names
from bftsym.readers.tables.cells import dates, decimals, zones
from bftsym.readers.tables.cells.kinds import kind_of
from bftsym.readers.tables.cells.packed import Packed
from bftsym.readers.tables.cells.values import Values, is_missing, take, texts
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.wording import BadCell, counted, listed, quoted

MOST_SKIPPED_SHARE = 0.05  # of the rows: to leave out more would lower the rate, and they are seldom mere slips
UNIX_RANGE = 9e8, 4.2e9  # seconds since 1970, from 1998 to 2103


class Timed(NamedTuple):
    times: Floats
    clock: Clock
    notes: tuple[str, ...] = ()  # on how they were read
    warnings: tuple[str, ...] = ()


def times_from(values: Values, kind: str, options: ReadOptions, column: Column, hint: str | None = None) -> Timed:
    """Read one column's `values`, which are of this `kind`."""
    notes: tuple[str, ...] = ()
    if column.unit and options.time_unit and column.unit != options.time_unit and kind == "number":
        notes = (f"the file gives its times in {column.unit}, but they are read in {options.time_unit} as asked",)
    if kind == "number" and not options.scale and (compact := _compact_dates(values, column.name)):
        notes = (f"numbers such as {values[0]} are read as dates; give --time-unit if they are not",)
        values, kind = compact, "timestamp"
    if values.dtype.kind == "M" if isinstance(values, np.ndarray) else kind == "timestamp":
        options.require_seconds("timestamps")
        return _from_stamps(_timestamps(values, column, options), options, notes)
    if kind == "clock":
        options.require_seconds("times such as 1:02:03")
        seconds = values.clocks() if isinstance(values, Packed) else None
        seconds = dates.parse_clocks(list(values)) if seconds is None else seconds
        return Timed(seconds, Clock("s"), ("times are in seconds from 0:00:00",))
    fast = values.numbers(options.decimal, hint) if isinstance(values, Packed) else None
    fast = (values, 0) if isinstance(values, np.ndarray) else fast
    numbers, base = fast or decimals.parse_numbers(list(values), options.decimal, hint)
    if base:
        timed = Timed(*clock.from_numbers(numbers, options.scale, column.unit, base), notes)
    else:
        timed = _from_values(numbers, options, column, notes)
    if options.origin:
        return _from_stamps(since_origin(timed.times, timed.clock.offset, options), options, notes)
    return timed._replace(notes=timed.notes + (() if options.scale else _note_on_unix(timed)))


def since_origin(seconds: Floats, offset: Fraction, options: ReadOptions) -> dates.Timestamps:
    """The moments so many seconds, and the `offset`, after --origin. Unix time counts from midnight in UTC."""
    if not dates.is_timestamp(options.origin or ""):
        raise ValueError(f"--origin takes a date such as 1970-01-01, not {quoted(options.origin)}")
    origin = dates.parse_timestamps([options.origin or ""], options.date_order)
    start = origin.values[0].astype("M8[us]")
    if not (abs(seconds + float(offset)) < 2.5e11).all():
        raise ValueError("some times are missing, or lie thousands of years from --origin; check their unit")
    stamps = start + np.timedelta64(round(offset * 10**6), "us") + np.rint(seconds * 1e6).astype("m8[us]")
    in_utc = origin.zone or start == np.datetime64(0, "us")
    return dates.Timestamps(stamps, (_home(options) or origin.zone or UTC) if in_utc else None)


def is_valid(values: Values, kind: str) -> np.ndarray:
    if isinstance(values, np.ndarray):
        return np.isfinite(values)
    return np.array([kind_of(cell) == kind and (kind != "timestamp" or dates.is_real(cell)) for cell in values], bool)


def skipping(count: int, total: int, noun: str = "row", alike: bool = False) -> str:
    """The end of a message on bad rows. To skip them is right only if they are few, and not `alike` as data are."""
    if count <= max(1, MOST_SKIPPED_SHARE * total) and not alike:
        return f", or leave out such {noun}s with --skip-invalid"
    return f" and the others like it, {count:,} of {counted(total, noun)} in all"


def bad_cell(error: BadCell, cells: Values, place: str, column: Column, kind: str | None) -> ValueError:
    """`kind` is None where the cell's row could not be skipped."""
    cell = str(cells[error.index])
    what = f"{quoted(cell)} {error.reason}" if cell.strip() else "the time is missing"
    advice = "" if "; " in error.reason else "; correct it"
    if kind and advice and not (valid := is_valid(cells, kind))[error.index]:
        bad = texts(take(cells, np.flatnonzero(~valid)))
        forms = Counter(re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", own)) for own in bad)
        advice += skipping(forms.total(), len(valid), alike=any(n > 2 and "0" in form for form, n in forms.items()))
    return ValueError(f"{place}, column {column}: {what}{advice}")


def from_wide(table: Table, columns: list[Column], options: ReadOptions) -> Recording:
    """One unit or trial to a column. They are read together, so that they share one clock and one spelling."""
    check_units(len(columns))
    if options.where:
        raise ValueError("each of its rows holds several events, so there are no rows to keep; leave out --where")
    units = {c.unit or names.unit_in(c.name if c.name.endswith((")", "]")) else "") for c in columns} - {None}
    if len(units) > 1:
        raise ValueError(f"its columns are in different units ({listed(sorted(map(str, units)))}); convert them to one")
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
        times, measure, notes, warnings = times_from(cells, kind, options, replace(columns[0], name=""), table.hint)
    except BadCell as error:
        column = columns[int(np.searchsorted(ends, error.index, side="right"))]
        place = table.place(int(np.concatenate(rows)[error.index]))
        raise bad_cell(error, cells, place, column, kind) from None
    if skipped := sum(map(len, filled)) - len(cells):
        said = (f"{counted(skipped, 'cell')} without a valid time left out",)
        notes, warnings = (notes, warnings + said) if options.skip_invalid else (notes + said, warnings)
    if options.layout == "flat":
        return Recording({ONLY: Train(times, measure)}, notes, (), warnings)
    named = options.layout != "columns" and all(names.is_one_trial(column.name) for column in columns)
    if named or options.layout == "trials":
        train = Train(times, measure, trials=len(columns), trial=np.repeat(np.arange(len(columns)), lengths))
        notes += (f"it holds {counted(len(columns), 'trial')}, so rates are per trial",)
        return Recording({ONLY: train}, notes, (), warnings)
    pieces = zip(unit_names(columns), np.split(times, ends[:-1]), strict=True)
    return Recording({unit: Train(part, measure) for unit, part in pieces}, notes, (), warnings)


def unit_names(columns: list[Column]) -> list[str]:
    units = [column.name or str(column.index + 1) for column in columns]
    if len(set(units)) < len(units):
        return [f"{unit} ({column.index + 1})" for unit, column in zip(units, columns, strict=True)]
    return units


def _home(options: ReadOptions) -> tzinfo | None:
    zone = zones.named_zone(options.zone or "")
    if options.zone and not zone:
        raise ValueError(f"--zone takes a region such as Europe/Berlin or an offset, not {quoted(options.zone)}")
    return zone


def _timestamps(values: Values, column: Column, options: ReadOptions) -> dates.Timestamps:
    if isinstance(values, np.ndarray):
        return dates.Timestamps(values, column.zone)
    fast = values.timestamps(options.date_order) if isinstance(values, Packed) else None
    return fast or dates.parse_timestamps(list(values), options.date_order, _home(options))


def _from_stamps(stamps: dates.Timestamps, options: ReadOptions, notes: tuple[str, ...]) -> Timed:
    values, zone, said, warnings = stamps
    if zone is None and len(values) and not np.isnat(values).any():
        if zone := _home(options):
            offsets, doubts = zones.offsets_in(zone, values.astype("M8[s]").astype(np.int64))
            values, warnings = values - offsets.astype("m8[s]"), (*warnings, *doubts)
        else:
            warnings += tuple(zones.clocks_back(values))
    return Timed(*clock.from_timestamps(values, zone), notes + said, warnings)


def _note_on_unix(timed: Timed) -> tuple[str, ...]:
    ends = timed.times[:: max(len(timed.times) - 1, 1)] + float(timed.clock.offset)
    for unit in ("s", "ms", "us", "ns") if len(ends) else ():
        if all(UNIX_RANGE[0] < end * SECONDS[unit] < UNIX_RANGE[1] for end in ends) and timed.clock.unit in (
            None,
            unit,
        ):
            said = f"the times look like {unit} since 1970, and are read as plain numbers"
            return (f"{said}; --time-unit {unit} --origin 1970-01-01 makes them dates",)
    return ()


def _from_values(values: np.ndarray, options: ReadOptions, column: Column, notes: tuple[str, ...]) -> Timed:
    """Dates such as 1851.2 are decimal years, and 45296.5 a spreadsheet's days. That changes labels, not numbers."""
    unit, numbers = column.unit, values.dtype.kind in "iuf" and values.size
    if "date" in names.words(column.name) and not (unit or options.scale) and numbers:
        low, high = values.min(), values.max()
        unit = "year" if 1000 < low <= high < 2200 else "d" if 10_000 < low <= high < 80_000 else None
        if unit == "d":
            notes += ("the dates are numbers of days, so rates are per day; --time-unit d gives seconds",)
    return Timed(*clock.from_array(values, options.scale, unit), notes)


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

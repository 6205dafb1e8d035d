"""From the chosen columns' values to a recording."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bftsym.readers import clock
from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_units
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train, by_unit, label_of
from bftsym.readers.tables import dates, decimals, names
from bftsym.readers.tables.cells import kind_of
from bftsym.readers.tables.columns import Column, Roles
from bftsym.readers.tables.errors import BadCell
from bftsym.readers.wording import counted, listed, quoted

Values = list[str] | np.ndarray
Timed = tuple[Floats, Clock, tuple[str, ...]]  # times, their clock, and notes on how they were read


def assemble(
    roles: Roles, values: dict[Column, Values], options: ReadOptions, place: Callable[[int], str], hint: str | None
) -> Recording:
    """`place` names a row in messages, and `hint` is what the table suggests about its decimal mark."""
    if roles.wide:
        return _from_wide(roles.wide, values, options, place, hint)
    column, cells = roles.time[0], _joined(roles.time, values)
    kind = "timestamp" if len(roles.time) > 1 else column.kind
    rows = _valid_rows(cells, kind) if options.skip_invalid else None
    kept = _take(cells, rows)
    try:
        times, measure, notes = times_from(kept, kind, options, hint, column.name, roles.unit)
    except BadCell as error:
        row = error.index if rows is None else int(rows[error.index])
        raise _bad_cell(error, cells[row], place(row), column) from None
    if len(kept) < len(cells):
        notes += (f"{counted(len(cells) - len(kept), 'row')} without a valid time left out",)
    labels = _labels([np.asarray(_take(values[column], rows)) for column in roles.labels])
    groups = {ONLY: times} if labels is None else by_unit(times, labels)
    for part in groups.values() if kind == "clock" and not roles.trial else ():
        _refuse_wraps(part, 3600 if str(cells[0]).count(":") == 1 and str(cells[0])[-1].isdigit() else 86400)
    if len(groups) > 1:
        notes += (f"split into {len(groups):,} units by {listed(roles.labels)}; --unit-column none pools them",)
    trials = _repeats(times, np.asarray(_take(values[roles.trial], rows))) if roles.trial else 1
    if trials > 1:
        notes += (f"column {roles.trial} counts {trials} trials, so rates are per trial; --trials sets another count",)
    return Recording({unit: Train(part, measure, trials=trials) for unit, part in groups.items()}, notes)


def times_from(
    values: Values, kind: str, options: ReadOptions, hint: str | None = None, name: str = "", unit: str | None = None
) -> Timed:
    """Read one column. `name` and `unit` are what its header says."""
    notes: tuple[str, ...] = ()
    if unit and options.time_unit and unit != options.time_unit and kind == "number":
        notes = (f"the file gives its times in {unit}, but they are read in {options.time_unit} as asked",)
    if isinstance(values, np.ndarray):
        return _from_values(values, options, name, unit, notes)
    if kind == "number" and not options.scale and (compact := _compact_dates(values, name)):
        notes = (f"numbers such as {values[0]} are read as dates; give --time-unit if they are not",)
        values, kind = compact, "timestamp"
    if kind == "timestamp":
        options.require_seconds("timestamps")
        stamps = dates.parse_timestamps(values, options.date_order)
        return *clock.from_timestamps(stamps.values, stamps.zone), notes + stamps.notes
    if kind == "clock":
        options.require_seconds("times such as 1:02:03")
        return dates.parse_clocks(values), Clock("s"), ("times are in seconds from 0:00:00",)
    numbers, base = decimals.parse_numbers(values, options.decimal, hint)
    if base:
        return *clock.from_numbers(numbers, options.scale, unit, base), notes
    return _from_values(numbers, options, name, unit, notes)


def _from_values(
    values: np.ndarray, options: ReadOptions, name: str, unit: str | None, notes: tuple[str, ...]
) -> Timed:
    """Dates such as 1851.2 are decimal years, and 45296.5 a spreadsheet's days. That changes labels, not numbers."""
    if "date" in names.words(name) and not (unit or options.scale) and values.dtype.kind in "iuf" and values.size:
        low, high = values.min(), values.max()
        unit = "year" if 1000 < low <= high < 2200 else "d" if 10_000 < low <= high < 80_000 else None
        if unit == "d":
            notes += ("the dates are numbers of days, so rates are per day; --time-unit d gives seconds",)
    return *clock.from_array(values, options.scale, unit), notes


def _from_wide(
    columns: list[Column],
    values: dict[Column, Values],
    options: ReadOptions,
    place: Callable[[int], str],
    hint: str | None,
) -> Recording:
    """One unit to a column. They are read together, so that they share one clock and one spelling."""
    check_units(len(columns))
    kind = next((column.kind for column in columns if column.holds_values), "number")
    rows = [_valid_rows(values[c], kind) if options.skip_invalid else _filled_rows(values[c]) for c in columns]
    parts = [part for c, kept in zip(columns, rows, strict=True) if len(part := _take(values[c], kept))]
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    cells = np.concatenate(arrays) if arrays else [cell for part in parts for cell in part]
    ends = np.cumsum([len(kept) for kept in rows])
    try:
        times, measure, notes = times_from(cells, kind, options, hint, unit=columns[0].unit)
    except BadCell as error:
        column = columns[int(np.searchsorted(ends, error.index, side="right"))]
        raise _bad_cell(error, cells[error.index], place(int(np.concatenate(rows)[error.index])), column) from None
    if skipped := sum(len(_filled_rows(values[column])) for column in columns) - len(cells):
        notes += (f"{counted(skipped, 'cell')} without a valid time left out",)
    if options.layout == "flat":
        return Recording({ONLY: Train(times, measure)}, notes)
    units = [column.name or str(column.index + 1) for column in columns]
    if len(set(units)) < len(units):
        units = [f"{unit} ({column.index + 1})" for unit, column in zip(units, columns, strict=True)]
    empty = Train(times[:0], measure)
    pieces = np.split(times, ends[:-1])
    return Recording({unit: replace(empty, times=part) for unit, part in zip(units, pieces, strict=True)}, notes)


def _bad_cell(error: BadCell, cell: object, place: str, column: Column) -> ValueError:
    what = f"{quoted(cell)} {error.reason}" if str(cell).strip() else "the time is missing"
    return ValueError(f"{place}, column {column}: {what}; correct it, or leave out such rows with --skip-invalid")


def _joined(parts: list[Column], values: dict[Column, Values]) -> Values:
    """The time column, or the timestamps that several columns spell together."""
    if len(parts) == 1:
        return values[parts[0]]
    texts = [[label_of(cell) if str(cell) else "" for cell in values[part]] for part in parts]
    if parts[0].kind == "timestamp":
        days, rest = [dates.date_part(cell) for cell in texts[0]], texts[1:]
    else:
        days, rest = ["-".join(fields) for fields in zip(*texts[:3], strict=True)], texts[3:]
    if len(rest) == 1 and parts[-1].kind == "number":  # an hour alone
        rest.append(["00"] * len(days))
    return [f"{day} {':'.join(time)}" if time else day for day, *time in zip(days, *rest, strict=True)]


def _take(values: Values, rows: np.ndarray | None) -> Values:
    if rows is None or len(rows) == len(values):
        return values
    return values[rows] if isinstance(values, np.ndarray) else [values[row] for row in rows.tolist()]


def _valid_rows(values: Values, kind: str) -> np.ndarray:
    if isinstance(values, np.ndarray):
        return np.flatnonzero(np.isfinite(values))
    return np.flatnonzero([kind_of(cell) == kind for cell in values])


def _filled_rows(values: Values) -> np.ndarray:
    """The rows above the padding that makes a short column as long as the others."""
    if isinstance(values, np.ndarray):
        filled = np.flatnonzero(~np.isnan(values))
        return np.arange(filled[-1] + 1 if filled.size else 0)
    end = len(values)
    while end and kind_of(values[end - 1]) == "missing":
        end -= 1
    return np.flatnonzero([bool(cell) for cell in values[:end]])


def _labels(columns: list[np.ndarray]) -> np.ndarray | None:
    """The last column alone, unless it is numbered afresh within the first, as units within channels can be."""
    if len(columns) < 2:
        return columns[0] if columns else None
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    distinct = set(rows)
    if len(distinct) == len({row[-1] for row in distinct}):
        return columns[-1]
    joined = {row: "/".join(map(label_of, row)) for row in distinct}
    return np.array([joined[row] for row in rows])


def _repeats(times: Floats, trials: np.ndarray) -> int:
    """The number of trials if their times overlap, and 1 if they follow each other on one clock."""
    spans = np.array([(part.min(), part.max()) for part in by_unit(times, trials).values()]).reshape(-1, 2)
    return len(spans) if len(spans) > 1 and np.diff(spans).sum() > 1.2 * np.ptp(spans) else 1


def _compact_dates(cells: Sequence[str], name: str) -> list[str]:
    """The cells as timestamps, if all are numbers such as 20190706 and chance cannot explain that."""
    if not cells or not dates.from_compact(cells[0]):
        return []
    stamps = [dates.from_compact(cell) or "" for cell in cells]
    sure = "date" in names.words(name) or len({cell[:6] for cell in cells}) > 2 or len(set(cells)) > 20
    return stamps if sure and all(stamps) else []


def _refuse_wraps(seconds: Floats, period: int) -> None:
    """Refuse times that run on in order, jump back and run on again, as a clock does at midnight."""
    for steps in (np.diff(seconds), -np.diff(seconds)):
        jumps = steps[steps < 0]
        if 0 < len(jumps) <= np.count_nonzero(steps > 0) and jumps.max() < -period / 2 and seconds.max() < period:
            raise ValueError("the times pass midnight or the hour and start again; add the date to each of them")

"""From a table and the roles of its columns to a recording."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import DAY, Clock
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train
from bftsym.readers.tables import doubts, names, parts, where
from bftsym.readers.tables.cells.values import Values, coded, combined, ends, grouped, is_missing, take
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.tables.roles import Roles, assign_roles
from bftsym.readers.tables.series.counts import as_counts, unit_codes
from bftsym.readers.tables.series.measured import as_measured, measured_roles
from bftsym.readers.tables.series.melting import melted
from bftsym.readers.tables.times import Timed, bad_cell, from_wide, is_valid, times_from
from bftsym.readers.tables.trials import Trials, as_values, beside_trials, without_slips
from bftsym.readers.wording import BadCell, counted, listed


def assemble(table: Table, roles: Roles, options: ReadOptions) -> Recording:
    if roles.wide:
        return from_wide(table, roles.wide, options)
    if roles.dated:
        table, options = melted(table, roles.dated, options)
        roles = (measured_roles if options.values else assign_roles)(table.columns, options)
        recording = assemble(table, roles, options)
        notes = [note for note in recording.notes if "--counts none" not in note]
        return replace(recording, notes=("each row is a series, with a column to each date", *notes))
    comparisons = where.comparisons(options.where, table.columns)
    if options.listing:
        return _as_listed(table, roles, options)
    tallies = [column for column in table.columns if column.kind == "number" and names.count_rank(column.name) == 2]
    table.load([*roles.columns, *beside_trials(table, roles), *tallies, *(each.column for each in comparisons)])
    table, filled = _filled_down(table, [*roles.labels, *filter(None, [roles.trial])])
    table, slips = without_slips(table, roles)
    verdicts = [comparison.holds(table, options) for comparison in comparisons]
    if roles.values:
        return _as_series(table, roles, verdicts, options).adding((), filled)
    cells, kind, spelled = _time_cells(table, roles, options)
    trials = Trials.of(table, roles, verdicts, options)
    kept, notes, skipped = _rows_kept(table, roles, cells, kind, verdicts, options)
    aligned = None
    if trials and verdicts:  # the few events that pass may not show it
        with suppress(ValueError):
            aligned = trials.are_aligned(_all_times(table, roles, cells, kind, options).times)
    if not kept.all():
        table, cells, trials = table.only(kept), take(cells, np.flatnonzero(kept)), trials and trials.only(kept)
    times, clock, read_as, doubted = _times(table, roles, cells, kind, options)
    notes, warnings = [*notes, *spelled, *read_as], (*filled, *slips, *skipped, *doubted)
    if counts := as_counts(table, roles, times, clock, trials, options):
        return counts.adding(notes, warnings)
    rows: Mapping[str, slice | np.ndarray] = {ONLY: slice(None)}
    if roles.labels:
        codes, units = unit_codes(table, roles.labels)
        rows = dict(zip(units, grouped(codes, len(units)), strict=True))
    for part in rows.values() if kind == "clock" and not roles.trial and len(times) else ():
        _refuse_wraps(times[part], 3600 if str(cells[0]).count(":") == 1 and str(cells[0])[-1].isdigit() else 86400)
    of_a_day = kind == "clock" and not roles.trial and bool(times.max(initial=0) < DAY)  # out of order, they fold days
    if len(rows) > 1:
        notes.append(f"split into {len(rows):,} units by {listed(roles.labels)}; --unit-column none pools them")
    trains = {u: Train(times[part], clock, ordered=of_a_day, trial_scale=options.scale) for u, part in rows.items()}
    recording = Recording(trains).adding(notes, warnings)
    if trials:
        recording = trials.given_to(recording, rows, trials.are_aligned(times) if aligned is None else aligned)
    return recording.adding(*doubts.about(table, roles, recording, options))


def _as_series(table: Table, roles: Roles, verdicts: list[np.ndarray], options: ReadOptions) -> Recording:
    numbered = np.arange(float(len(table[roles.values[0]])))
    cells, kind, spelled = _time_cells(table, roles, options) if roles.time else (numbered, "number", [])
    kept, notes, skipped = _rows_kept(table, roles, cells, kind, verdicts, options)
    table, rows = table.only(kept), np.flatnonzero(kept)
    cells = cells if kept.all() else take(cells, rows)
    timed = _times(table, roles, cells, kind, options) if roles.time else Timed(numbered[rows], Clock())
    recording = as_measured(table, roles, timed.times, timed.clock, rows, options)
    return recording.adding((*notes, *spelled, *timed.notes), (*skipped, *timed.warnings))


def _time_cells(table: Table, roles: Roles, options: ReadOptions) -> tuple[Values, str, list[str]]:
    if parts.is_split(roles.time):
        return parts.joined(roles.time, table.load(roles.time), table.columns, options)
    return table[roles.time[0]], roles.time[0].kind, []


def _times(table: Table, roles: Roles, cells: Values, kind: str, options: ReadOptions) -> Timed:
    column = replace(roles.time[0], unit=roles.unit)
    try:
        timed = times_from(cells, kind, options, column, table.hint)
    except BadCell as error:
        if parts.is_split(roles.time):
            error.reason = error.reason.partition(" (--date-format")[0]  # no format applies to several columns
        raise bad_cell(error, cells, table.place(error.index), column, kind) from None
    doubts.refuse_partial_times(table, roles, timed, options)
    return timed


def _all_times(table: Table, roles: Roles, cells: Values, kind: str, options: ReadOptions) -> Timed:
    """With NaN for each that is missing."""
    known = ~is_missing(cells)
    timed = _times(table.only(known), roles, take(cells, np.flatnonzero(known)), kind, options)
    times = np.full(len(known), np.nan)
    times[known] = timed.times
    return timed._replace(times=times)


def _rows_kept(
    table: Table, roles: Roles, cells: Values, kind: str, verdicts: list[np.ndarray], options: ReadOptions
) -> tuple[np.ndarray, list[str], list[str]]:
    """With notes and warnings on the others."""
    kept, notes, warnings = np.broadcast_to(True, len(cells)), list[str](), list[str]()
    if verdicts:
        kept = np.logical_and.reduce(verdicts)
        if not kept.any():
            raise ValueError(f"none of its {len(kept):,} rows has {options.where}; change or leave out --where")
        notes.append(f"{np.count_nonzero(kept):,} of {len(kept):,} rows have {options.where}")
    rules = []
    if roles.trial:
        rules.append((~_empty_trials(table, [*roles.labels, roles.trial], cells), "for a trial without events", notes))
    if roles.time and roles.time[0].masked:
        rules.append((~is_missing(cells), "with a masked time left out", notes))
    if len(cells) > 2 and not is_valid(ends(cells), kind).all():
        rules.append((~_totals(table, roles, ~is_valid(cells, kind), options), "of totals left out", notes))
    if options.skip_invalid:
        rules.append((is_valid(cells, kind), f"without a valid time left out, of {len(cells):,}", warnings))
    for passed, what, said in rules:
        if dropped := int(np.count_nonzero(kept & ~passed)):
            kept = kept & passed
            said.append(f"{counted(dropped, 'row')} {what}")
    return kept, notes, warnings


def _totals(table: Table, roles: Roles, timeless: np.ndarray, options: ReadOptions) -> np.ndarray:
    """The rows without a time, if in some column they add up to the others; or to twice that, with subtotals."""
    columns = [column for column in table.columns if column.kind == "number" and column not in roles.time]
    table.load(columns)
    for column in columns if 2 * timeless.sum() < len(timeless) else ():
        with suppress(ValueError):
            values = table.numbers(column, options, whole=not roles.values)
            total, rest = np.nansum(values[timeless]), np.nansum(values[~timeless])
            if rest and np.count_nonzero(values[~timeless]) > 3 and np.isclose(total / rest, (1, 2), rtol=1e-9).any():
                return timeless
    return np.zeros_like(timeless)


def _empty_trials(table: Table, keys: list[Column], cells: Values) -> np.ndarray:
    """The rows without a time that are all that their unit has in their trial."""
    empty = is_missing(cells)
    if empty.any():
        trial = combined([coded(values)[0] for values in table.load(keys)])
        empty &= (np.bincount(trial, ~empty) == 0)[trial] & ~is_missing(table[keys[-1]])
    return empty


def _as_listed(table: Table, roles: Roles, options: ReadOptions) -> Recording:
    """Every row in its place, with the other columns beside it."""
    table.load(table.columns)
    times, clock, *_ = _all_times(table, roles, *_time_cells(table, roles, options)[:2], options)
    columns = {c.name or str(c.index + 1): as_values(table, c, options) for c in table.columns}
    return Recording({ONLY: Train(times, clock, trial_table=columns)})


def _filled_down(table: Table, columns: list[Column]) -> tuple[Table, tuple[str, ...]]:
    """A label that is written once above its rows, as merged cells are exported, holds for all of them."""
    warnings = []
    for column in columns:
        if not len(column.sample) or not column.sample[0] or "" not in column.sample:
            continue
        written = ~is_missing(table[column])
        rows = np.flatnonzero(written)
        once = len(coded(take(table[column], rows))[1]) == len(rows) or names.is_trial(column.name)
        if once and written[0] and 2 * len(rows) <= len(written):
            table = replace(table, loaded={**table.loaded, column: take(table[column], rows[np.cumsum(written) - 1])})
            warnings.append(f"column {column} is mostly empty, so each of its labels is taken to hold down to the next")
    return table, tuple(warnings)


def _refuse_wraps(seconds: Floats, period: int) -> None:
    """Refuse times that run on in order, jump back and run on again, as a clock does at midnight."""
    for steps in (np.diff(seconds), -np.diff(seconds)):
        jumps = steps[steps < 0]
        if 0 < len(jumps) <= np.count_nonzero(steps > 0) and jumps.max() < -period / 2 and seconds.max() < period:
            raise ValueError("the times pass midnight or the hour and start again; add the date to each of them")

"""From the rows of a table of counts to bins: their edges, their live times, and the rows that are absent."""

from dataclasses import replace

import numpy as np

from bftsym.readers import bins
from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import DAY, SECOND, Clock, rescaled
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Train, centres_of
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import factorized, firsts, rises, subset
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.tables.roles import Roles
from bftsym.readers.tables.times import bad_cell, times_from
from bftsym.readers.tables.trials import Trials
from bftsym.readers.wording import BadCell, counted

MOST_NEGATIVE_SHARE = 0.1  # of a series' counts: where more are negative, they are no counts
FEWEST_TALLY_ONES = 3  # with so many counts of 1 and none of 0, the rows of 0 were left out


def rows_as_bins(
    table: Table,
    roles: Roles,
    stamps: Floats,
    position: Integers,
    codes: Integers,
    counts: Floats,
    clock: Clock,
    options: ReadOptions,
) -> tuple[Floats, Floats | None, list[str], list[str]]:
    """Each row's bin and live time, with notes and warnings on what was assumed."""
    spare = [column for column in table.columns if column not in roles.columns and column.kind == "number"]
    width = next((column for column in spare if names.is_width(column.name)), None)
    anchor, notes, warnings = names.anchor_in(roles.time[0].name), [], []
    if roles.edges:
        spans = np.column_stack([_beside(table, column, clock, options) for column in roles.edges])
        if clock.holds_dates(spans.ravel()) and not np.isin(spans[:, 1], spans[:, 0])[spans[:, 1] > spans[:, 0]].any():
            spans[:, 1] += DAY
            notes.append(f"each bin includes the day in column {roles.edges[1]}")
    elif width:
        widths = _durations(table, width, clock, options)
        spans = stamps[position, None] + widths[:, None] * np.array([-anchor, 1 - anchor])
    else:
        uneven = not bins.on_grid(stamps) or (not options.cumulative and _widths_show(stamps, counts, position, codes))
        through = anchor == 1 and clock.holds_dates(stamps)  # a week that ends on a date includes it
        spans = bins.spans_from(stamps, clock, anchor, uneven)
        if through and spans[0, 1] == stamps[0]:
            spans += DAY
            notes.append(f"each bin ends with the day in column {roles.time[0]}; name it start if they begin then")
        spans = spans if rises(position) else spans[position]
        if uneven and not options.cumulative:
            warnings.append(
                "the times are unevenly spaced, so each bin is taken to reach the next; "
                "if some are missing, add a column of stops"
            )
    exposure = roles.exposure or next((column for column in spare if names.is_exposure(column.name)), None)
    if exposure is None:
        return spans, None, notes, warnings
    if names.is_share(exposure.name):
        live, unit = table.numbers(exposure, options) * np.diff(spans).ravel(), "shares of the bin"
    else:
        live, unit = (
            _durations(table, exposure, clock, options),
            names.unit_in(exposure.name) or options.time_unit or clock.unit or "the unit of the times",
        )
    return (
        spans,
        live,
        [*notes, f"column {exposure} gives the live time, in {unit}"],
        warnings,
    )


def _widths_show(stamps: Floats, counts: Floats, position: Integers, codes: Integers) -> bool:
    """Whether the counts grow with the steps to the next row, so that long steps are wide bins and not holes."""
    steps = np.diff(stamps)
    if np.ptp(steps) < 2 * bins.WIDTH_TOLERANCE * steps.min():
        return False
    logs = np.log(np.bincount(position, np.nan_to_num(counts).clip(0))[:-1] + 0.5)
    return bool(np.sum(np.diff(logs - np.log(steps)) ** 2) < 0.5 * np.sum(np.diff(logs) ** 2))


def _beside(table: Table, column: Column, clock: Clock, options: ReadOptions) -> Floats:
    """Another column of times, on the clock of the first."""
    try:
        times, own, *_ = times_from(table[column], column.kind, options, column, table.hint)
    except BadCell as error:
        raise bad_cell(error, table[column], table.place(error.index), column, None) from None
    if (own.origin is None) != (clock.origin is None):
        raise ValueError(f"column {column} and the times are not of one kind; give both as timestamps or as numbers")
    return times + (float(own.offset - clock.offset) if own.origin is None else (own.origin - clock.origin) / SECOND)


def _durations(table: Table, column: Column, clock: Clock, options: ReadOptions) -> Floats:
    """In the unit that the column names, or else in that of the times."""
    numbers, unit = table.numbers(column, options), column.unit or names.unit_in(column.name)
    if unit in SECONDS and clock.unit in SECONDS:
        return rescaled(numbers, SECONDS[unit] / SECONDS[clock.unit])
    return rescaled(numbers, options.scale) if options.scale else numbers


def series_train(
    table: Table,
    rows: Integers,
    values: Floats,
    column: Column | None,
    spans: Floats,
    live: Floats | None,
    position: Integers,
    trials: Trials | None,
    roles: Roles,
    clock: Clock,
    options: ReadOptions,
) -> Train:
    """One series, from the `values` in its rising `rows`. Rows for one time and one trial are added up."""

    def cell(row: int) -> str:
        return table.place(int(rows[row])) + f", column {column}" * bool(column)

    negative, said = (values < 0) & np.isfinite(values), list[str]()
    if 0 < (count := np.count_nonzero(negative)) <= max(1, MOST_NEGATIVE_SHARE * values.size) and (values > 0).any():
        row = int(negative.any(axis=0).argmax())
        said.append(
            f"{cell(row)}: the count {np.nanmin(values[:, row]):g} is negative, as a correction or a code for no data "
            f"is, so the bin is not observed ({counted(int(count), 'bin')} in all)"
        )
    bins.check_whole(abs(values) if said else values, cell)
    values = np.where(negative, -np.inf, values) if said else values  # which no sum of rows can hide
    first, position, edges = rows, subset(position, rows), subset(spans, rows)
    live = None if live is None else live[rows]
    if not (in_order := rises(position)):
        where = factorized(position)[0]
        own = firsts(where)
        first, edges = rows[own], edges[own]
        values = _added(values, where, rows, trials) if len(own) < len(rows) else values[:, own]
        if live is not None:
            live = np.bincount(where, np.nan_to_num(live)) / np.bincount(where) if len(own) < len(rows) else live[own]
    values = np.where(values < 0, np.nan, values) if said else values

    def place(index: int) -> str:
        return table.place(int(first[index]))

    if options.cumulative:
        calendar = clock.unit in ("d", "year") or names.is_period(roles.time[0].name) or clock.holds_dates(spans[:, 0])
        through = calendar or roles.edges or names.anchor_in(roles.time[0].name)
        train = bins.increases(edges[:, int(bool(through))], values.sum(axis=0), clock, place)
        notes = ("the counts are the rises of the total, after its first row",)
        warnings = (*said, *train.warnings)
        return replace(train, trials=len(values), notes=notes, warnings=warnings, row_times=centres_of(spans[rows]))
    if column and not options.counts and bins.has_restarted(values[0]):
        raise ValueError(
            f"column {column} only rises, but for restarts, as a counter does; give --cumulative to take its rises, "
            f"or --counts {column.argument} if each row is a count of its own"
        )
    train = bins.binned(edges, values, live, clock, place)
    row_times = train.row_times if in_order else centres_of(spans[rows])
    train = replace(train, warnings=(*said, *train.warnings), row_times=row_times)
    return replace(train, trial_table=trials.table) if trials and trials.count == train.trials else train


def _added(values: Floats, where: Integers, rows: Integers, trials: Trials | None) -> Floats:
    """The sums of the `values` that share a trial and a time. `where` numbers the times of their `rows`."""
    layer = np.broadcast_to(trials.index[rows] if trials else np.arange(len(values))[:, None], values.shape)
    shape = trials.count if trials else len(values), int(where.max()) + 1
    slot, known = (layer * shape[1] + where).ravel(), ~np.isnan(values.ravel())
    sums, seen = (np.bincount(slot[known], w, shape[0] * shape[1]) for w in (values.ravel()[known], None))
    return np.where(seen > 0, sums, np.nan).reshape(shape)


def with_absent_rows(trains: dict[str, Train], guessed: bool) -> tuple[dict[str, Train], tuple[list[str], list[str]]]:
    """A time without a row was not observed, unless the table is a tally that lists only what happened."""
    each = [train.bins for train in trains.values() if train.bins is not None]
    holes = sum(int((own.spans[1:, 0] > own.spans[:-1, 1]).sum()) for own in each)
    if not holes or not guessed:
        return trains, ([], [])
    counts = np.concatenate([own.counts if own.by_trial is None else own.by_trial.ravel() for own in each])
    ones = 0 if (counts == 0).any() else np.count_nonzero(counts == 1)
    said = f"rows are missing in {counted(holes, 'place')}"
    if ones < FEWEST_TALLY_ONES:
        remark = [f"{said}; that time counts as not observed, so add rows of 0 if nothing happened then"]
        return trains, ([], remark) if ones else (remark, [])
    window = min(own.spans[0, 0] for own in each), max(own.spans[-1, 1] for own in each)
    remark = [f"{said} and no count is 0, so they count as 0; for time not observed, add rows with an empty count"]
    return {unit: bins.with_zeros(train, *window) for unit, train in trains.items()}, ([], remark)

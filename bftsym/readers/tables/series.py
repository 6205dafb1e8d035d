"""Tables whose rows are bins: whether they are, which columns hold the counts, and each series as a train."""

from dataclasses import replace

import numpy as np

from bftsym.readers import bins
from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import DAY, SECOND, Clock, rescaled
from bftsym.readers.limits import check_units, check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import coded, combined, factorized, firsts, grouped
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.tables.roles import Roles
from bftsym.readers.tables.times import bad_cell, times_from, unit_names
from bftsym.readers.tables.trials import Trials
from bftsym.readers.wording import BadCell, counted, listed

FILLED = 0.2  # the least share of a grid's places that a table of bins has rows for
MANY_ONES = 3  # with so many counts of 1 and none of 0, the rows of 0 were left out


def as_counts(
    table: Table, roles: Roles, times: Floats, clock: Clock, trials: Trials | None, options: ReadOptions
) -> Recording | None:
    """The table as counts, or None if its rows are events."""
    spare = [column for column in table.columns if column not in (*roles.columns, *roles.edges)]
    numeric = [c for c in spare if c.kind == "number" and not _numbers_rows(c)]
    if (options.counts or "").casefold() == "none" or not len(times):
        return None
    stated = options.asks_for_counts or any(names.count_rank(column.name) == 2 for column in numeric)
    if not stated and not (numeric and (roles.edges or _steps_evenly(np.unique(times[:5000])))):
        return None
    if not np.isfinite(times).all():
        row = table.place(int(np.isfinite(times).argmin()))
        raise ValueError(f"{row}: the time is missing; correct it, or leave out such rows with --skip-invalid")
    position, stamps = factorized(times)
    labels, repeats = _series_labels(table, roles, spare, [position, *([trials.index] if trials else [])], options)
    columns = roles.counts or _count_columns(table, roles, numeric, stamps, clock, repeats, options)
    if not columns:
        return None
    codes, units = unit_codes(table, labels) if labels else (np.zeros(len(times), np.int64), [ONLY])
    each_a_trial = not trials and (options.layout == "trials" or all(names.is_one_trial(c.name) for c in columns))
    check_units(len(units) * len(columns))
    check_values(len(units) * len(columns) * len(stamps) * (trials.count if trials else 1), "the table of counts")
    values = np.array([table.numbers(column, options) for column in columns])
    spans, live, notes, warnings = _bins(table, roles, stamps, position, codes, values[0], clock, options)
    if repeats and not options.unit_column:
        warnings.append("some times have several rows, whose counts are added up; --unit-column keeps series apart")
    trains = {}
    series = [(ONLY, values, "")] if each_a_trial else zip(unit_names(columns), values[:, None], columns, strict=True)
    for name, counts, column in series:
        bins.check_whole(counts, lambda row, at=column: table.place(row) + f", column {at}" * bool(at))  # type: ignore[misc]
        for unit, rows in zip(units, grouped(codes, len(units)), strict=True):
            parts = [unit] * bool(labels) + [name] * (len(columns) > 1 and not each_a_trial)
            train = _train(table, rows, counts, spans, live, position, trials, roles, clock, options)
            trains["/".join(parts) or ONLY] = train
    trains, remark = _with_absent_rows(trains, guessed=not roles.edges and live is None and not options.cumulative)
    notes.insert(0, f"each row is a bin, with its counts in {listed(columns)}; --counts none reads each as one event")
    notes += [f"split into {len(units):,} series by {listed(labels)}; --unit-column none adds them up"] * bool(labels)
    return Recording(trains).adding(notes, warnings).adding(*remark)


def unit_codes(table: Table, columns: list[Column]) -> tuple[Integers, list[str]]:
    """By the last column alone, unless it is numbered afresh within the first, as units within channels can be."""
    each = [coded(values) for values in table.load(columns)]
    check_units(len(each[-1][1]))
    codes = combined([codes for codes, _ in each]) if len(each) > 1 else each[0][0]
    if not len(codes) or codes.max() + 1 == len(each[-1][1]):
        return each[-1]
    check_units(int(codes.max()) + 1)
    first = firsts(codes)
    return codes, ["/".join(labels[own[row]] for own, labels in each) for row in first]


def _steps_evenly(stamps: Floats) -> bool:
    steps = np.diff(stamps)
    return bins.is_axis(stamps) or (len(steps) > 2 and np.ptp(steps) < bins.TOUCHING * steps[0])


def _series_labels(
    table: Table, roles: Roles, spare: list[Column], keys: list[Integers], options: ReadOptions
) -> tuple[list[Column], bool]:
    """The columns that tell series apart, and whether a series still has several rows for one time."""

    in_order = (keys[0][1:] > keys[0][:-1]).all()

    def repeats(columns: list[Column]) -> bool:
        return not in_order and bool(
            combined(keys + [coded(values)[0] for values in table.load(columns)]).max() + 1 < len(keys[0])
        )

    if not repeats(roles.labels):
        return roles.labels, False
    text = [column for column in spare if column.kind == "text"]
    ids = [column for column in spare if column.holds_whole_numbers and names.is_identifier(column.name)]
    for extra in [] if options.unit_column else [*([column] for column in text + ids), text]:
        labels = roles.labels + extra
        if not repeats(labels) and _come_back(table, labels, keys[0]):
            return labels, False
    return roles.labels, True


def _come_back(table: Table, labels: list[Column], position: Integers) -> bool:
    """Whether these labels come back from time to time, as those of series do and the names of events do not."""
    count = combined([coded(values)[0] for values in table.load(labels)]).max() + 1
    return bool(len(position) > 2 * FILLED * count * (position.max() + 1))


def _count_columns(
    table: Table, roles: Roles, numeric: list[Column], stamps: Floats, clock: Clock, repeats: bool, options: ReadOptions
) -> list[Column]:
    numeric = [column for column in numeric if not (names.is_exposure(column.name) or names.is_width(column.name))]
    named = [column for column in numeric if names.count_rank(column.name)]
    even = not repeats and _steps_evenly(stamps)
    if options.asks_for_counts:
        chosen = numeric if options.counts or len(numeric) == 1 else named
        if not chosen:
            raise ValueError(f"which column holds the counts: {listed(numeric or table.columns)}? Choose with --counts")
        return chosen
    strong = [column for column in named if names.count_rank(column.name) == 2]
    if strong and not even and all((table.numbers(column, options) == 1).all() for column in strong):
        return []
    spaced = len(stamps) > 1 and bins.on_grid(stamps) and len(stamps) * bins.step_of(stamps) > FILLED * np.ptp(stamps)
    if (strong and (spaced or clock.holds_dates(stamps))) or (
        named and (even or (roles.edges and not repeats and (strong or roles.time[0] in roles.edges)))
    ):
        return named
    varying = [column for column in numeric if not column.is_constant]
    if varying and not repeats and bins.is_axis(stamps):
        whole = [column for column in varying if column.holds_whole_numbers]
        advice = f"give --counts {','.join(c.argument for c in whole[:5])} if that holds counts, or " * bool(whole)
        lack = "is named as counts" if whole else "holds whole numbers, as counts would be"
        raise ValueError(
            f"the times are evenly spaced, like bins or samples, but no column {lack}; "
            f"{advice}--counts none if each row is one event"
        )
    return []


def _numbers_rows(column: Column) -> bool:
    """Row numbers come in order; counts under a name such as `n` do not."""
    if not column.counts_rows or not (names.is_counter(column.name) or not names.count_rank(column.name)):
        return False
    steps = np.diff([float(cell) for cell in column.sample if cell])
    return bool((steps > 0).all() or (steps < 0).all() or not names.count_rank(column.name))


def _bins(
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
        spans = (spans + DAY * (through and spans[0, 1] == stamps[0]))[position]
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
    if np.ptp(steps) < 2 * bins.ALIKE * steps.min():
        return False
    logs = np.log(np.bincount(position, np.nan_to_num(counts).clip(0))[:-1] + 0.5)
    return bool(np.sum(np.diff(logs - np.log(steps)) ** 2) < 0.5 * np.sum(np.diff(logs) ** 2))


def _beside(table: Table, column: Column, clock: Clock, options: ReadOptions) -> Floats:
    """Another column of times, on the clock of the first."""
    try:
        times, own, _ = times_from(table[column], column.kind, options, column, table.hint)
    except BadCell as error:
        raise bad_cell(error, table[column][error.index], table.place(error.index), column, "") from None
    if (own.origin is None) != (clock.origin is None):
        raise ValueError(f"column {column} and the times are not of one kind; give both as timestamps or as numbers")
    return times + (float(own.offset - clock.offset) if own.origin is None else (own.origin - clock.origin) / SECOND)


def _durations(table: Table, column: Column, clock: Clock, options: ReadOptions) -> Floats:
    """In the unit that the column names, or else in that of the times."""
    numbers, unit = table.numbers(column, options), column.unit or names.unit_in(column.name)
    if unit in SECONDS and clock.unit in SECONDS:
        return rescaled(numbers, SECONDS[unit] / SECONDS[clock.unit])
    return rescaled(numbers, options.scale) if options.scale else numbers


def _train(
    table: Table,
    rows: Integers,
    counts: Floats,
    spans: Floats,
    live: Floats | None,
    position: Integers,
    trials: Trials | None,
    roles: Roles,
    clock: Clock,
    options: ReadOptions,
) -> Train:
    """One series. Rows for the same time are added up, unless they are of different trials."""
    where = factorized(position[rows])[0]
    first, values = rows[firsts(where)], counts[:, rows]
    if len(first) < len(rows):
        layer = np.broadcast_to(trials.index[rows] if trials else np.arange(len(counts))[:, None], values.shape)
        shape = trials.count if trials else len(counts), len(first)
        cell, known = (layer * shape[1] + where).ravel(), ~np.isnan(values.ravel())
        sums, seen = (np.bincount(cell[known], w, shape[0] * shape[1]) for w in (values.ravel()[known], None))
        values = np.where(seen > 0, sums, np.nan).reshape(shape)
    else:
        values = counts[:, first]

    def place(index: int) -> str:
        return table.place(int(first[index]))

    if options.cumulative:
        calendar = clock.unit in ("d", "year") or names.is_period(roles.time[0].name) or clock.holds_dates(spans[:, 0])
        through = calendar or roles.edges or names.anchor_in(roles.time[0].name)
        train = bins.increases(spans[first, int(bool(through))], values.sum(axis=0), clock, place)
        return replace(train, trials=len(values), notes=("the counts are the rises of the total, after its first row",))
    if live is not None and len(first) < len(rows):
        live = np.bincount(where, np.nan_to_num(live[rows])) / np.bincount(where)
    elif live is not None:
        live = live[first]
    train = bins.binned(spans[first], values, live, clock, place)
    return replace(train, trial_table=trials.table) if trials and trials.count == train.trials else train


def _with_absent_rows(trains: dict[str, Train], guessed: bool) -> tuple[dict[str, Train], tuple[list[str], list[str]]]:
    """A time without a row was not observed, unless the table is a tally that lists only what happened."""
    each = [train.bins for train in trains.values() if train.bins is not None]
    holes = sum(int((own.spans[1:, 0] > own.spans[:-1, 1]).sum()) for own in each)
    if not holes or not guessed:
        return trains, ([], [])
    counts = np.concatenate([own.counts if own.by_trial is None else own.by_trial.ravel() for own in each])
    ones = 0 if (counts == 0).any() else np.count_nonzero(counts == 1)
    said = f"rows are missing in {counted(holes, 'place')}"
    if ones < MANY_ONES:
        remark = [f"{said}; that time counts as not observed, so add rows of 0 if nothing happened then"]
        return trains, ([], remark) if ones else (remark, [])
    window = min(own.spans[0, 0] for own in each), max(own.spans[-1, 1] for own in each)
    remark = [f"{said} and no count is 0, so they count as 0; for time not observed, add rows with an empty count"]
    return {unit: bins.with_zeros(train, *window) for unit, train in trains.items()}, ([], remark)

"""Tables whose rows are bins: whether they are, which columns hold the counts, and each series as a train."""

import numpy as np

from bftsym.readers import bins
from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_units, check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import coded, combined, factorized, firsts, grouped
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.tables.roles import Roles
from bftsym.readers.tables.series.binning import rows_as_bins, series_train, with_absent_rows
from bftsym.readers.tables.times import unit_names
from bftsym.readers.tables.trials import Trials
from bftsym.readers.wording import listed

FILLED = 0.2  # the least share of a grid's places that a table of bins has rows for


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
    labels, repeats = series_labels(table, roles, spare, [position, *([trials.index] if trials else [])], options)
    codes, units = unit_codes(table, labels) if labels else (np.zeros(len(times), np.int64), [ONLY])
    places = len(stamps) * len(units) * (trials.count if trials else 1)
    columns = roles.counts or _count_columns(
        table, roles, numeric, stamps, clock, repeats, len(times) / places, options
    )
    if not columns:
        return None
    each_a_trial = not trials and (options.layout == "trials" or all(names.is_one_trial(c.name) for c in columns))
    check_units(len(units) * len(columns))
    check_values(places * len(columns), "the table of counts")
    values = np.array([table.numbers(column, options) for column in columns])
    spans, live, notes, warnings = rows_as_bins(table, roles, stamps, position, codes, values[0], clock, options)
    if repeats and not options.unit_column:
        warnings.append("some times have several rows, whose counts are added up; --unit-column keeps series apart")
    trains = {}
    series = [(ONLY, values, "")] if each_a_trial else zip(unit_names(columns), values[:, None], columns, strict=True)
    for name, counts, column in series:
        bins.check_whole(counts, lambda row, at=column: table.place(row) + f", column {at}" * bool(at))  # type: ignore[misc]
        for unit, rows in zip(units, grouped(codes, len(units)), strict=True):
            parts = [unit] * bool(labels) + [name] * (len(columns) > 1 and not each_a_trial)
            train = series_train(table, rows, counts, spans, live, position, trials, roles, clock, options)
            trains["/".join(parts) or ONLY] = train
    trains, remark = with_absent_rows(trains, guessed=not roles.edges and live is None and not options.cumulative)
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
    return bins.is_axis(stamps) or (len(steps) > 1 and np.ptp(steps) < bins.TOUCHING * steps[0])


def series_labels(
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
    table: Table,
    roles: Roles,
    numeric: list[Column],
    stamps: Floats,
    clock: Clock,
    repeats: bool,
    fill: float,
    options: ReadOptions,
) -> list[Column]:
    """`fill` is the share of the stamps that a series has. Many units' events fill a grid only together."""
    numeric = [column for column in numeric if not (names.is_exposure(column.name) or names.is_width(column.name))]
    named = [column for column in numeric if names.count_rank(column.name)]
    even = not repeats and fill > 2 * FILLED and _steps_evenly(stamps)
    if options.asks_for_counts:
        chosen = numeric if options.counts or len(numeric) == 1 else named
        if not chosen:
            raise ValueError(f"which column holds the counts: {listed(numeric or table.columns)}? Choose with --counts")
        return chosen
    strong = [column for column in named if names.count_rank(column.name) == 2]
    if strong and not even and all((table.numbers(column, options) == 1).all() for column in strong):
        return []
    spaced = (
        len(stamps) > 1 and bins.on_grid(stamps) and fill * len(stamps) * bins.step_of(stamps) > FILLED * np.ptp(stamps)
    )
    edged = roles.edges and not repeats and (strong or roles.time[0] in roles.edges)
    if (strong and (spaced or clock.holds_dates(stamps))) or (named and (even or edged)):
        return named
    varying = [column for column in numeric if not column.is_constant]
    if varying and even and bins.is_axis(stamps):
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

"""Tables whose rows are bins: whether they are, which columns hold the counts, and each series as a train."""

import re
import shlex
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from bftsym.readers import bins
from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_units, check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train, label_of, sound_units
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import coded, combined, factorized, firsts, grouped, is_missing, rises
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.tables.roles import Roles
from bftsym.readers.tables.series.binning import rows_as_bins, series_train, with_absent_rows
from bftsym.readers.tables.times import skipping, unit_names
from bftsym.readers.tables.trials import Trials
from bftsym.readers.wording import listed

LEAST_GRID_FILL = 0.2  # the least share of a grid's places that a table of bins has rows for
_WHOLE_COUNT = re.compile(r"\d+|[1-9]\d{0,2}(,\d{3})+")


def as_counts(
    table: Table, roles: Roles, times: Floats, clock: Clock, trials: Trials | None, options: ReadOptions
) -> Recording | None:
    """The table as counts, or None if its rows are events."""
    if (options.counts or "").casefold() == "none" or not len(times):
        return None
    if roles.trial and _holds_tries(roles.trial, times):
        roles, trials = replace(roles, trial=None), None
    spare = [column for column in table.columns if column not in (*roles.columns, *roles.edges)]
    numeric = [c for c in spare if c.kind == "number" and not _numbers_rows(c)]
    numeric += [c for c in spare if c.kind == "missing" and names.count_rank(c.name)]
    numeric += [c for c in spare if c.kind == "text" and names.count_rank(c.name) == 2 and _has_digits(c)]
    stated = options.asks_for_counts or any(names.count_rank(column.name) == 2 for column in numeric)
    if not stated and not (numeric and (roles.edges or _steps_evenly(np.unique(times[:5000])))):
        return None
    if not np.isfinite(times).all():
        row, advice = int(np.isfinite(times).argmin()), skipping(int((~np.isfinite(times)).sum()), len(times))
        raise ValueError(f"{table.place(row)}: the time is missing; correct it{advice}")
    position, stamps = factorized(times)
    labels, repeats = series_labels(table, roles, spare, [position, *([trials.index] if trials else [])], options)
    table, slips = table.respelled(labels)
    codes, units = unit_codes(table, labels) if labels else (np.zeros(len(times), np.int64), [ONLY])
    places = len(stamps) * len(units) * (trials.count if trials else 1)
    named = roles.counts or _count_columns(table, roles, numeric, stamps, clock, repeats, len(times) / places, options)
    if not named:
        return None
    if not (columns := [c for c in named if c.kind != "missing" or not is_missing(table[c]).all()]):
        raise ValueError(f"column {named[0]} is empty; fill it in, or give --counts none if each row is an event")
    each_a_trial = not trials and (options.layout == "trials" or all(names.is_one_trial(c.name) for c in columns))
    check_units(len(units) * len(columns))
    check_values(places * len(columns), "the table of counts")
    numbers = {column: table.numbers_by_row(column, options, whole=True) for column in columns}
    first = np.zeros(len(times))
    with suppress(ValueError):
        first = numbers[columns[0]](np.arange(len(times)))
    spans, live, notes, warnings = rows_as_bins(table, roles, stamps, position, codes, first, clock, options)
    if repeats:
        _refuse_totals(table, [column for column in spare if column.kind == "text"])
    if repeats and not options.unit_column:
        warnings.append("some times have several rows, whose counts are added up; --unit-column keeps series apart")

    covariates = covariates_in(table, roles, options)
    people = table.numbers(roles.population, options, whole=True) if roles.population else None

    def train(column: Column | None, rows: Integers) -> Train:
        values = numbers[column](rows)[None] if column else np.array([numbers[own](rows) for own in columns])
        found = series_train(table, rows, values, column, spans, live, position, trials, roles, clock, options)
        own = {name: each[rows] for name, each in covariates.items()}
        population = None if people is None else people[rows]
        return replace(found, covariates=own, population=population)

    series: list[tuple[str, Column | None]]
    series = [(ONLY, None)] if each_a_trial else list(zip(unit_names(columns), columns, strict=True))
    makers = {
        "/".join([unit] * bool(labels) + [name] * (len(series) > 1)) or ONLY: partial(train, column, rows)
        for name, column in series
        for unit, rows in zip(units, grouped(codes, len(units)), strict=True)
    }
    sound = sound_units(makers, options.unit)
    trains, remark = with_absent_rows(sound.trains, guessed=not roles.edges and live is None and not options.cumulative)
    notes.insert(0, f"each row is a bin, with its counts in {listed(columns)}; --counts none reads each as one event")
    notes += [f"split into {len(units):,} series by {listed(labels)}; --unit-column none adds them up"] * bool(labels)
    return replace(sound, trains=trains).adding(notes, slips + warnings).adding(*remark)


def covariates_in(table: Table, roles: Roles, options: ReadOptions) -> dict[str, np.ndarray]:
    """Numbers with NaN, or categories with None, where a cell is empty."""
    found = {}
    for column in roles.covariates:
        if column.kind in ("number", "missing"):
            found[column.name or column.argument] = table.numbers(column, options)
        else:
            codes, labels = coded(cells := table[column])
            found[column.name or column.argument] = np.where(
                is_missing(cells), np.array(None), np.array(labels, object)[codes]
            )
    return found


def _has_digits(column: Column) -> bool:
    """As counts do that are mostly withheld, with marks such as <5."""
    return any(map(str.isdecimal, column.sample))


def _holds_tries(column: Column, times: Floats) -> bool:
    """A column `trials` beside an even axis says how many there were at each time, and not which."""
    return names.words(column.name) == ["trials"] and not column.counts_rows and bins.is_axis(np.sort(times[:200]))


def _refuse_totals(table: Table, columns: list[Column]) -> None:
    """Rows that are added up must not hold their own sum."""
    for column, cells in zip(columns, table.load(columns), strict=True):
        labels = coded(cells)[1]
        for label in filter(names.is_total, labels if len(labels) > 1 else ()):
            test = shlex.quote(f'"{column.name or column.argument}" != "{label}"')
            raise ValueError(f"its rows would be added to their own total; leave that out with --where {test}")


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
    if bins.is_axis(stamps):
        return True
    steps = np.diff(stamps)
    return bool(len(steps) > 1 and np.ptp(steps) < bins.EDGE_TOLERANCE * steps[0])


def series_labels(
    table: Table, roles: Roles, spare: list[Column], keys: list[Integers], options: ReadOptions
) -> tuple[list[Column], bool]:
    """The columns that tell series apart, and whether a series still has several rows for one time."""

    in_order = rises(keys[0])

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
    return bool(len(position) > 2 * LEAST_GRID_FILL * count * (position.max() + 1))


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
    even = not repeats and fill > 2 * LEAST_GRID_FILL and _steps_evenly(stamps)
    if options.asks_for_counts:
        chosen = numeric if options.counts or len(numeric) == 1 else named
        if not chosen:
            raise ValueError(f"which column holds the counts: {listed(numeric or table.columns)}? Choose with --counts")
        return chosen
    strong = [column for column in named if names.count_rank(column.name) == 2]
    if strong and not even and all(coded(table[column])[1] == ["1"] for column in strong):
        return []
    edged = roles.edges and not repeats and (strong or roles.time[0] in roles.edges)
    likely = [column for column in numeric if _may_count(column)]
    if (named and (even or edged)) or (strong and (_fill_grid(stamps, fill) or clock.holds_dates(stamps))):
        share = _share([column for column in likely if column not in named], named)
        if share and all(names.is_tries(column.name) for column in named):
            choices = listed(dict.fromkeys(likely + named))
            raise ValueError(f"which column holds the counts: {choices}? Choose with --counts{share}")
        return named
    if even and bins.is_axis(stamps) and not all(column.is_constant for column in numeric):
        whole = likely or [column for column in numeric if _sampled(column) is not None and not column.is_constant]
        lack = "is named as counts" if whole else "holds whole numbers, as counts would be"
        totals = whole and all(bins.are_totals(own) for c in whole if (own := _sampled(c)) is not None)
        choice = f"--counts {','.join(c.argument for c in whole)}{' --cumulative' * bool(totals)}"
        what = "running totals" if totals else "counts"
        advice = f"give {choice} if {'those hold' if len(whole) > 1 else 'that holds'} {what}, or " * bool(whole)
        raise ValueError(
            f"the times are evenly spaced, like bins or samples, but no column {lack}; {advice}--counts none if each "
            f"row is one event{_share(likely, [column for column in numeric if names.is_tries(column.name)])}"
        )
    return []


def _fill_grid(stamps: Floats, fill: float) -> bool:
    return bool(
        len(stamps) > 1
        and bins.on_grid(stamps)
        and fill * len(stamps) * bins.step_of(stamps) > LEAST_GRID_FILL * np.ptp(stamps)
    )


def _sampled(column: Column) -> Floats | None:
    """The first cells with NaN for the odd ones, if they are nearly all whole numbers, such as 7.0 or 1,326."""
    if column.kind != "number" or not column.mostly(lambda cell: _WHOLE_COUNT.fullmatch(label_of(cell))):
        return None
    cells = map(label_of, column.sample)
    return np.array([float(re.sub(r"\D", "", cell)) if _WHOLE_COUNT.fullmatch(cell) else np.nan for cell in cells])


def _may_count(column: Column) -> bool:
    """Not a part of the date, a code, or a number that seldom changes, as a population does."""
    name, values = column.name, _sampled(column)
    if values is None or column.is_constant or names.is_of_the_calendar(name) or names.is_identifier(name):
        return False
    return bool(np.nanmin(values) == 0 or 4 * np.count_nonzero(np.diff(values)) >= len(values))


def _share(parts: list[Column], wholes: list[Column]) -> str:
    """The advice, if one of the `parts` never exceeds one of the `wholes`, as successes do not their tries."""
    for part, whole in product(parts, wholes):
        hits, tries = _sampled(part), _sampled(whole)
        if part is whole or hits is None or tries is None or (hits > tries).any():
            continue
        if np.nanmax(hits) > 1 or np.nanmean(tries) < 5:  # else it is a flag, such as for holidays
            return (
                f"; if {part} are the successes among {whole} tries, give --likelihood binomial "
                f"--values {part.argument} --given {shlex.quote(f'n={whole.name}')}"
            )
    return ""


def _numbers_rows(column: Column) -> bool:
    """Row numbers come in order; counts under a name such as `n` do not."""
    if not column.counts_rows or not (names.is_counter(column.name) or not names.count_rank(column.name)):
        return False
    steps = np.diff([float(cell) for cell in column.sample if cell])
    return bool((steps > 0).all() or (steps < 0).all() or not names.count_rank(column.name))

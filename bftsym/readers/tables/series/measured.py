"""Tables whose rows are noisy values: which columns hold the times, the values and the given symbols."""

from contextlib import suppress
from functools import partial

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_units
from bftsym.readers.options import INFERRED, ReadOptions
from bftsym.readers.recording import ONLY, Measured, Recording, Train, sound_units
from bftsym.readers.tables import names, parts
from bftsym.readers.tables.cells.values import factorized, grouped
from bftsym.readers.tables.columns import Column, Table, counts_rows, find, find_all
from bftsym.readers.tables.roles import (
    Roles,
    covariate_columns,
    date_columns,
    label_columns,
    rank_as_time,
    time_columns,
)
from bftsym.readers.tables.series.counts import covariates_in, series_labels, unit_codes
from bftsym.readers.tables.times import unit_names
from bftsym.readers.wording import listed, quoted


def measured_roles(columns: list[Column], options: ReadOptions) -> Roles:
    """The times may be absent. The values need no name where only one column of numbers is left."""
    if dated := date_columns(columns, options):
        return Roles(dated=dated)
    given = {symbol: _number_or_column(symbol, source, columns) for symbol, source in options.sources.items()}
    values = [] if options.values == INFERRED else find_all(columns, options.values or "", ",")
    time = find_all(columns, options.column, "+") if options.column else []
    covariates = covariate_columns(columns, options)
    free = [column for column in columns if column not in (*time, *values, *given.values(), *covariates)]
    labels = label_columns(free, options.unit_column)
    free = [column for column in free if column not in labels]
    time = time or _time(free, bool(values), options)
    numeric = [column for column in free if column not in time and column.kind == "number"]
    values = values or [c for c in numeric if not (counts_rows(c.sample) and names.is_counter(c.name))] or numeric
    if options.values == INFERRED and len(values) != 1:
        raise ValueError(f"which column holds the values: {listed(values or columns)}? Choose with --values")
    unit = (time[0].unit or names.unit_in(time[0].name)) if time else None
    return Roles(time, labels, unit=unit, values=values, given=given, covariates=covariates)


def as_measured(
    table: Table, roles: Roles, times: Floats, clock: Clock, rows: Integers, options: ReadOptions
) -> Recording:
    """A series for each column of values and each label. `rows` are the table's own, before any were left out."""
    spare = [column for column in table.columns if column not in roles.columns]
    labels = series_labels(table, roles, spare, [factorized(times)[0]], options)[0] if roles.time else roles.labels
    table, slips = table.respelled(labels)
    codes, units = unit_codes(table, labels) if labels else (np.zeros(len(times), np.int64), [ONLY])
    check_units(len(units) * len(roles.values))
    used = [own for own in (*roles.values, *roles.given.values()) if isinstance(own, Column)]
    numbers = {column: table.numbers_by_row(column, options) for column in used}
    covariates = covariates_in(table, roles, options)
    unused = tuple(column.name for column in spare if column.kind == "number")

    def train(column: Column, part: Integers) -> Train:
        given = {symbol: numbers[own](part) if isinstance(own, Column) else own for symbol, own in roles.given.items()}
        measured = Measured(numbers[column](part), given, rows[part], column.name or None, unused)
        own = times[part] if roles.time else np.arange(float(len(part)))
        return Train(own, clock, measured=measured, covariates={name: each[part] for name, each in covariates.items()})

    makers = {
        "/".join([unit] * bool(labels) + [name] * (len(roles.values) > 1)) or ONLY: partial(train, column, part)
        for name, column in zip(unit_names(roles.values), roles.values, strict=True)
        for unit, part in zip(units, grouped(codes, len(units)), strict=True)
    }
    notes = [f"the values are from column {roles.values[0]}; --values chooses another"] * (options.values == INFERRED)
    notes += ["no column holds times, so the rows count as 0, 1, 2 and so on; --column names one"] * (not roles.time)
    notes += [f"split into {len(units):,} series by {listed(labels)}; --unit-column none pools them"] * bool(labels)
    return sound_units(makers, options.unit).adding(notes, slips)


def _number_or_column(symbol: str, source: str, columns: list[Column]) -> Column | float:
    with suppress(ValueError):
        return float(source)
    try:
        return find(columns, source)
    except ValueError as error:
        raise ValueError(f"--given {quoted(symbol)}: {error}; give {symbol}=COLUMN or {symbol}=NUMBER") from None


def _time(columns: list[Column], values_known: bool, options: ReadOptions) -> list[Column]:
    """Columns that are named or spelled as times; or else a first column that rises, if it is not the only one."""
    if split := parts.split_timestamp(columns):
        return split
    filled = [column for column in columns if column.holds_values]
    timed = [column for column in filled if rank_as_time(column) and not names.is_duration(column.name)]
    if timed and (values_known or len(filled) > 1):
        return time_columns(timed, [], options)
    return filled[:1] if len(filled) > (not values_known) and _in_order(filled[0]) else []


def _in_order(column: Column) -> bool:
    with suppress(ValueError):
        steps = np.diff([float(cell.replace(",", ".")) for cell in column.sample if cell])
        return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))
    return False

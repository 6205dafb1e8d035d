"""From the caller's columns to covariates: each bin's row, a column for each category, and what cannot be told
apart."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bftsym.readers.clock import Clock
from bftsym.readers.moments import on_clock
from bftsym.readers.objects.values import is_a
from bftsym.readers.recording import Train, label_of
from bftsym.readers.wording import counted, listed, quoted
from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.model.terms import Covariates

MOST_COLUMNS = 200
COLLINEAR = 1e-6  # of a column's sd: what the others leave of it


class Rows(NamedTuple):
    """Columns of floats with NaN, or of text with None, where a value is missing."""

    times: Floats  # NaN in the rows that follow the record
    columns: Mapping[str, np.ndarray]
    orders: Mapping[str, list[str]]  # of a column's categories, where the caller set one

    def places(self, spans: Floats) -> tuple[Integers, Integers]:
        """The rows that lie in a span, each with its span. One of no length holds its own time."""
        slack = 1e-9 * (spans[-1, 1] - spans[0, 0]) / len(spans)
        home = spans[:, 0].searchsorted(self.times + slack, side="right") - 1
        inside = (home >= 0) & ((self.times + slack < spans[home, 1]) | (self.times - slack <= spans[home, 0]))
        return np.flatnonzero(inside), home[inside]


def rows_of(train: Train, given: Any) -> Rows | None:
    """Those that the caller gives, or else those that were read with the train."""
    times = train.times if train.row_times is None else train.row_times
    if given is None:
        return Rows(times, train.covariates, {}) if train.covariates else None
    if is_a(given, "pandas", "Series"):
        given = given.to_frame(given.name or "covariate")
    names = given if isinstance(given, Mapping) else getattr(given, "column_names", getattr(given, "columns", None))
    if names is None:
        raise ValueError('covariates must be a data frame or a mapping of columns, such as {"law": values}')
    if len(set(map(str, names))) < len(names):
        raise ValueError("two covariates have one name; rename either")
    columns = {str(name): _column(str(name), given[name]) for name in names}
    ordered = (name for name in names if is_a(getattr(given[name], "dtype", None), "pandas", "CategoricalDtype"))
    orders = {str(name): [*map(label_of, given[name].dtype.categories)] for name in ordered}
    if not columns:
        return None
    if is_a(getattr(given, "index", None), "pandas", "DatetimeIndex") and train.clock.origin is not None:
        return Rows(on_clock(given.index, train.clock, "the covariates' index"), columns, orders)
    longest = max(map(len, columns.values()))
    for name, column in columns.items():
        if len(column) < max(longest, len(times)):
            raise ValueError(
                f"covariate {quoted(name)} has {counted(len(column), 'row')}; it needs {max(longest, len(times)):,}, "
                "one for each row of the data and for each bin ahead"
            )
    return Rows(np.r_[times, np.full(longest - len(times), np.nan)], columns, orders)


def _column(name: str, values: Any) -> np.ndarray:
    array = np.ma.filled(values.astype(object), np.nan) if np.ma.is_masked(values) else np.asarray(values)
    if array.ndim != 1 or array.dtype.kind in "mMc":
        raise ValueError(f"covariate {quoted(name)} must be one list of numbers or of categories")
    categorical = is_a(getattr(values, "dtype", None), "pandas", "CategoricalDtype")
    if array.dtype.kind in "biuf" and not categorical:
        return array.astype(np.float64)
    cells = [None if str(cell).strip() in ("None", "nan", "<NA>", "") else cell for cell in array.tolist()]
    if categorical or any(isinstance(cell, str | bytes) for cell in cells):
        return np.array([None if cell is None else label_of(cell) for cell in cells], dtype=object)
    return np.array(cells, dtype=np.float64)


def covariates_of(rows: Rows, spans: Floats, seen: np.ndarray, clock: Clock, notes: list[str]) -> Covariates:
    """For these bins, or for times as bins of no length. Those that are `seen` have a count or a value."""
    design, references, ahead = dict[str, Floats](), [], np.arange(len(spans)) > np.flatnonzero(seen)[-1]
    for name, column in rows.columns.items():
        levels = None
        if column.dtype == object:
            found = set(column.tolist()) - {None}
            levels = [level for level in rows.orders.get(name) or sorted(found) if level in found]
            codes = {level: float(code) for code, level in enumerate(levels)}
            column = np.array([codes.get(cell, np.nan) for cell in column.tolist()])
        values = by_bin(rows, name, column, spans, seen | ahead, clock, notes)
        if levels is None:
            design[name] = values
            references.append(0.0 if np.isin(values, (0, 1)).all() else float(values[seen].mean()))
            continue
        used = np.unique(values).astype(int).tolist()
        if len(used) > MOST_COLUMNS:
            raise ValueError(
                f"covariate {quoted(name)} has {len(used):,} categories; if they are numbers, give them so"
            )
        design |= {f"{name}={levels[code]}": 1.0 * (values == code) for code in used[len(used) > 1 :]}
        references += [0.0] * (len(design) - len(references))
        notes.append(f"the effects of {quoted(name)} are against {quoted(levels[used[0]])}")
    matrix = np.column_stack([*design.values()])
    means, sds = matrix[seen].mean(axis=0), matrix[seen].std(axis=0)
    _refuse_collinear([*design], matrix[seen] - means, means)
    changes = (spans[1:, 0] + spans[:-1, 1]) / 2
    return Covariates(tuple(design), changes, (matrix - means) / sds, sds, (references - means) / sds)


def by_bin(
    rows: Rows, name: str, column: Floats, spans: Floats, needed: np.ndarray, clock: Clock, notes: list[str]
) -> Floats:
    """A bin that is not `needed` and has no value takes the last one."""
    (inside, home), values = rows.places(spans), np.full(len(spans), np.nan)
    known = np.isfinite(column[inside])
    values[home[known]] = column[inside[known]]
    clash = np.zeros(len(spans), dtype=bool)
    clash[home[known][values[home[known]] != column[inside[known]]]] = True
    lacking = np.isnan(values)
    for bad, fault in (
        (clash, "has two values for one time at {}; give one, or estimate each group apart"),
        (lacking & needed, "has no value at {}; fill it in, or leave out those rows. Bins ahead need one too"),
    ):
        if bad.any():
            time = spans[bad.argmax(), :1]
            when = f"t = {clock.restore(time)[0]:.10g}" if clock.origin is None else clock.dates(time)[0]
            others = f" and {counted(int(bad.sum()) - 1, 'more time')}" * bool(bad.sum() > 1)
            raise ValueError(f"covariate {quoted(name)} {fault.format(when + others)}")
    if lacking.any():
        notes.append(f"{quoted(name)} is missing at {counted(int(lacking.sum()), 'time')} without data, and is held")
    return np.asarray(values[np.maximum.accumulate(np.where(lacking, lacking.argmin(), np.arange(len(spans))))])


def _refuse_collinear(names: list[str], centred: Floats, means: Floats) -> None:
    if len(names) > MOST_COLUMNS:
        raise ValueError(f"the covariates make {len(names):,} columns, and the limit is {MOST_COLUMNS}")
    norms = np.linalg.norm(centred, axis=0)
    if constant := [name for name, flat in zip(names, norms <= 1e-12 * abs(means), strict=True) if flat]:
        raise ValueError(
            f"covariate {listed(map(quoted, constant))} never changes where there are data, so its effect cannot be "
            "told from the trend's level; leave it out"
        )
    strengths, axes = np.linalg.eigh((centred / norms).T @ (centred / norms))
    if strengths[0] < COLLINEAR**2:
        involved = [quoted(name) for name, part in zip(names, axes[:, 0], strict=True) if abs(part) > 1e-3]
        raise ValueError(f"the covariates {listed(involved)} are collinear: each follows from the rest; leave one out")

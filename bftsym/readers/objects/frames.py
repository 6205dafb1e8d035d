"""Data frames of pandas, polars and Arrow, by one path through narwhals. Only pandas has an index to add."""

import sys
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from bftsym.readers import bins
from bftsym.readers.clock import Clock
from bftsym.readers.objects.values import as_array, from_series, is_a
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train, label_of, metrics_in
from bftsym.readers.tables import names
from bftsym.readers.tables.vectors import Vector, read_vectors


def is_frame(value: object) -> bool:
    return (
        is_a(value, "pandas", "DataFrame")
        or is_a(value, "polars", "DataFrame", "LazyFrame")
        or is_a(value, "pyarrow", "Table", "RecordBatch")
    )


def has_telling_index(series: Any) -> bool:
    """Whether a pandas Series' index says when, or of which unit or trial, its values are."""
    index, own = series.index, series.dtype.kind in "mM" or names.time_rank(str(series.name)) == 2
    named = [str(name) for name in index.names]
    if any(names.is_neuron(name) or names.is_channel(name) or names.is_trial(name) for name in named):
        return not (len(series) and np.ndim(series.iloc[0]))
    if series.dtype.kind == "M" or (own and index.dtype.kind != "M"):
        return False
    if names.count_rank(str(series.name)) == 2:  # so that counts are never read as times
        return True
    timed = any(names.time_rank(name) or names.is_period(name) for name in named)
    return timed or _holds_times(index) or any(map(_holds_times, getattr(index, "levels", ())))


def from_frame(frame: Any, options: ReadOptions) -> Recording | dict[Any, Train]:
    """A table of events or counts as a file would hold it, or a table of units as pynwb gives it."""
    vectors = vectors_of(frame)
    if any(own.name == "spike_times" and len(own.values) and np.ndim(own.values[0]) for own in vectors):
        columns = {vector.name: np.asarray(vector.values) for vector in vectors}
        ids = next((own for name, own in columns.items() if name == "id" or names.is_neuron(name)), None)
        units = (
            frame.index
            if is_a(frame, "pandas", "DataFrame")
            else range(len(columns["spike_times"]))
            if ids is None
            else ids.tolist()
        )
        return {unit: _unit({name: own[row] for name, own in columns.items()}) for row, unit in enumerate(units)}
    return read_vectors(vectors, options)


def from_indexed(series: Any, options: ReadOptions) -> Recording:
    """A Series with a telling index. Whole numbers without a name on a time index are counts, if anything is."""
    vectors = vectors_of(series.to_frame(name="" if series.name is None else series.name))
    stamped = [
        vector
        for vector in vectors[:-1]
        if np.asarray(vector.values).dtype.kind in "mM" or names.time_rank(vector.name)
    ]
    if stamped and series.dtype.kind in "biuf" and not options.counts:
        times = np.unique(np.asarray(stamped[0].values)).astype(np.float64)
        if bins.is_axis(times) or len(stamped) > 1:
            options = replace(options, counts=str(len(vectors)))
        elif series.name is None and series.dtype.kind in "iu" and series.index.dtype.kind == "M":
            vectors[-1] = vectors[-1]._replace(name="count")
    return read_vectors(vectors, options)


def vectors_of(frame: Any) -> list[Vector]:
    import narwhals

    if is_a(frame, "pandas", "DataFrame"):  # narwhals takes neither its index nor names that repeat
        columns = [
            *_index_columns(frame),
            *((label_of(name) if name != "" else "", column) for name, column in frame.items()),
        ]
    else:
        native = sys.modules["pyarrow"].table(frame) if is_a(frame, "pyarrow", "RecordBatch") else frame
        table = narwhals.from_native(native).lazy().collect()
        columns = [(name, table[name].to_native()) for name in table.columns]
    return [vector for name, column in columns for vector in _vectors(name, column)]


def _holds_times(index: Any) -> bool:
    floats = index.dtype.kind == "f" and index.name is None and bool((index.to_numpy() % 1).any())
    return (
        index.dtype.kind in "mM"
        or floats
        or is_a(index, "pandas", "PeriodIndex", "IntervalIndex")
        or index.inferred_type in ("date", "datetime")
    )


def _tells(level: Any) -> bool:
    """Whether a level of an index does more than number the rows."""
    tests = names.time_rank, names.is_period, names.is_neuron, names.is_channel, names.is_trial, names.is_condition
    named = level.name is not None and (level.dtype.kind not in "iuf" or any(test(str(level.name)) for test in tests))
    return named or _holds_times(level)


def _index_columns(frame: Any) -> list[tuple[str, Any]]:
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    taken = any(names.time_rank(str(name)) == 2 for name in frame.columns)
    kept = [level for level in levels if level.name not in frame.columns and _tells(level)]
    return [(str(level.name or ("index" if taken else "time")), level.to_series()) for level in kept]


def _vectors(name: str, column: Any) -> list[Vector]:
    """One vector; or a start and a stop for pandas' periods and intervals."""
    kind = getattr(column, "dtype", None)
    if is_a(kind, "pandas", "CategoricalDtype"):
        return _vectors(name, column.astype(object if column.hasnans else kind.categories.dtype))  # type: ignore[union-attr]
    if is_a(kind, "pandas", "PeriodDtype", "IntervalDtype"):
        own = column.array
        ends = (own.left, own.right) if hasattr(own, "left") else (own.to_timestamp(), (own + 1).to_timestamp())
        pandas = sys.modules["pandas"]
        return [
            Vector(side, *as_array(pandas.Index(end)))
            for side, end in zip(("start time", "stop time"), ends, strict=True)
        ]
    values, zone = from_series(column)
    if values.dtype == object and len(values) and isinstance(values[0], date | timedelta):
        with suppress(ValueError):
            values, zone = as_array(values)
    return [Vector(name, values, zone)]


def _unit(row: dict[str, Any]) -> Train:
    own = row.get("obs_intervals")
    observed = np.array([] if own is None else [np.asarray(pair) for pair in own], dtype=np.float64)
    return Train(
        np.asarray(row["spike_times"], dtype=np.float64),
        Clock("s"),
        intervals=observed if observed.size else None,
        label=next((label_of(row[name]) for name in names.VERDICTS if isinstance(row.get(name), str)), None),
        metrics=metrics_in({key: value for name, value in row.items() if (key := names.metric_in(name))}),
        ordered=True,
    )

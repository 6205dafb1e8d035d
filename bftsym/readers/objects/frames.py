"""Data frames of pandas, polars and Arrow, by one path through narwhals. Only pandas has an index to add."""

import json
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from bftsym.readers import bins
from bftsym.readers.objects.units import from_units
from bftsym.readers.objects.values import as_array, from_series, is_a
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train, label_of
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
    lists = [own.name for own in vectors if len(own.values) and np.ndim(own.values[0]) == 1]
    timed = [name for name in lists if (name == options.column if options.column else names.time_rank(name) == 2)]
    if not timed:
        return read_vectors(vectors, options)
    index = frame.index if is_a(frame, "pandas", "DataFrame") else None
    return from_units(vectors, "spike_times" if "spike_times" in timed else timed[0], index, options)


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
        taken = list(table.columns)
        columns = [pair for name in table.columns for pair in _fields(name, table[name], taken)]
    return _stored_range(frame) + [vector for name, column in columns for vector in _vectors(name, column)]


def _fields(name: str, column: Any, taken: list[str]) -> list[tuple[str, Any]]:
    """A column; or the fields of a struct, named as those of JSON are."""
    if not (fields := [field.name for field in getattr(column.dtype, "fields", ())]):
        return [(name, column.to_native())]
    titles = {field: f"{name}.{field}" if field in taken else field for field in fields}
    taken += fields
    return [pair for field, title in titles.items() for pair in _fields(title, column.struct.field(field), taken)]


def _stored_range(frame: Any) -> list[Vector]:
    """pandas stores an even index of whole numbers, such as years, in Arrow's metadata and not as a column."""
    stored = frame.schema.metadata if is_a(frame, "pyarrow", "Table") else None
    indexes = json.loads((stored or {}).get(b"pandas", "{}")).get("index_columns", ())
    ranges = {own["name"]: range(own["start"], own["stop"], own["step"]) for own in indexes if isinstance(own, dict)}
    fitting = {name: own for name, own in ranges.items() if name and len(own) == len(frame)}
    return [Vector(str(name), np.array(own)) for name, own in fitting.items() if name not in frame.column_names]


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
    return [(_title(level, "index" if taken else "time"), level.to_series()) for level in kept]


def _title(level: Any, default: str) -> str:
    """`resample` labels a week by its last day."""
    name = str(level.name or default)
    weekly = level.dtype.kind == "M" and str(getattr(level, "freqstr", "")).lstrip("0123456789").startswith("W-")
    return f"{name} ending" if weekly and names.edge_in(name) is None else name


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

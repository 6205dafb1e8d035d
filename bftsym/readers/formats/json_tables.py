"""JSON that lays out a table in another way than as records: pandas' `to_json`, and Prometheus' range queries."""

import re
from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.kinds import is_value, kind_of
from bftsym.readers.tables.cells.packed import as_cells
from bftsym.readers.tables.vectors import Vector, read_vectors

_EPOCH_RANGES = {"s": (9e8, 5e9), "ms": (3e10, 2e13), "us": (3e13, 2e16), "ns": (3e16, 9e18)}  # the sizes of dates


def as_texts(values: Any) -> list[str]:
    return ["" if value is None else str(value) for value in values]


def from_pandas(document: Any, options: ReadOptions) -> list[Vector] | None:
    """The columns of the orientations `columns`, `index`, `split`, `table` and `values`, of a frame or a series."""
    if (found := _oriented(document)) is None:
        return None
    index, columns = found
    vectors = [_dated(name, as_texts(cells), options) for name, cells in columns.items()]
    if index and index != list(map(str, range(len(index)))):
        vector = _dated("time", index, options)
        timed = isinstance(vector.values, np.ndarray) or kind_of(index[0]) == "timestamp" or "." in index[0]
        timed = timed or all(map(names.count_rank, columns))
        taken = any(names.time_rank(name) == 2 for name in columns if not names.count_rank(name))
        vectors.insert(0, vector._replace(name="time" if timed and not taken else "index"))
    return vectors


def is_prometheus(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("data"), dict) and "resultType" in document["data"]


def read_prometheus(document: Any, options: ReadOptions) -> Recording:
    """A series is named by the labels in which it differs from the others. All labels serve --where."""
    if document["data"]["resultType"] != "matrix":
        raise ValueError("it answers an instant query of Prometheus; give the answer to a range query")
    series = [own for own in document["data"]["result"] if own.get("values")]
    if series and not (options.cumulative or options.counts or options.values):
        raise ValueError(
            "Prometheus does not say what its values are; give --cumulative for a counter, or --counts value for "
            "the count in each step"
        )
    keys = sorted({key for own in series for key in own["metric"]})
    labels = {key: [own["metric"].get(key, "") for own in series] for key in keys}
    differing = [cells for cells in labels.values() if len(set(cells)) > 1]
    labels["series"] = ["/".join(filter(None, (cells[n] for cells in differing))) for n in range(len(series))]
    samples: list[Any] = [(n, *pair) for n, own in enumerate(series) for pair in own["values"]]
    stamps = np.rint(np.array([sample[1] for sample in samples], np.float64) * 1000).astype("M8[ms]")
    vectors = [
        Vector("time" if options.cumulative or options.values else "end time", stamps, UTC),  # a step looks back
        Vector("value", as_cells([sample[2] for sample in samples])),
        *(Vector(key, as_cells([cells[sample[0]] for sample in samples])) for key, cells in labels.items()),
    ]
    unit_column = options.unit_column or ("series" if differing else "none")
    counts = options.counts or (None if options.values else "value")
    return read_vectors(vectors, replace(options, column="1", unit_column=unit_column, counts=counts, decimal="point"))


def _oriented(document: Any) -> tuple[list[str], dict[str, Any]] | None:
    """The index and the columns."""
    if isinstance(document, list) and document and isinstance(document[0], list):
        document = {"columns": [f"column {n + 1}" for n in range(len(document[0]))], "data": document}
    if not isinstance(document, dict) or not document:
        return None
    if document.keys() == {"schema", "data"} and "pandas_version" in document["schema"] and document["data"]:
        return [], {key: [row.get(key) for row in document["data"]] for key in document["data"][0]}
    if document.keys() == {"name", "index", "data"}:
        return as_texts(document["index"]), {document["name"] or "value": document["data"]}
    if document.keys() - {"index"} == {"columns", "data"} and all(isinstance(row, list) for row in document["data"]):
        if any(len(row) != len(document["columns"]) for row in document["data"]):
            raise ValueError("its rows differ in length; give each the same columns, or each event a record")
        columns = zip(as_texts(document["columns"]), zip(*document["data"], strict=True), strict=False)
        return as_texts(document.get("index", ())), dict(columns)
    keys, members = list(document), list(document.values())
    if not all(isinstance(member, dict) for member in members):
        plain = len(keys) > 1 and not any(isinstance(member, dict | list) for member in members)
        return (keys, {"value": members}) if plain and all(map(is_value, keys[:100])) else None
    inner = list(members[0])
    if any(list(member) != inner or {dict, list} & set(map(type, member.values())) for member in members):
        return None
    numbered = [bool(own) and all(map(is_value, own[:100])) for own in (inner, keys)]
    if (numbered[0], len(inner)) >= (numbered[1], len(keys)):
        return inner, {key: member.values() for key, member in document.items()}
    return keys, {key: [member[key] for member in members] for key in inner}


def _dated(name: str, cells: list[str], options: ReadOptions) -> Vector:
    """pandas writes a date as a whole number since 1970, and reads it back by the column's name and its size."""
    named = names.time_rank(name) or names.is_period(name) or name.endswith("_at")
    if named and not options.scale and all(re.fullmatch(r"(-?\d{1,19})?", cell) for cell in cells):
        largest = max((abs(int(cell)) for cell in cells if cell), default=0)
        if unit := next((unit for unit, (least, most) in _EPOCH_RANGES.items() if least < largest < most), None):
            return Vector(name, np.array([int(cell) if cell else "NaT" for cell in cells], f"M8[{unit}]"))
    return Vector(name, as_cells(cells))

"""MATLAB's .mat: plain files up to v7 through scipy; v7.3, datetimes and tables through mat-io.

A struct's fields and a table's columns are named `struct.field`. A cell array, or one field across a struct array, is
a list with one vector to a unit.
"""

import math
import re
import warnings
from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from bftsym.readers.clock import zone_of
from bftsym.readers.extras import require
from bftsym.readers.limits import check_values
from bftsym.readers.objects.frames import is_frame, vectors_of
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables.marks import Variable
from bftsym.readers.tables.variables import read_variables
from bftsym.readers.tables.vectors import Vector

_OBJECTS = slice(116, 124)  # of the header: where a file's objects are, or blank if it has none


def read_mat(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        header = file.read(128)
        if header.startswith(b"MATLAB") and header[_OBJECTS].strip(b"\0 "):
            return _with_objects(path, options)
        file.seek(0)
        for name, shape, _ in io.whosmat(file):
            check_values(math.prod(shape), name)
        file.seek(0)
        return _recording(io.loadmat(file), None, options)


def read_mat73(path: Path, options: ReadOptions) -> Recording:
    with require("h5py", "reading a MATLAB v7.3 file").File(path, "r") as file:
        file.visititems(lambda name, node: check_values(getattr(node, "size", 0) or 0, name))
    return _with_objects(path, options)


def _with_objects(path: Path, options: ReadOptions) -> Recording:
    matio = require("matio", "reading MATLAB's v7.3, datetimes or tables", "mat-io")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for name, (shape, _) in matio.whosmat(str(path)).items():
            check_values(math.prod(shape), name)
        loaded = matio.load_from_mat(str(path))
    # A datetime with a zone comes back in UTC, and only a warning names the zone.
    zones = {zone for warning in said for zone in re.findall(r"timezone '\W*([\w/+:-]+)", str(warning.message))}
    return _recording(loaded, zone_of(zones.pop() if len(zones) == 1 else "UTC") if zones else None, options)


def _recording(loaded: dict[str, Any], zone: tzinfo | None, options: ReadOptions) -> Recording:
    variables = dict(_flattened({name: value for name, value in loaded.items() if not name.startswith("__")}, "", zone))
    if not variables:
        raise ValueError("it holds no numbers, datetimes or tables; save the times as a vector")
    return read_variables(variables, options)


def _flattened(fields: dict[str, Any], prefix: str, zone: tzinfo | None) -> Iterator[tuple[str, Variable]]:
    for field, value in fields.items():
        name = prefix + field
        if sparse.issparse(value):
            check_values(math.prod(value.shape), name)
            value = value.toarray()
        if is_frame(value):
            columns = {vector.name: np.asarray(vector.values) for vector in vectors_of(value)}
            yield from _flattened(columns, f"{name}.", zone)
        elif hasattr(value, "categories"):
            yield name, Vector(name, np.asarray(value).astype(str))
        elif type(value) is not np.ndarray:
            continue
        elif value.dtype.names:
            members = {key: value[key].item() if value.size == 1 else value[key] for key in value.dtype.names}
            yield from _flattened(members, f"{name}.", zone)
        elif _is_numeric(value) or (value.dtype.kind in "UT" and value.size > 1):
            yield name, Vector(name, value, zone if value.dtype.kind == "M" else None)
        elif value.dtype.kind == "O" and value.size:
            yield from _cells(name, list(value.ravel(order="F")), zone)


def _cells(name: str, cells: list[Any], zone: tzinfo | None) -> Iterator[tuple[str, Variable]]:
    if all(_is_numeric(cell) and (np.squeeze(cell).ndim <= 1 or 2 in cell.shape or not cell.size) for cell in cells):
        own = zone if cells[0].dtype.kind == "M" else None
        if all(cell.size == 1 for cell in cells):
            yield name, Vector(name, np.concatenate([cell.ravel() for cell in cells]), own)
        else:
            yield name, [Vector("", cell, own) for cell in cells]
    elif all(np.asarray(cell).dtype.kind in "UT" and np.size(cell) <= 1 for cell in cells):
        yield name, Vector(name, np.array(["".join(np.ravel(cell).tolist()) for cell in cells]))


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufmM"

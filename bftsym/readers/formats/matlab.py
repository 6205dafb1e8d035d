"""MATLAB's .mat: up to v7 through scipy, and v7.3, which is HDF5, through h5py.

Both give the same variables. A struct's fields are named `struct.field`, and a cell array, or one field across a
struct array, is a list with one vector to a unit.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.extras import require
from bftsym.readers.limits import check_units, check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables.variables import read_variables
from bftsym.readers.tables.vectors import Vector

Variable = Any

_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_DEPTH = 8  # of structs within structs


def read_mat(path: Path, options: ReadOptions) -> Recording:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        try:
            contents = whosmat(file)
        except TypeError:  # scipy cannot list a file that holds an object, such as a table
            contents = []
        for name, shape, _ in contents:
            check_values(math.prod(shape), name)
        file.seek(0)
        loaded = {name: value for name, value in loadmat(file).items() if not name.startswith("__")}
    return _recording(dict(_flattened(loaded)), options)


def read_mat73(path: Path, options: ReadOptions) -> Recording:
    h5py = require("h5py", "reading a MATLAB v7.3 file")
    with h5py.File(path, "r") as file:
        loaded = {name: _from_hdf5(node) for name, node in file.items() if not name.startswith("#")}
    return _recording(dict(_flattened(loaded)), options)


def _recording(variables: dict[str, Variable], options: ReadOptions) -> Recording:
    if not variables:
        raise ValueError(
            "it holds no numeric array; tables and datetimes can be read only by MATLAB, "
            "so save the times as a vector or with writetable"
        )
    return read_variables(variables, options)


def _flattened(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Variable]]:
    for field, value in fields.items():
        name = prefix + field
        if isinstance(value, dict):
            yield from _flattened(value, f"{name}.")
        elif type(value) is not np.ndarray:
            continue
        elif value.dtype.names:
            members = {key: value[key].item() if value.size == 1 else value[key] for key in value.dtype.names}
            yield from _flattened(members, f"{name}.")
        elif _is_numeric(value):
            yield name, value
        elif value.dtype.kind == "O" and value.size:
            yield from _cells(name, list(value.ravel(order="F")))


def _cells(name: str, cells: list[Any]) -> Iterator[tuple[str, Variable]]:
    if all(_is_numeric(cell) and sum(length > 1 for length in cell.shape) <= 1 for cell in cells):
        yield (
            name,
            np.array([cell.item() for cell in cells])
            if all(cell.size == 1 for cell in cells)
            else [Vector("", cell) for cell in cells],
        )
    elif all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
        yield name, np.array([cell.item() for cell in cells])


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf"


def _from_hdf5(node: Any, depth: int = 0) -> Any:
    """A variable as scipy would give it, or None. HDF5 holds MATLAB's arrays transposed."""
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if depth > _DEPTH or "MATLAB_sparse" in node.attrs:
        return None
    if not hasattr(node, "shape"):
        return {field: _from_hdf5(member, depth + 1) for field, member in node.items()}
    if node.attrs.get("MATLAB_empty"):  # the data of an empty array are its dimensions
        return np.empty((0, 0))
    check_values(node.size, node.name)
    if node.dtype.kind == "O":
        check_units(node.size)
        references = np.asarray(node[()]).T
        cells = np.empty(references.shape, dtype=object)
        for index, reference in np.ndenumerate(references):
            cells[index] = _from_hdf5(node.file[reference], depth + 1)
        return cells
    if kind == "char":
        return np.array([node[()].astype("<u2").tobytes().decode("utf-16-le", "replace")])
    return np.asarray(node[()]).T if kind in _NUMERIC | {""} and not node.dtype.names else None

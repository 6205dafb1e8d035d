"""The tables of NWB, in HDF5 or in Zarr.

A ragged column is a flat dataset with a `_index` beside it, which holds the end of each row.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.limits import check_values
from bftsym.readers.tables.cells.values import texts


class Store:
    """A Zarr folder, with as much of h5py's interface as is used here. Arrays of pickles count as absent."""

    def __init__(self, zarr: Any, folder: Path) -> None:
        self.zarr, self.folder = zarr, folder

    def __iter__(self) -> Any:
        return iter(sorted(path.name for path in self.folder.iterdir() if path.is_dir() and path.name in self))

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    def __getitem__(self, name: str) -> Any:
        if (node := self.get(name)) is None:
            raise KeyError(name)
        return node

    def get(self, name: str, default: Any = None) -> Any:
        folder = self.folder / name
        for marker in (folder / ".zgroup", folder / ".zarray", folder / "zarr.json"):
            if marker.is_file():
                facts = json.loads(marker.read_bytes())
                if "shape" not in facts:
                    return Store(self.zarr, folder)
                if "pickle" not in str([facts.get(key) for key in ("filters", "compressor", "codecs")]).casefold():
                    with suppress(ValueError, TypeError):  # zarr 3 opens no array of references
                        return self.zarr.open_array(str(folder), mode="r")
        return default


def rows_of(table: Any, column: str) -> list[slice]:
    """Each row's part of a column, which may be ragged."""
    length, count = table[column].shape[0], table["id"].shape[0]
    index = table[f"{column}_index"] if _is_index(table, f"{column}_index") else None
    check_values(count if index is None else index.size, f"{column}_index")
    ends = index[:].astype(np.int64) if index is not None else np.arange(1, count + 1) if count > 1 else [length]
    edges = np.r_[0, ends]
    if len(ends) != count or (np.diff(edges) < 0).any() or edges[-1] != length:
        raise ValueError(f"its {column}_index does not fit its {column}; the file is damaged, so export it again")
    return [slice(start, stop) for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)]


def cells_of(table: Any, column: str) -> list[np.ndarray]:
    """Each row's entries, or nothing if there is no such column."""
    if column not in table:
        return []
    check_values(table[column].size, column)
    values = table[column][:]
    return [values[rows] for rows in rows_of(table, column)]


def plain_columns(table: Any) -> dict[str, np.ndarray]:
    """The columns of a table that have one number or one text in each row."""
    columns = {}
    for name in table if table is not None and "id" in table else ():
        node = table[name]
        ragged = _is_index(table, name) or _is_index(table, f"{name}_index")
        if getattr(node, "shape", None) == table["id"].shape and not ragged:
            check_values(node.size, name)
            values = np.asarray(node[:])
            if values.dtype.kind in "biuf":
                columns[name] = values
            elif all(isinstance(item, str | bytes) for item in values.tolist()):
                columns[name] = np.array(texts(values), dtype=str)
    return columns


def _is_index(table: Any, name: str) -> bool:
    """By its type, since a plain column may have such a name too, as `channel_index` does."""
    if not (name.endswith("_index") and name in table and name.removesuffix("_index") in table):
        return False
    column = table[name.removesuffix("_index")]
    kind = texts(np.array([table[name].attrs.get("neurodata_type", "VectorIndex")]))[0]
    return kind != "VectorData" or column.shape[:1] != table["id"].shape

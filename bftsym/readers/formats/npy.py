"""numpy's .npy and .npz. Pickles are never loaded, because loading one can run any code."""

import math
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from bftsym.readers import bins
from bftsym.readers.limits import check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, label_of
from bftsym.readers.tables.names import time_rank
from bftsym.readers.tables.variables import read_variables
from bftsym.readers.wording import listed

_PICKLED = (
    "pickled Python objects, which are never loaded; save plain arrays, as in np.savez(file, unit_1=times_1, ...)"
)


def read_npy(path: Path, options: ReadOptions) -> Recording:
    return read_variables({"": load_array(path)}, options)


def read_npz(path: Path, options: ReadOptions) -> Recording:
    loaded = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    loaded[member.removesuffix(".npy")] = _plain_array(file, member)
    arrays = {name: array for name, array in loaded.items() if array is not None}
    pickled = [name for name in loaded if name not in arrays]
    ranks = {name: time_rank(name) for name in loaded if name in pickled or arrays[name].size > 1}
    likeliest = [options.column] if options.column else [n for n in ranks if ranks[n] == max(ranks.values())]
    if set(likeliest) & set(pickled):
        raise ValueError(f"{listed(pickled)} holds {_PICKLED}")
    if (
        {"t", "d", "start", "end", "type"} <= arrays.keys() and "index" not in arrays and not options.counts
    ):  # pynapple's Tsd
        spans = bins.around(arrays["t"], np.column_stack([arrays["start"], arrays["end"]]), arrays["d"])
        if spans is not None:
            return bins.by_column(spans, arrays["d"], [label_of(name) for name in arrays.get("columns", ())])
    if {"t", "index", "keys", "type"} <= arrays.keys():  # pynapple's TsGroup
        options = replace(options, unit_column=options.unit_column or "index")
    recording = read_variables(arrays, options)
    return replace(recording, notes=recording.notes + (f"skipped the pickled {listed(pickled)}",) * bool(pickled))


def load_array(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        array = _plain_array(file, path.name)
    if array is None:
        raise ValueError(f"{path.name} holds {_PICKLED}")
    return array


def _plain_array(file: IO[bytes], name: str) -> np.ndarray | None:
    """The array, or None if it is pickled. Its size is checked before it is read."""
    first = npy_format.read_magic(file) == (1, 0)
    shape, _, dtype = (npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0)(file)
    if dtype.hasobject:
        return None
    check_values(math.prod(shape), name)
    file.seek(0)
    return npy_format.read_array(file, allow_pickle=False)

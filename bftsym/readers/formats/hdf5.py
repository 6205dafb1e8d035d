"""Plain HDF5, through h5py. Datasets are variables, and a group's are named `group.dataset`. No link is followed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.extras import require
from bftsym.readers.limits import check_units, check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, natural_order
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import texts
from bftsym.readers.tables.marks import Variable
from bftsym.readers.tables.variables import read_variables
from bftsym.readers.tables.vectors import Vector

RAW_DATA_SIZE = 10**7  # values: a dataset this large is raw data, unless its name or length ties it to the times
_VALUE_ATTRIBUTES = (
    "_FillValue",
    "missing_value",
    "valid_min",
    "valid_max",
    "valid_range",
    "scale_factor",
    "add_offset",
)


def is_nwb(path: Path) -> bool:
    with require("h5py", "reading an NWB or HDF5 file").File(path, "r") as file:
        return "nwb_version" in file.attrs or "nwb_version" in file or "units/spike_times_index" in file


def read_hdf5(path: Path, options: ReadOptions) -> Recording:
    with require("h5py", "reading an HDF5 file").File(path, "r") as file:
        nodes = {"": file}
        file.visititems(lambda name, node: nodes.update({name.replace("/", "."): node}))
        if any("pandas_type" in node.attrs for node in nodes.values()):
            raise ValueError("pandas wrote it in a layout of its own; pass pandas.read_hdf(path) to bftsym.estimate")
        datasets = {name: node for name, node in nodes.items() if getattr(node, "shape", None) is not None}
        asked = (options.column or "").strip("/").replace("/", ".")
        timed = {node.shape[:1] for name, node in datasets.items() if _is_timed(name, asked)}
        wanted = {
            name: node
            for name, node in datasets.items()
            if not (node.external or node.is_virtual)
            and (node.size < RAW_DATA_SIZE or _is_timed(name, asked) or node.shape in timed or len(datasets) == 1)
        }
        check_values(sum(node.size * -(-node.dtype.itemsize // 8) for node in wanted.values()), "the file")
        variables = {name: value for name, node in wanted.items() if (value := _variable(name, node)) is not None}
        for name, node in nodes.items():  # a window is often an attribute of the times or of their group
            owner = name.rpartition(".")[0] if name in datasets else name
            for key in node.attrs if name not in datasets or _is_timed(name, asked) else ():
                if (
                    key not in _VALUE_ATTRIBUTES
                    and node.attrs.get_id(key).dtype.kind in "iuf"
                    and np.size(node.attrs[key]) == 1
                ):
                    variables.setdefault(f"{owner}.{key}".lstrip("."), Vector(key, np.asarray(node.attrs[key])))
    if not variables:
        raise ValueError("it holds no dataset of numbers or timestamps")
    return read_variables(
        variables if asked in variables else _by_unit(variables), replace(options, column=asked or None)
    )


def _is_timed(name: str, asked: str) -> bool:
    return bool(asked and name.endswith(asked.partition(":")[0])) or any(map(names.time_rank, name.split(".")))


def _variable(name: str, node: Any) -> Variable | None:
    spelled = "".join(texts(np.ravel(node.attrs.get("units", node.attrs.get("unit", "")))))
    unit = names.unit_in(spelled.partition(" since ")[0])
    if node.dtype.kind != "O":
        return Vector(name, _unpacked(node) if node.dtype.kind in "iuf" else np.asarray(node[()]), unit=unit)
    items = np.ravel(node[()])
    if all(isinstance(item, np.ndarray) for item in items):  # rows of different lengths
        check_units(len(items))
        return [Vector("", item, unit=unit) for item in items]
    return Vector(name, items) if all(isinstance(item, str | bytes) for item in items) else None


def _unpacked(node: Any) -> np.ndarray:
    """Numbers as netCDF's conventions have them: masked where they stand for no data, then scaled and shifted."""
    values = np.asarray(node[()])
    marks = {
        key: own
        for key in _VALUE_ATTRIBUTES
        if key in node.attrs and (own := np.ravel(node.attrs[key])).dtype.kind in "iuf"
    }
    fills = [*marks.get("_FillValue", ()), *marks.get("missing_value", ()), *[node.fillvalue] * bool(node.fillvalue)]
    mask = np.isin(values, np.array(fills, values.dtype) if values.dtype.kind == "f" else fills)
    mask |= np.isnan(values) & np.isnan(fills).any()
    for key, end, outside in (("valid_min", 0, np.less), ("valid_max", -1, np.greater)):
        if (limits := marks.get(key, marks.get("valid_range"))) is not None:
            mask |= outside(values, limits[end])
    if marks.keys() & {"scale_factor", "add_offset"}:
        values = values.astype(np.float64) * marks.get("scale_factor", [1])[0] + marks.get("add_offset", [0])[0]
    return np.ma.array(values, mask=mask) if mask.any() else values


def _by_unit(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Gather a dataset for each unit, as in spike_times/7 or in units/7/times, into one list."""
    families: dict[str, dict[str, Vector]] = {}
    for name, value in sorted(variables.items(), key=lambda item: natural_order(item[0])):
        *above, parent, leaf = ["", "", *name.split(".")]
        if isinstance(value, Vector):
            numbered = parent.isdecimal() or names.is_one_unit(parent) or names.is_one_trial(parent)
            if numbered:
                families.setdefault(".".join([*above[2:], leaf]), {})[name] = value._replace(name=parent)
            elif (names.time_rank(parent) == 2 or names.is_neuron(parent)) and (
                leaf.isdecimal() or names.is_one_unit(leaf)
            ):
                families.setdefault(".".join([*above[2:], parent, "times"]), {})[name] = value._replace(name=leaf)
    for name, members in families.items():
        if len(members) > 1:
            parts = list(members.values())
            single = all(np.size(part.values) == 1 for part in parts) and names.time_rank(name.rpartition(".")[2]) < 2
            whole = Vector(name, np.ravel([part.values for part in parts])) if single else parts
            variables = {key: value for key, value in variables.items() if key not in members} | {name: whole}
    return variables

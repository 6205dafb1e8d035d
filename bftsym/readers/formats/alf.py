"""The IBL's ALF folders: a file `object.attribute.npy` to each column, and times in seconds.

A name may start with a namespace, as `_ibl_trials` does, and have more parts before its extension.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bftsym.readers.formats.npy import load_array
from bftsym.readers.formats.parquet import load_table
from bftsym.readers.formats.phy import cluster_tables
from bftsym.readers.objects.frames import vectors_of
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, label_of, metrics_in
from bftsym.readers.tables import names
from bftsym.readers.tables.vectors import Vector, read_vectors
from bftsym.readers.wording import listed

_NAME = re.compile(r"(?:_[a-zA-Z]+_)?(?P<object>[a-zA-Z]+)\.(?P<attribute>\w+)(?:\.[\w-]+)*\.(?:npy|pqt)")
_BELOW = ("", "*/", "*/*/", "alf/*/*/")  # a session keeps its spikes in alf/probe00/pykilosort


def spike_folders(folder: Path) -> list[Path]:
    """The folders with spikes, at the first depth that has any."""
    found = (sorted({path.parent for path in folder.glob(f"{below}*spikes.times*.npy")}) for below in _BELOW)
    return next((each for each in found if each), [])


def read_alf(path: Path, options: ReadOptions) -> Recording:
    folder, *more = spike_folders(path)
    if more:
        raise ValueError(f"it holds several sortings; name the folder of one: {listed([folder, *more])}")
    options.require_seconds("the times of an ALF folder")
    files = _files(folder, "spikes")
    if "times" not in files or "clusters" not in files:
        raise ValueError("it needs both spikes.times.npy and spikes.clusters.npy; fetch the one that is missing")
    wanted = [name for name in files if name in ("times", "clusters") or name in names.words(options.where or "")]
    vectors = [Vector(name, load_array(files[name]).reshape(-1), unit="s") for name in wanted]
    settings = replace(options, column="times", unit_column="clusters", counts="none")
    recording = read_vectors(vectors, settings)
    tables, labels, metrics = cluster_tables(folder)
    if table := _files(folder, "clusters").get("metrics"):
        columns = _columns(table)
        verdict = next((name for name in names.VERDICTS if name in columns and columns[name].dtype.kind == "U"), "")
        for row, unit in enumerate(map(label_of, columns.get("cluster_id", range(len(next(iter(columns.values()))))))):
            labels |= {unit: label_of(columns[verdict][row])} if verdict else {}
            metrics[unit] = metrics_in(
                {key: own[row] for name, own in columns.items() if (key := names.metric_in(name))}
            )
    trial_files = _trial_files(folder)
    trials = {
        name: values for attribute, file in trial_files.items() for name, values in _columns(file, attribute).items()
    }
    trains = {
        unit: replace(train, label=labels.get(unit), metrics=metrics.get(unit, {}), trial_table=trials, ordered=True)
        for unit, train in recording.items()
    }
    notes = tuple(note for note in recording.notes if "--unit-column" not in note)
    return Recording(
        trains, notes, (*files.values(), *_files(folder, "clusters").values(), *tables, *trial_files.values())
    )


def _files(folder: Path, kind: str) -> dict[str, Path]:
    matches = ((_NAME.fullmatch(path.name), path) for path in sorted(folder.glob(f"*{kind}.*")))
    return {match["attribute"]: path for match, path in matches if match and match["object"] == kind}


def _trial_files(folder: Path) -> dict[str, Path]:
    """Beside the spikes, or in the folder `alf` above them."""
    return next(
        (
            found
            for place in [folder, *(p for p in folder.resolve().parents[:2] if p.name == "alf")]
            if (found := _files(place, "trials"))
        ),
        {},
    )


def _columns(path: Path, attribute: str = "") -> dict[str, np.ndarray]:
    if path.suffix == ".pqt":
        arrays = {vector.name: np.asarray(vector.values) for vector in vectors_of(load_table(path))}
        return {name: own.astype(str) if own.dtype == object else own for name, own in arrays.items()}
    values = np.squeeze(load_array(path))
    if values.ndim == 2 and values.shape[1] == 2:
        return {f"{attribute}_{end}": values[:, end] for end in (0, 1)}
    return {attribute: values} if values.ndim == 1 else {}

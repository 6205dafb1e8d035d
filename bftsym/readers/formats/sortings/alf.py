"""The IBL's ALF folders: a file `object.attribute.npy` to each column, and times in seconds.

A name may start with a namespace, as `_ibl_trials` does. Files that differ in further parts of the name are joined in
the order of those. A folder `#revision#` replaces the files of the same name that are above it or in earlier ones.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import rescaled
from bftsym.readers.formats.npy import load_array
from bftsym.readers.formats.parquet import load_table
from bftsym.readers.formats.sortings.phy import cluster_tables
from bftsym.readers.objects.frames import vectors_of
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, label_of, metrics_in
from bftsym.readers.tables import names
from bftsym.readers.tables.vectors import Vector, read_vectors
from bftsym.readers.wording import listed, quoted

Files = dict[str, list[Path]]  # the parts of each attribute

_FILE_NAME = re.compile(
    r"(?:_(?P<space>[a-zA-Z\d]+)_)?(?P<object>[a-zA-Z]+)\.(?P<attribute>\w+)(?:\.[\w-]+)*\.(?:npy|pqt)"
)
_BELOW = ("", "*/", "*/*/", "alf/*/*/")  # a session keeps its spikes in alf/probe00/pykilosort


def spike_folders(folder: Path) -> list[Path]:
    """The folders with spikes in them or in their revisions, at the first depth that has any."""
    for below in _BELOW:
        paths = (path for within in ("", "#*#/") for path in folder.glob(f"{below}{within}*spikes.times*.npy"))
        if found := {_collection(path.parent) for path in paths}:
            return sorted(found)
    return []


def read_alf(path: Path, options: ReadOptions) -> Recording:
    folder, *more = spike_folders(_collection(path.resolve()))
    if more:
        found = listed(path / own.relative_to(path.resolve()) for own in [folder, *more])
        raise ValueError(f"it holds several sortings; name the folder of one: {found}")
    options.require_seconds("the times of an ALF folder")
    latest = path.resolve().name if path.resolve().name.startswith("#") else None
    above = [own for own in folder.parents[:2] if own.name == "alf"]
    files, of_clusters = (_files(folder, kind, latest, options) for kind in ("spikes", "clusters"))
    of_trials = next(filter(None, (_files(place, "trials", latest, options) for place in [folder, *above])), {})
    wanted = {"times", "clusters", "table", *re.findall(r"\w+", (options.where or "").casefold())}
    spikes = _object({name: parts for name, parts in files.items() if name.casefold() in wanted})
    if not spikes.keys() >= {"times", "clusters"}:
        raise ValueError("it needs both spikes.times.npy and spikes.clusters.npy; fetch the one that is missing")
    settings = replace(options, column="times", unit_column="clusters", counts="none")
    recording = read_vectors([Vector(name, values, unit="s") for name, values in spikes.items()], settings)
    tables, labels, metrics = cluster_tables(folder)
    if "metrics" in of_clusters:
        columns = _object({"metrics": of_clusters["metrics"]})
        verdict = next((name for name in names.VERDICTS if name in columns and columns[name].dtype.kind == "U"), "")
        for row, unit in enumerate(map(label_of, columns.get("cluster_id", range(len(next(iter(columns.values()))))))):
            labels |= {unit: label_of(columns[verdict][row])} if verdict else {}
            metrics[unit] = metrics_in(
                {key: own[row] for name, own in columns.items() if (key := names.metric_in(name))}
            )
    trials = _object(of_trials)
    trains = {
        unit: replace(train, label=labels.get(unit), metrics=metrics.get(unit, {}), trial_table=trials, ordered=True)
        for unit, train in recording.items()
    }
    used = [part for each in (files, of_clusters, of_trials) for parts in each.values() for part in parts]
    revisions = sorted({part.parent.name for part in used if _collection(part.parent) != part.parent})
    notes = [note for note in recording.notes if "--unit-column" not in note]
    notes += [f"files are from the revision {listed(revisions)}, where it has them"] * bool(revisions)
    return Recording(trains, tuple(notes), (*used, *tables), recording.warnings)


def _collection(folder: Path) -> Path:
    return folder.parent if re.fullmatch("#.+#", folder.name) else folder


def _files(folder: Path, kind: str, latest: str | None, options: ReadOptions) -> Files:
    """Each attribute from its last revision up to the `latest`, with the oldest first."""
    revisions = sorted(folder.glob("#*#"), key=lambda own: own.name.strip("#"))
    spaces: dict[str, Files] = {}
    for place in [folder, *(own for own in revisions if not latest or own.name.strip("#") <= latest.strip("#"))]:
        for path in sorted(place.glob(f"*{kind}.*"), key=lambda own: own.stem.split(".")):
            if (match := _FILE_NAME.fullmatch(path.name)) and match["object"] == kind:
                own = spaces[match["attribute"]] = spaces.pop(match["attribute"], {})
                parts = own.get(space := match["space"] or "none", [])
                own[space] = [part for part in parts if (part.parent, part.suffix) == (place, path.suffix)] + [path]
    chosen = [name.strip("_ ") for name in (options.sheet or "").split(",")]
    files = {}
    for attribute, own in spaces.items():
        if len(found := [space for space in own if space in chosen] or list(own)) > 1:
            choices = " or ".join(f"--sheet {','.join(filter(None, [*chosen, space]))}" for space in found)
            raise ValueError(f"it holds both {' and '.join(own[s][0].name for s in found)}; choose with {choices}")
        files[attribute] = own[found[0]]
    return files


def _object(files: Files) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for attribute, paths in files.items():
        parts = [dict(_columns(path, attribute)) for path in paths]
        columns |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return columns


def _columns(path: Path, attribute: str) -> Iterator[tuple[str, np.ndarray]]:
    """A file `*.metadata.json` beside an array may name its columns, and their unit."""
    if path.suffix == ".pqt":
        for name, cells, *_ in vectors_of(load_table(path)):
            yield name, own.astype(str) if (own := np.asarray(cells)).dtype == object else own
        return
    values = np.atleast_1d(load_array(path))
    values = values.reshape(-1, 1) if values.ndim == 1 or values.shape[0] == 1 < values.size - 1 else values
    beside = (path.with_name(f"{stem}.metadata.json") for stem in (path.stem, ".".join(path.name.split(".")[:2])))
    facts: dict[str, Any] = next((json.loads(file.read_bytes()) for file in beside if file.is_file()), {})
    for place, column in enumerate(values.T if values.ndim == 2 else ()):
        entry = dict(enumerate(facts.get("columns", ()))).get(place)
        said = {"unit": facts.get("unit")} | (entry if isinstance(entry, dict) else {"name": entry})
        scale = SECONDS.get(names.unit_in(str(said["unit"])) or "")
        if said["unit"] and not scale and attribute == "times":
            raise ValueError(f"{path.name} is in {quoted(said['unit'])}, and not in a unit of time; save it in seconds")
        usual = {1: attribute, 2: f"{attribute}_{place}"}.get(values.shape[1])
        for name in filter(None, (usual, said.get("name"))):
            yield str(name), rescaled(column, scale) if scale else column

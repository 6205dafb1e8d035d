"""Kilosort and Phy folders. `params.py` is parsed line by line and never run."""

import ast
import csv
import math
import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from bftsym.readers.clock import Clock, rescaled
from bftsym.readers.formats.npy import load_array
from bftsym.readers.formats.text import decode
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train, label_of
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import coded, grouped
from bftsym.readers.wording import counted

MOST_NEGATIVE_SAMPLES = 10**5  # samples: a spike is moved before the start by the length of a template at most

# A later table overrules an earlier one: Phy saves the curator's labels in cluster_group.tsv.
_TABLES = (
    "cluster_KSLabel.tsv",
    "cluster_info.tsv",
    "metrics.csv",
    "quality_metrics.csv",
    "cluster_isi*.tsv",
    "cluster_presence_ratio.tsv",
    "cluster_groups.csv",
    "cluster_group.tsv",
)


def is_phy(folder: Path) -> bool:
    return (folder / "spike_times.npy").is_file() and _clusters_file(folder) is not None


def read_phy(folder: Path, options: ReadOptions) -> Recording:
    clusters_file = _clusters_file(folder)
    if clusters_file is None or not is_phy(folder):
        raise ValueError(
            "it is a folder without sorted spikes; name a file, or a folder of Kilosort, Phy, ALF, SpikeInterface, "
            "Parquet or NWB as Zarr"
        )
    parameters = _parameters(folder / "params.py")
    samples, clusters = (load_array(path).reshape(-1) for path in (folder / "spike_times.npy", clusters_file))
    if len(samples) != len(clusters):
        raise ValueError(
            f"spike_times.npy has {len(samples):,} entries and {clusters_file.name} has {len(clusters):,}; "
            "take both from the same sorting"
        )
    scale = _scale(parameters, samples, options)
    if samples.dtype.kind == "u" and samples.dtype.itemsize >= 4 and samples.size:  # sorters store −7 as 2⁶⁴ − 7
        signed = samples.view(samples.dtype.str.replace("u", "i"))
        wrapped = (signed < 0) & (signed > -MOST_NEGATIVE_SAMPLES)
        genuine = ((signed < 0) & ~wrapped).any()  # 32 bits last 40 hours at 30 kHz
        samples = signed if wrapped.any() and not genuine else samples
    times = rescaled(samples, scale)
    raw = _raw_files(folder, parameters)
    window, notes = _window(raw, parameters, times, scale)
    if early := int(np.count_nonzero(samples < 0)):
        notes += (f"{counted(early, 'spike')} just before the first sample: the sorter stored a negative time",)
    tables, labels, metrics = cluster_tables(folder)
    codes, units = coded(clusters)
    trains = {
        unit: Train(
            times[rows], Clock("s"), window, label=labels.get(unit), metrics=metrics.get(unit, {}), ordered=True
        )
        for unit, rows in zip(units, grouped(codes, len(units)), strict=True)
    }
    if noise := sum(train.label == "noise" for train in trains.values()):
        notes += (f"{noise} of the clusters are labelled noise; --label good,mua leaves them out",)
    return Recording(trains, notes, (*folder.glob("*.npy"), folder / "params.py", *tables, *raw))


def _clusters_file(folder: Path) -> Path | None:
    """Until Phy has saved a curation, the templates are the clusters."""
    return next((p for p in (folder / "spike_clusters.npy", folder / "spike_templates.npy") if p.is_file()), None)


def _parameters(path: Path) -> dict[str, Any]:
    """The names that `params.py` sets to plain values."""
    parameters: dict[str, Any] = {}
    text = decode(path.read_bytes())[0] if path.is_file() else ""
    for name, value in re.findall(r"^(\w+)[ \t]*=[ \t]*(\[[^\]]*\]|[^\r\n]*)", text, re.MULTILINE):
        try:  # Kilosort writes Windows paths without escaping their backslashes
            parameters[name.lower()] = ast.literal_eval(value[:10_000].replace("\\", "/").strip().rstrip(";"))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            parameters.pop(name.lower(), None)
    return parameters


def _scale(parameters: dict[str, Any], samples: np.ndarray, options: ReadOptions) -> Fraction:
    if options.scale:
        if options.time_unit and samples.dtype.kind in "iu":
            raise ValueError("spike_times.npy counts samples; leave out --time-unit, or give --sample-rate")
        return options.scale
    rate = parameters.get("sample_rate")
    if not isinstance(rate, int | float) or not 0 < rate < math.inf:
        raise ValueError("no params.py there sets sample_rate to a plain number; give it in Hz with --sample-rate")
    if samples.dtype.kind == "f" and (samples[:1000] % 1).any():
        raise ValueError("spike_times.npy holds fractions, not sample counts; give --time-unit or --sample-rate")
    return 1 / Fraction(rate)


def _raw_files(folder: Path, parameters: dict[str, Any]) -> list[Path]:
    """The recording's raw files, if all of them are still where `dat_path` says, or in the folder."""
    entry = parameters.get("dat_path", [])
    found = []
    for name in map(str, entry if isinstance(entry, list | tuple) else [entry]):
        places = [folder / PureWindowsPath(name).name] + [folder / name] * (not name.startswith("//"))
        with suppress(OSError, ValueError):
            found += [path for path in reversed(places) if path.is_file()][:1]
    return found if len(found) == (len(entry) if isinstance(entry, list | tuple) else 1) else []


def _window(
    raw: list[Path], parameters: dict[str, Any], times: np.ndarray, scale: Fraction
) -> tuple[tuple[float | None, float | None], tuple[str, ...]]:
    """From the first sample to the last, as the size of the raw data gives it."""
    try:
        length = sum(_samples_in(path, parameters) for path in raw)
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return (None, None), ()
    if not raw or not times.size:
        return (None, None), ()
    if times.max() > float(length * scale):
        return (None, None), (f"{raw[0].name} ends before the last spike, so it does not give the window",)
    return (0.0, float(length * scale)), (f"the window is the length of {raw[0].name}",)


def _samples_in(path: Path, parameters: dict[str, Any]) -> int:
    """A .npy file says its own type and where its data begin, whatever `params.py` has."""
    channels = int(parameters["n_channels_dat"])
    if path.suffix.lower() == ".npy":
        shape = np.load(path, mmap_mode="r").shape
        return max(shape) if len(shape) > 1 else shape[0] // channels
    frame = channels * np.dtype(parameters.get("dtype", "int16")).itemsize
    return (path.stat().st_size - int(parameters.get("offset", 0))) // frame


def cluster_tables(folder: Path) -> tuple[list[Path], dict[str, str], dict[str, dict[str, float]]]:
    """The tables of clusters in a folder, each cluster's label, and its quality metrics."""
    paths = [path for pattern in _TABLES for path in sorted(folder.glob(pattern))]
    labels: dict[str, str] = {}
    metrics: dict[str, dict[str, float]] = {}
    for path in paths:
        lines = decode(path.read_bytes())[0].splitlines()
        for row in csv.DictReader(lines, delimiter="\t" if lines and "\t" in lines[0] else ",", restval=""):
            cluster = label_of(row.get("cluster_id") or row.get("id") or row.get("") or "")
            if label := (row.get("group") or row.get("KSLabel") or "").strip():
                labels[cluster] = label
            for column, cell in row.items():
                with suppress(ValueError):
                    if column and (key := names.metric_in(column)):
                        metrics.setdefault(cluster, {})[key] = float(cell)
    return paths, labels, metrics

"""The units table of an NWB 2 file: HDF5 through h5py, or Zarr through zarr.

Times are in seconds. `hdmf.py` knows how a table is laid out.
"""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock, rescaled, scale_beside
from bftsym.readers.extras import require
from bftsym.readers.formats.hdmf import Store, cells_of, plain_columns, rows_of
from bftsym.readers.intervals import containing, intersection, merged
from bftsym.readers.limits import check_units, check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train, label_of, metrics_in
from bftsym.readers.tables import names, where
from bftsym.readers.tables.vectors import Vector, read_vectors, table_of
from bftsym.readers.wording import counted, listed

LEAST_SHARE_IN_TRIALS = 0.99  # of the spikes: with so many inside the trials, the others were not kept
LATEST_SPIKE_RATIO = 50  # times the last interval's end: spikes that late are not on its clock
FEWEST_BETWEEN_TRIALS = 30  # the spikes that the time between trials would otherwise hold, at the least


def read_nwb(path: Path, options: ReadOptions) -> Recording:
    with require("h5py", "reading an NWB file").File(path, "r") as file:
        return _recording(file, options)


def read_zarr(path: Path, options: ReadOptions) -> Recording:
    return _recording(Store(require("zarr", "reading NWB as Zarr"), path), options)


def _recording(file: Any, options: ReadOptions) -> Recording:
    trials = plain_columns(file.get("intervals/trials"))
    if options.listing and trials:
        columns = [Vector(name, values, unit="s") for name, values in trials.items()]
        return read_vectors(columns, replace(options, column=options.column or "start_time"))
    table = _units_table(file)
    check_units(table["id"].shape[0])
    check_values(table["spike_times"].size, "the units table")
    units, rows = _unit_names(table), rows_of(table, "spike_times")
    spikes = np.asarray(table["spike_times"][:], dtype=np.float64)
    times = rescaled(spikes, options.scale or Fraction(1))
    observed = cells_of(table, "obs_intervals") or [np.empty((0, 2))] * len(units)
    invalid, remarks, warnings = _invalid_times(file, table)
    marks: dict[str, list[Any]] = {
        "obs_intervals": observed,
        "epochs": [_pairs(plain_columns(file.get("intervals/epochs")))],
        "trials": [_pairs(trials)],
        "invalid times": invalid,
    }
    seconds, scales, doubts = _in_seconds(marks, spikes, options)
    observed, (epochs,), (in_trials,), invalid = seconds.values()
    scaled = [name for name, scale in scales.items() if scale != 1]
    notes = [f"its {' and '.join(scaled)} are read in the unit of its spikes"] * bool(scaled)
    if not all(map(len, observed)):
        if (only := _only_in_trials(times, in_trials, epochs)) is not None:
            epochs = only
            notes.append(
                "no spike lies between the trials of its trials table, so only those count as observed; "
                "--ignore-window uses all the time"
            )
        elif epochs is not None and len(epochs) > 1:
            notes.append("the time between the file's epochs counts as not observed; --ignore-window uses all of it")
    verdicts, trains = _verdicts(table), {}
    tested = [Vector(name, values) for name, values in plain_columns(table if options.where else None).items()]
    for row in where.rows_passing(table_of(tested), len(units), options):
        unit = units[row]
        window, intervals = _observation(observed[row] if len(observed[row]) else None, epochs)
        trains[unit] = Train(
            times[rows[row]],
            Clock("s"),
            window,
            intervals,
            invalid[row],
            trial_table=trials,
            trial_scale=scales.get("trials"),
            ordered=True,
            **verdicts[row],
        )
    return Recording(trains).adding(notes + remarks, doubts + warnings)


def _observation(own: Floats | None, epochs: Floats | None) -> tuple[tuple[float | None, float | None], Floats | None]:
    """The window and the intervals. A unit's own come first; a single epoch is a window, which the caller may move."""
    if own is None and epochs is not None and len(epochs) == 1:
        return (float(epochs[0, 0]), float(epochs[0, 1])), None
    return (None, None), epochs if own is None else own


def _in_seconds(
    marks: dict[str, list[Any]], spikes: Floats, options: ReadOptions
) -> tuple[dict[str, list[Any]], dict[str, Fraction], list[str]]:
    """Every kind of interval in seconds, the factor that each took, and a warning if the spikes seem to need one."""
    scales: dict[str, Fraction] = {}
    ends = {}
    for name, each in marks.items():
        if (edges := np.concatenate([[], *(np.ravel(pairs) for pairs in each if pairs is not None)])).size:
            usual = next(iter(scales.values()), None) if name == "invalid times" else None  # they need not be late
            scales[name], ends[name] = scale_beside(edges, spikes, options.scale, usual), edges.max()
    seconds = {
        name: [None if pairs is None else rescaled(pairs, scales.get(name, Fraction(1))) for pairs in each]
        for name, each in marks.items()
    }
    end = max((own for name, own in ends.items() if name != "invalid times"), default=0)
    sample = spikes[:: 1 + len(spikes) // 1000]
    if options.scale or end <= 0 or not sample.size or np.nanmedian(sample) < LATEST_SPIKE_RATIO * end:
        return seconds, scales, []
    warning = (
        f"its spikes run to {np.nanmax(spikes):.6g} and its intervals to {end:.6g} s; if the spikes are not in "
        "seconds, as they should be, give --time-unit ms or --sample-rate"
    )
    return seconds, scales, [warning]


def _only_in_trials(times: Floats, trials: Floats | None, epochs: Floats | None) -> Floats | None:
    """The trials, if the spikes were kept in those alone."""
    if trials is None or len(trials) < 2 or not len(times):
        return None
    inside = np.count_nonzero(containing(trials, times[:: 1 + len(times) // 10**5]) >= 0) / len(
        times[:: 1 + len(times) // 10**5]
    )
    within = np.diff(trials).sum()
    between = np.ptp(trials) - within
    if (
        inside < LEAST_SHARE_IN_TRIALS
        or between < 0.1 * within
        or len(times) * between / within < FEWEST_BETWEEN_TRIALS
    ):
        return None
    return trials if epochs is None else intersection(trials, epochs)


def _verdicts(table: Any) -> list[dict[str, Any]]:
    """Each unit's label and quality metrics. Of a ragged column, a unit's first entry counts."""

    def firsts(name: str) -> list[Any]:
        return [np.ravel(cell)[0] if np.size(cell) else None for cell in cells_of(table, name)]

    metrics = {key: firsts(name) for name in table if (key := names.metric_in(name))}
    column = next((name for name in names.VERDICTS if name in table and table[name].dtype.kind in "OSUT"), "quality")
    labels = firsts(column) or [None] * table["id"].shape[0]
    return [
        {
            "label": None if label is None else label_of(label),
            "metrics": metrics_in({key: own[row] for key, own in metrics.items()}),
        }
        for row, label in enumerate(labels)
    ]


def _units_table(file: Any) -> Any:
    """The file's own units table, or else the only one in its processing modules."""
    if "units/spike_times" in file:
        return file["units"]
    found = [
        f"processing/{module}/{name}" for module in file.get("processing", ()) for name in file["processing"][module]
    ]
    found = [name for name in found if f"{name}/spike_times_index" in file]
    if len(found) == 1:
        return file[found[0]]
    if found:
        raise ValueError(f"it has several units tables ({listed(found)}); pass the spike times of one from Python")
    raise ValueError("it has no units table with spike times (units/spike_times); give an NWB 2 file of sorted spikes")


def _unit_names(table: Any) -> list[str]:
    ids = [label_of(value) for value in table["id"][:]]
    if len(set(ids)) == len(ids):
        return ids
    return [f"{name} (row {row})" for row, name in enumerate(ids)]


def _pairs(columns: dict[str, np.ndarray]) -> Floats | None:
    """A table's intervals, merged. One with no end gives no window."""
    pairs = np.column_stack([columns.get(name, np.empty(0)) for name in ("start_time", "stop_time")])
    return (
        pairs
        if (pairs[:, 0] <= pairs[:, 1]).all() and np.isfinite(pairs).all() and len(pairs := merged(pairs))
        else None
    )


def _invalid_times(file: Any, units: Any) -> tuple[list[Floats | None], list[str], list[str]]:
    """Each unit's invalid times. One that is tagged with a probe's name or id holds for that probe alone."""
    table, count = file.get("intervals/invalid_times"), units["id"].shape[0]
    columns = plain_columns(table)
    if not len(columns.get("start_time", ())):
        return [None] * count, [], []
    pairs = np.column_stack([columns["start_time"], columns["stop_time"]])
    own, probes = _probes(file, units)
    tags = [set(map(label_of, cell.tolist())) & probes for cell in cells_of(table, "tags")] or [set()] * len(pairs)
    each = {
        probe: merged(pairs[[not tagged or not probe or bool(tagged & probe) for tagged in tags]]) for probe in set(own)
    }
    note = f"left out {counted(len(pairs), 'interval')} that the file marks as invalid"
    note += ", each from the units of the probe that it names" * any(tags)
    warning = "some invalid times name a probe, but not every unit does; such units lose all of them"
    return (
        [each[probe] if len(each[probe]) else None for probe in own],
        [note],
        [warning] * (any(tags) and not all(own)),
    )


def _probes(file: Any, units: Any) -> tuple[list[frozenset[str]], set[str]]:
    """The names and ids of each unit's probe, and those of all probes."""
    electrodes = plain_columns(file.get("general/extracellular_ephys/electrodes"))
    named = [electrodes[name].tolist() for name in ("group_name", "probe_id") if name in electrodes]
    rows = [frozenset(map(label_of, row)) for row in zip(*named, strict=True)]
    probes = {name for row in rows for name in row} | set(file.get("general/extracellular_ephys", ())) - {"electrodes"}
    columns = plain_columns(units)
    own = [frozenset[str]()] * units["id"].shape[0]
    if "peak_channel_id" in columns and rows:
        by_id = dict(zip(electrodes["id"].tolist(), rows, strict=True))
        own = [by_id.get(channel, frozenset()) for channel in columns["peak_channel_id"].tolist()]
    elif "electrodes" in units and rows:
        own = [frozenset().union(*(rows[row] for row in cell.tolist())) for cell in cells_of(units, "electrodes")]
    elif "electrode_group" in units and not isinstance(file, Store):
        groups = [file[reference].name.rpartition("/")[2] for reference in units["electrode_group"][:]]
        own = [next((row for row in set(rows) if group in row), frozenset([group])) for group in groups]
    elif name := next((name for name in ("probe_id", "probe", "probe_name") if name in columns), None):
        own = [frozenset([label_of(value)]) for value in columns[name].tolist()]
    return own, probes.union(*own)

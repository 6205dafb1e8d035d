"""The units table of an NWB 2 file, through h5py.

A ragged column is a flat dataset with a `_index` beside it, which holds the end of each row. Times are in seconds.
"""

from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock
from bftsym.readers.extras import require
from bftsym.readers.intervals import merged
from bftsym.readers.limits import check_units, check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train, chosen_units, label_of
from bftsym.readers.tables import names
from bftsym.readers.wording import counted, listed


def read_nwb(path: Path, options: ReadOptions) -> Recording:
    h5py = require("h5py", "reading an NWB file")
    options.require_seconds("the times of an NWB file")
    with h5py.File(path, "r") as file:
        table = _units_table(file)
        check_units(len(table["id"]))
        check_values(table["spike_times"].size, "the units table")
        units = _unit_names(table)
        epochs, invalid = _time_intervals(file, "epochs"), _time_intervals(file, "invalid_times")
        observed = _ragged(table, "obs_intervals") if "obs_intervals" in table else [slice(0, 0)] * len(units)
        has_window = epochs is not None or all(rows.stop > rows.start for rows in observed)
        # Without a window, the units that were not asked for still set the span.
        wanted = set(chosen_units(options.unit, units) if has_window and not options.ignore_window else units)
        spikes, verdicts = _ragged(table, "spike_times"), _verdicts(table)
        trains = {}
        for row, unit in enumerate(units):
            if unit in wanted:
                times = np.asarray(table["spike_times"][spikes[row]], dtype=np.float64)
                own = table["obs_intervals"][observed[row]] if observed[row].stop > observed[row].start else None
                trains[unit] = Train(times, Clock("s"), *_observation(own, epochs), invalid, **verdicts[row])
    return Recording(trains, _notes(epochs, invalid, any(rows.stop == rows.start for rows in observed)))


def _observation(own: Floats | None, epochs: Floats | None) -> tuple[tuple[float | None, float | None], Floats | None]:
    """The window and the intervals. A unit's own come first; a single epoch is a window, which the caller may move."""
    if own is None and epochs is not None and len(epochs) == 1:
        return (float(epochs[0, 0]), float(epochs[0, 1])), None
    return (None, None), epochs if own is None else own


def _verdicts(table: Any) -> list[dict[str, Any]]:
    """Each unit's label and quality metrics."""
    metrics = {key: table[name][:] for name in table if (key := names.metric_in(name))}
    labels = [label_of(label) for label in table["quality"][:]] if "quality" in table else [None] * len(table["id"])
    return [
        {"label": label, "metrics": {key: float(values[row]) for key, values in metrics.items()}}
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


def _ragged(table: Any, column: str) -> list[slice]:
    """Each row's part of a ragged column."""
    length, count = len(table[column]), len(table["id"])
    index = table.get(f"{column}_index")
    ends = index[:].astype(np.int64) if index is not None else np.arange(1, count + 1) if count > 1 else [length]
    edges = np.r_[0, ends]
    if len(ends) != count or (np.diff(edges) < 0).any() or edges[-1] != length:
        raise ValueError(f"its {column}_index does not fit its {column}; the file is damaged, so export it again")
    return [slice(start, stop) for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)]


def _time_intervals(file: Any, name: str) -> Floats | None:
    table = file.get(f"intervals/{name}")
    if table is None or not len(table["start_time"]):
        return None
    pairs = np.column_stack([table["start_time"][:], table["stop_time"][:]])
    if name == "epochs" and not np.isfinite(pairs).all():  # an epoch with no end gives no window
        return None
    pairs = merged(pairs)
    return pairs if len(pairs) else None


def _notes(epochs: Floats | None, invalid: Floats | None, epochs_used: bool) -> tuple[str, ...]:
    notes = []
    if epochs_used and epochs is not None and len(epochs) > 1:
        notes.append("the time between the file's epochs counts as not observed; --ignore-window uses all of it")
    if invalid is not None:
        notes.append(f"left out {counted(len(invalid), 'interval')} that the file marks as invalid")
    return tuple(notes)

"""`read`: the events of any supported file, by unit."""

import os
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.io.formats import read_file
from bftsym.io.options import ReadOptions
from bftsym.io.recording import Recording, Train, chosen_units
from bftsym.runtime.events import PADDING_GAPS, padded_window


def read(path: str | os.PathLike[str], unit: object = None, **options: Any) -> Recording:
    """Read a file or a Phy folder as `{unit: events}`, which `estimate_many` takes, as `estimate` takes one entry.

    The events keep what the file knows: the window, the observed intervals, the clock and the quality metrics.
    `unit` keeps one unit, or a list of them. The other options are those of `bftsym estimate`: `column`,
    `unit_column`, `layout`, `sheet`, `time_unit`, `sample_rate`, `delimiter`, `decimal`, `date_order`, `date_format`,
    `encoding`, `skip_invalid` and `ignore_window`. The result's `notes` say what was inferred.
    """
    if unknown := options.keys() - {field.name for field in fields(ReadOptions)}:
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    wanted = unit if isinstance(unit, Iterable) and not isinstance(unit, str) else [] if unit is None else [unit]
    options |= {key: str(options[key]) for key in ("column", "unit_column", "sheet") if options.get(key) is not None}
    settings = ReadOptions(unit=[str(name) for name in wanted], **options)
    recording = read_file(Path(path), settings)
    trains = recording.trains
    if settings.ignore_window:
        trains = {name: replace(train, window=(None, None), intervals=None) for name, train in trains.items()}
    try:
        chosen = chosen_units(settings.unit, list(trains))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    span = _common_span(list(trains.values()))
    return replace(recording, trains={name: replace(trains[name], span=span) for name in chosen})


def _common_span(trains: list[Train]) -> tuple[float, float] | None:
    """The padded span of all the units' events: a unit that falls silent early was still observed."""
    if len(trains) < 2 or all(train.intervals is not None or None not in train.window for train in trains):
        return None
    count = PADDING_GAPS + 1
    ends = []
    for train in trains:
        times = train.times[np.isfinite(train.times)]
        if len(times) > 2 * count:
            times.partition([count, len(times) - count])
            times = np.r_[times[:count], times[-count:]]
        ends.append(times)
    pooled = np.sort(np.concatenate(ends))
    return padded_window(pooled) if pooled.size and pooled[0] < pooled[-1] else None

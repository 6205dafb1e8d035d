"""`read`: the events of any supported file, by unit."""

import os
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from bftsym.readers.formats.detection import read_file
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, chosen_units
from bftsym.readers.window import with_common_span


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
    trains = with_common_span(trains)
    return replace(recording, trains={name: trains[name] for name in chosen})

"""`read`: the events or counts of any supported file or table, by unit."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from bftsym.readers.formats.detection import read_file
from bftsym.readers.objects.trains import from_table, is_table
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, as_recording, chosen_units, with_common_span


def read(path: Any, unit: object = None, **options: Any) -> Recording:
    """Read a file, a folder or a data frame as `{unit: events}`, which `estimate_many` takes, as `estimate` takes one.

    The events keep what the source knows: the window, the observed intervals, the clock, trials and quality metrics.
    The result's `notes` say what was inferred. Its `warnings`, which are also issued, say what may be misread.

    Args:
        path: A file or a folder of any supported format; or a frame of pandas, polars, Arrow or astropy.
        unit: The one unit to keep, or a list of them.
        options: Those of `bftsym estimate`, with `time_unit` for `--time-unit`: `column`, `unit_column`, `layout`,
            `sheet`, `time_unit`, `sample_rate`, `delimiter`, `decimal`, `date_order`, `date_format`, `zone`, `weeks`,
            `origin`, `encoding`, `skip_invalid`, `ignore_window`, `where`, `counts`, `exposure`, `cumulative`,
            `live_time`, `values`, `given`, `covariates` and `population`.
    """
    recording = read_quietly(path, unit, **options)
    for message in recording.warnings:
        warnings.warn(message, stacklevel=2)
    return recording


def read_quietly(source: Any, unit: object = None, **options: Any) -> Recording:
    """The recording, with its warnings left in it."""
    if unknown := options.keys() - {field.name for field in fields(ReadOptions)}:
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    wanted = unit if isinstance(unit, Iterable) and not isinstance(unit, str) else [] if unit is None else [unit]
    for key in ("counts", "values", "covariates"):
        if isinstance(options.get(key), list | tuple):
            options[key] = ",".join(map(str, options[key]))
    given = options.get("given") or ()
    listed = [f"{symbol}={source}" for symbol, source in given.items()] if isinstance(given, Mapping) else given
    options["given"] = [listed] if isinstance(listed, str) else list(listed)
    named = ("column", "unit_column", "sheet", "counts", "exposure", "values", "zone", "origin", "population")
    options |= {key: str(options[key]) for key in named if options.get(key) is not None}
    settings = ReadOptions(unit=[str(name) for name in wanted], **options)
    recording = _recording(source, settings)
    trains = recording.trains
    if settings.ignore_window:
        trains = {name: replace(train, window=(None, None), intervals=None) for name, train in trains.items()}
    if settings.people:
        trains = {name: replace(train, population=settings.people) for name, train in trains.items()}
    if settings.population and any(train.population is None for train in trains.values()):
        raise ValueError("a column of population needs a table of counts; give --population as a number")
    if settings.covariates and not all(train.covariates for train in trains.values()):
        raise ValueError(
            "--covariates needs a table of counts or of values; name their column with --counts or --values"
        )
    try:
        chosen = chosen_units(settings.unit, list(trains))
    except ValueError as error:
        raise ValueError(f"{recording.sources[0] if recording.sources else 'the table'}: {error}") from None
    trains = with_common_span(trains)
    return replace(recording, trains={name: trains[name] for name in chosen})


def _recording(source: Any, settings: ReadOptions) -> Recording:
    if isinstance(source, str | os.PathLike):
        return read_file(Path(source), settings)
    if not is_table(source):
        raise TypeError(f"read() takes a path or a table, not {type(source).__name__}; pass times to bftsym.estimate")
    return as_recording(from_table(source, settings))

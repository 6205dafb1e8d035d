"""The times to align trials on, and the conditions to group them by."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import rescaled
from bftsym.readers.formats.detection import read_file
from bftsym.readers.moments import moved, on_clock
from bftsym.readers.objects.trains import from_table, is_table
from bftsym.readers.objects.values import is_a
from bftsym.readers.options import Listing
from bftsym.readers.recording import Train
from bftsym.readers.tables.names import unit_in, words
from bftsym.readers.wording import listed, quoted


def alignment_times(source: Any, train: Train) -> Floats:
    """One time for each trial on the train's clock, in the source's order, and NaN where it has none.

    `source` is the times themselves, a column of the train's trials, a file, or FILE:COLUMN.
    """
    name = "the alignment times"
    if (column := _own_column(source, train)) is not None:
        try:
            return on_clock(_in_unit(column, train), train.clock, name)
        except ValueError:
            raise ValueError(
                f"column {quoted(column)} of the trials holds no times; {_choices(train.trial_table)}"
            ) from None
    if (trials := _listed(source, train)) is not None:
        return moved(trials.times, trials.clock, train.clock, name)
    if is_a(source, "pynapple", "IntervalSet"):
        return on_clock(source, train.clock, name)[:, 0]
    if is_a(source, "neo", "Event", "Epoch", "SpikeTrain"):
        source = source.times
    times = np.atleast_1d(np.squeeze(on_clock(source, train.clock, name)))
    if times.ndim != 1:
        raise ValueError(f"{name} must form one list, not an array of shape {times.shape}")
    return times


def trial_column(name: str, source: Any, train: Train) -> np.ndarray:
    """A value for each trial, from the table of the alignment `source` if it has the column, or else the train's."""
    trials = None if source is None or _own_column(source, train) else _listed(source, train)
    tables = [{} if trials is None else trials.trial_table, _metadata(source), train.trial_table]
    for table in tables:
        if (column := _named(name, table)) is not None:
            return np.asarray(table[column])
    known = {key: values for table in tables for key, values in table.items()}
    raise ValueError(f"the trials have no column {quoted(name)}; {_choices(known)}")


def _in_unit(column: str, train: Train) -> np.ndarray:
    """A column of the trials in the events' unit, from the one that it names or else from that of the file."""
    values, own, unit = train.trial_table[column], unit_in(column) if words(column)[1:] else None, train.clock.unit
    scale = SECONDS[own] / SECONDS[unit] if own in SECONDS and unit in SECONDS else train.trial_scale
    return rescaled(values, scale) if scale and values.dtype.kind in "iuf" else values


def _named(name: str, table: Mapping[str, Any]) -> str | None:
    return name if name in table else next((key for key in table if words(key) == words(name)), None)


def _own_column(source: Any, train: Train) -> str | None:
    return _named(source, train.trial_table) if isinstance(source, str) else None


def _choices(table: Mapping[str, Any]) -> str:
    return f"their columns are {listed(map(quoted, table), 40)}" if table else "the input has no table of trials"


def _metadata(source: Any) -> Mapping[str, Any]:
    if is_a(source, "pynapple", "IntervalSet"):
        return {name: source.get_info(name) for name in source.metadata_columns}
    if is_a(source, "neo", "Event", "Epoch"):
        return {**source.array_annotations, **({"labels": source.labels} if len(source.labels) else {})}
    return {}


def _listed(source: Any, train: Train) -> Train | None:
    """The rows of a file or a frame, if `source` is one."""
    if isinstance(source, Train):
        return source
    if is_table(source) and not is_a(source, "pandas", "Series"):
        units = from_table(source, Listing())
    elif isinstance(source, str | os.PathLike):
        path, column = os.fspath(source), None
        if not os.path.exists(path) and os.path.exists(path.rpartition(":")[0]):
            path, _, column = path.rpartition(":")
        if not os.path.exists(path):
            raise ValueError(
                f"{quoted(path)} is neither a file nor a column of the trials; {_choices(train.trial_table)}"
            )
        try:
            units = read_file(Path(path), Listing(column=column))
        except ValueError as error:  # the options that a reader advises would apply to the events' file
            question = str(error).partition("? ")[0]
            advice = f"? Name it as {path}:COLUMN" if "--column" in str(error) else "; write it more plainly"
            raise ValueError(question.partition("; ")[0] + advice if " --" in str(error) else str(error)) from None
    else:
        return None
    if len(units) != 1:
        raise ValueError(f"the alignment times must form one list, but there are several: {listed(units)}")
    return next(iter(units.values()))

"""Know an object by its class, and hand it to the reader of its library."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.readers.objects import astropy, frames, neo, pynapple, spikeinterface
from bftsym.readers.objects.sequences import from_sequence
from bftsym.readers.objects.values import is_a
from bftsym.readers.options import INFERRED, ReadOptions
from bftsym.readers.recording import Recording, Train, with_common_span
from bftsym.readers.tables import names
from bftsym.readers.tables.vectors import read_vectors
from bftsym.readers.wording import counted, quoted

_AS_KEYWORDS = "in Python, options are keywords of bftsym.read(table, ...)"


def as_train(events: Any) -> Train:
    """One unit's events or counts, with whatever the object knows of its unit of time and its window."""
    if type(events) is np.ndarray and not events.dtype.names:
        return from_sequence(events)
    if isinstance(events, Train):
        return events
    if events is None or isinstance(events, str | bytes | os.PathLike):
        raise ValueError(f"the times must be numbers or timestamps, not {quoted(events)}; for a file, use bftsym.read")
    several = isinstance(events, Mapping) or _is_sorting(events)
    if several or is_table(events) or is_a(events, "pynapple", *pynapple.SERIES_TYPES):
        return _only(as_units(events), events)
    return neo.from_spike_train(events) if is_a(events, "neo", "SpikeTrain") else from_sequence(events)


def as_units(units: Any) -> Mapping[Any, Any]:
    """Several units by name: a mapping, a TsGroup, a sorting, a table, a neo Segment, or a sequence."""
    if is_a(units, "pynapple", "TsGroup"):
        return pynapple.from_group(units)
    if is_a(units, "pynapple", *pynapple.SERIES_TYPES):
        return pynapple.from_series(units)
    if _is_sorting(units):
        return with_common_span(spikeinterface.from_sorting(units))
    if isinstance(units, Mapping):
        return units
    if is_table(units):
        return _without_options(units, ReadOptions())
    if is_a(units, "pandas", "Series") and units.dtype == object:
        return dict(units.items())
    members = units.spiketrains if is_a(units, "neo", "Segment") else units
    listed = list(members) if isinstance(members, Iterable) and not isinstance(members, str) else [members]
    if not all(hasattr(member, "__len__") and getattr(member, "ndim", 1) and member is not units for member in listed):
        raise ValueError("estimate_many takes {unit: times, ...}; for one unit's times use bftsym.estimate")
    return dict(enumerate(listed))


def as_counts(counts: Any) -> Train:
    """Counts that know their own bins."""
    if is_a(counts, "neo", "AnalogSignal"):
        return neo.from_signal(counts)
    if is_a(counts, "pandas", "Series") and is_table(counts):
        return _only(_without_options(counts, ReadOptions(counts="all")), counts)
    knows = isinstance(counts, Train | Mapping) or is_table(counts) or is_a(counts, "pynapple", *pynapple.SERIES_TYPES)
    train = as_train(counts) if knows else None
    if train is None or train.bins is None:
        raise ValueError("these are not counts that know their bins; give the edges, or for events use bftsym.estimate")
    return train


def as_values(table: Any) -> Train:
    """A table of one series."""
    return _only(_without_options(table, ReadOptions(values=INFERRED)), table)


def value_units(units: Any) -> Mapping[Any, Any]:
    """Several series by name. Each column of a pandas frame that holds only numbers is one, on the frame's index."""
    plain = is_a(units, "pandas", "DataFrame") and all(kind.kind in "biuf" for kind in units.dtypes)
    if plain and not any(names.time_rank(str(name)) or names.is_period(str(name)) for name in units.columns):
        return dict(units.items())
    return _without_options(units, ReadOptions(values=INFERRED)) if is_table(units) else as_units(units)


def is_table(value: Any) -> bool:
    if is_a(value, "pandas", "Series"):
        return frames.has_telling_index(value)
    return (
        frames.is_frame(value)
        or is_a(value, "astropy.table", "Table")
        or (isinstance(value, np.ndarray) and bool(value.dtype.names))
    )


def from_table(table: Any, options: ReadOptions) -> Recording | dict[Any, Train]:
    if is_a(table, "pandas", "Series"):
        return frames.from_indexed(table, options)
    if frames.is_frame(table):
        return frames.from_frame(table, options)
    return read_vectors(astropy.vectors_of(table), options)


def _is_sorting(value: Any) -> bool:
    return is_a(value, "spikeinterface.core", "BaseSorting")


def _without_options(table: Any, options: ReadOptions) -> dict[Any, Train]:
    """Each train carries what was said about the table, since no one else will show it."""
    try:
        units = from_table(table, options)
    except ValueError as error:
        raise ValueError(_in_python(str(error))) from None
    return with_common_span({unit: _told(train, units) for unit, train in units.items()})


def _only(units: Mapping[Any, Any], source: Any) -> Train:
    if len(units) != 1:
        raise ValueError(f"these are {counted(len(units), 'unit')}; pick one, or use bftsym.estimate_many")
    train = as_train(next(iter(units.values())))
    return _told(train, units) if isinstance(source, Recording) else train


def _told(train: Train, units: Mapping[Any, Any]) -> Train:
    if not isinstance(units, Recording):
        return train
    return replace(train, notes=units.notes + train.notes, warnings=(*map(_in_python, units.warnings), *train.warnings))


def _in_python(message: str) -> str:
    return f"{message} ({_AS_KEYWORDS})" if " --" in message else message

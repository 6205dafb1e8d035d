"""Python objects as trains: lists, numpy, pandas, neo and pynapple. None of those libraries is imported here."""

import os
import sys
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import numpy as np

from bftsym.readers.clock import Clock, from_array, from_timestamps
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train
from bftsym.readers.tables import names
from bftsym.readers.tables.assembly import times_from
from bftsym.readers.tables.columns import SAMPLE, Column
from bftsym.readers.tables.dates import parse_timestamps
from bftsym.readers.tables.variables import read_variables
from bftsym.readers.wording import counted, quoted


def is_a(value: object, library: str, *classes: str) -> bool:
    """An object of a library's class can exist only once that library is loaded."""
    module = sys.modules.get(library)
    return any(isinstance(value, getattr(module, name, ())) for name in classes)


def as_train(events: Any) -> Train:
    """One unit's events, with whatever the object knows of its unit of time and its window."""
    if is_a(events, "pandas", "DataFrame") or is_a(events, "pynapple", "TsGroup") or isinstance(events, Mapping):
        units = as_units(events)
        if len(units) != 1:
            raise ValueError(f"these are {counted(len(units), 'unit')}; pick one, or use bftsym.estimate_many")
        train = as_train(next(iter(units.values())))
        return replace(train, notes=units.notes + train.notes) if isinstance(units, Recording) else train
    if isinstance(events, Train):
        return events
    if events is None or isinstance(events, str | bytes | os.PathLike):
        raise ValueError(f"the times must be numbers or timestamps, not {quoted(events)}; for a file, use bftsym.read")
    if is_a(events, "pynapple", "Ts", "Tsd", "TsdFrame", "TsdTensor"):
        return _from_pynapple(events)
    if is_a(events, "pandas", "Series") and events.index.dtype.kind == "M" and events.dtype.kind != "M":
        raise ValueError("this Series has timestamps for its index: pass series.index, or series.to_numpy()")
    train = _from_sequence(events)
    if is_a(events, "neo", "SpikeTrain"):
        start, stop = (float(end.rescale(events.units)) for end in (events.t_start, events.t_stop))
        return replace(train, window=(start, stop))
    return train


def as_units(units: Any) -> Mapping[Any, Any]:
    """Several units by name: a mapping, a TsGroup, a DataFrame, a neo Segment, or a sequence, named by position."""
    if is_a(units, "pynapple", "TsGroup"):
        return _from_group(units)
    if is_a(units, "pandas", "DataFrame"):
        return _from_frame(units)
    if isinstance(units, Mapping):
        return units
    if is_a(units, "pandas", "Series") and units.dtype == object:
        return dict(units.items())
    members = units.spiketrains if is_a(units, "neo", "Segment") else units
    listed = list(members) if isinstance(members, Iterable) and not isinstance(members, str) else [members]
    if not all(hasattr(member, "__len__") and getattr(member, "ndim", 1) and member is not units for member in listed):
        raise ValueError("estimate_many takes {unit: times, ...}; for one unit's times use bftsym.estimate")
    return dict(enumerate(listed))


def as_array(values: Any) -> tuple[np.ndarray, tzinfo | None]:
    """Values as numbers, text, datetime64 or timedelta64, with the zone of any timestamps, which are then in UTC."""
    if is_a(values, "pandas", "Series", "Index") and (zone := getattr(values.dtype, "tz", None)):
        return values.to_numpy(dtype=f"M8[{values.dtype.unit}]"), zone
    if isinstance(values, Iterable) and not isinstance(values, str) and not hasattr(values, "__getitem__"):
        values = list(values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError("the times must form one list; for several units use bftsym.estimate_many") from None
    if array.dtype != object or not array.size:
        return array, None
    items = array.ravel().tolist()
    if all(isinstance(item, date) for item in items):
        if any(item != item for item in items):
            raise ValueError("a timestamp is missing (NaT); remove it")
        stamps = parse_timestamps([item.isoformat() for item in items])
        return stamps.values.reshape(array.shape), getattr(items[0], "tzinfo", None)
    if all(isinstance(item, timedelta) for item in items):
        deltas = [getattr(item, "asm8", None) or np.timedelta64(item) for item in items]
        return np.array(deltas).reshape(array.shape), None
    if any(isinstance(item, str | Decimal) for item in items):
        return array.astype(str), None
    try:
        whole = all(isinstance(item, int | np.integer) for item in items)
        return array.astype(np.int64 if whole else np.float64), None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"times must be real numbers or timestamps: {error}") from None


def unit_of(values: Any) -> str | None:
    """The unit of a quantity, from neo's package `quantities` or from astropy."""
    if is_a(values, "quantities", "Quantity"):
        symbol = str(values.dimensionality.string)
    elif is_a(values, "astropy.units", "Quantity"):
        symbol = str(values.unit)
    else:
        return None
    if not names.is_time_unit(symbol) or not symbol.isalpha():
        raise ValueError(f"times cannot be in {symbol or 'no unit'}; convert them to seconds")
    return names.unit_in(symbol)


def _from_sequence(events: Any) -> Train:
    notes: tuple[str, ...] = ()
    if is_a(events, "numpy.ma", "MaskedArray") and np.ma.is_masked(events):
        notes = (f"{counted(int(events.mask.sum()), 'masked time')} left out",)
        events = events.compressed()
    if isinstance(events, list | tuple) and events and unit_of(events[0]) and not np.ndim(events[0]):
        raise ValueError("numpy would drop the units of a list of quantities; pass one array with a unit")
    values, zone = as_array(events)
    if sum(length > 1 for length in values.shape) > 1:
        raise ValueError(
            f"the times must form one list, not an array of shape {values.shape}; for units use bftsym.estimate_many"
        )
    values = values.reshape(-1)
    if values.dtype.kind in "US":
        cells = [cell.strip() for cell in values.astype(str).tolist()]
        return _with_notes(*times_from(cells, Column(0, "", cells[:SAMPLE]).kind, ReadOptions()))
    if values.dtype.kind == "M":
        return _with_notes(*from_timestamps(values, zone), notes)
    return _with_notes(*from_array(values, unit=unit_of(events)), notes)


def _with_notes(times: np.ndarray, clock: Clock, notes: tuple[str, ...]) -> Train:
    return Train(times, clock, notes=notes)


def _from_pynapple(series: Any, support: Any = None) -> Train:
    """A time support of one interval is a window, since pynapple makes one up from the events if it is given none."""
    pairs = np.asarray((series.time_support if support is None else support).values, dtype=np.float64)
    train = Train(np.asarray(series.times(), dtype=np.float64), Clock("s"))
    if len(pairs) == 1:
        return replace(train, window=(pairs[0, 0], pairs[0, 1]))
    return replace(train, intervals=pairs if len(pairs) else None)


def _from_group(group: Any) -> dict[Hashable, Train]:
    columns = {key: group.get_info(name) for name in group.metadata_columns if (key := names.metric_in(name))}
    return {
        int(unit): replace(
            _from_pynapple(group[unit], group.time_support),
            metrics={key: float(values[unit]) for key, values in columns.items()},
        )
        for unit in group.index
    }


def _from_frame(frame: Any) -> Mapping[Any, Any]:
    """A table of events as a file would hold it, or a table of units as pynwb gives it."""
    if "spike_times" in frame and len(frame) and np.ndim(frame["spike_times"].iloc[0]):
        return {unit: _from_units_row(row) for unit, row in frame.iterrows()}
    if frame.index.dtype.kind == "M" or names.time_rank(str(frame.index.name)):
        frame = frame.reset_index(names=frame.index.name or "time")
    columns = {str(name): _frame_column(column) for name, column in frame.items()}
    recording = read_variables({name: values for name, (values, _) in columns.items()}, ReadOptions())
    clock = next(iter(recording.values())).clock
    zones = [zone for values, zone in columns.values() if zone and clock.origin == values.min()]
    clock = replace(clock, zone=zones[0]) if zones else clock
    return replace(recording, trains={unit: replace(train, clock=clock) for unit, train in recording.items()})


def _frame_column(column: Any) -> tuple[np.ndarray, tzinfo | None]:
    return (column.to_numpy(), None) if column.dtype.kind == "O" else as_array(column)


def _from_units_row(row: Any) -> Train:
    observed = np.asarray(row.get("obs_intervals", ()), dtype=np.float64)
    return Train(
        np.asarray(row["spike_times"], dtype=np.float64),
        Clock("s"),
        intervals=observed if observed.size else None,
        metrics={key: float(value) for name, value in row.items() if (key := names.metric_in(str(name)))},
    )

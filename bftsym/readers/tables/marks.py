"""The variables that mark a window beside events, such as `t_start`, and whose events they belong to."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import SECOND, Clock, rescaled
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train
from bftsym.readers.tables import names
from bftsym.readers.tables.times import since_origin
from bftsym.readers.tables.vectors import Vector
from bftsym.readers.wording import listed, quoted

Variable = Vector | list[Vector]  # a list has one vector to a unit, as a MATLAB cell array does

_STARTS = ("tstart", "start", "starttime")
_STOPS = ("tstop", "tend", "stop", "end", "stoptime", "endtime")
_INTERVALS = ("intervals", "obsintervals", "gti")
_RATES = ("fs", "samplerate", "samplingrate", "samplingfrequency")


def is_mark(name: str) -> bool:
    return _key(name) in (*_STARTS, *_STOPS, *_INTERVALS, *_RATES)


def field_of(name: str) -> str:
    return name.rpartition(".")[2]


def owner_of(name: str) -> str:
    return name.removesuffix(field_of(name))


def _key(name: str) -> str:
    return "".join(names.words(field_of(name)))


def array_of(vector: Vector) -> np.ndarray:
    return np.asanyarray(vector.values)


def size_of(value: Variable) -> int | None:
    return None if isinstance(value, list) else array_of(value).size


def with_window(
    recording: Recording, marks: dict[str, Variable], name: str, events: Variable, options: ReadOptions
) -> Recording:
    """A start and a stop count only in the events' own struct, or in one that holds it."""
    near = sorted((key for key in marks if name.startswith(owner_of(key))), key=lambda key: -len(owner_of(key)))
    keys = [next((key for key in near if _key(key) in kind), "") for kind in (_STARTS, _STOPS, _INTERVALS, _RATES)]
    start, stop, intervals, rate = (_numeric(marks.get(key)) for key in keys)
    notes = []
    if rate is not None and np.size(rate) == 1 and not options.scale:
        notes.append(
            f"the file names a sample rate; if its times count samples, give --sample-rate {np.ravel(rate)[0]:g}"
        )
    if any(train.bins is not None for train in recording.values()):
        return recording
    trains = {}
    for index, (unit, train) in enumerate(recording.items()):
        own = (index, len(recording)) if isinstance(events, list) and len(events) == len(recording) else None
        given = zip((start, stop, _own(intervals, own)), keys, strict=False)
        low, high, pairs = (_on_clock(value, _unit(marks.get(key)), train.clock, options) for value, key in given)
        if low is not None and high is not None and low.size == high.size > 1:
            overlap = (np.sort(low)[1:] < np.sort(high)[:-1]).any()
            if own and low.size == own[1] and (overlap or (owner_of(name) and owner_of(keys[0]) == owner_of(name))):
                low, high = low[index : index + 1], high[index : index + 1]
            elif low.size != size_of(events) and train.trials == 1:  # else each event or trial has a start of its own
                pairs = np.column_stack([low, high])
        first, last = (float(end[0]) if end is not None and end.size == 1 else None for end in (low, high))
        observed = pairs.reshape(-1, 2) if pairs is not None and pairs.size and pairs.size % 2 == 0 else None
        trains[unit] = replace(train, window=(first, last), intervals=observed)
    if any(_has_window(train) for train in trains.values()):
        notes.append(
            f"the observed time is from {listed(quoted(key) for key in keys[:3] if key)}; "
            "--ignore-window disregards that"
        )
    return replace(recording, trains=trains).adding(notes)


def _has_window(train: Train) -> bool:
    return train.intervals is not None or train.window != (None, None)


def _numeric(value: Variable | None) -> np.ndarray | list[np.ndarray] | None:
    if isinstance(value, list):
        return [array_of(part) for part in value]
    return None if value is None or array_of(value).dtype.kind not in "iufM" else array_of(value)


def _unit(value: Variable | None) -> str | None:
    return value.unit if isinstance(value, Vector) else None


def _own(intervals: np.ndarray | list[np.ndarray] | None, own: tuple[int, int] | None) -> np.ndarray | None:
    """[start, stop] rows: those of all units, or this unit's among several."""
    if isinstance(intervals, list):
        intervals = intervals[own[0]] if own and len(intervals) == own[1] else None
    if intervals is None or 2 not in intervals.shape:
        return None
    return intervals if intervals.shape[-1] == 2 else intervals.T


def _on_clock(
    values: np.ndarray | list[np.ndarray] | None, unit: str | None, clock: Clock, options: ReadOptions
) -> Floats | None:
    """Times that the file gives in the unit of its events, unless they name their own, as a vector."""
    if not isinstance(values, np.ndarray):
        return None
    scale = SECONDS[unit] / SECONDS[clock.unit] if unit in SECONDS and clock.unit in SECONDS else options.scale
    scale = scale or Fraction(1)
    if options.origin and values.dtype.kind != "M":
        values = since_origin(rescaled(values, scale), Fraction(0), options).values
    if (values.dtype.kind == "M") != (clock.origin is not None):
        return None
    if clock.origin is not None:
        local = options.zone and not options.origin
        return np.ravel(clock.from_wall(values) if local else (values - clock.origin) / SECOND)
    counts = np.ravel(values).astype(object) - int(clock.offset / scale)  # Python's integers lose no digit
    return rescaled(counts.astype(np.float64), scale)

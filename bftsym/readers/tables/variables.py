"""Named arrays, as .npz, .mat and HDF5 files hold them, to a recording. A struct's fields are named `struct.field`."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bftsym.readers import bins
from bftsym.readers.arrays import Floats
from bftsym.readers.clock import SECOND, Clock, rescaled
from bftsym.readers.limits import check_units
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, Train
from bftsym.readers.tables import names
from bftsym.readers.tables.vectors import Vector, read_vectors
from bftsym.readers.wording import listed, quoted

Variable = Vector | list[Vector]  # a list has one vector to a unit, as a MATLAB cell array does

_STARTS = ("tstart", "start", "starttime")
_STOPS = ("tstop", "tend", "stop", "end", "stoptime", "endtime")
_INTERVALS = ("intervals", "obsintervals", "gti")
_RATES = ("fs", "samplerate", "samplingrate", "samplingfrequency")


def read_variables(given: Mapping[str, np.ndarray | Variable], options: ReadOptions) -> Recording:
    variables = {name: Vector(name, value) if isinstance(value, np.ndarray) else value for name, value in given.items()}
    marks = {name for name in variables if _key(name) in (*_STARTS, *_STOPS, *_INTERVALS, *_RATES)}
    name, _, inner = (options.column or "").partition(":")
    asked = [key for key in variables if name.casefold() == key.casefold()]
    asked = asked or [key for key in variables if name.casefold() == _field(key).casefold()]
    large = [key for key, value in variables.items() if _size(value) != 1]
    candidates = (
        [key for key in large if key not in marks] or large or [k for k in variables if k not in marks] or [*variables]
    )
    ranks = {key: _rank(key, variables[key]) for key in candidates}
    best = asked or [key for key, rank in ranks.items() if rank == max(ranks.values())]
    if counts := _with_axis({key: variables[key] for key in (*best, *candidates)}, options):
        return counts
    if len(best) == 1 and not _is_vector(variables[best[0]]):
        column = (inner or None) if asked else options.column
        recording = _from_block(best[0], variables[best[0]], replace(options, column=column))
    elif not options.column and not all(_is_vector(variables[key]) for key in best):
        raise ValueError(f"which variable holds the event times: {listed(map(quoted, best))}? Choose with --column")
    else:
        per_event = [key for key in large if key in marks and _size(variables[key]) == _size(variables[best[0]])]
        recording = _from_vectors(variables, [*dict.fromkeys([*candidates, *asked, *per_event])], best, asked, options)
    beside = {key: value for key, value in variables.items() if key in marks and key not in best}
    return _with_window(recording, beside, best[0], variables[best[0]], options)


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _owner(name: str) -> str:
    return name.removesuffix(_field(name))


def _key(name: str) -> str:
    return "".join(names.words(_field(name)))


def _array(vector: Vector) -> np.ndarray:
    return np.asanyarray(vector.values)


def _size(value: Variable) -> int | None:
    return None if isinstance(value, list) else _array(value).size


def _rank(name: str, value: Variable) -> int:
    return names.time_rank(_field(name)) + (isinstance(value, Vector) and _array(value).dtype.kind == "M")


def _is_vector(value: Variable) -> bool:
    return isinstance(value, Vector) and not _array(value).dtype.names and np.squeeze(_array(value)).ndim <= 1


def _flat(vector: Vector, name: str) -> Vector:
    return vector._replace(name=name, values=np.ravel(_array(vector)))


def _from_vectors(
    variables: dict[str, Variable], keys: list[str], best: list[str], asked: list[str], options: ReadOptions
) -> Recording:
    """The vectors are a table's columns; but those of another struct do not label these events."""
    vectors = {key: value for key in keys if isinstance(value := variables[key], Vector) and _is_vector(value)}
    if len(best) == 1 and not options.layout:
        named = f"{options.unit_column} {options.where} {options.counts} {options.exposure}"
        stamps = {key for key, vector in vectors.items() if _array(vector).dtype.kind == "M"}
        vectors = {
            k: v for k, v in vectors.items() if _owner(k) in ("", _owner(best[0])) or k in stamps or _field(k) in named
        }
    short = len({_field(key) for key in vectors}) == len(vectors)
    options = replace(options, column=_field(asked[0])) if asked and short else options
    return read_vectors([_flat(vector, _field(key) if short else key) for key, vector in vectors.items()], options)


def _from_block(name: str, value: Variable, options: ReadOptions) -> Recording:
    if isinstance(value, list):
        layout = "trials" if {"trial", "trials"} & set(names.words(name)) else "columns"
        layout = "flat" if (options.unit_column or "").casefold() == "none" else options.layout or layout
        return read_vectors([_flat(part, part.name) for part in value], replace(options, layout=layout), wide=True)
    array = _array(value)
    if array.dtype.names:
        return read_vectors(
            [Vector(key, array[key].ravel()) for key in array.dtype.names if array[key].size == array.size], options
        )
    matrix = np.squeeze(array)
    if matrix.ndim != 2:
        raise ValueError(f"{name or 'the array'} has the shape {array.shape}; save the event times as a vector")
    across = options.layout == "rows" or (options.layout != "columns" and len(matrix) < matrix.shape[1])
    matrix = matrix if across else matrix.T
    if matrix.size >= 50 and np.isin(matrix, (0, 1)).all():
        if not options.sample_rate:
            raise ValueError("it is a matrix of 0 and 1 with no time axis; give the bins a second with --sample-rate")
        return _from_matrix(name, matrix, Vector("", np.arange(matrix.shape[1])), options)
    check_units(len(matrix))
    return read_vectors([value._replace(name="", values=vector) for vector in matrix], options)


def _with_axis(variables: dict[str, Variable], options: ReadOptions) -> Recording | None:
    """Counts, where an evenly spaced vector fits a side of a matrix, or is the edges of a vector's bins."""
    arrays = {k: v for k, v in variables.items() if isinstance(v, Vector) and _array(v).dtype.kind in "biufmM"}
    axes = {k: _flat(v, _field(k)) for k, v in arrays.items() if _is_vector(v) and _is_axis(k, _array(v))}
    wanted = (options.counts or "").casefold()
    for axis in () if wanted == "none" else axes.values():
        count, found = len(axis.values), {}
        for key, vector in arrays.items():
            values = np.squeeze(_array(vector))
            fits = (values.ndim == 2 and {count, count - 1} & set(values.shape)) or values.shape == (count - 1,)
            whole = fits and values.dtype.kind in "biuf" and not (np.nan_to_num(values * 1.0) % 1).any()
            if (
                fits
                and key not in axes
                and (
                    wanted in (key.casefold(), _field(key).casefold())
                    if wanted
                    else whole or names.count_rank(_field(key)) == 2
                )
            ):
                found[key] = np.atleast_2d(values if values.shape[-1] in (count, count - 1) else values.T)
        if len(found) > 1:
            raise ValueError(f"which variable holds the counts: {listed(map(quoted, found))}? Choose with --counts")
        for key, matrix in found.items():
            return _from_matrix(key, matrix, axis, options)
    return None


def _is_axis(name: str, values: np.ndarray) -> bool:
    said = set(names.words(_field(name)))
    if "edges" in said:
        return values.size > 2
    timed = names.time_rank(_field(name)) or said & {"bins", "bin", "axis", "centers", "centres", "tvec", "taxis"}
    return bool((timed or values.dtype.kind in "mM") and bins.is_axis(values.ravel()[:200].astype(np.float64)))


def _from_matrix(name: str, matrix: np.ndarray, axis: Vector, options: ReadOptions) -> Recording:
    """A row to each trial; or to each unit, if the name or `--layout` says so."""
    if options.where or options.exposure or options.cumulative:
        raise ValueError("--where, --exposure and --cumulative apply to tables, not to a matrix with a time axis")
    (stamps,) = read_vectors([axis], ReadOptions(time_unit=options.time_unit, sample_rate=options.sample_rate)).values()
    times, clock = stamps.times, stamps.clock
    spans = np.column_stack([times[:-1], times[1:]])
    if len(times) == matrix.shape[1]:
        spans = bins.spans_from(times, clock, names.anchor_in(axis.name))
    of_units = options.layout in ("rows", "columns") or (
        not options.layout and any(map(names.is_neuron, names.words(name)))
    )
    if of_units:
        check_units(len(matrix))
        trains = {str(n): bins.binned(spans, row.astype(np.float64), None, clock) for n, row in enumerate(matrix, 1)}
    else:
        trains = {"events": bins.binned(spans, matrix.astype(np.float64), None, clock)}
    each = "units; --layout trials reads them as trials" if of_units else "trials; --layout rows reads them as units"
    what = f" for {len(matrix):,} {each}" * (len(matrix) > 1)
    return Recording(trains, (f"{quoted(name) if name else 'it'} holds counts in {len(spans):,} bins{what}",))


def _with_window(
    recording: Recording, marks: dict[str, Variable], name: str, events: Variable, options: ReadOptions
) -> Recording:
    """A start and a stop count only in the events' own struct, or in one that holds it."""
    near = sorted((key for key in marks if name.startswith(_owner(key))), key=lambda key: -len(_owner(key)))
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
        low, high, pairs = (_on_clock(value, train.clock, options) for value in (start, stop, _own(intervals, own)))
        if low is not None and high is not None and low.size == high.size > 1:
            overlap = (np.sort(low)[1:] < np.sort(high)[:-1]).any()
            if own and low.size == own[1] and (overlap or (_owner(name) and _owner(keys[0]) == _owner(name))):
                low, high = low[index : index + 1], high[index : index + 1]
            elif low.size != _size(events) and train.trials == 1:  # else each event or trial has a start of its own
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
        return [_array(part) for part in value]
    return None if value is None or _array(value).dtype.kind not in "iufM" else _array(value)


def _own(intervals: np.ndarray | list[np.ndarray] | None, own: tuple[int, int] | None) -> np.ndarray | None:
    """[start, stop] rows: those of all units, or this unit's among several."""
    if isinstance(intervals, list):
        intervals = intervals[own[0]] if own and len(intervals) == own[1] else None
    if intervals is None or 2 not in intervals.shape:
        return None
    return intervals if intervals.shape[-1] == 2 else intervals.T


def _on_clock(values: np.ndarray | list[np.ndarray] | None, clock: Clock, options: ReadOptions) -> Floats | None:
    """Times that the file gives in the unit of its events, as a vector."""
    if not isinstance(values, np.ndarray) or (values.dtype.kind == "M") != (clock.origin is not None):
        return None
    if clock.origin is not None:
        return np.ravel((values - clock.origin) / SECOND)
    scale = options.scale or Fraction(1)
    counts = np.ravel(values).astype(object) - int(clock.offset / scale)  # Python's integers lose no digit
    return rescaled(counts.astype(np.float64), scale)

"""Named arrays, as .npz and .mat files and data frames hold them, to a recording."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock, rescaled
from bftsym.readers.limits import check_units
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.assembly import Values, assemble
from bftsym.readers.tables.columns import SAMPLE, Column, Roles, assign_roles
from bftsym.readers.wording import listed, quoted

Variable = np.ndarray | list[np.ndarray]  # a list has one vector to a unit, as a MATLAB cell array does

_STARTS = ("tstart", "start", "starttime")
_STOPS = ("tstop", "tend", "stop", "end", "stoptime", "endtime")
_INTERVALS = ("intervals", "obsintervals", "gti")
_RATES = ("fs", "samplerate", "samplingrate", "samplingfrequency")


def read_variables(variables: Mapping[str, Variable], options: ReadOptions) -> Recording:
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    start, stop, intervals, rate = (_take(arrays, keys) for keys in (_STARTS, _STOPS, _INTERVALS, _RATES))
    if start is not None and stop is not None and start.size == stop.size > 1 and not options.column:
        intervals = np.column_stack([start.ravel(), stop.ravel()])
    rest = {n: v for n, v in variables.items() if isinstance(v, list) or n in arrays or n == options.column}
    recording = _events(rest or variables, options)
    if rate is not None and rate.size == 1 and not options.scale:
        note = f"the file names a sample rate; if its times count samples, give --sample-rate {rate.item():g}"
        recording = replace(recording, notes=(*recording.notes, note))
    trains = {}
    for unit, train in recording.trains.items():
        low, high = (_on_clock(end, train.clock, options) for end in (start, stop))
        window = tuple(end.item() if end is not None and end.size == 1 else None for end in (low, high))
        paired = intervals is not None and intervals.shape[-1:] == (2,) and rest
        observed = _on_clock(intervals, train.clock, options) if paired else None
        trains[unit] = replace(train, window=(window[0], window[1]), intervals=observed)
    return replace(recording, trains=trains)


def _take(arrays: dict[str, np.ndarray], keys: tuple[str, ...]) -> np.ndarray | None:
    """Remove and return the array with one of these names."""
    for name, value in arrays.items():
        if "".join(names.words(_field(name))) in keys and value.dtype.kind in "iufM":
            return arrays.pop(name)
    return None


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _on_clock(values: np.ndarray | None, clock: Clock, options: ReadOptions) -> Floats | None:
    """Times that the file gives in the unit of its events."""
    if values is None or (values.dtype.kind == "M") != (clock.origin is not None):
        return None
    if clock.origin is not None:
        return np.asarray((values - clock.origin) / np.timedelta64(1, "s"))
    scale = options.scale or Fraction(1)
    counts = np.atleast_1d(values).astype(object) - int(clock.offset / scale)  # Python's integers lose no digit
    return rescaled(counts.astype(np.float64), scale)


def _events(variables: Mapping[str, Variable], options: ReadOptions) -> Recording:
    """Open a matrix or a list of units if that is where the times are; else the vectors are a table's columns."""
    large = {name: value for name, value in variables.items() if isinstance(value, list) or value.size != 1}
    candidates = large or dict(variables)
    name, _, inner = (options.column or "").partition(":")
    asked = [key for key in variables if name.casefold() in (key.casefold(), _field(key).casefold())]
    ranks = {key: names.time_rank(_field(key)) for key in candidates}
    best = asked or [key for key, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) == 1 and not _is_vector(variables[best[0]]):
        column = (inner or None) if asked else options.column
        return _from_block(best[0], variables[best[0]], replace(options, column=column))
    if not asked and not options.column and not all(_is_vector(variables[key]) for key in best):
        raise ValueError(f"which variable holds the event times: {listed(map(quoted, best))}? Choose with --column")
    vectors = {key: np.ravel(value) for key, value in variables.items() if key in (*candidates, *asked)}
    vectors = {key: value for key, value in vectors.items() if _is_vector(variables[key])}
    fields = [_field(key) for key in vectors]
    if len(set(fields)) == len(fields):
        options = replace(options, column=_field(asked[0]) if asked else options.column)
        vectors = dict(zip(fields, vectors.values(), strict=True))
    return _from_vectors(list(vectors.items()), options)


def _is_vector(value: Variable) -> bool:
    return isinstance(value, np.ndarray) and not value.dtype.names and sum(n > 1 for n in value.shape) <= 1


def _from_block(name: str, value: Variable, options: ReadOptions) -> Recording:
    if isinstance(value, list):
        layout = "flat" if (options.unit_column or "").casefold() == "none" else options.layout or "columns"
        return _from_vectors([("", np.ravel(part)) for part in value], replace(options, layout=layout), counters=False)
    if value.dtype.names:
        return read_variables({field: value[field] for field in value.dtype.names}, options)
    matrix = np.squeeze(value)
    if matrix.ndim != 2:
        raise ValueError(f"{name or 'the array'} has the shape {value.shape}; save the event times as a vector")
    across = options.layout == "rows" or (not options.layout and len(matrix) < matrix.shape[1])
    check_units(len(matrix) if across else matrix.shape[1])
    return _from_vectors([("", vector) for vector in (matrix if across else matrix.T)], options)


def _from_vectors(vectors: list[tuple[str, np.ndarray]], options: ReadOptions, counters: bool = True) -> Recording:
    values: dict[Column, Values] = {}
    for index, (name, vector) in enumerate(vectors):
        column = Column(index, name, _texts(vector[:SAMPLE]))
        values[column] = _texts(vector) if vector.dtype.kind in "USO" else vector
    if not any(map(len, values.values())):
        raise ValueError("there are no events in it")
    columns = list(values)
    if len(columns) == 1 and not options.layout and not options.column and not options.unit_column:
        roles = Roles(columns, unit=names.unit_in(columns[0].name))
    else:
        roles = assign_roles(columns, options) if counters else Roles(wide=columns)
    if uneven := [c for c in roles.columns if roles.time and len(values[c]) != len(values[roles.time[0]])]:
        if options.unit_column or uneven[0] in roles.time:
            raise ValueError(f"{uneven[0]} and {roles.time[0]} differ in length; each event needs one entry in both")
        labels = [column for column in roles.labels if column not in uneven]
        roles = replace(roles, labels=labels, trial=None if roles.trial in uneven else roles.trial)
    recording = assemble(roles, values, options, lambda row: f"element {row + 1}", None)
    evident = len(columns) == 1 and (not columns[0].name or names.time_rank(columns[0].name))
    if roles.time and not (evident or options.column):
        note = f"the times are from {roles.time[0]}; --column chooses another"
        return replace(recording, notes=(note, *recording.notes))
    return recording


def _texts(vector: np.ndarray) -> list[str]:
    if vector.dtype.kind == "m":
        vector = vector / np.timedelta64(1, "s")
    if vector.dtype.kind == "M":
        return list(np.datetime_as_string(vector, unit="us").tolist())
    return [(item.decode("utf-8", "replace") if isinstance(item, bytes) else str(item)).strip() for item in vector]

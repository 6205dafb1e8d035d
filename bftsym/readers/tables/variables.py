"""Named arrays, as .npz, .mat and HDF5 files hold them, to a recording. A struct's fields are named `struct.field`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bftsym.readers import bins
from bftsym.readers.limits import check_units
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.marks import Variable, array_of, field_of, is_mark, owner_of, size_of, with_window
from bftsym.readers.tables.vectors import Vector, read_vectors
from bftsym.readers.wording import listed, quoted


def read_variables(given: Mapping[str, np.ndarray | Variable], options: ReadOptions) -> Recording:
    variables = {name: Vector(name, value) if isinstance(value, np.ndarray) else value for name, value in given.items()}
    marks = {name for name in variables if is_mark(name)}
    name, _, inner = (options.column or "").partition(":")
    asked = [key for key in variables if name.casefold() == key.casefold()]
    asked = asked or [key for key in variables if name.casefold() == field_of(key).casefold()]
    large = [key for key, value in variables.items() if size_of(value) != 1]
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
        per_event = [key for key in large if key in marks and size_of(variables[key]) == size_of(variables[best[0]])]
        recording = _from_vectors(variables, [*dict.fromkeys([*candidates, *asked, *per_event])], best, asked, options)
    beside = {key: value for key, value in variables.items() if key in marks and key not in best}
    return with_window(recording, beside, best[0], variables[best[0]], options)


def _rank(name: str, value: Variable) -> int:
    return names.time_rank(field_of(name)) + (isinstance(value, Vector) and array_of(value).dtype.kind == "M")


def _is_vector(value: Variable) -> bool:
    return isinstance(value, Vector) and not array_of(value).dtype.names and np.squeeze(array_of(value)).ndim <= 1


def _flat(vector: Vector, name: str) -> Vector:
    return vector._replace(name=name, values=np.ravel(array_of(vector)))


def _from_vectors(
    variables: dict[str, Variable], keys: list[str], best: list[str], asked: list[str], options: ReadOptions
) -> Recording:
    """The vectors are a table's columns; but those of another struct do not label these events."""
    vectors = {key: value for key in keys if isinstance(value := variables[key], Vector) and _is_vector(value)}
    if len(best) == 1 and not options.layout:
        named = f"{options.unit_column} {options.where} {options.counts} {options.exposure}"
        stamps = {key for key, vector in vectors.items() if array_of(vector).dtype.kind == "M"}
        vectors = {
            k: v
            for k, v in vectors.items()
            if owner_of(k) in ("", owner_of(best[0])) or k in stamps or field_of(k) in named
        }
    short = len({field_of(key) for key in vectors}) == len(vectors)
    options = replace(options, column=field_of(asked[0])) if asked and short else options
    return read_vectors([_flat(vector, field_of(key) if short else key) for key, vector in vectors.items()], options)


def _from_block(name: str, value: Variable, options: ReadOptions) -> Recording:
    if isinstance(value, list):
        layout = "trials" if {"trial", "trials"} & set(names.words(name)) else "columns"
        layout = "flat" if (options.unit_column or "").casefold() == "none" else options.layout or layout
        return read_vectors([_flat(part, part.name) for part in value], replace(options, layout=layout), wide=True)
    array = array_of(value)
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
    arrays = {k: v for k, v in variables.items() if isinstance(v, Vector) and array_of(v).dtype.kind in "biufmM"}
    axes = {k: _flat(v, field_of(k)) for k, v in arrays.items() if _is_vector(v) and _is_axis(k, array_of(v))}
    wanted = (options.counts or "").casefold()
    events = [v for k, v in arrays.items() if k not in axes and _is_vector(v) and names.time_rank(field_of(k)) == 2]
    rival = any((np.nan_to_num(array_of(vector).astype(np.float64)) % 1).any() for vector in events)
    for axis in () if wanted == "none" or (rival and not wanted) else axes.values():
        count, found = len(axis.values), {}
        for key, vector in arrays.items():
            values = np.squeeze(array_of(vector))
            fits = (values.ndim == 2 and {count, count - 1} & set(values.shape)) or values.shape == (count - 1,)
            whole = fits and values.dtype.kind in "biuf" and not (np.nan_to_num(values * 1.0) % 1).any()
            if (
                fits
                and key not in axes
                and (
                    wanted in (key.casefold(), field_of(key).casefold())
                    if wanted
                    else whole or names.count_rank(field_of(key)) == 2
                )
            ):
                found[key] = np.atleast_2d(values if values.shape[-1] in (count, count - 1) else values.T)
        if len(found) > 1:
            raise ValueError(f"which variable holds the counts: {listed(map(quoted, found))}? Choose with --counts")
        for key, matrix in found.items():
            return _from_matrix(key, matrix, axis, options)
    return None


def _is_axis(name: str, values: np.ndarray) -> bool:
    said = set(names.words(field_of(name)))
    if "edges" in said:
        return values.size > 2
    timed = names.time_rank(field_of(name)) or said & {"bins", "bin", "axis", "centers", "centres", "tvec", "taxis"}
    return bool((timed or values.dtype.kind in "mM") and bins.is_axis(values.ravel()[:200].astype(np.float64)))


def _from_matrix(name: str, matrix: np.ndarray, axis: Vector, options: ReadOptions) -> Recording:
    """A row to each trial; or to each unit, if the name or `--layout` says so."""
    if options.where or options.exposure or options.cumulative:
        raise ValueError("--where, --exposure and --cumulative apply to tables, not to a matrix with a time axis")
    matrix = np.ma.filled(matrix.astype(np.float64), np.nan)
    of_times = ReadOptions(**{key: getattr(options, key) for key in ("time_unit", "sample_rate", "zone", "origin")})
    (stamps,) = read_vectors([axis], of_times).values()
    times, clock = stamps.times, stamps.clock
    spans = np.column_stack([times[:-1], times[1:]])
    if len(times) == matrix.shape[1]:
        spans = bins.spans_from(times, clock, names.anchor_in(axis.name))
    of_units = options.layout in ("rows", "columns") or (
        not options.layout and any(map(names.is_neuron, names.words(name)))
    )
    if of_units:
        check_units(len(matrix))
        trains = {str(n): bins.binned(spans, row, None, clock) for n, row in enumerate(matrix, 1)}
    else:
        trains = {"events": bins.binned(spans, matrix, None, clock)}
    each = "units; --layout trials reads them as trials" if of_units else "trials; --layout rows reads them as units"
    what = f" for {len(matrix):,} {each}" * (len(matrix) > 1)
    return Recording(trains, (f"{quoted(name) if name else 'it'} holds counts in {len(spans):,} bins{what}",))

"""A table with a row to each unit and a list of its times in one column, as NWB's units are in a frame or Parquet."""

from fractions import Fraction
from typing import Any

import numpy as np

from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import Clock, rescaled, scale_beside
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Train, label_of, metrics_in
from bftsym.readers.tables import names, where
from bftsym.readers.tables.columns import find_all
from bftsym.readers.tables.vectors import Vector, table_of
from bftsym.readers.wording import quoted


def from_units(vectors: list[Vector], name: str, index: Any, options: ReadOptions) -> dict[Any, Train]:
    """The times are in column `name`, in seconds unless it or the options say otherwise. `index` names the rows."""
    if options.asks_for_counts or options.values or options.layout or options.origin:
        raise ValueError(f"column {quoted(name)} lists each unit's events; give no option on counts, values or dates")
    columns = {vector.name: np.asarray(vector.values) for vector in vectors}
    plain = [vector for vector in vectors if not any(map(np.ndim, vector.values))]
    lists = [np.asarray(() if own is None else own) for own in columns[name]]
    if any(own.size and own.dtype.kind not in "iuf" for own in lists):
        raise ValueError(f"the lists in column {quoted(name)} are not all numbers; give each event a row of its own")
    observed = [np.array([] if own is None else list(own), np.float64) for own in columns.get("obs_intervals", ())]
    scale = options.scale or SECONDS.get(names.unit_in(name) or "")
    lasts = np.array([np.nanmax(own, initial=0) for own in lists], np.float64)
    beside = scale_beside(np.concatenate([[], *map(np.ravel, observed)]), lasts, scale)
    units, trains = _unit_names(plain, index, len(lists), options), {}
    for row in where.rows_passing(table_of(plain), len(lists), options):
        cells = {vector.name: vector.values[row] for vector in plain}
        trains[units[row]] = Train(
            rescaled(lists[row], scale or Fraction(1)),
            Clock("s"),
            intervals=rescaled(observed[row], beside) if observed and observed[row].size else None,
            label=next((label_of(cells[key]) for key in names.VERDICTS if isinstance(cells.get(key), str)), None),
            metrics=metrics_in({key: value for own, value in cells.items() if (key := names.metric_in(own))}),
            ordered=True,
        )
    return trains


def _unit_names(plain: list[Vector], index: Any, count: int, options: ReadOptions) -> list[Any]:
    """Ids that repeat, as those of two probes do, take the probe's name or else their row."""
    cells = {vector.name: np.asarray(vector.values).tolist() for vector in plain}
    ids = next((own for name, own in cells.items() if name == "id" or names.is_neuron(name)), list(range(count)))
    ids = ids if index is None else list(index)
    if options.unit_column and options.unit_column.casefold() != "none":
        chosen = [cells[column.name] for column in find_all(table_of(plain).columns, options.unit_column, "+")]
        ids = ["/".join(map(label_of, row)) for row in zip(*chosen, strict=True)]
    probes = [own for name, own in cells.items() if names.is_probe(name)]
    within = [[f"{label_of(probe)}/{label_of(unit)}" for probe, unit in zip(own, ids, strict=True)] for own in probes]
    by_row = [f"{label_of(unit)} (row {row})" for row, unit in enumerate(ids)]
    return next(own for own in (ids, *within, by_row) if len(set(map(label_of, own))) == count)

"""One list of times: a list, an array, a quantity, or one column of a frame."""

from typing import Any

import numpy as np

from bftsym.readers.clock import from_array, from_timestamps
from bftsym.readers.objects.values import as_array, mask_of, unit_of
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Train
from bftsym.readers.tables.cells.values import texts
from bftsym.readers.tables.columns import COLUMN_SAMPLE, Column
from bftsym.readers.tables.times import times_from
from bftsym.readers.wording import counted


def from_sequence(events: Any) -> Train:
    if isinstance(events, list | tuple) and events and unit_of(events[0]) and not np.ndim(events[0]):
        raise ValueError("numpy would drop the units of a list of quantities; pass one array with a unit")
    values, zone = as_array(events)
    if sum(length > 1 for length in values.shape) > 1:
        raise ValueError(
            f"the times must form one list, not an array of shape {values.shape}; for units use bftsym.estimate_many"
        )
    mask = mask_of(events)
    values = values.reshape(-1) if mask is None else values[~mask]
    notes = () if mask is None else (f"{counted(int(mask.sum()), 'masked time')} left out",)
    if values.dtype.kind in "USO":
        cells = texts(values)
        column = Column(0, "", cells[:COLUMN_SAMPLE])
        times, clock, read_as, warnings = times_from(cells, column.kind, ReadOptions(), column)
        return Train(times, clock, notes=notes + read_as, warnings=warnings)
    times, clock = (
        from_timestamps(values, zone) if values.dtype.kind == "M" else from_array(values, unit=unit_of(events))
    )
    return Train(times, clock, notes=notes)

"""pynapple's time series, groups of them, and the result of their `count`. Times are in seconds."""

from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.readers import bins
from bftsym.readers.clock import Clock
from bftsym.readers.objects.values import is_a
from bftsym.readers.recording import ONLY, Recording, Train, label_of, metrics_in, with_common_span
from bftsym.readers.tables.names import metric_in

SERIES_TYPES = ("Ts", "Tsd", "TsdFrame", "TsdTensor")


def from_series(series: Any) -> Recording:
    """Values on an even axis are counts, with a unit to each column. Any other series has an event at each time."""
    valued = is_a(series, "pynapple", "Tsd", "TsdFrame")
    spans = bins.around(np.asarray(series.times()), _support(series), series.values) if valued else None
    if spans is None:
        return Recording({ONLY: _events(series, _support(series))})
    return bins.by_column(spans, np.asarray(series.values), [label_of(name) for name in getattr(series, "columns", ())])


def from_group(group: Any) -> dict[Any, Train]:
    columns = {key: group.get_info(name) for name in group.metadata_columns if (key := metric_in(name))}
    trains = {
        int(unit): replace(
            _events(group[unit], _support(group)),
            metrics=metrics_in({key: values[unit] for key, values in columns.items()}),
        )
        for unit in group.index
    }
    return with_common_span(trains)


def _support(series: Any) -> np.ndarray:
    return np.asarray(series.time_support.values, dtype=np.float64)


def _events(series: Any, support: np.ndarray) -> Train:
    """A time support of one interval is a window, since pynapple makes one up from the events if it is given none."""
    train = Train(np.asarray(series.times(), dtype=np.float64), Clock("s"))
    if len(support) == 1:
        return replace(train, window=(support[0, 0], support[0, 1]))
    return replace(train, intervals=support if len(support) else None)

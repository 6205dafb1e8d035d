"""The arguments of `estimate_counts` as a train."""

from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.bins import binned
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_values
from bftsym.readers.moments import on_clock, own_clock
from bftsym.readers.objects.trains import as_counts
from bftsym.readers.objects.values import as_floats
from bftsym.readers.recording import Train


def counts_train(counts: Any, edges: Any = None, exposure: Any = None) -> Train:
    """`edges` are n + 1 times or n [start, stop] rows, or None where `counts` knows its own bins.

    A matrix of counts has a trial to each row, or to each column if only that fits the edges.
    """
    if edges is None:
        train = as_counts(counts)
        assert train.bins is not None
        if exposure is None:
            return train
        matrix = train.bins.counts if train.bins.by_trial is None else train.bins.by_trial
        exposed = binned(train.bins.spans, matrix, _exposure(exposure, len(train), train.clock), train.clock)
        return replace(train, bins=exposed.bins)
    values = as_floats(counts, "the counts")
    check_values(values.size, "the array of counts")
    times, clock = own_clock(edges, "the edges")
    if not (times.ndim == 1 or (times.ndim == 2 and times.shape[1] == 2)):
        raise ValueError(f"the edges must be n + 1 times or n [start, stop] rows, not an array of shape {times.shape}")
    spans = np.column_stack([times[:-1], times[1:]]) if times.ndim == 1 else times
    if times.ndim == 1 and (times[1:] < times[:-1]).all():
        spans = spans[:, ::-1]
    if values.ndim not in (1, 2):
        raise ValueError(f"the counts must be a list, or a matrix of trials, not an array of shape {values.shape}")
    if len(spans) not in values.shape:
        count = values.shape[-1]
        raise ValueError(
            f"{count:,} counts need {count + 1:,} edges or {count:,} [start, stop] rows, not {len(times):,}"
        )
    values = values if values.shape[-1] == len(spans) else values.T
    return binned(spans, values, _exposure(exposure, len(spans), clock), clock)


def _exposure(exposure: Any, count: int, clock: Clock) -> Floats | None:
    if exposure is None:
        return None
    live = on_clock(exposure, Clock(clock.unit), "the exposure")
    if live.shape not in ((), (count,)):
        raise ValueError(
            f"the exposure must be one live time, or one for each of the {count:,} bins, not {live.size:,}"
        )
    return np.broadcast_to(live, count)

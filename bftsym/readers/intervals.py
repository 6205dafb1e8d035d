"""Sets of closed intervals, as arrays of [start, stop] rows."""

import numpy as np

from bftsym.readers.arrays import Floats


def merged(intervals: Floats) -> Floats:
    """The same set as sorted, disjoint intervals of positive length."""
    pairs = np.asarray(intervals, dtype=np.float64).reshape(-1, 2)
    bad = ~(pairs[:, 0] <= pairs[:, 1])
    if bad.any():
        start, stop = pairs[bad][0]
        raise ValueError(f"the interval from {start:.12g} to {stop:.12g} does not end after it starts; correct it")
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if not len(pairs):
        return pairs
    starts, stops = pairs[np.argsort(pairs[:, 0])].T
    stops = np.maximum.accumulate(stops)
    breaks = starts[1:] > stops[:-1]
    return np.column_stack([starts[np.r_[True, breaks]], stops[np.r_[breaks, True]]])


def complement(intervals: Floats) -> Floats:
    pairs = np.r_[-np.inf, merged(intervals).ravel(), np.inf].reshape(-1, 2)
    return pairs[pairs[:, 0] < pairs[:, 1]]


def intersection(first: Floats, second: Floats) -> Floats:
    return complement(np.concatenate([complement(first), complement(second)]))


def difference(kept: Floats, removed: Floats) -> Floats:
    return intersection(kept, complement(removed))


def containing(intervals: Floats, times: Floats) -> np.ndarray:
    """For each time, the row of the merged `intervals` that holds it, or -1."""
    if not len(intervals):
        return np.full(len(times), -1)
    rows = np.searchsorted(intervals[:, 0], times, side="right") - 1
    return np.where(times <= intervals[rows, 1], rows, -1)


def time_within(intervals: Floats, times: Floats) -> Floats:
    """How much of the merged `intervals` lies before each time."""
    lengths = intervals[:, 1] - intervals[:, 0]
    ends = np.cumsum(lengths)
    return np.asarray(np.interp(times, intervals.ravel(), np.column_stack([ends - lengths, ends]).ravel()))

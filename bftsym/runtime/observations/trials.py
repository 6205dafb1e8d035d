"""Repeated trials: cutting them out of one record."""

from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.observations.events import Events, Runs

MAX_ALIGNED = 200_000_000  # events over all trials: some 10 GB on the way


def aligned(record: Events, marks: Floats, window: tuple[float, float]) -> tuple[Events, Integers]:
    """A trial around each mark that meets the record, observed where the record was; and which marks those are."""
    starts, stops = marks + window[0], marks + window[1]
    firsts = np.searchsorted(record.intervals[:, 1], starts, side="right")
    owner, rows = _ranges(firsts, np.searchsorted(record.intervals[:, 0], stops))
    whole = record.intervals[rows]
    spans = np.clip(whole - marks[owner, None], *window)
    kept = spans[:, 1] > spans[:, 0]
    used, trial = np.unique(owner[kept], return_inverse=True)
    if not used.size:
        raise ValueError(
            f"no trial lies in the record: the times to align on run from {marks.min():.10g} to {marks.max():.10g}, "
            f"and the record from {record.t_start:.10g} to {record.t_stop:.10g}; check their clock and their unit"
        )
    spans, whole, marks = spans[kept], whole[kept], marks[owner[kept]]
    first = np.searchsorted(record.times, np.maximum(whole[:, 0], marks + window[0]))
    last = np.searchsorted(record.times, np.minimum(whole[:, 1], marks + window[1]), side="right")
    if (last - first).sum() > MAX_ALIGNED:
        raise ValueError(f"the trials hold {(last - first).sum():,} events, past {MAX_ALIGNED:,}; shorten the window")
    run, index = _ranges(first, last)
    if not index.size:
        raise ValueError(f"no events lie from {window[0]:g} to {window[1]:g} around any time to align on; widen that")
    times = np.clip(record.times[index] - marks[run], spans[run, 0], spans[run, 1])
    order = np.argsort(times, kind="stable")
    events = replace(record, times=times[order], t_start=window[0], t_stop=window[1], trials=used.size)
    return replace(events, trial=trial[run[order]]).observed_in(Runs(spans, trial)), used


def _ranges(firsts: Integers, lasts: Integers) -> tuple[Integers, Integers]:
    """All of each range of indices in turn, with the number of the range that each came from."""
    sizes = np.maximum(lasts - firsts, 0)
    owner = np.arange(sizes.size).repeat(sizes)
    return owner, np.arange(owner.size) - (np.cumsum(sizes) - sizes - firsts)[owner]

"""Counts on their way to a fit: the arguments of `estimate_counts` as a train, and its bins within a window."""

from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.bins import EDGE_TOLERANCE, binned
from bftsym.readers.clock import Clock
from bftsym.readers.intervals import containing
from bftsym.readers.limits import check_values
from bftsym.readers.moments import on_clock, own_clock
from bftsym.readers.objects.trains import as_counts
from bftsym.readers.objects.values import as_floats
from bftsym.readers.recording import Bins, Train
from bftsym.readers.wording import counted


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


def bins_within(bins: Bins, wanted: Floats | None) -> tuple[Bins, list[str]]:
    """A bin is kept whole or not at all, since nothing says where within it its events fell."""
    rows: slice | np.ndarray = slice(None)
    if wanted is not None:
        slack = EDGE_TOLERANCE * (bins.spans[:, 1] - bins.spans[:, 0])
        home = containing(wanted, bins.spans[:, 0] + slack)
        rows = np.flatnonzero((home >= 0) & (home == containing(wanted, bins.spans[:, 1] - slack)))
    by_trial = None if bins.by_trial is None else bins.by_trial[:, rows]
    kept, notes = Bins(bins.spans[rows], bins.counts[rows], bins.live_times[rows], by_trial), []
    if not len(kept.counts):
        raise ValueError(
            f"no whole bin lies in the window: they run from {bins.spans[0, 0]:.10g} to {bins.spans[-1, 1]:.10g}; "
            "check the window and the unit of time"
        )
    if left_out := len(bins.counts) - len(kept.counts):
        notes.append(f"{left_out:,} of {len(bins.counts):,} bins reach outside the window and were left out")
    if missing := int(np.count_nonzero(np.isnan(kept.counts))):
        notes.append(f"{counted(missing, 'bin')} without a count or without live time: not observed")
    if not (kept.counts > 0).any():
        lack = "no bin was observed" if missing == len(kept.counts) else "there are no events in any bin"
        raise ValueError(f"{lack}; a rate needs at least one")
    return kept, notes


def observed_in(bins: Bins) -> Floats:
    """The bins that have a count, merged."""
    missing = np.isnan(bins.counts)
    seen = bins.spans[~missing] if missing.any() else bins.spans
    breaks = np.flatnonzero(seen[1:, 0] > seen[:-1, 1])
    return np.column_stack([seen[np.r_[0, breaks + 1], 0], seen[np.r_[breaks, -1], 1]])


def _exposure(exposure: Any, count: int, clock: Clock) -> Floats | None:
    if exposure is None:
        return None
    live = on_clock(exposure, Clock(clock.unit), "the exposure")
    if live.shape not in ((), (count,)):
        raise ValueError(
            f"the exposure must be one live time, or one for each of the {count:,} bins, not {live.size:,}"
        )
    return np.broadcast_to(live, count)

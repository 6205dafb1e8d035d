"""What was observed: the events, the window, the intervals within it, the trials and the clock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bftsym.runtime.arrays import Floats
from bftsym.runtime.options import MAX_EVENTS, check_options, finite_number
from bftsym.runtime.sources import Source, instants, spread_over_ticks
from bftsym.runtime.ticks import detect_tick, ties_are_common

PADDING_GAPS = 5


@dataclass(frozen=True, eq=False)
class Events:
    """Sorted times, all inside `intervals`, which are disjoint, sorted and inside the window."""

    times: Floats
    t_start: float
    t_stop: float
    intervals: Floats
    trials: int
    resolution: float | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return self.times.size

    @property
    def duration(self) -> float:
        return self.t_stop - self.t_start

    @cached_property
    def exposure(self) -> float:
        """The time observed, over all trials."""
        return self.trials * float(np.diff(self.intervals).sum())

    @cached_property
    def source(self) -> Source:
        """The events as the field equation sees them."""
        if self.resolution is None:
            return instants(self.times, self.t_start)
        return spread_over_ticks(self.times - self.t_start, self.intervals - self.t_start, self.resolution)


def observe(
    times: ArrayLike,
    t_start: float | None = None,
    t_stop: float | None = None,
    intervals: ArrayLike | None = None,
    trials: int = 1,
    resolution: float | None = None,
) -> Events:
    """Check and sort the times, settle the window, leave out what was not observed, and look for a coarse clock."""
    check_options(trials=trials, resolution=resolution)
    stamps = _sorted_times(times)
    spans = None if intervals is None else _merged(intervals)
    start, stop, notes = _window(stamps, t_start, t_stop, spans)
    spans = np.array([[start, stop]]) if spans is None else np.clip(spans, start, stop)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not spans.size:
        raise ValueError(f"no interval overlaps the window {start:.10g} to {stop:.10g}; widen the window")
    place = "the window" if intervals is None else "the observed intervals"
    kept = _inside(stamps, spans)
    if not kept.size:
        raise ValueError(
            f"no events lie in {place} ({spans[0, 0]:.10g} to {spans[-1, 1]:.10g}): they run from "
            f"{stamps[0]:.10g} to {stamps[-1]:.10g}; check the window and the unit of time"
        )
    if kept.size < stamps.size:
        notes.append(f"{stamps.size - kept.size:,} of {stamps.size:,} events lie outside {place} and were left out")
    warnings: list[str] = []
    tick = _tick(kept, notes, warnings) if resolution is None else float(resolution)
    if tick is not None and tick >= stop - start:
        raise ValueError(f"the resolution {tick:g} is as long as the window; give it in the unit of the times")
    if tick is not None and tick < 1e-12 * (stop - start):  # 0, or finer than floats resolve
        tick = None
    return Events(kept, start, stop, spans, int(trials), tick, tuple(notes), tuple(warnings))


def padded_window(times: Floats) -> tuple[float, float]:
    """The span of sorted times, each end padded by the mean of its five nearest gaps."""
    if times.size < 2 or times[0] == times[-1]:
        raise ValueError("a window cannot be inferred without two distinct event times; give its start and stop")
    gaps = min(PADDING_GAPS, times.size - 1)
    return float(times[0] - (times[gaps] - times[0]) / gaps), float(times[-1] + (times[-1] - times[-1 - gaps]) / gaps)


def real_array(values: ArrayLike, name: str) -> Floats:
    """`values` as contiguous floats, with no copy where they are that already."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"they are of type {array.dtype}")
        return np.ascontiguousarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from error


def _sorted_times(times: ArrayLike) -> Floats:
    stamps = real_array(times, "the event times")
    if stamps.size == 0:
        raise ValueError("there are no events; a rate needs at least one")
    if stamps.size != max(stamps.shape):
        raise ValueError(f"the event times must form one list, not an array of shape {stamps.shape}")
    if stamps.size > MAX_EVENTS:
        raise ValueError(f"{stamps.size:,} events are past the limit of {MAX_EVENTS:,}; split the record")
    stamps = stamps.reshape(-1)
    ordered = stamps if (stamps[1:] >= stamps[:-1]).all() else np.sort(stamps)  # NaN sorts last
    if not np.isfinite(ordered[[0, -1]]).all():
        bad = np.flatnonzero(~np.isfinite(stamps))
        raise ValueError(
            f"the event times must be finite, but {bad.size:,} of them are NaN or infinite "
            f"(the first at index {bad[0]}); remove them"
        )
    return ordered if ordered.flags.writeable else ordered.copy()  # numba would compile a second time


def _merged(intervals: ArrayLike) -> Floats:
    spans = np.atleast_2d(real_array(intervals, "intervals"))
    if spans.ndim != 2 or spans.shape[1] != 2 or not spans.size:
        raise ValueError(f"intervals must be [[start, stop], ...], not an array of shape {spans.shape}")
    bad = ~np.isfinite(spans).all(axis=1) | (spans[:, 1] < spans[:, 0])
    if bad.any():
        raise ValueError(f"each interval needs a finite start before its stop, unlike {spans[bad][0].tolist()}")
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack([spans[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def _window(
    times: Floats, t_start: float | None, t_stop: float | None, spans: Floats | None
) -> tuple[float, float, list[str]]:
    start = -np.inf if t_start is None else finite_number(t_start, "the window's start")
    stop = np.inf if t_stop is None else finite_number(t_stop, "the window's stop")
    notes = []
    if t_start is None or t_stop is None:
        if spans is not None:
            first, last = spans[0, 0], spans[-1, 1]
        else:
            inside = _inside(times, np.array([[start, stop]]))
            if not inside.size:
                side = f"before the stop {stop:.10g}" if t_start is None else f"after the start {start:.10g}"
                raise ValueError(f"no events lie {side}: they run from {times[0]:.10g} to {times[-1]:.10g}")
            first, last = padded_window(inside)
            missing = "start" if t_stop is not None else "stop" if t_start is not None else "window"
            notes.append(f"no {missing} was given: the events' span was padded by the mean of the five nearest gaps")
        start, stop = (first if t_start is None else start), (last if t_stop is None else stop)
    if not stop > start:
        raise ValueError(f"the window must end after it starts, but it runs from {start:.10g} to {stop:.10g}")
    if not 1e-100 < stop - start < 1e100:
        raise ValueError(f"the window is {stop - start:g} long; use a unit of time that is nearer its length")
    return float(start), float(stop), notes


def _inside(times: Floats, spans: Floats) -> Floats:
    first, last = np.searchsorted(times, spans[:, 0]), np.searchsorted(times, spans[:, 1], side="right")
    if (first[1:] == last[:-1]).all():
        return times[first[0] : last[-1]]
    return np.concatenate([times[i:j] for i, j in zip(first, last, strict=True)])


def _tick(times: Floats, notes: list[str], warnings: list[str]) -> float | None:
    ties = int(np.count_nonzero(times[1:] == times[:-1]))
    if not ties_are_common(ties, times.size):
        return None
    tick = detect_tick(times)
    found = f"{ties:,} of {times.size:,} events repeat the time before them"
    if tick is None:
        warnings.append(
            f"{found}, but no regular tick was found, so the times count as exact, which can inflate sigma; "
            "remove duplicates, or give the clock's resolution (0 if the times are exact)"
        )
    else:
        notes.append(f"{found}: a clock tick of {tick:.6g} was detected and applied as the resolution")
    return tick

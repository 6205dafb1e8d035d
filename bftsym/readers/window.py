"""The one step after any reader: settle what was observed, from the caller's options and the input together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import Clock
from bftsym.readers.intervals import difference, intersection, merged
from bftsym.readers.moments import duration, instant, on_clock
from bftsym.readers.recording import Train
from bftsym.readers.ticks import detect_tick, ties_are_common

PADDING_GAPS = 5
MAX_EVENTS = 1_000_000_000
FINEST_TICK = 1e-12  # of the window: floats do not resolve a finer one


@dataclass(frozen=True, eq=False)
class Asked:
    """The caller's options as floats on a train's clock. None leaves the choice to the input."""

    t_start: float | None = None
    t_stop: float | None = None
    intervals: Floats | None = None
    resolution: float | None = None


@dataclass(frozen=True, eq=False)
class Settled:
    """Sorted times, all inside `intervals`, which are disjoint, sorted and inside the window."""

    times: Floats
    t_start: float
    t_stop: float
    intervals: Floats
    resolution: float | None  # each event happened within this tick, centred on its time
    trial: Integers | None = None  # each event's trial, where the train has them
    live: float = 1.0  # the share of the observed time in which an event could be recorded
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def asked_on(clock: Clock, t_start: Any, t_stop: Any, intervals: Any, resolution: Any) -> Asked:
    """Place the options on a clock. What is wrong whatever the events, fails here."""
    start, stop = instant(t_start, clock, "the start"), instant(t_stop, clock, "the stop")
    if start is not None and stop is not None and not start < stop:
        raise ValueError(f"the window must end after it starts, but it runs from {t_start} to {t_stop}")
    tick = duration(resolution, clock, "the resolution")
    if tick is not None and tick < 0:
        raise ValueError(f"resolution must be the clock's tick, or 0 for exact times, not {tick!r}")
    return Asked(start, stop, None if intervals is None else _pairs(on_clock(intervals, clock, "the intervals")), tick)


def settle(train: Train, asked: Asked) -> Settled:
    """Check and sort the times, settle the window, leave out what was not observed, and look for a coarse clock."""
    stamps, trial = _sorted_times(train.times, train.trial)
    notes = [*train.notes, *_notes_on_window(asked, train)]
    start, stop, spans = _observed(stamps, train, asked, notes)
    place = "the window" if spans is None else "the observed intervals"
    spans = np.array([[start, stop]]) if spans is None else np.clip(spans, start, stop)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not spans.size:
        raise ValueError(f"no interval overlaps the window {start:.10g} to {stop:.10g}; widen the window")
    rows = _inside(stamps, spans)
    kept = stamps[rows]
    if not kept.size:
        raise ValueError(
            f"no events lie in {place} ({spans[0, 0]:.10g} to {spans[-1, 1]:.10g}): they run from "
            f"{stamps[0]:.10g} to {stamps[-1]:.10g}; check the window and the unit of time"
        )
    if kept.size < stamps.size:
        notes.append(f"{stamps.size - kept.size:,} of {stamps.size:,} events lie outside {place} and were left out")
    warnings = list(train.warnings)
    tick = train.resolution if asked.resolution is None else asked.resolution
    tick = _tick(kept, notes, warnings) if tick is None else float(tick)
    if tick is not None and tick >= stop - start:
        raise ValueError(f"the resolution {tick:g} is as long as the window; give it in the unit of the times")
    if tick is not None and tick < FINEST_TICK * (stop - start):
        tick = None
    trial = None if trial is None else trial[rows]
    return Settled(kept, start, stop, spans, tick, trial, notes=tuple(notes), warnings=tuple(warnings))


def with_common_span(trains: dict[str, Train]) -> dict[str, Train]:
    """Give each unit the padded span of all their events: a unit that falls silent early was still observed."""
    if len(trains) < 2 or all(train.intervals is not None or None not in train.window for train in trains.values()):
        return trains
    count = PADDING_GAPS + 1
    ends = []
    for train in trains.values():
        times = train.times[np.isfinite(train.times)]
        if len(times) > 2 * count:
            times.partition([count, len(times) - count])
            times = np.r_[times[:count], times[-count:]]
        ends.append(times)
    pooled = np.sort(np.concatenate(ends))
    span = padded_window(pooled) if pooled.size and pooled[0] < pooled[-1] else None
    return {unit: replace(train, span=span) for unit, train in trains.items()}


def padded_window(times: Floats) -> tuple[float, float]:
    """The span of sorted times, each end padded by the mean of its five nearest gaps."""
    if times.size < 2 or times[0] == times[-1]:
        raise ValueError("a window cannot be inferred without two distinct event times; give its start and stop")
    gaps = min(PADDING_GAPS, times.size - 1)
    return float(times[0] - (times[gaps] - times[0]) / gaps), float(times[-1] + (times[-1] - times[-1 - gaps]) / gaps)


def _sorted_times(stamps: Floats, trial: Integers | None) -> tuple[Floats, Integers | None]:
    if stamps.size == 0:
        raise ValueError("there are no events; a rate needs at least one")
    if stamps.size > MAX_EVENTS:
        raise ValueError(f"{stamps.size:,} events are past the limit of {MAX_EVENTS:,}; split the record")
    ordered = np.ascontiguousarray(stamps, dtype=np.float64)
    if trial is not None:
        order = np.argsort(ordered, kind="stable")
        ordered, trial = ordered[order], trial[order]
    elif not (ordered[1:] >= ordered[:-1]).all():
        ordered = np.sort(ordered)  # NaN sorts last
    if not np.isfinite(ordered[[0, -1]]).all():
        bad = np.flatnonzero(~np.isfinite(stamps))
        raise ValueError(
            f"the event times must be finite, but {bad.size:,} of them are NaN or infinite "
            f"(the first at index {bad[0]}); remove them"
        )
    return (ordered if ordered.flags.writeable else ordered.copy()), trial  # numba would compile a second time


def _pairs(intervals: Floats) -> Floats:
    pairs = np.atleast_2d(intervals)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size:
        raise ValueError(f"intervals must be [[start, stop], ...], not an array of shape {intervals.shape}")
    if not np.isfinite(pairs).all():
        raise ValueError("the intervals must be finite; correct those with NaN or infinite ends")
    return merged(pairs)


def _observed(stamps: Floats, train: Train, asked: Asked, notes: list[str]) -> tuple[float, float, Floats | None]:
    """The window, and the intervals if there are any."""
    ends = zip((asked.t_start, asked.t_stop), train.window, strict=True)
    start, stop = (own if given is None else given for given, own in ends)
    spans = asked.intervals
    if train.intervals is not None:
        spans = merged(train.intervals) if spans is None else intersection(spans, train.intervals)
    if spans is None and train.span and None in (start, stop):
        start, stop = (own if end is None else end for end, own in zip((start, stop), train.span, strict=True))
        notes.append("no window was given: the span of all units' events was padded by the five nearest gaps' mean")
    if train.invalid is not None:
        if spans is None:
            start, stop = _window(stamps, start, stop, None, notes)
        spans = difference(np.array([[start, stop]]) if spans is None else spans, train.invalid)
    if spans is not None and not len(spans):
        raise ValueError("no time is left that was observed and valid; check the intervals, or give --ignore-window")
    return *_window(stamps, start, stop, spans, notes), spans


def _notes_on_window(asked: Asked, train: Train) -> list[str]:
    """Say what becomes of time that the caller asks for and the input does not cover."""
    ends = [] if train.intervals is None else train.intervals.ravel().tolist()
    strict = bool(ends)
    first, last = (min(ends), max(ends)) if strict else train.window
    early = asked.t_start is not None and first is not None and asked.t_start < first
    late = asked.t_stop is not None and last is not None and asked.t_stop > last
    if not (early or late):
        return []
    return [f"the window reaches past the input's own; the time added counts as {'not ' * strict}observed"]


def _window(
    times: Floats, t_start: float | None, t_stop: float | None, spans: Floats | None, notes: list[str]
) -> tuple[float, float]:
    start = -np.inf if t_start is None else t_start
    stop = np.inf if t_stop is None else t_stop
    if t_start is None or t_stop is None:
        if spans is not None:
            first, last = spans[0, 0], spans[-1, 1]
        else:
            inside = times[_inside(times, np.array([[start, stop]]))]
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
    return float(start), float(stop)


def _inside(times: Floats, spans: Floats) -> slice | Integers:
    first, last = np.searchsorted(times, spans[:, 0]), np.searchsorted(times, spans[:, 1], side="right")
    if (first[1:] == last[:-1]).all():
        return slice(first[0], last[-1])
    return np.concatenate([np.arange(i, j) for i, j in zip(first, last, strict=True)])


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

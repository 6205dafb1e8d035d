"""The one step after any reader: settle what was observed, from the caller's options and the input together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bftsym.readers import checks, ticks
from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.bins import binned
from bftsym.readers.clock import DAY, Clock
from bftsym.readers.counts import bins_within, observed_in
from bftsym.readers.intervals import difference, intersection, merged
from bftsym.readers.moments import duration, instant, on_clock
from bftsym.readers.recording import Bins, Train, padded_window

MAX_INPUT_EVENTS = 1_000_000_000
FINEST_TICK = 1e-12  # of the window: floats do not resolve a finer one


@dataclass(frozen=True, eq=False)
class Asked:
    """The caller's options as floats on a train's clock. None leaves the choice to the input."""

    t_start: float | None = None
    t_stop: float | None = None
    intervals: Floats | None = None
    resolution: float | None = None

    @property
    def gives_ends(self) -> bool:
        return not (self.t_start is None and self.t_stop is None and self.intervals is None)

    @property
    def wanted(self) -> Floats:
        """The time that the options leave, as intervals that may be endless."""
        window = [[-np.inf if self.t_start is None else self.t_start, np.inf if self.t_stop is None else self.t_stop]]
        return np.array(window) if self.intervals is None else intersection(np.array(window), self.intervals)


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
    bins: Bins | None = None  # those within the window, with their exposure; `times` are then their centres
    regular: bool = False  # whether the times are evenly spaced, which a warning then says


def asked_on(clock: Clock, t_start: Any, t_stop: Any, intervals: Any, resolution: Any) -> Asked:
    """Place the options on a clock. What is wrong whatever the events, fails here."""
    start, stop = instant(t_start, clock, "the start"), instant(t_stop, clock, "the stop")
    if start is not None and stop is not None and not start < stop:
        raise ValueError(f"the window must end after it starts, but it runs from {t_start} to {t_stop}")
    tick = duration(resolution, clock, "the resolution")
    if tick is not None and tick < 0:
        raise ValueError(f"resolution must be the clock's tick, or 0 for exact times, not {tick!r}")
    return Asked(start, stop, None if intervals is None else _pairs(on_clock(intervals, clock, "the intervals")), tick)


def settle(train: Train, asked: Asked, lulls_expected: bool = False) -> Settled:
    """Sort the times, settle the window and the clock's tick, leave out what was not observed, and check the rest.

    Empty stretches are expected between the trials of a PSTH, and in the tails of a density.
    """
    if train.bins is not None:
        return _settled_bins(train, train.bins, asked)
    stamps, trial = _sorted_times(train.times, train.trial)
    notes, warnings = [*train.notes, *_notes_on_window(asked, train)], list(train.warnings)
    if train.ordered and stamps is not train.times:
        warnings += checks.backwards(train.times, train.clock)
    start, stop, spans = _observed(stamps, train, asked, notes)
    place = "the window" if spans is None else "the observed intervals"
    spans = np.array([[start, stop]]) if spans is None else np.clip(spans, start, stop)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not spans.size:
        raise ValueError(f"no interval overlaps the window {start:.10g} to {stop:.10g}; widen the window")
    if train.intervals is not None or train.window != (None, None):
        warnings += checks.outside(stamps, asked.wanted, train, (asked.t_start is None, asked.t_stop is None))
    inferred = _inferred(train, asked)
    tick = train.resolution if asked.resolution is None else asked.resolution
    if tick is None and train.clock.holds_dates(stamps) and stop - start > DAY:
        reach = stamps[0] if inferred[0] else start, stamps[-1] if inferred[1] else stop - 1
        if trial is None and (months := ticks.by_month(stamps, train.clock, *reach)):
            return _settled_months(*months, train, asked)
        notes.append("the times are dates, so each stands for the day that begins then: the clock's tick is a day")
        tick = DAY
    elif tick is None:
        tick = ticks.tick_of(stamps[_inside(stamps, np.array([[start, stop]]))], notes, warnings)
    if tick is not None and tick >= stop - start:
        raise ValueError(f"the resolution {tick:g} is as long as the window; give it in the unit of the times")
    tick = float(tick) if tick and tick >= FINEST_TICK * (stop - start) else None
    if tick and (train.resolution is None or train.intervals is None or asked.gives_ends):
        stamps, spans = ticks.on_ticks(stamps, spans, tick, train, inferred, notes)
        start = float(spans[0, 0] if inferred[0] else min(start, spans[0, 0]))
        stop = float(spans[-1, 1] if inferred[1] else max(stop, spans[-1, 1]))
        warnings += ticks.short_ends(stamps, tick, inferred)
    rows = _inside(stamps, spans)
    kept = stamps[rows]
    if not kept.size:
        raise ValueError(
            f"no events lie in {place} ({spans[0, 0]:.10g} to {spans[-1, 1]:.10g}): they run from "
            f"{stamps[0]:.10g} to {stamps[-1]:.10g}; check the window and the unit of time"
        )
    if kept.size < stamps.size:
        notes.append(f"{stamps.size - kept.size:,} of {stamps.size:,} events lie outside {place} and were left out")
    if regular := checks.evenly_spaced(kept):
        warnings.append(checks.AXIS)
    doubts = (
        [] if lulls_expected or not any(inferred) else list(checks.stray(kept, tick or 0.0, train.clock, train.lulls))
    )
    if not (doubts or lulls_expected) and train.trials == 1:  # trials may well be silent until their stimulus
        doubts = list(checks.silence(kept, spans, tick or 0.0, train.clock, train.lulls))
    vouched = asked.intervals is not None or None not in (asked.t_start, asked.t_stop)
    (notes if vouched else warnings).extend(doubts)
    trial = None if trial is None else trial[rows]
    return Settled(kept, start, stop, spans, tick, trial, train.live, tuple(notes), tuple(warnings), regular=regular)


def _settled_bins(train: Train, bins: Bins, asked: Asked) -> Settled:
    kept, notes = bins_within(bins, asked.wanted if asked.gives_ends else None)
    (first, _), (_, last) = kept.spans[[0, -1]].tolist()
    start = first if asked.t_start is None else min(asked.t_start, first)
    stop = last if asked.t_stop is None else max(asked.t_stop, last)
    centres, spans = kept.centres, observed_in(kept)
    strays = checks.stray(centres, kept.spans[0, 1] - first, train.clock) if len(spans) > 1 else ()
    said = (*train.notes, *notes), (*train.warnings, *strays)
    return Settled(centres, start, stop, spans, None, None, train.live, *said, kept)


def _settled_months(edges: Floats, counts: Floats, train: Train, asked: Asked) -> Settled:
    """Months differ in length, so they are no tick; the events are counted in them."""
    months = binned(np.column_stack([edges[:-1], edges[1:]]), counts, None, train.clock)
    axis = counts.max() == 1 and checks.evenly_spaced(np.flatnonzero(counts).astype(np.float64))
    notes = *train.notes, "the dates name months or years, so the events are counted in those"
    return settle(replace(months, notes=notes, warnings=train.warnings + (checks.AXIS,) * bool(axis)), asked)


def _inferred(train: Train, asked: Asked) -> tuple[bool, bool]:
    """Whether the start, and the stop, come from the events alone."""
    free = asked.intervals is None and train.intervals is None
    start, stop = train.window
    return free and asked.t_start is None and start is None, free and asked.t_stop is None and stop is None


def _sorted_times(stamps: Floats, trial: Integers | None) -> tuple[Floats, Integers | None]:
    if stamps.size == 0:
        raise ValueError("there are no events; a rate needs at least one")
    if stamps.size > MAX_INPUT_EVENTS:
        raise ValueError(f"{stamps.size:,} events are past the limit of {MAX_INPUT_EVENTS:,}; split the record")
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

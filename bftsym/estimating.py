"""`estimate`: put the caller's events and options on one clock, run the runtime, and return a `Fit`."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bftsym.fit import Fit, fit_of
from bftsym.io.intervals import difference, intersection, merged
from bftsym.io.moments import duration, instant, on_clock
from bftsym.io.objects import as_train
from bftsym.io.recording import Train
from bftsym.loop_cache import loops_module
from bftsym.runtime.arrays import Floats
from bftsym.runtime.errors import AccuracyWarning
from bftsym.runtime.events import Events, observe
from bftsym.runtime.options import check_options
from bftsym.runtime.pipeline import estimate_rate


def estimate(
    times: Any,
    sigma: float | str = "auto",
    t_start: Any = None,
    t_stop: Any = None,
    at: Any = None,
    method: str = "auto",
    order: int = 2,
    tol: float = 1e-3,
    intervals: Any = None,
    trials: int = 1,
    resolution: Any = None,
    *,
    points: int | None = None,
) -> Fit:
    """The posterior of the rate behind a train of events, whose logarithm is a Brownian motion of volatility sigma.

    Args:
        times: Event times in any order and unit; rates come back per that unit. A list, a numpy array, a pandas
            Series, index or DataFrame, a `neo.SpikeTrain`, a pynapple `Ts`, or a unit from `bftsym.read`.
            Timestamps become seconds from the first event.
        sigma: A number; "max", the evidence's maximum; "integrate", averaged over its posterior; or "auto", which
            integrates where that posterior is broad.
        t_start, t_stop: The window of observation. By default the input's own, or else the events' padded span.
        at: Output times, kept in this order. By default an even grid that resolves the curve.
        method: "auto", the cheapest that meets `tol`; "local"; "shape"; "loops", to `order`; or "exact".
        order: The order of method "loops".
        tol: The largest `error` accepted. An `AccuracyWarning` says if it is not met.
        intervals: `[[start, stop], ...]` that were observed, a pynapple `IntervalSet` or a `neo.Epoch`.
        trials: How many repeats of one rate `times` pools.
        resolution: The clock's tick; 0 if the times are exact. By default detected where ties are common.
        points: The size of the even grid, in place of `at`.

    Options that are times take numbers in the unit of the result, or timestamps, or quantities with a unit.
    """
    request = Request(sigma, t_start, t_stop, at, method, order, tol, intervals, trials, resolution, points)
    fit = request.fit(as_train(times))
    for message in fit.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return fit


@dataclass(frozen=True, eq=False)
class Request:
    """The options of `estimate`, ready to apply to any train."""

    sigma: float | str = "auto"
    t_start: Any = None
    t_stop: Any = None
    at: Any = None
    method: str = "auto"
    order: int = 2
    tol: float = 1e-3
    intervals: Any = None
    trials: int = 1
    resolution: Any = None
    points: int | None = None
    own_trials: bool = True  # whether trials=1 gives way to a count in the file

    def __post_init__(self) -> None:
        check_options(self.sigma, self.method, self.order, self.tol, self.trials, points=self.points, at=self.at)

    def placed(self, train: Train) -> "Request":
        """The same options as plain floats on the train's clock. What is wrong whatever the events, fails here."""
        clock = train.clock
        start, stop = instant(self.t_start, clock, "the start"), instant(self.t_stop, clock, "the stop")
        if start is not None and stop is not None and not start < stop:
            raise ValueError(f"the window must end after it starts, but it runs from {self.t_start} to {self.t_stop}")
        resolution = duration(self.resolution, clock, "the resolution")
        check_options(resolution=resolution)
        at = None if self.at is None else np.atleast_1d(on_clock(self.at, clock, "the output times"))
        intervals = None if self.intervals is None else _pairs(on_clock(self.intervals, clock, "the intervals"))
        return replace(self, t_start=start, t_stop=stop, at=at, intervals=intervals, resolution=resolution)

    def events(self, train: Train) -> Events:
        """What `fit` would use of the train."""
        plain, _ = self._settled(train)
        events = observe(train.times, plain.t_start, plain.t_stop, plain.intervals, plain.trials, plain.resolution)
        return replace(events, notes=(*train.notes, *events.notes))

    def fit(self, train: Train) -> Fit:
        """The estimate, with its warnings left in it."""
        plain, notes = self._settled(train)
        settings = (plain.sigma, plain.t_start, plain.t_stop, plain.at, plain.method, plain.order, plain.tol)
        observed = (plain.intervals, plain.trials, plain.resolution)
        try:
            posterior = estimate_rate(train.times, *settings, *observed, points=self.points, loops=loops_module)
        except ValueError as error:
            if not train.clock.offset:
                raise
            raise ValueError(f"{error} (times here count from {float(train.clock.offset):.19g})") from None
        return fit_of(replace(posterior, notes=(*train.notes, *notes, *posterior.notes)), train.clock)

    def _settled(self, train: Train) -> tuple["Request", list[str]]:
        """The placed options, completed by what the train knows; and notes on that."""
        plain = self.placed(train)
        start, stop, intervals, notes = _observation(plain, train)
        trials = train.trials if self.own_trials and self.trials == 1 else self.trials
        tick = train.resolution if plain.resolution is None else plain.resolution
        return replace(plain, t_start=start, t_stop=stop, intervals=intervals, trials=trials, resolution=tick), notes


def _pairs(intervals: Floats) -> Floats:
    pairs = np.atleast_2d(intervals)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size:
        raise ValueError(f"intervals must be [[start, stop], ...], not an array of shape {intervals.shape}")
    if not np.isfinite(pairs).all():
        raise ValueError("the intervals must be finite; correct those with NaN or infinite ends")
    return merged(pairs)


def _observation(plain: Request, train: Train) -> tuple[float | None, float | None, Floats | None, list[str]]:
    """The window and the observed intervals, from the caller and the input together."""
    start, stop = (
        own if asked is None else asked for asked, own in zip((plain.t_start, plain.t_stop), train.window, strict=True)
    )
    intervals, notes = plain.intervals, _notes_on_window(plain, train)
    if train.intervals is not None:
        intervals = merged(train.intervals) if intervals is None else intersection(intervals, train.intervals)
    if intervals is None and train.span and None in (start, stop):
        start, stop = (own if end is None else end for end, own in zip((start, stop), train.span, strict=True))
        notes.append("no window was given: the span of all units' events was padded by the five nearest gaps' mean")
    if train.invalid is not None:
        if intervals is None and None in (start, stop):
            padded = observe(train.times, start, stop, resolution=0)
            start, stop, notes = padded.t_start, padded.t_stop, notes + list(padded.notes[:1])
        intervals = difference(np.array([[start, stop]]) if intervals is None else intervals, train.invalid)
    if intervals is not None and not len(intervals):
        raise ValueError("no time is left that was observed and valid; check the intervals, or give --ignore-window")
    return start, stop, intervals, notes


def _notes_on_window(plain: Request, train: Train) -> list[str]:
    """Say what becomes of time that the caller asks for and the input does not cover."""
    ends = [] if train.intervals is None else train.intervals.ravel().tolist()
    strict = bool(ends)
    first, last = (min(ends), max(ends)) if strict else train.window
    early = None not in (plain.t_start, first) and plain.t_start < first
    late = None not in (plain.t_stop, last) and plain.t_stop > last
    if not (early or late):
        return []
    return [f"the window reaches past the input's own; the time added counts as {'not ' * strict}observed"]

"""Events at known times, of one train or of several trials."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.observations.likelihood import Observations, Steps


class Runs(NamedTuple):
    """The stretches that were observed without a break, sorted by trial and then by time."""

    spans: Floats  # (n, 2)
    trial: Integers


@dataclass(frozen=True, eq=False)
class Events:
    """Sorted times, all inside `intervals`, which are disjoint, sorted and inside the window."""

    times: Floats
    t_start: float
    t_stop: float
    intervals: Floats
    trials: int = 1
    resolution: float | None = None  # each event happened within this tick, centred on its time
    live: float = 1.0  # the share of the observed time in which an event could be recorded
    trial: Integers | None = None  # each event's trial, where that is known
    own_runs: Runs | None = None  # where the trials were not all observed throughout `intervals`
    drift: bool = True  # as in `Observations`

    @property
    def count(self) -> int:
        return self.times.size

    @property
    def duration(self) -> float:
        return self.t_stop - self.t_start

    @property
    def live_time(self) -> float:
        """Over all trials."""
        return self.exposure().integral

    def exposure(self) -> Steps:
        spans, repeats = (self.intervals, self.trials) if self.own_runs is None else (self.own_runs.spans, 1)
        if len(spans) == 1 and spans[0].tolist() == [self.t_start, self.t_stop]:
            return Steps(np.array([0.0, self.duration]), np.array([repeats * self.live], dtype=np.float64))
        return Steps.total(spans - self.t_start, np.full(len(spans), repeats * self.live), self.duration)

    def observations(self) -> Observations:
        exposure = self.exposure()
        tick = self.resolution or 0.0
        spread = self._over_ticks(tick) if tick else None
        window = self.t_start, self.t_stop
        return Observations(*window, self.intervals, self.times, np.ones(1), exposure, spread, tick, drift=self.drift)

    def runs(self) -> Runs:
        if self.own_runs is not None:
            return self.own_runs
        return Runs(np.tile(self.intervals, (self.trials, 1)), np.arange(self.trials).repeat(len(self.intervals)))

    def ending(self, ends: Floats) -> "Events":
        """With each trial observed only between its own row of `ends`, which holds all of its events."""
        runs = self.runs()
        spans = runs.spans.clip(ends[runs.trial, :1], ends[runs.trial, 1:])
        kept = spans[:, 1] > spans[:, 0]
        return self.observed_in(Runs(spans[kept], runs.trial[kept]))

    def observed_in(self, runs: Runs) -> "Events":
        starts, stops = runs.spans[np.argsort(runs.spans[:, 0])].T
        reach = np.maximum.accumulate(stops)
        apart = starts[1:] > reach[:-1]
        union = np.column_stack([starts[np.r_[True, apart]], reach[np.r_[apart, True]]])
        return replace(self, intervals=union, own_runs=runs)

    def of_trials(self, chosen: Integers) -> "Events":
        """Those of these trials, whose numbers rise."""
        assert self.trial is not None
        kept = np.isin(self.trial, chosen)
        own = replace(self, times=self.times[kept], trial=chosen.searchsorted(self.trial[kept]), trials=chosen.size)
        if self.own_runs is None:
            return own
        runs = np.isin(self.own_runs.trial, chosen)
        return own.observed_in(Runs(self.own_runs.spans[runs], chosen.searchsorted(self.own_runs.trial[runs])))

    def excerpt(self, count: int, parts: int) -> "Events":
        """About `count` events of one long train, in `parts` stretches that are spread over it."""
        if self.count <= 2 * count or self.trials > 1:
            return self
        firsts = np.linspace(0, self.count - 1 - count // parts, parts).astype(np.int64)
        rows = firsts[:, None] + np.arange(count // parts + 1)
        spans = np.concatenate([self.intervals.clip(*ends) for ends in self.times[rows[:, [0, -1]]]])
        kept = spans[spans[:, 1] > spans[:, 0]]
        return replace(self, times=self.times[rows[:, 1:].ravel()], intervals=kept, trial=None, own_runs=None)

    def _over_ticks(self, tick: float) -> Steps:
        """Each event spread evenly over the observed part of its tick."""
        times, spans = self.times - self.t_start, self.intervals - self.t_start
        first = np.flatnonzero(np.r_[True, times[1:] > times[:-1]])
        stamps, counts = times[first], np.diff(first, append=times.size)
        home = spans[np.searchsorted(spans[:, 0], stamps, side="right") - 1]
        starts, stops = np.maximum(stamps - tick / 2, home[:, 0]), np.minimum(stamps + tick / 2, home[:, 1])
        return Steps.total(np.column_stack([starts, stops]), counts / (stops - starts), self.duration)

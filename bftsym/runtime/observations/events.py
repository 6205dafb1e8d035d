"""Events at known times, of one train or of several trials that were all observed alike."""

from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.likelihood import Observations, Steps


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

    @property
    def count(self) -> int:
        return self.times.size

    @property
    def duration(self) -> float:
        return self.t_stop - self.t_start

    def observations(self) -> Observations:
        spans = self.intervals - self.t_start
        exposure = Steps.total(spans, np.full(len(spans), self.trials * self.live), self.duration)
        tick = self.resolution or 0.0
        spread = self._over_ticks(tick) if tick else None
        return Observations(self.t_start, self.t_stop, self.intervals, self.times, np.ones(1), exposure, spread, tick)

    def _over_ticks(self, tick: float) -> Steps:
        """Each event spread evenly over the observed part of its tick."""
        times, spans = self.times - self.t_start, self.intervals - self.t_start
        first = np.flatnonzero(np.r_[True, times[1:] > times[:-1]])
        stamps, counts = times[first], np.diff(first, append=times.size)
        home = spans[np.searchsorted(spans[:, 0], stamps, side="right") - 1]
        starts, stops = np.maximum(stamps - tick / 2, home[:, 0]), np.minimum(stamps + tick / 2, home[:, 1])
        return Steps.total(np.column_stack([starts, stops]), counts / (stops - starts), self.duration)

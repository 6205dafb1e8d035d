"""A fitted curve as the data see it: exp(s), straight between knots, and its integrals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.likelihood import Observations, Steps


@dataclass(frozen=True, eq=False)
class Drive:
    knots: Floats  # from the window's start to its end
    rates: Floats

    @classmethod
    def of(cls, knots: Floats, log_rates: Floats, data: Observations) -> "Drive":
        """Far into a gap the curve may run off; held below twice its highest at a source, it spoils no sum."""
        ends = data.times[[0, -1]] - data.t_start
        first, last = np.searchsorted(knots, ends)
        top = log_rates[max(first - 1, 0) : last + 1].max() + np.log(2)
        distinct = np.append(knots[1:] > knots[:-1], True)
        return cls(knots[distinct], np.exp(np.minimum(log_rates[distinct], top)))

    @classmethod
    def nearby(cls, data: Observations, neighbours: int) -> "Drive":
        """With no fit: the rate over each run of so many sources, which is blind to what happens within one."""
        marks = np.linspace(0, data.times.size - 1, max(data.times.size // neighbours, 1) + 1).astype(np.int64)
        marks = marks[np.unique(data.exposure.up_to(data.times[marks] - data.t_start), return_index=True)[1]]
        edges = data.times[marks] - data.t_start
        if marks.size < 2:
            return cls(np.array([0.0, data.duration]), np.full(2, data.count / data.exposure.integral))
        rates = np.diff(marks) / np.diff(data.exposure.up_to(edges))
        knots = np.r_[0.0, np.column_stack([edges[1:-1], np.nextafter(edges[1:-1], np.inf)]).ravel(), data.duration]
        return cls(knots, rates.repeat(2))

    @cached_property
    def cumulative(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(np.diff(self.knots) * (self.rates[1:] + self.rates[:-1]) / 2)])

    def at(self, offsets: Floats) -> Floats:
        return np.interp(offsets, self.knots, self.rates)

    def up_to(self, offsets: Floats) -> Floats:
        """∫exp(s) dt from the window's start."""
        i = self.knots[1:-1].searchsorted(offsets, side="right")
        start, rate = self.knots[i], self.rates[i]
        along, half_slope = offsets - start, (self.rates[1:][i] - rate) / (2 * (self.knots[1:][i] - start))
        return self.cumulative[i] + along * (rate + along * half_slope)

    def expected(self, exposure: Steps, offsets: Floats) -> Floats:
        """∫e(t) exp(s) dt from the window's start: the number of events to expect by each time."""
        if exposure.heights.size == 1:
            return exposure.heights[0] * self.up_to(offsets)
        marks = self.up_to(exposure.knots)
        before = np.concatenate([[0.0], np.cumsum(exposure.heights * np.diff(marks))])
        i = np.clip(np.searchsorted(exposure.knots, offsets, side="right") - 1, 0, exposure.heights.size - 1)
        return before[i] + exposure.heights[i] * (self.up_to(offsets) - marks[i])

"""A fitted curve as the data see it: exp(s), straight between knots, and its integrals."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations, Steps


@dataclass(frozen=True, eq=False)
class Drive:
    knots: Floats  # from the window's start to its end
    rates: Floats

    @classmethod
    def of(cls, knots: Floats, log_rates: Floats, data: Observations) -> "Drive":
        """Far into a gap the curve may run off; held below twice its highest at a source, it spoils no sum."""
        return cls(*_held(knots, log_rates, data.times[0] - data.t_start, data.times[-1] - data.t_start))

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
        return self.up_to(self.knots)

    def at(self, offsets: Floats) -> Floats:
        return np.interp(offsets, self.knots, self.rates)

    def up_to(self, offsets: Floats) -> Floats:
        """∫exp(s) dt from the window's start. It is quick for times that are mostly in order."""
        return _integral(self.knots, self.rates, np.ravel(offsets)).reshape(np.shape(offsets))

    def expected(self, exposure: Steps, offsets: Floats) -> Floats:
        """∫e(t) exp(s) dt from the window's start: the number of events to expect by each time."""
        if exposure.heights.size == 1:
            return exposure.heights[0] * self.up_to(offsets)
        marks = self.up_to(exposure.knots)
        before = np.concatenate([[0.0], np.cumsum(exposure.heights * np.diff(marks))])
        i = np.clip(np.searchsorted(exposure.knots, offsets, side="right") - 1, 0, exposure.heights.size - 1)
        return before[i] + exposure.heights[i] * (self.up_to(offsets) - marks[i])


@kernel
def _held(knots: Floats, log_rates: Floats, first: float, last: float) -> tuple[Floats, Floats]:
    """The distinct knots and their rates, which are at most twice the highest about the times `first` to `last`."""
    top, distinct, rates, made = -np.inf, np.empty(knots.size), np.empty(knots.size), 0
    for i in range(knots.size):
        if (i + 1 == knots.size or knots[i + 1] >= first) and (i == 0 or knots[i - 1] < last):
            top = max(top, log_rates[i] + math.log(2))
    for i in range(knots.size):
        distinct[made], rates[made] = knots[i], math.exp(min(log_rates[i], top))
        made += i + 1 == knots.size or knots[i + 1] > knots[i]
    return distinct[:made], rates[:made]


@kernel
def _integral(knots: Floats, rates: Floats, offsets: Floats) -> Floats:
    sums, found, i = np.zeros(knots.size), np.empty(offsets.size), 0
    for knot in range(1, knots.size):
        sums[knot] = sums[knot - 1] + (knots[knot] - knots[knot - 1]) * (rates[knot] + rates[knot - 1]) / 2
    for place, offset in enumerate(offsets):
        while i + 2 < knots.size and knots[i + 1] <= offset:
            i += 1
        while i and knots[i] > offset:
            i -= 1
        along, half_slope = offset - knots[i], (rates[i + 1] - rates[i]) / (2 * (knots[i + 1] - knots[i]))
        found[place] = sums[i] + along * (rates[i] + along * half_slope)
    return found

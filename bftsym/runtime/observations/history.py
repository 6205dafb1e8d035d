"""Events whose hazard depends on the time u since the last: exp(s(t)) h(u), or a fixed hazard within a burst.

Given h, that is only another exposure, e(t) = h(u(t)), so the solver and the loops serve unchanged.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot, evenly
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.gaps import Gaps
from bftsym.runtime.observations.likelihood import Observations, Steps

SHOWN_LAGS = 200
LINK_STEP = 0.02  # in s: straight lines over it are right to 1e-5
LINK_POINTS = 4000
SAME_HAZARD_TOL = 0.02
LARGEST_LOG = 600.0  # of a drive, to keep it a float


class History(NamedTuple):
    """The factor on the hazard at each time since the last event. It is 1 at the longest, and beyond."""

    lags: Floats
    factor: Floats


@dataclass(frozen=True, eq=False)
class Hazard:
    """The hazard is fixed + factor × exp(s), on bins of the lag that are open below and closed above."""

    edges: Floats  # from 0 to infinity
    factor: Floats  # 0 within a burst, and 1 in the last bin
    fixed: Floats  # 0 past a burst
    unknown: float  # the factor from the start of observation, until the lag is surely in the last bin

    def factors(self) -> Floats:
        """As (2, bins), for gaps whose start is unknown and known."""
        return np.array([np.append(np.full(self.factor.size - 1, self.unknown), 1.0), self.factor])

    def resembles(self, other: "Hazard") -> bool:
        """Whether the two would give the same curve."""
        if not np.array_equal(self.edges, other.edges):
            return False
        own, others = np.array([self.factor, self.fixed]), np.array([other.factor, other.fixed])
        return bool((abs(own - others) <= SAME_HAZARD_TOL * own).all())

    def observations(self, gaps: Gaps) -> Observations:
        events, (bins, fixed), factors = gaps.events, self._by_gap(gaps), self.factors()
        counts = gaps.counts(bins, self.factor.size)
        logs = np.log(np.where(factors > 0, factors, self.fixed), where=counts > 0, out=np.zeros(counts.shape))
        constant = float((counts * logs).sum() - events.live * fixed.sum())
        driven, (knots, heights) = self._driven(gaps, bins), self._pieces(gaps, bins, slice(None))
        if events.trials > 1:
            used = heights > 0
            exposure = Steps.total(np.column_stack([knots[:-1][used], knots[1:][used]]), heights[used], events.duration)
        else:
            exposure = Steps(knots, heights)
        plain = replace(events, times=events.times[driven]).observations()
        return replace(plain, exposure=exposure, constant=constant)

    def by_trial(self, gaps: Gaps) -> tuple[np.ndarray, list[Steps]]:
        """Which events follow the curve, and the exposure of each trial."""
        bounds = np.searchsorted(gaps.trial, np.arange(gaps.events.trials + 1))
        bins = self._by_gap(gaps)[0]
        exposures = [Steps(*self._pieces(gaps, bins, slice(*bounds[k : k + 2]))) for k in range(gaps.events.trials)]
        return self._driven(gaps, bins), exposures

    def rescaled(self, gaps: Gaps, drive: Drive) -> Floats:
        """The hazard's integral from each event to the next, which is exponential if the model holds."""
        totals = gaps.integrals(self.edges, self.factors(), drive) + self._by_gap(gaps)[1]
        return np.diff(np.cumsum(gaps.events.live * totals)[gaps.ended])

    def log_rate(self, s: Floats) -> Floats:
        """ln of the rate of events that a steady drive exp(s) gives: one over the mean gap. It rises with s."""
        low, high = float(s.min()), float(s.max())
        grid = evenly(low, high + LINK_STEP, min(int((high - low) / LINK_STEP), LINK_POINTS) + 2)
        within, _, passed = self._waiting(np.clip(grid, -LARGEST_LOG, LARGEST_LOG))
        with np.errstate(divide="ignore"):
            values = -np.logaddexp(np.log(within.sum(axis=1)), -passed - grid)
        return _between(values, low, (grid.size - 1) / (grid[-1] - low), s.ravel()).reshape(s.shape)

    def level(self, s: float) -> float:
        """What not knowing the hazard adds to the variance of the mean of s, times the events that follow the curve.

        The mean of n gaps is known to their CV²/n. The curve alone accounts for less: it knows no burst's size.
        """
        within, spent, passed = (part[0] for part in self._waiting(np.array([s])))
        late = np.where(spent > 1e-6, 1 / spent - 1 / np.expm1(np.minimum(spent, LARGEST_LOG)), 0.5)
        tail = np.exp(-passed - s)
        square = dot(within, self.edges[:-2] + late * np.diff(self.edges[:-1])) + tail * (self.edges[-2] + np.exp(-s))
        variation = 2 * square / (within.sum() + tail) ** 2 - 1
        slope = float(np.diff(self.log_rate(np.array([s - LINK_STEP, s + LINK_STEP])))[0]) / (2 * LINK_STEP)
        driven = np.exp(-spent[self.factor[:-1] == 0].sum())
        return max(float(driven * variation) / slope**2 - 1, 0.0)

    def _waiting(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """For each s: a gap's mean time in each bin but the last, the hazard's integral over each, and their sum."""
        widths = np.diff(self.edges[:-1])
        spent = np.maximum((self.fixed[:-1] + np.exp(s)[:, None] * self.factor[:-1]) * widths, 1e-300)
        passed = np.column_stack([np.zeros(s.size), np.cumsum(spent, axis=1)])
        return np.exp(-passed[:, :-1]) * -np.expm1(-spent) / spent * widths, spent, passed[:, -1]

    def shown(self, gaps: Gaps, drive: float) -> History:
        """On an even grid in ln u, and at every bin. Within a burst, the factor is that at this typical drive."""
        inner = self.edges[1:-1]
        shortest, longest = np.quantile(gaps.lags[gaps.lags > 0], [0.001, 0.99])
        span = min(shortest, inner.min(initial=np.inf)) / 4, 2 * max(longest, inner.max(initial=0))
        lags = np.unique(np.r_[np.geomspace(*span, SHOWN_LAGS), inner, inner * (1 + 1e-9)])
        return History(lags, (self.factor + self.fixed / drive)[self.edges[1:].searchsorted(lags)])

    def _by_gap(self, gaps: Gaps) -> tuple[Integers, Floats]:
        return _by_gap(gaps.lengths, gaps.known, self.edges, self.fixed)

    def _driven(self, gaps: Gaps, bins: Integers) -> np.ndarray:
        """Which events follow the curve, in order of time."""
        driven = np.empty(gaps.events.count, dtype=np.bool_)
        driven[gaps.order] = ((self.factor > 0)[bins] | ~gaps.known)[gaps.ended]
        return driven

    def _pieces(self, gaps: Gaps, bins: Integers, rows: slice) -> tuple[Floats, Floats]:
        size = int(bins[rows].sum()) + 3 * bins[rows].size + 2
        columns = gaps.starts[rows], gaps.stops[rows], gaps.known[rows]
        return _pieces(*columns, self.edges, self.factors() * gaps.events.live, gaps.events.duration, size)


@kernel
def _between(values: Floats, low: float, density: float, places: Floats) -> Floats:
    """Straight lines between values on an even grid, which holds all the places."""
    found = np.empty(places.size)
    for i in range(places.size):
        place = (places[i] - low) * density
        below = min(max(int(place), 0), values.size - 2)
        found[i] = values[below] + (place - below) * (values[below + 1] - values[below])
    return found


@kernel
def _by_gap(lengths: Floats, known: np.ndarray, edges: Floats, fixed: Floats) -> tuple[Integers, Floats]:
    """The bin in which each gap stops, and the integral of its fixed hazard."""
    bins, totals = np.zeros(lengths.size, np.int64), np.zeros(lengths.size)
    for row in range(fixed.size - 1):
        for gap in range(lengths.size):
            bins[gap] += lengths[gap] > edges[row + 1]
            totals[gap] += known[gap] * fixed[row] * max(min(lengths[gap], edges[row + 1]) - edges[row], 0.0)
    return bins, totals


@kernel
def _pieces(
    starts: Floats, stops: Floats, known: np.ndarray, edges: Floats, factors: Floats, duration: float, size: int
) -> tuple[Floats, Floats]:
    """Knots and heights, gap after gap. Between two gaps that do not touch, the height is 0."""
    knots, heights, made = np.zeros(size), np.zeros(size), 0
    for gap in range(starts.size):
        if starts[gap] != knots[made]:
            made += 1
            knots[made] = starts[gap]
        for edge in range(1, edges.size):
            stop, height = min(starts[gap] + edges[edge], stops[gap]), factors[int(known[gap]), edge - 1]
            if stop > knots[made]:
                if not (made and heights[made - 1] == height):
                    heights[made] = height
                    made += 1
                knots[made] = stop
            if stop == stops[gap]:
                break
    if knots[made] != duration:
        made += 1
        knots[made] = duration
    return knots[: made + 1], heights[:made]

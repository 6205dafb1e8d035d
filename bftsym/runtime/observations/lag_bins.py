"""The hazard that fits the gaps best at a given curve: constant on bins of the lag, each of which must earn its place.

On a bin it is the events there over ∫exp(s) dt there. Neighbouring bins are joined by Scargle's Bayesian blocks.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.gaps import Gaps
from bftsym.runtime.observations.history import Hazard

LAG_QUANTILES = 64  # so that no bin holds more than 1.5% of the gaps, which time rescaling would not resolve
LAST_LAG_QUANTILE = 0.95  # the quantile past which the lag no longer matters
OCTAVES = 16  # below that, an edge for each halving of the lag
BIN_COST = 4.5  # in nats: chance pays that for an edge among some 70 in one Poisson record of 20
ENOUGH_GAPS = 10_000  # more gaps pay for no more bins, which would cost time and change nothing that shows
PSEUDO_EVENTS = 0.5  # in an empty bin, as under Jeffreys's prior, to keep its factor above 0
BURST_LEVELS = 8.0, 3.0, 1.5  # a burst may end where the factor falls below one of these
FEWEST_DRIVEN = 20  # events that must remain outside the bursts


@dataclass(frozen=True, eq=False)
class LagBins:
    gaps: Gaps
    edges: Floats  # from 0 to infinity

    @classmethod
    def fine(cls, gaps: Gaps) -> "LagBins":
        """Every edge that is worth trying."""
        lags = np.sort(gaps.lags[gaps.lags > 0])
        ranks = np.unique((np.linspace(0, LAST_LAG_QUANTILE, LAG_QUANTILES + 1) * (lags.size - 1)).astype(np.int64))[1:]
        between = (lags[ranks] + lags[ranks + 1]) / 2  # no gap lies on an edge, where round-off would decide its bin
        octaves = between[-1] / 2.0 ** np.arange(1, OCTAVES)
        shortest = lags[0] - (lags[ranks[0]] - lags[0]) / ranks[0]  # a dead time ends a little before the shortest gap
        inner = np.unique(np.r_[between, octaves[octaves > lags[0]], shortest])
        return cls(gaps, np.r_[0.0, inner[inner > 0], np.inf])

    @cached_property
    def last_bins(self) -> Integers:
        """The bin in which each gap stops."""
        return self.edges[1:].searchsorted(self.gaps.lengths)

    @cached_property
    def counts(self) -> Floats:
        """The events in each bin, as (2, bins) for gaps whose start is unknown and known."""
        return self.gaps.counts(self.last_bins, self.edges.size - 1)

    @cached_property
    def times(self) -> Floats:
        """The time spent in each bin, by the gaps whose start is known."""
        lengths = np.sort(self.gaps.lengths[self.gaps.known])
        edges = np.minimum(self.edges, lengths[-1])
        shorter = lengths.searchsorted(edges)
        within = np.r_[0.0, lengths.cumsum()][shorter] + edges * (lengths.size - shorter)  # Σ min(length, edge)
        return np.asarray(self.gaps.events.live * np.diff(within))

    def integrals(self, drive: Drive) -> Floats:
        """∫exp(s) dt over each bin's live time, in the shape of `counts`."""
        gaps, lags = self.gaps, self.edges
        found = _integrals(gaps.starts, gaps.stops, gaps.known, self.last_bins, lags, drive.knots, drive.rates)
        return np.asarray(gaps.events.live * found)

    def hazard(self, integrals: Floats, burst: float = 0.0, join: bool = True) -> Hazard:
        """From the `integrals` of a curve. `burst` is the edge below which the hazard does not follow that."""
        split = int(self.edges.searchsorted(burst))
        counts, spent = self.counts[1], integrals[1]
        if split:
            spent = np.concatenate([self.times[:split], spent[split:]])
        firsts = np.arange(counts.size)
        if join:
            share = min(1.0, ENOUGH_GAPS / counts.sum())
            inner, outer = (_blocks(share * counts[part], spent[part]) for part in (slice(split), slice(split, None)))
            firsts = np.concatenate([inner, split + outer])
        in_burst, last = firsts < split, firsts[-1]
        seen, spent = np.add.reduceat(counts, firsts), np.add.reduceat(spent, firsts)
        seen[-1] += self.counts[0, last:].sum()
        spent[-1] += integrals[0, last:].sum()
        usual = np.where(
            in_burst, counts.sum() / self.times.sum() if split else 0.0, seen[~in_burst].sum() / spent[~in_burst].sum()
        )
        values = np.maximum(seen, PSEUDO_EVENTS) / (spent + (seen == 0) * PSEUDO_EVENTS / usual)
        overall = counts.sum() / integrals[1].sum()  # what a first event meets, on average
        unknown = (self.counts[0, :last].sum() + 1) / (integrals[0, :last].sum() + 1 / overall)
        factor, fixed = np.where(in_burst, 0.0, values / values[-1]), np.where(in_burst, values, 0.0)
        return Hazard(np.append(self.edges[firsts], np.inf), factor, fixed, float(unknown / values[-1]))

    def burst_ends(self, hazard: Hazard) -> list[float]:
        """The lags at which a burst may end, by a hazard that has none."""
        peak = int(hazard.factor.argmax())
        levels = [level for level in BURST_LEVELS if level < hazard.factor[peak]]
        ends = {float(hazard.edges[peak + np.argmax(hazard.factor[peak:] < level)]) for level in levels}
        return [end for end in sorted(ends) if np.count_nonzero(self.gaps.lags > end) >= FEWEST_DRIVEN]


def cost(hazard: Hazard) -> float:
    """What the evidence pays for the hazard's parameters."""
    return BIN_COST * (hazard.factor.size - 1)


@kernel
def _integrals(
    starts: Floats, stops: Floats, known: np.ndarray, last_bins: Integers, edges: Floats, knots: Floats, rates: Floats
) -> Floats:
    """Between two knots of the drive, a gap sees the rate level + slope × lag. For the bins that such a piece covers
    whole, only the sums of the levels and of the slopes are needed, so the cost does not grow with the bins."""
    found, changes, i = np.zeros((2, edges.size - 1)), np.zeros((2, edges.size - 1, 2)), 0
    for gap in range(starts.size):
        start, kind, first, low = starts[gap], int(known[gap]), 0, 0.0
        i = i if knots[i] <= start else 0  # a new trial
        while low < stops[gap] - start:
            while i + 2 < knots.size and knots[i + 1] - start <= low:
                i += 1
            high, last = stops[gap] - start, last_bins[gap]
            if i + 2 < knots.size and knots[i + 1] < stops[gap]:
                high, last = knots[i + 1] - start, first
                while edges[last + 1] < high:
                    last += 1
            slope, origin = (rates[i + 1] - rates[i]) / (knots[i + 1] - knots[i]), knots[i] - start
            inner = min(edges[first + 1], high)
            found[kind, first] += (inner - low) * (rates[i] + slope * ((inner + low) / 2 - origin))
            if last > first:
                found[kind, last] += (high - edges[last]) * (rates[i] + slope * ((high + edges[last]) / 2 - origin))
            for row, sign in ((first + 1, 1.0), (last, -1.0)):
                if last > first + 1:
                    changes[kind, row, 0] += sign * (rates[i] - slope * origin)
                    changes[kind, row, 1] += sign * slope
            low, first = high, last
    for kind in range(2):
        level = slope = 0.0
        for row in range(edges.size - 2):
            level, slope = level + changes[kind, row, 0], slope + changes[kind, row, 1]
            found[kind, row] += (edges[row + 1] - edges[row]) * max(
                level + slope * (edges[row] + edges[row + 1]) / 2, 0
            )
    return found


@kernel
def _blocks(counts: Floats, exposures: Floats) -> Integers:
    """The first bin of each block, for the partition of the highest likelihood less `BIN_COST` a block."""
    best, origins, least = np.zeros(counts.size + 1), np.zeros(counts.size + 1, np.int64), 0.0
    for exposure in exposures:
        least += 1e-12 * exposure
    for stop in range(1, counts.size + 1):
        events, spent, best[stop] = 0.0, 0.0, -np.inf
        for first in range(stop - 1, -1, -1):
            events, spent = events + counts[first], spent + exposures[first]
            total = best[first] + events * math.log((events + 1e-300) / max(spent, least)) - BIN_COST
            if total >= best[stop]:
                best[stop], origins[stop] = total, first
    firsts, place, stop = np.empty(counts.size, np.int64), counts.size, counts.size
    while stop:
        place, stop = place - 1, origins[stop]
        firsts[place] = stop
    return firsts[place:]

"""The hazard that fits the gaps best at a given curve: constant on bins of the lag, each of which must earn its place.

On a bin it is the events there over ∫exp(s) dt there. Neighbouring bins are joined by Scargle's Bayesian blocks.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.gaps import Gaps
from bftsym.runtime.observations.history import Hazard

QUANTILES = 64  # so that no bin holds more than 1.5% of the gaps, which time rescaling would not resolve
LONGEST = 0.95  # the quantile past which the lag no longer matters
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
        ranks = np.unique((np.linspace(0, LONGEST, QUANTILES + 1) * (lags.size - 1)).astype(np.int64))[1:]
        between = (lags[ranks] + lags[ranks + 1]) / 2  # no gap lies on an edge, where round-off would decide its bin
        octaves = between[-1] / 2.0 ** np.arange(1, OCTAVES)
        shortest = lags[0] - (lags[ranks[0]] - lags[0]) / ranks[0]  # a dead time ends a little before the shortest gap
        inner = np.unique(np.r_[between, octaves[octaves > lags[0]], shortest])
        return cls(gaps, np.r_[0.0, inner[inner > 0], np.inf])

    @cached_property
    def counts(self) -> Floats:
        """The events in each bin, as (2, bins) for gaps whose start is unknown and known."""
        gaps, size = self.gaps, self.edges.size - 1
        bins = np.searchsorted(self.edges[1:], gaps.lengths[gaps.ended]) + size * gaps.known[gaps.ended]
        return np.bincount(bins, minlength=2 * size).reshape(2, size).astype(np.float64)

    @cached_property
    def times(self) -> Floats:
        """The time spent in each bin, by the gaps whose start is known."""
        lengths = np.sort(self.gaps.lengths[self.gaps.known])
        edges = np.minimum(self.edges, lengths[-1])
        shorter = lengths.searchsorted(edges)
        within = np.r_[0.0, lengths.cumsum()][shorter] + edges * (lengths.size - shorter)  # Σ min(length, edge)
        return np.asarray(self.gaps.events.live * np.diff(within))

    def hazard(self, drive: Drive, burst: float = 0.0, join: bool = True) -> Hazard:
        """`burst` is the edge below which the hazard does not follow the curve."""
        integrals, split = self._integrals(drive), int(np.searchsorted(self.edges, burst))
        counts, spent = self.counts[1], integrals[1]
        if split:
            spent = np.r_[self.times[:split], spent[split:]]
        firsts = np.arange(counts.size)
        if join:
            share = min(1.0, ENOUGH_GAPS / counts.sum())
            inner, outer = (_blocks(share * counts[part], spent[part]) for part in np.split(firsts, [split]))
            firsts = np.r_[inner, split + outer]
        in_burst, last = firsts < split, firsts[-1]
        seen, spent = np.add.reduceat(counts, firsts), np.add.reduceat(spent, firsts)
        seen[-1] += self.counts[0, last:].sum()
        spent[-1] += integrals[0, last:].sum()
        usual = np.where(in_burst, counts.sum() / self.times.sum() if split else 0.0, seen[~in_burst].sum() / spent[~in_burst].sum())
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

    def _integrals(self, drive: Drive) -> Floats:
        return self.gaps.events.live * self.gaps.integrals(self.edges, np.zeros(self.counts.shape), drive)[0]


def cost(hazard: Hazard) -> float:
    """What the evidence pays for the hazard's parameters."""
    return BIN_COST * (hazard.factor.size - 1)


def _blocks(counts: Floats, exposures: Floats) -> np.ndarray:
    """The first bin of each block, for the partition of the highest likelihood less `BIN_COST` a block."""
    if not counts.size:
        return np.empty(0, dtype=np.int64)
    events, spent = np.r_[0, np.cumsum(counts)], np.r_[0, np.cumsum(exposures)]
    within = np.maximum(events[:, None] - events, 0)
    scores = within * np.log((within + 1e-300) / np.maximum(spent[:, None] - spent, 1e-12 * spent[-1]))
    best, origins = np.zeros(events.size), [0]
    for stop in range(1, events.size):
        totals = best[:stop] + scores[stop, :stop]
        origins.append(int(totals.argmax()))
        best[stop] = totals[origins[-1]] - BIN_COST
    firsts, stop = [], counts.size
    while stop:
        firsts.append(stop := origins[stop])
    return np.array(firsts[::-1], dtype=np.int64)

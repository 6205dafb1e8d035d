"""Counts in bins. Each bin has one log rate, at its centre, where all of its events and its exposure act."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot
from bftsym.runtime.model.likelihood import Likelihood, named_likelihood
from bftsym.runtime.model.terms import Design, Terms
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.likelihood import Observations, Steps
from bftsym.runtime.observations.sites import Sites

# The width that stands for a point, over its distance from the window's start: 32 steps of a float.
POINT_WIDTH = 2.0**-47
# So many bins after the last event the rate, which falls as 2/σ²t², is too low to feel where in a bin it is observed.
BINS_INTO_SILENCE = 40
LONG_SILENCE = 200  # bins, and events that the earlier rate would have put there
KEPT_SILENCE = 1000  # bins of it that the choice of a noise sees
MAX_TABULATED_COUNT = 4096  # counts below this share their factorials; above it, Stirling's series is exact to 1e-13


@dataclass(frozen=True, eq=False)
class Counts:
    """Sorted bins that do not overlap, with at least one event in all."""

    spans: Floats  # (n, 2)
    counts: Floats  # over all trials; NaN where a bin was not observed
    exposure: Floats  # the live time, over all trials
    t_start: float
    t_stop: float
    intervals: Floats
    trials: int = 1
    by_trial: Floats | None = None  # (trials, n), where that is known
    drift: bool = True  # as in `Observations`
    parts: "Counts | None" = None  # the bins that are reported, where a count here holds the events of several
    wild: tuple[tuple[float, float], ...] = ()  # the centre and the count of each bin that was left out as wild

    @classmethod
    def of_ticks(cls, events: Events, tick: float) -> "Counts":
        """Events as the counts of bins of this width, which hold whole ticks of a coarse clock."""
        first = events.t_start if events.resolution is None else events.times[0] - events.resolution / 2
        slack = 1e-6  # of a tick: a window that ends on a tick's edge does not reach into the next
        low, high = (events.t_start - first) / tick, (events.t_stop - first) / tick
        edges = first + tick * np.arange(math.floor(low + slack), math.ceil(high - slack) + 1)
        edges[0], edges[-1] = events.t_start, events.t_stop
        bins = np.clip(np.searchsorted(edges, events.times, side="right") - 1, 0, edges.size - 2)
        exposure = np.diff(events.exposure().up_to(edges - events.t_start))
        counts = np.bincount(bins, minlength=exposure.size)
        seen = (exposure > slack * tick) | ((counts > 0) & (exposure > 0))
        spans, window = np.column_stack([edges[:-1], edges[1:]]), (events.t_start, events.t_stop)
        values = np.where(seen, counts, np.nan)
        return cls(spans, values, exposure, *window, events.intervals, events.trials, drift=events.drift)

    @cached_property
    def centres(self) -> Floats:
        return (self.spans[:, 0] + self.spans[:, 1]) / 2

    @cached_property
    def seen(self) -> slice | np.ndarray:
        """The bins that were observed."""
        seen = (self.counts >= 0) & (self.exposure > 0)
        return slice(None) if seen.all() else seen

    @cached_property
    def count(self) -> int:
        return round(self.counts[self.seen].sum())

    @property
    def live_time(self) -> float:
        return float(self.exposure[self.seen].sum())

    @property
    def reported(self) -> "Counts":
        return self.parts or self

    def without(self, sites: Integers) -> "Counts":
        """With these of the observed bins left out as wild."""
        rows, counts = np.arange(self.counts.size)[self.seen][sites], self.counts.copy()
        wild, counts[rows] = (*self.wild, *zip(self.centres[rows].tolist(), counts[rows].tolist(), strict=True)), np.nan
        return replace(self, counts=counts, wild=tuple(sorted(wild)))

    def sites(self, dispersion: float = 1.0, noise: Likelihood | None = None, terms: Terms | None = None) -> Sites:
        """The evidence is the probability of the counts; with a dispersion, its extended quasi-likelihood."""
        offsets, exposure = self.centres[self.seen] - self.t_start, self.exposure[self.seen]
        design = None if terms is None else terms.design(offsets)
        if terms is not None and self.parts is not None:
            design, exposure = self._linearised(self.parts, terms)
        columns = {"y": self.counts[self.seen] / dispersion, "exposure": exposure / dispersion}
        known: dict[str, Any] = {"level": math.log(self.count / self.live_time), "terms": terms, "drift": self.drift}
        known |= {"design": None if design is None else Design.of(design)}
        constant = None if noise else self._constant(dispersion, exposure)
        return Sites.of(noise or named_likelihood("poisson"), offsets, columns, constant=constant, **known)

    def _linearised(self, parts: "Counts", terms: Terms) -> tuple[Floats, Floats]:
        """The row X̄ and the exposure ē with which ē exp(X̄β) touches Σ e exp(Xβ) at the terms' estimate."""
        design, firsts = terms.design(parts.centres - self.t_start), parts.centres.searchsorted(self.spans[:, 0])
        estimate = np.zeros(design.shape[1]) if terms.estimate is None else terms.estimate
        shares = parts.exposure * np.exp(design @ estimate)
        totals = np.add.reduceat(shares, firsts)[self.seen]
        rows = np.add.reduceat(shares[:, None] * design, firsts)[self.seen] / totals[:, None]
        return rows, totals * np.exp(-rows @ estimate)

    @cached_property
    def deep_silence(self) -> int | None:
        """The first bin that lies far into a long last run of zeros, if that has one exposure and no gap."""
        first = int(np.flatnonzero(self.counts > 0)[-1]) + 1 + BINS_INTO_SILENCE
        if not self.drift or self.counts.size - first < LONG_SILENCE or self.spans[-1, 1] < self.t_stop:
            return None
        spans, exposure = self.spans[first:], self.exposure[first:]
        shares, expected = exposure / np.diff(spans)[:, 0], self.count * exposure.sum() / self.exposure[:first].sum()
        whole = (self.counts[first:] == 0).all() and np.diff(spans).sum() > (1 - 1e-9) * np.ptp(spans)
        return first if whole and np.ptp(shares) < 1e-6 * shares[0] and expected > LONG_SILENCE else None

    def shortened(self) -> "Counts | None":
        """Without the far end of a deep silence, which says nothing of the noise; None where that would gain little."""
        if self.deep_silence is None or 2 * (stop := self.deep_silence + KEPT_SILENCE) > self.counts.size:
            return None
        end = float(self.spans[stop - 1, 1])
        rows = {name: getattr(self, name)[:stop] for name in ("spans", "counts", "exposure")}
        head = replace(self, **rows, t_stop=end, intervals=np.minimum(self.intervals, end), by_trial=None)
        return None if head.deep_silence is None else head

    def observations(self, dispersion: float = 1.0, even_from: int | None = None) -> Observations:
        """The same as events with a narrow box of exposure at each centre, for the methods that know only events.
        From the bin `even_from` on, which must be in a `deep_silence`, the exposure is spread evenly instead."""
        if even_from is not None:
            rows, start = slice(even_from), self.spans[even_from, 0] - self.t_start
            head = replace(self, spans=self.spans[rows], counts=self.counts[rows], exposure=self.exposure[rows])
            data = head.observations(dispersion)
            height = self.exposure[even_from:].sum() / (dispersion * (data.duration - start))
            knots, heights = np.insert(data.exposure.knots, -1, start), np.append(data.exposure.heights, height)
            constant = data.constant - (self.counts.size - even_from) / 2 * math.log(dispersion)
            return replace(data, exposure=Steps(knots, heights), constant=constant)
        centres, counts = self.centres[self.seen], self.counts[self.seen]
        knots, heights = np.empty(2 * centres.size + 2), np.zeros(2 * centres.size + 1)
        starts, stops = knots[1:-1:2], knots[2:-1:2]
        knots[0], starts[:], knots[-1] = 0.0, centres - self.t_start, self.t_stop - self.t_start
        stops[:] = starts * (1 + POINT_WIDTH)
        heights[1::2] = self.exposure[self.seen] / (dispersion * (stops - starts))
        filled = counts > 0
        events = counts[filled]
        constant = self._constant(dispersion, self.exposure[self.seen])
        sources, window = (centres[filled], events / dispersion), (self.t_start, self.t_stop)
        exposure, energy = Steps(knots, heights), float(dot((counts / dispersion) ** 2, stops - starts)) / 6
        return Observations(
            *window, self.intervals, *sources, exposure, constant=constant, box_energy=energy, drift=self.drift
        )

    def _constant(self, dispersion: float, exposure: Floats) -> float:
        counts = self.counts[self.seen]
        saturated = float(dot(np.log(counts[counts > 0] / exposure[counts > 0]), counts[counts > 0])) - self.count
        return _best_probability(counts) - saturated / dispersion - counts.size / 2 * math.log(dispersion)


def _best_probability(counts: Floats) -> float:
    """Σ y ln y − y − ln y!: the log probability of the counts, each at its own mean."""
    tally = np.bincount(np.minimum(counts, MAX_TABULATED_COUNT).astype(np.int64))[:MAX_TABULATED_COUNT]
    small = sum(tally[y] * (y * math.log(y) - y - math.lgamma(y + 1)) for y in np.flatnonzero(tally).tolist() if y)
    large = counts[counts >= MAX_TABULATED_COUNT]
    return float(small - (np.log(2 * np.pi * large) / 2 + 1 / (12 * large)).sum())

"""All that a solver knows of events: the log likelihood Σ cᵢ s(tᵢ) − ∫e(t) exp(s(t)) dt."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, evenly

MOST_GAPS = 64  # that a mesh always follows; it follows the others where they matter
PROBE_TIMES = 33


@dataclass(frozen=True, eq=False)
class Steps:
    """A function over the window that is `heights[i]` between `knots[i]` and the next. Knots count from its start."""

    knots: Floats  # increasing, from 0 to the window's length
    heights: Floats

    @classmethod
    def total(cls, spans: Floats, heights: Floats, duration: float) -> "Steps":
        """The sum of boxes that may overlap, each of its height over its [start, stop] row."""
        ends = np.concatenate([[0.0], spans[:, 0], spans[:, 1], [duration]]).clip(0, duration)
        order = np.argsort(ends, kind="stable")
        rises = np.concatenate([[0.0], heights, -heights, [0.0]])[order]
        knots, sums = ends[order], np.cumsum(rises)
        sums[np.cumsum(np.sign(rises)) == 0] = 0  # no round-off where no box is open
        wide = knots[1:] > knots[:-1]
        return cls(np.append(knots[:-1][wide], duration), sums[:-1][wide])

    @cached_property
    def cumulative(self) -> Floats:
        """The integral up to each knot."""
        sums = np.zeros(self.knots.size)
        np.subtract(self.knots[1:], self.knots[:-1], out=sums[1:])
        sums[1:] *= self.heights
        return sums.cumsum(out=sums)

    @cached_property
    def integral(self) -> float:
        return float(self.cumulative[-1])

    def up_to(self, offsets: Floats) -> Floats:
        return np.interp(offsets, self.knots, self.cumulative)

    def scaled(self, factor: float) -> "Steps":
        return Steps(self.knots, self.heights * factor)

    def at(self, offsets: Floats) -> Floats:
        """The value just after each time; at the window's end, just before."""
        return self.heights[np.minimum(np.searchsorted(self.knots, offsets, side="right"), self.heights.size) - 1]


@dataclass(frozen=True, eq=False)
class Observations:
    """Weighted sources, and an exposure that is positive around each of them."""

    t_start: float
    t_stop: float
    intervals: Floats  # (n, 2): the stretches that were observed; the exposure is 0 between them
    times: Floats  # the sources' tᵢ, sorted, on the same clock as the window
    weights: Floats  # their cᵢ, or a single value for all
    exposure: Steps  # e(t)
    spread: Steps | None = None  # the sources as a density, which replaces them where a clock is coarse
    tick: float = 0.0  # the width over which each source is spread
    constant: float = 0.0  # the part of the log likelihood that s does not enter
    box_energy: float = 0.0  # per σ²: what the evidence gains falsely where narrow boxes of exposure stand for points
    drift: bool = True  # whether a Brownian s drifts by −σ²/2, which keeps the mean of the rate
    sigma_scale: float = np.inf  # of a half-normal prior on the Brownian sigma, which the evidence then includes

    @property
    def duration(self) -> float:
        return self.t_stop - self.t_start

    @property
    def last(self) -> float:
        """From the window's start, the time after which there is no source."""
        return float(self.times[-1]) - self.t_start + self.tick

    @cached_property
    def count(self) -> float:
        """The sources' total weight."""
        return float(self.weights[0] * self.times.size if self.weights.size == 1 else self.weights.sum())

    @cached_property
    def observed_time(self) -> float:
        return float((self.intervals[:, 1] - self.intervals[:, 0]).sum())

    @cached_property
    def mean_exposure(self) -> float:
        """Over the time observed: for plain events, the number of trials."""
        return self.exposure.integral / self.observed_time

    @cached_property
    def passed(self) -> Floats:
        """The weight before each source and after the last; empty where all weigh the same."""
        return np.empty(0) if self.weights.size == 1 else np.concatenate([[0.0], np.cumsum(self.weights)])

    @cached_property
    def stretches(self) -> Floats:
        """The intervals from the window's start, joined across all but the longest gaps."""
        spans = self.intervals - self.t_start
        if len(spans) <= MOST_GAPS:
            return spans
        kept = np.sort(np.argpartition(spans[:-1, 1] - spans[1:, 0], MOST_GAPS - 1)[:MOST_GAPS])
        return np.column_stack([spans[np.r_[0, kept + 1], 0], spans[np.r_[kept, -1], 1]])

    @property
    def probes(self) -> Floats:
        """Even times from the window's start, and the ends of those stretches."""
        return np.concatenate([evenly(0.0, self.duration, PROBE_TIMES), self.stretches.ravel()])

    def weight_before(self, offsets: Floats) -> Floats:
        """That of the sources before each time from the window's start; at its end, of all."""
        if self.spread is not None:
            return self.spread.up_to(offsets)
        places = np.where(offsets < self.duration, self.times.searchsorted(offsets + self.t_start), self.times.size)
        return self.passed[places] if self.passed.size else places * self.weights[0]

    def unobserved(self, offsets: Floats) -> Any:
        """Which times lie in a gap."""
        return self.observed_time < self.duration and ~(self.exposure.at(offsets) > 0)

    def tempered(self, dispersion: float) -> "Observations":
        """The log likelihood divided by F, for counts that vary F times as much as Poisson's."""
        if dispersion == 1:
            return self
        share = 1 / dispersion
        spread = None if self.spread is None else self.spread.scaled(share)
        weights, exposure = self.weights * share, self.exposure.scaled(share)
        constant, energy = self.constant * share, self.box_energy * share**2
        return replace(self, weights=weights, exposure=exposure, spread=spread, constant=constant, box_energy=energy)

"""How much more trials differ from each other than Poisson trials would, on three scales of time.

What varies as fast as the curve does, hides its shape: the likelihood is divided by that ratio. What varies more
slowly, and a gain that lasts the whole trial, leave the shape alone and only widen the band.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.likelihood import Steps

SPREAD_BINS_PER_TAU = 3  # bins on which the departures are smoothed
KERNEL_REACH = 4  # in τ
MIN_TRIAL_TAUS = 8  # in τ: a flatter curve counts as this long, to tell a trial's gain from the rest
TAUS_PER_DEGREE = 2.5  # in τ: the integral of the squared correlation of smoothed noise
VARIANCE_FLOOR_RATIO = 10  # every time counts alike, unless its variance is below the mean over this
MAX_SPREAD_VALUES = 4_000_000  # trials × bins; more would add nothing to the precision
PRIOR_DEGREES = 4  # of freedom, at Poisson's variance: a few trials alone cannot make the band narrow


class Ratio(NamedTuple):
    """A variance over Poisson's."""

    value: float
    degrees: float  # of freedom, roughly

    @property
    def mean(self) -> float:
        """Of its posterior."""
        return (self.degrees * self.value + PRIOR_DEGREES) / (self.degrees + PRIOR_DEGREES - 2)

    @property
    def score(self) -> float:
        """How many standard deviations it lies above 1, by Wilson and Hilferty's cube root."""
        variance = 2 / (9 * self.degrees)
        return float((np.cbrt(self.value) - 1 + variance) / np.sqrt(variance))


class Spread(NamedTuple):
    local: float  # the ratio for departures that last about τ, once each trial's gain is taken out
    smoothed: Ratio  # of those that last τ or longer
    gains: Ratio  # of the trials' totals
    within: float  # the count over which the curve averages, in one trial
    whole: float  # the count in one trial
    slow_time: float  # how long a slow departure lasts: between τ and the window

    @property
    def slow(self) -> float:
        """The variance of one trial's slow departures, in the log rate."""
        return max(self.smoothed.mean - self.local, 0.0) / self.within

    @property
    def gain(self) -> float:
        """The variance of the trials' gains."""
        return max(self.gains.value - self.local, 0.0) / self.whole

    @property
    def total(self) -> float:
        """The variance of counts over Poisson's, on the scale that the curve resolves."""
        return self.local + (self.slow + self.gain) * self.within

    def of_mean(self) -> tuple[float, float]:
        """What the gains and the slow departures add to the variance of the log rate; the first as Student's t."""
        trials = self.gains.degrees + 1
        return float(np.log1p(self.gain / trials * (trials - 1) / max(trials - 3, 1))), self.slow / trials


@dataclass(frozen=True, eq=False)
class Trials:
    """Each trial's sources and exposure. Times count from the window's start."""

    offsets: Floats
    weights: Floats
    trial: Integers
    exposures: list[Steps]  # trials that were observed alike may share one

    @classmethod
    def of(cls, events: Events) -> "Trials":
        assert events.trial is not None
        runs, made = events.runs(), dict[bytes, Steps]()
        parts = np.split(runs.spans - events.t_start, np.searchsorted(runs.trial, np.arange(1, events.trials)))
        for spans in parts:
            if spans.tobytes() not in made:
                made[spans.tobytes()] = Steps.total(spans, np.ones(len(spans)), events.duration)
        exposures = [made[spans.tobytes()] for spans in parts]
        return cls(events.times - events.t_start, np.ones(events.count), events.trial, exposures)

    def spread(self, knots: Floats, elapsed: Floats) -> Spread:
        """Smooth each trial's departure from the mean as the curve smooths the events, with exp(−|t|/τ).

        `elapsed` counts the correlation times up to each of the `knots`.
        """
        if elapsed[-1] < MIN_TRIAL_TAUS:
            elapsed = elapsed + (MIN_TRIAL_TAUS - elapsed[-1]) * knots / knots[-1]
        size, length = len(self.exposures), float(elapsed[-1])
        bins = max(int(min(SPREAD_BINS_PER_TAU * length, MAX_SPREAD_VALUES / size)), 2)
        edges = np.r_[0.0, np.interp(np.arange(1, bins) * length / bins, elapsed, knots), knots[-1]]
        places = self.trial * bins + np.searchsorted(edges[1:-1], self.offsets, side="right")
        counts = np.bincount(places, self.weights, size * bins).reshape(size, bins)
        distinct = {id(steps): steps for steps in self.exposures}
        within = {key: np.diff(steps.up_to(edges)) for key, steps in distinct.items()}
        exposures, totals = np.array([within[id(steps)] for steps in self.exposures]), counts.sum(axis=0)

        expected = dot(_shares(exposures), totals)
        gains = counts.sum(axis=1) / np.maximum(expected, 1e-300)
        degrees = max(int(np.count_nonzero(expected)) - 1, 1)
        of_gains = Ratio(float(dot((gains - 1) ** 2, expected)) / degrees, degrees)

        shares, decay = _shares(exposures * gains[:, None]), float(np.exp(-length / bins))
        departures, poisson = counts - shares * totals, totals * (shares * (1 - shares)).sum(axis=0)
        free = min(degrees * length / TAUS_PER_DEGREE, float(totals.sum()))
        smoothed = Ratio(_ratio(departures, poisson, {decay: 1}), free)
        fast = Ratio(_ratio(departures, poisson, {decay**2: 1, decay: -1}), min(4 * free, float(totals.sum())))
        reach = np.mean(_smoothed(totals, decay) ** 2 / np.maximum(_smoothed(totals, decay**2), 1e-300))
        each = float(reach) / (degrees + 1), float(totals.sum()) / (degrees + 1)
        return Spread(min(fast.mean, smoothed.mean), smoothed, of_gains, *each, float(knots[-1] / np.sqrt(length)))


def _shares(exposures: Floats) -> Floats:
    return exposures / np.maximum(exposures.sum(axis=0), 1e-300)


def _ratio(departures: Floats, poisson: Floats, signs: dict[float, int]) -> float:
    """The variance after a filter, which is a signed sum of running means, over what Poisson counts would leave with
    the totals of each bin and of each trial given. `signs` is by each mean's decay from bin to bin."""
    parts = [(decay, sign / _smoothed(np.ones(poisson.size), decay)) for decay, sign in signs.items()]
    seen = np.sum([scale * _smoothed(departures, decay) for decay, scale in parts], axis=0)
    free = np.sum([a * b * _smoothed(poisson, one * other) for one, a in parts for other, b in parts], axis=0)
    tied = np.sum([scale * _smoothed(poisson, decay) for decay, scale in parts], axis=0)
    expected = free - tied**2 / max(poisson.sum(), 1e-300)
    if not expected.mean() > 1e-12:
        return 1.0
    weights = 1 / (expected + expected.mean() / VARIANCE_FLOOR_RATIO)
    return float(dot((seen**2).sum(axis=0), weights) / dot(expected, weights))


def _smoothed(values: Floats, decay: float) -> Floats:
    result = values.copy()
    for shift in range(1, min(KERNEL_REACH * SPREAD_BINS_PER_TAU, values.shape[-1])):
        result[..., shift:] += decay**shift * values[..., :-shift]
        result[..., :-shift] += decay**shift * values[..., shift:]
    return result

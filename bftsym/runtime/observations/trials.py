"""Repeated trials: cutting them out of one record, and how much more they differ than Poisson trials would."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot
from bftsym.runtime.observations.events import Events, Runs
from bftsym.runtime.observations.likelihood import Steps

MAX_ALIGNED = 200_000_000  # events over all trials: some 10 GB on the way
PER_TAU = 3  # bins on which the departures are smoothed
KERNEL_REACH = 4  # in τ
SHORTEST = 8  # in τ: a flatter curve counts as this long, to tell a trial's gain from the rest
CORRELATED = 2.5  # in τ: the integral of the squared correlation of smoothed noise
QUIET = 10  # times with less than the mean variance over this, weigh less
MOST_VALUES = 4_000_000  # trials × bins; more would add nothing to the precision
PRIOR_DEGREES = 4  # of freedom, at Poisson's variance: a few trials alone cannot make the band narrow


def aligned(record: Events, marks: Floats, window: tuple[float, float]) -> tuple[Events, Integers]:
    """A trial around each mark that meets the record, observed where the record was; and which marks those are."""
    starts, stops = marks + window[0], marks + window[1]
    firsts = np.searchsorted(record.intervals[:, 1], starts, side="right")
    owner, rows = _ranges(firsts, np.searchsorted(record.intervals[:, 0], stops))
    whole = record.intervals[rows]
    spans = np.clip(whole - marks[owner, None], *window)
    kept = spans[:, 1] > spans[:, 0]
    used, trial = np.unique(owner[kept], return_inverse=True)
    if not used.size:
        raise ValueError(
            f"no trial lies in the record: the times to align on run from {marks.min():.10g} to {marks.max():.10g}, "
            f"and the record from {record.t_start:.10g} to {record.t_stop:.10g}; check their clock and their unit"
        )
    spans, whole, marks = spans[kept], whole[kept], marks[owner[kept]]
    first = np.searchsorted(record.times, np.maximum(whole[:, 0], marks + window[0]))
    last = np.searchsorted(record.times, np.minimum(whole[:, 1], marks + window[1]), side="right")
    if (last - first).sum() > MAX_ALIGNED:
        raise ValueError(f"the trials hold {(last - first).sum():,} events, past {MAX_ALIGNED:,}; shorten the window")
    run, index = _ranges(first, last)
    if not index.size:
        raise ValueError(f"no events lie from {window[0]:g} to {window[1]:g} around any time to align on; widen that")
    times = np.clip(record.times[index] - marks[run], spans[run, 0], spans[run, 1])
    order = np.argsort(times, kind="stable")
    covered = Steps.total(spans - window[0], np.ones(len(spans)), window[1] - window[0])
    flips = np.flatnonzero(np.diff(np.r_[False, covered.heights > 0, False])).reshape(-1, 2)
    ends = np.unique(spans)  # each end of the union is one of these, up to round-off
    intervals = ends[abs(covered.knots[flips][..., None] + window[0] - ends).argmin(axis=-1)]
    events = replace(record, times=times[order], t_start=window[0], t_stop=window[1], intervals=intervals)
    return replace(events, trials=used.size, trial=trial[run[order]], own_runs=Runs(spans, trial)), used


def _ranges(firsts: Integers, lasts: Integers) -> tuple[Integers, Integers]:
    """All of each range of indices in turn, with the number of the range that each came from."""
    sizes = np.maximum(lasts - firsts, 0)
    owner = np.arange(sizes.size).repeat(sizes)
    return owner, np.arange(owner.size) - (np.cumsum(sizes) - sizes - firsts)[owner]


class Spread(NamedTuple):
    """How trials differ: by a gain that lasts the whole trial, and beyond that from moment to moment."""

    ratio: float  # of the variance from moment to moment, to Poisson's
    degrees: float  # of freedom in that, roughly
    gains: float  # the variance of the trials' gains, noise included
    noise: float  # what Poisson counts would give for that
    within: float  # the count over which the curve averages in one trial
    trials: int

    @property
    def local(self) -> float:
        """The ratio's posterior mean. The likelihood is divided by it."""
        return (self.degrees * self.ratio + PRIOR_DEGREES) / (self.degrees + PRIOR_DEGREES - 2)

    @property
    def gain(self) -> float:
        """The variance of the true gains."""
        return max(self.gains - self.local * self.noise, 0.0)

    @property
    def total(self) -> float:
        """The variance of counts over Poisson's, on the scale that the curve resolves."""
        return self.local + self.gain * self.within

    @property
    def level(self) -> float:
        """What the gains add to the variance of the log rate at every time, with the heavier tails of Student's t."""
        return float(np.log1p(self.gain / self.trials * (self.trials - 1) / max(self.trials - 3, 1)))

    def scores(self) -> tuple[float, float]:
        """How many standard deviations each part lies above Poisson's, by Wilson and Hilferty's cube root."""
        ratios = np.array([self.ratio, self.gains / self.noise])
        variances = 2 / (9 * np.array([self.degrees, self.trials - 1]))
        first, second = ((np.cbrt(ratios) - 1 + variances) / np.sqrt(variances)).tolist()
        return first, second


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
        if elapsed[-1] < SHORTEST:
            elapsed = elapsed + (SHORTEST - elapsed[-1]) * knots / knots[-1]
        size, length = len(self.exposures), float(elapsed[-1])
        bins = max(int(min(PER_TAU * length, MOST_VALUES / size)), 2)
        edges = np.r_[0.0, np.interp(np.arange(1, bins) * length / bins, elapsed, knots), knots[-1]]
        places = self.trial * bins + np.searchsorted(edges[1:-1], self.offsets, side="right")
        counts = np.bincount(places, self.weights, size * bins).reshape(size, bins)
        distinct = {id(steps): steps for steps in self.exposures}
        within = {key: np.diff(steps.up_to(edges)) for key, steps in distinct.items()}
        exposures, totals = np.array([within[id(steps)] for steps in self.exposures]), counts.sum(axis=0)

        expected = dot(_shares(exposures), totals)
        gains = counts.sum(axis=1) / np.maximum(expected, 1e-300)
        degrees = max(np.count_nonzero(expected) - 1, 1)
        unit = degrees * expected.sum() / (degrees + 1)  # trials weigh by their expected counts
        variance = float(dot((gains - 1) ** 2, expected)) / unit

        # Given the totals of each bin and of each trial, this is the variance of Poisson counts.
        shares, decay = _shares(exposures * gains[:, None]), np.exp(-length / bins)
        each = totals * (shares * (1 - shares)).sum(axis=0)
        poisson = _smoothed(each, decay**2) - _smoothed(each, decay) ** 2 / max(each.sum(), 1e-300)
        seen = (_smoothed(counts - shares * totals, decay) ** 2).sum(axis=0)
        weights = 1 / (poisson + poisson.mean() / QUIET + 1e-300)
        ratio = float(dot(seen, weights) / dot(poisson, weights)) if poisson.mean() > 1e-9 else 1.0
        window = float(np.mean(_smoothed(totals, decay) ** 2 / np.maximum(_smoothed(totals, decay**2), 1e-300))) / size
        local_degrees = min(degrees * length / CORRELATED, float(totals.sum()))
        return Spread(ratio, local_degrees, variance, degrees / unit, window, degrees + 1)


def _shares(exposures: Floats) -> Floats:
    return exposures / np.maximum(exposures.sum(axis=0), 1e-300)


def _smoothed(values: Floats, decay: float) -> Floats:
    result = values.copy()
    for shift in range(1, min(KERNEL_REACH * PER_TAU, values.shape[-1])):
        result[..., shift:] += decay**shift * values[..., :-shift]
        result[..., :-shift] += decay**shift * values[..., shift:]
    return result

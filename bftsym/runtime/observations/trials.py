"""Repeated trials: cutting them out of one record, and how much more they differ than Poisson trials would."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.observations.events import Events, Runs
from bftsym.runtime.observations.likelihood import Steps

MAX_ALIGNED = 200_000_000  # events over all trials: some 10 GB on the way
PER_TAU = 3  # bins on which the departures are smoothed
KERNEL_REACH = 4  # in τ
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
    ratio: float  # of the variance between trials to Poisson's
    degrees: float  # of freedom, roughly

    @property
    def dispersion(self) -> float:
        """The ratio's posterior mean."""
        return (self.degrees * self.ratio + PRIOR_DEGREES) / (self.degrees + PRIOR_DEGREES - 2)

    @property
    def score(self) -> float:
        """How many standard deviations the ratio lies above 1, by Wilson and Hilferty's cube root."""
        variance = 2 / (9 * self.degrees)
        return float((np.cbrt(self.ratio) - 1 + variance) / np.sqrt(variance))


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
        size, length = len(self.exposures), float(elapsed[-1])
        step = max(1 / PER_TAU, length * size / MOST_VALUES)
        bins = max(int(length / step), 1)
        edges = np.r_[0.0, np.interp(np.arange(1, bins) * length / bins, elapsed, knots), knots[-1]]
        places = self.trial * bins + np.searchsorted(edges[1:-1], self.offsets, side="right")
        counts = np.bincount(places, self.weights, size * bins).reshape(size, bins)
        exposed = {id(steps): steps for steps in self.exposures}
        within = {key: np.diff(steps.up_to(edges)) for key, steps in exposed.items()}
        shares = np.array([within[id(steps)] for steps in self.exposures])
        shares /= np.maximum(shares.sum(axis=0), 1e-300)
        totals, decay = counts.sum(axis=0), np.exp(-length / bins)
        seen = (_smoothed(counts - shares * totals, decay) ** 2).sum(axis=0)
        poisson = _smoothed(totals * (shares * (1 - shares)).sum(axis=0), decay**2)  # given each bin's total
        if not poisson.any():
            return Spread(1.0, 1.0)
        weights = 1 / (poisson + poisson.mean() / 10)  # every time counts alike, unless it is all but silent
        degrees = min((size - 1) * (1 + length / 2.5), float(totals.sum()))  # 2.5 = ∫ of the correlation squared
        return Spread(float(weights @ seen / (weights @ poisson)), degrees)


def _smoothed(values: Floats, decay: float) -> Floats:
    result = values.copy()
    for shift in range(1, min(KERNEL_REACH * PER_TAU, values.shape[-1])):
        result[..., shift:] += decay**shift * values[..., :-shift]
        result[..., :-shift] += decay**shift * values[..., shift:]
    return result

"""The stretches between one event and the next in each trial, which are what a history acts on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.events import Events

MIN_TIED_SHARE = 0.03  # a share of the gaps that all have one length, or that lie on a lattice, is no chance
LATTICE_POINTS = 4  # so many tied lengths make a lattice
TIE_JITTER = 0.05  # of a single length that many gaps share: narrow enough to leave the hazard its peak
SAMPLED_GAPS = 20_000  # gaps are enough to find either


@dataclass(frozen=True, eq=False)
class Gaps:
    """All of the observed time, cut at the events, by trial and then by time. Times count from the window's start."""

    events: Events  # with any ties undone
    starts: Floats
    stops: Floats
    trial: Integers
    known: np.ndarray  # whether it starts at an event, and not where observation starts
    ended: np.ndarray  # whether it stops at an event, and not where observation stops
    order: Integers | slice  # of the events, such that they end the gaps in turn

    @classmethod
    def of(cls, events: Events) -> "Gaps":
        """Times on a clock are spread over its tick first: a hazard would otherwise take the ticks for structure."""
        gaps = _cut(events)
        blur = events.resolution or _tied_width(gaps)
        if not blur:
            return gaps
        runs, moved = events.runs(), np.empty(events.count)
        homes = runs.spans[(np.cumsum(~gaps.known) - 1)[gaps.ended]]
        times = events.times[gaps.order]
        low, high = np.maximum(times - blur / 2, homes[:, 0]), np.minimum(times + blur / 2, homes[:, 1])
        moved[gaps.order] = low + (high - low) * np.random.default_rng(0).random(times.size)  # alike on every run
        order = np.argsort(moved, kind="stable")
        trial = None if events.trial is None else events.trial[order]
        return _cut(replace(events, times=moved[order], trial=trial, resolution=None))

    @cached_property
    def lengths(self) -> Floats:
        return self.stops - self.starts

    @cached_property
    def lags(self) -> Floats:
        """The lengths of the gaps that run from one event to the next."""
        return self.lengths[self.known & self.ended]

    def counts(self, last_bins: Integers, size: int) -> Floats:
        """The events in each of so many bins of the lag, as (2, bins) for unknown and for known starts."""
        return np.bincount(last_bins + size * self.known, self.ended, 2 * size).reshape(2, size).astype(np.float64)

    def integrals(self, edges: Floats, factors: Floats, drive: Drive) -> Floats:
        """For each gap, the sum over its bins of the lag of ∫exp(s) dt times `factors`, which are as `counts`."""
        tables = drive.knots, drive.rates, np.diff(drive.rates) / (2 * np.diff(drive.knots)), drive.cumulative
        places = np.minimum(np.searchsorted(drive.knots, self.starts, side="right"), drive.knots.size - 1) - 1
        return _integrals(self.starts, self.stops, self.known, places, edges, factors, *tables)


def _cut(events: Events) -> Gaps:
    runs, order = events.runs(), slice(None) if events.trial is None else np.argsort(events.trial, kind="stable")
    times = events.times[order]
    if events.trial is None:
        firsts = np.searchsorted(times, runs.spans[:, 0])
    else:  # complex numbers sort by their real part first
        firsts = np.searchsorted(events.trial[order] + 1j * times, runs.trial + 1j * runs.spans[:, 0])
    lasts = np.append(firsts[1:], times.size)
    starts, stops = np.empty((2, times.size + firsts.size))
    known, ended = np.ones((2, starts.size), dtype=np.bool_)
    known[firsts + np.arange(firsts.size)] = ended[lasts + np.arange(firsts.size)] = False
    starts[known], starts[~known], stops[ended], stops[~ended] = times, runs.spans[:, 0], times, runs.spans[:, 1]
    trial = runs.trial.repeat(lasts - firsts + 1)
    return Gaps(events, starts - events.t_start, stops - events.t_start, trial, known, ended, order)


def _tied_width(gaps: Gaps) -> float:
    """The step of the lattice that the gaps' lengths lie on, or a little of the one that many share, or 0."""
    lags = np.sort(gaps.lags[:SAMPLED_GAPS])
    noise = 8 * np.spacing(max(abs(gaps.events.t_start), abs(gaps.events.t_stop))) + 1e-7 * lags
    firsts = np.flatnonzero(np.diff(lags, prepend=-np.inf) > noise)
    repeats = np.diff(firsts, append=lags.size)
    tied = lags[firsts[repeats > 1]]
    if not tied.size or (repeats - 1).sum() < MIN_TIED_SHARE * lags.size:
        return 0.0
    if tied.size >= LATTICE_POINTS and repeats.max() < (repeats - 1).sum() / 2:
        return float(np.quantile(np.diff(tied), 0.1))
    return TIE_JITTER * float(lags[firsts[repeats.argmax()]] or lags.mean())


@kernel
def _integrals(
    starts: Floats,
    stops: Floats,
    known: np.ndarray,
    places: Integers,
    edges: Floats,
    factors: Floats,
    knots: Floats,
    rates: Floats,
    half_slopes: Floats,
    cumulative: Floats,
) -> Floats:
    by_gap = np.zeros(starts.size)
    for gap in range(starts.size):
        i, kind, before = places[gap], int(known[gap]), 0.0
        for edge in range(edges.size):
            time = min(starts[gap] + edges[edge], stops[gap])
            while i + 2 < knots.size and knots[i + 1] < time:
                i += 1
            past = time - knots[i]
            clock = cumulative[i] + past * (rates[i] + half_slopes[i] * past)
            if edge:
                by_gap[gap] += (clock - before) * factors[kind, edge - 1]
            if time == stops[gap]:
                break
            before = clock
    return by_gap

"""Method "exact", for a state of one component: both messages on a grid in x = s − s*, with no expansion.

Measured from the ML curve, the likelihood's slope and the prior's force cancel. So each site has the factor
exp(ℓ(s* + x) − ℓ − ℓ′ x), the prior has no mean, and both messages stay near x = 0. Each site has a window and a
spacing of its own, which follow its marginal.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.observations.sites import Chain
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.posterior.marginals import discrepancy
from bftsym.runtime.posterior.quantiles import SCORES, TAIL_PROBABILITIES
from bftsym.runtime.sites.exact_kernels import backward, forward, summarise
from bftsym.runtime.sites.laplace import Laplace
from bftsym.runtime.sites.peaks import Peaks
from bftsym.runtime.sites.runs import Kept, kept, within_runs

FIRST_WINDOW_SDS, POINTS_PER_SD = 7.5, 1.5  # a window's first half width, in sd; and the fewest points to an sd
POINTS_PER_UNIT = 1.2  # the fewest points to a factor e in the quantity, and to the sd of one value with heavy tails
PRIOR_STEP_SDS = 4.0  # sds of the prior's step
# The variance of the quantity's logarithm up to which a window holds the tail that rules its mean.
MAX_LOG_QUANTITY_VARIANCE = 600.0
# The most that a marginal may have near its window's ends, and at the grid's highest frequency.
RIM_TOL, ALIASING_TOL = 1e-6, 3e-4
MENDED_SHARE = 0.2  # of those: where one site passes them, any other that comes so near is mended too
UNDERFLOW_DEPTH = 60.0  # nats: a factor so small is 0
# From one grid to the next; errors fall as the eighth power, so by far more than this gain.
GRID_REFINEMENT, GRID_RICHARDSON_FACTOR = 1.5, 4.0
MAX_WINDOW_ROUNDS, MAX_REFINEMENTS = 10, 4
MAX_STORED_POINTS = 4_000_000  # points held at once; on longer records the forward message is recomputed block by block
MAX_MULTIPLICATIONS = 2e10  # multiplications in one pass, or some ten seconds


class Exact(NamedTuple):
    columns: Floats  # for each site of the chain: three cumulants of x, ln⟨exp(growth x)⟩, and its quantiles
    error: Floats
    log_evidence: float
    evidence_error: float


@dataclass(frozen=True, eq=False)
class Windows:
    """Each site's ends in x, and its spacing."""

    low: Floats
    high: Floats
    spacing: Floats

    def lattice(self, fineness: float, places: Integers) -> tuple[Floats, Floats, Integers]:
        """The first points, the spacings, and where each site's points begin among all."""
        spacing = self.spacing[places] / fineness
        first = np.floor(self.low[places] / spacing)
        counts = np.minimum(np.ceil(self.high[places] / spacing) - first + 1, 1e9).astype(np.int64)
        return first * spacing, spacing, np.r_[0, counts.cumsum()]


def exact_log_evidence(gaussian: Laplace, peaks: Peaks | None, unit: float) -> float:
    """For the only curve of `gaussian`. `peaks` are its rivals, if its likelihood has heavy tails."""
    return _Grid(gaussian, 0.0, peaks).adapted(unit)[2]


def exact(gaussian: Laplace, peaks: Peaks | None, unit: float, growth: float, tol: float) -> Exact:
    """The same with the marginals. Their error is measured by the change from a coarser grid."""
    grid = _Grid(gaussian, growth, peaks)
    windows, coarse, rough_evidence = grid.adapted(unit)
    for refinement in range(1, MAX_REFINEMENTS + 1):
        if tol < 100 * RIM_TOL:
            windows = replace(windows, low=1.1 * windows.low, high=1.1 * windows.high)
        fine, log_evidence = grid.solved(windows, GRID_REFINEMENT**refinement, TAIL_PROBABILITIES)
        error = discrepancy(fine[:, 0] - coarse[:, 0], fine[:, 1] - coarse[:, 1], fine[:, 1]) / GRID_RICHARDSON_FACTOR
        error = gaussian.spread((error + fine[:, 4] + fine[:, 5])[None], add=False)[0]
        evidence_error = (log_evidence - rough_evidence) / GRID_RICHARDSON_FACTOR
        if error.max() <= tol:
            break
        coarse, rough_evidence = fine, log_evidence
    return Exact(np.delete(fine, [4, 5, 6], axis=1), error, log_evidence, evidence_error)


class _Grid:
    def __init__(self, gaussian: Laplace, growth: float, peaks: Peaks | None) -> None:
        self.gaussian, self.growth, self.peaks = gaussian, growth, peaks
        self.flat, self.noise = not gaussian.curves.process.stationary, self._steps(gaussian.chain)[1]
        self.inner = within_runs(gaussian) & (peaks is None)
        self.site = np.full(self.noise.size, -1)  # of the curve, for each place in the chain
        self.site[gaussian.observed] = np.arange(gaussian.curves.sites.size)

    def _steps(self, chain: Chain) -> tuple[Floats, Floats]:
        """The prior's factor and sd from each place before."""
        curves, steps = self.gaussian.curves, chain.steps[1]
        a, q = chain.transitions(curves.process, curves.parameters.memory)
        return a[0, steps, 0, 0], curves.parameters.sigma[0] * np.sqrt(q[0, steps, 0, 0])

    def adapted(self, unit: float) -> tuple[Windows, Floats, float]:
        """Widen a window where its marginal reaches the rim, and halve a spacing where it is rough."""
        sd, peaks = self.gaussian.sd[0], self.peaks
        low, high, spacing = -FIRST_WINDOW_SDS * sd, FIRST_WINDOW_SDS * sd, sd / POINTS_PER_SD
        if self.growth:
            held = (self.growth * sd) ** 2 < MAX_LOG_QUANTITY_VARIANCE
            high, spacing = (
                high + held * self.growth * sd**2,
                np.where(held, np.minimum(spacing, 1 / (POINTS_PER_UNIT * self.growth)), spacing),
            )
        if peaks:  # a site that passes its value by lies within a step of its neighbours
            ml, steps = np.pad(self.gaussian.ml[0], 2, "edge"), self.noise[1:]
            near = np.lib.stride_tricks.sliding_window_view(ml, 5) - ml[2:-2, None]
            free = PRIOR_STEP_SDS * np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf]) if steps.size else 0.0
            low = np.minimum(low - peaks.low[0], near.min(axis=1) - free)
            high = np.maximum(high + peaks.high[0], near.max(axis=1) + free)
            spacing = np.minimum(spacing, unit / POINTS_PER_UNIT)
        usual = 0.999 * float(np.median(spacing))  # times powers of 2, so that most neighbours share their points
        spacing = usual * 2.0 ** np.floor(np.log2(spacing / usual))
        for _ in range(MAX_WINDOW_ROUNDS):
            windows = Windows(self._alive(low, spacing), self._alive(high, spacing), spacing)
            found, log_evidence = self.solved(windows, 1.0, TAIL_PROBABILITIES[:0])
            with np.errstate(all="ignore"):
                narrow = ((POINTS_PER_SD * spacing) ** 2 / (2 * found[:, 1])) ** 8  # than Laplace's sd promised
                faults = np.array(
                    [found[:, 4] / RIM_TOL, found[:, 5] / RIM_TOL, np.maximum(found[:, 6] / ALIASING_TOL, narrow)]
                )
            if (faults < 1).all():
                return windows, found, log_evidence
            below, above, rough = (self._around(~(own < MENDED_SHARE)) for own in faults)
            low, high, spacing = windows.low * (1 + below / 2), windows.high * (1 + above / 2), spacing / (1 + rough)
        raise OutOfReach("the exact smoother finds no grid that holds the posterior")

    def solved(self, windows: Windows, fineness: float, tails: Floats) -> tuple[Floats, float]:
        """For each site: three cumulants, ln⟨exp(growth x)⟩, the heights at both rims, the roughness, the quantiles.
        Then the log evidence."""
        chain, growth = self.gaussian.chain, self.growth
        own = kept(self.inner, self.noise**2, self.gaussian.sd[0] ** 2, growth, fineness**3)
        a, noise = self._steps(chain if own.places.size == chain.times.size else chain.at(chain.times[own.places]))
        origins, spacings, begins = lattice = windows.lattice(fineness, own.places)
        counts = np.diff(begins).astype(np.float64)
        if (
            counts.max() > MAX_STORED_POINTS
            or counts @ np.minimum(counts, 24 * noise / spacings + 20) > MAX_MULTIPLICATIONS
        ):
            raise OutOfReach("the exact smoother would take too long here; check sigma and its unit")
        steps = a, noise, 12 + growth * np.minimum(noise, MAX_LOG_QUANTITY_VARIANCE**0.5 / (growth or 1)), *lattice
        bounds = np.unique(
            np.r_[begins.searchsorted(np.arange(0, begins[-1], MAX_STORED_POINTS)), counts.size]
        ).tolist()
        before, total = [np.empty(0)], float(self.gaussian.curves.log_weight[0])
        for first, stop in pairwise(bounds):
            factors, scale = self._factors(lattice, own, first, stop)
            past = np.empty_like(factors)
            total += scale + forward(*steps, first, stop, self.flat, before[-1], factors, past)
            before.append(past[begins[stop - 1] - begins[first] :].copy())
        total += math.log(before.pop().sum() * spacings[-1] + 1e-300)
        found, future = np.empty((counts.size, 7 + (SCORES.size if tails.size else 0))), np.empty(0)
        for first, stop in reversed(list(pairwise(bounds))):
            start = before.pop()
            if stop < counts.size:
                factors, past = self._factors(lattice, own, first, stop)[0], np.empty(begins[stop] - begins[first])
                forward(*steps, first, stop, self.flat, start, factors, past)
            future = backward(*steps, first, stop, future, factors, past)
            summarise(origins, spacings, begins, first, stop, past, self.growth, tails, found)
        return own.spread(found), total

    def _log_factors(self, x: Floats, places: Integers) -> Floats:
        """ℓ(s* + x) − ℓ − ℓ′ x at these places in the chain."""
        curves, terms, logs = self.gaussian.curves, self.gaussian.terms[:, 0], np.zeros(x.size)
        seen = slice(None) if isinstance(self.gaussian.observed, slice) else np.flatnonzero(self.site[places] >= 0)
        rows, x = self.site[places[seen]], x[seen]
        values = curves.sites.derivatives((curves.s[0, rows] + x)[None], curves.parameters, 0, rows)[0, 0]
        logs[seen] = values - terms[0, rows] - terms[1, rows] * x
        return np.where(logs < np.inf, logs, -np.inf)  # where a formula has no value, s cannot be

    def _factors(
        self, lattice: tuple[Floats, Floats, Integers], own: Kept, first: int, stop: int
    ) -> tuple[Floats, float]:
        """For the points of some sites, each site's over its largest; and the log of the product of those."""
        origins, spacings, begins = lattice
        starts, counts = begins[first:stop] - begins[first], np.diff(begins[first : stop + 1])
        places = np.arange(first, stop).repeat(counts)
        x = origins[places] + spacings[places] * (np.arange(places.size) - starts.repeat(counts))
        logs = self._log_factors(x, own.places[first:stop].repeat(counts)) * own.weights[first:stop].repeat(counts)
        largest = np.maximum.reduceat(logs, starts)
        return np.exp(logs - largest.repeat(counts)), float(largest.sum())

    def _alive(self, ends: Floats, spacing: Floats) -> Floats:
        """Draw the windows' ends in where they lie far behind a wall of the likelihood."""
        ends, places = ends.copy(), np.flatnonzero(abs(ends) > 30 * spacing)
        while places.size:
            places = places[self._log_factors(0.6 * ends[places], places) < -UNDERFLOW_DEPTH]
            ends[places] *= 0.75
            places = places[abs(ends[places]) > 30 * spacing[places]]
        return ends

    def _around(self, faults: np.ndarray) -> Floats:
        """1 at each fault and wherever it is strongly felt, and 0 elsewhere."""
        return np.asarray(self.gaussian.spread(faults[None].astype(np.float64), add=False)[0] > 0.3, dtype=np.float64)

"""A fitted model, which can give its posterior at any times: marginals, whole curves, and ratios of mean rates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.evidence.average import posterior_over
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.mixture import inherited_error, mixed, stacked
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.model.bell import Bell
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.series import Series
from bftsym.runtime.observations.sites import Rows
from bftsym.runtime.outputs import even_times, with_probes
from bftsym.runtime.posterior.joint import chained
from bftsym.runtime.posterior.links import NORMAL_WEIGHTS, mapped, normalised, shifted, with_cumulants, with_mean_of
from bftsym.runtime.posterior.marginals import Marginals, Request
from bftsym.runtime.posterior.quantiles import SCORES, at_scores
from bftsym.runtime.solvers.solver import Curve, Solver

MAX_DRAWN_VALUES = 250_000_000  # draws × times: 2 GB
VALUES_PER_BATCH = 20_000_000  # values drawn at a time
TRUSTED_NU = 0.3  # up to which differences between times were held against the sampler
TRUSTED_SKEW = 0.7  # that of a log rate with such a variance
ROUGH_DRAWS_WARNING = (
    "the {} reaches {:.2g}; past {:g}, each time's draws are still right, but differences "
    "between times may be off by more than 2%"
)
COMPARED_DRAWS = 1000, 8000  # on the longest stretches, and at best: the band's ends are good to 0.09 and 0.03 sd
COMPARED_VALUES = 10_000_000
# In a stretch; the first overstates its variance by 0.5%.
NODES_PER_TAU, FEWEST_STRETCH_NODES, MOST_STRETCH_NODES = 4, 48, 100_000


class Comparison(NamedTuple):
    """The mean rate in a second stretch over that in a first."""

    ratio: float  # the posterior's median
    low: float
    high: float
    probability: float  # that it exceeds 1


class Difference(NamedTuple):
    """The mean in a second stretch less that in a first."""

    value: float  # the posterior's median
    low: float
    high: float


class SeriesComparison(Comparison):
    """The ratio is NaN unless both means are positive, and `probability` is that the second is higher."""

    difference: Difference

    def __repr__(self) -> str:
        return f"{Comparison(*self)!r}".removesuffix(")") + f", difference={self.difference!r})"


class Part(NamedTuple):
    """One prior in the average."""

    solver: Solver
    sigma: float
    grid: Grid | None  # to average over
    weight: float


class Solved(NamedTuple):
    offsets: Floats  # the times that were solved for
    places: Rows  # of the output times among them
    result: Marginals  # of s
    solvers: list[Solver]  # of each of its components


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    parts: tuple[Part, ...]  # the heaviest first
    method: str
    request: Request  # but for its times

    def over(self, parts: Sequence[Part]) -> "Solution":
        return replace(self, parts=tuple(parts))

    def of_trend(self) -> "Solution":
        """The same without its cycles and covariates."""
        own = [part._replace(solver=part.solver.of_trend()) for part in self.parts]
        return self.over(own) if self.model.terms else self

    def at(self, t: Floats) -> Solved:
        offsets, places = self.offsets(t)
        return self.joined(offsets, places, [self.of_part(part, offsets) for part in self.parts])

    def offsets(self, t: Floats) -> tuple[Floats, Rows]:
        """The times to solve for, and the place of each of `t` among them."""
        source = self.model.source
        if self.model.ticks and isinstance(source, Counts):
            t = source.centres[np.searchsorted(source.spans[:-1, 1], t, side="right")]
        return with_probes(
            t - source.t_start, [part.solver.probes() for part in self.parts], source.t_stop - source.t_start
        )

    def of_part(self, part: Part, offsets: Floats, curve: Curve | None = None) -> Marginals:
        solver, source = part.solver, self.model.source
        request = replace(self.request, offsets=solver.on_own_clock(offsets))
        result = posterior_over(solver, request, curve or solver.curve(part.sigma, request.tol), part.grid, self.method)
        result = replace(result, log_evidence=result.log_evidence - float(solver.log_prior(part.sigma)))
        if solver.local is None:
            return result
        growth = source.likelihood.growth or 0.0 if isinstance(source, Series) else 1.0
        added = solver.local.added_variance(offsets, result.variance)
        result = with_cumulants(result, -growth * added / 2, added, 0 * added, growth)  # which keeps the mean rate
        return replace(result, log_evidence=result.log_evidence + solver.local.log_volume)

    def joined(self, offsets: Floats, places: Rows, results: list[Marginals]) -> Solved:
        """The average of one result for each part."""
        solvers = [part.solver for part, own in zip(self.parts, results, strict=True) for _ in own.sigmas]
        if len(results) == 1:
            return Solved(offsets, places, results[0], solvers)
        weights, stack = np.array([part.weight for part in self.parts]), stacked(results)
        result = mixed(weights, results, results[0], stack)
        sigmas = tuple(sigma for own in results for sigma in own.sigmas)
        error = inherited_error(weights, stack, result.mean, result.variance)
        return Solved(offsets, places, replace(result, error=error, sigmas=sigmas), solvers)

    def reported(self, solved: Solved) -> Marginals:
        """From s to the log of the rate of events or of the density; for a series, with the mean of its quantity."""
        model, result = self.model, solved.result
        if isinstance(model.source, Series):
            likelihood = model.source.likelihood
            if likelihood.growth:
                return replace(result, rate=result.rate * likelihood.quantity(np.zeros(1)))
            return with_mean_of(result, likelihood.quantity, likelihood.growth == 0)
        if model.is_density:
            return normalised(result if model.bell is None else _times_bell(solved, model.bell), model.source.count)
        result = shifted(result, sum(model.extra()))
        return result if model.hazard is None else mapped(result, model.hazard.log_rate)

    def draws(self, t: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, list[str]]:
        """Joint draws of the rate as (size, times), and warnings."""
        refuse_too_many(size, t)
        model, source, whole = self.model, self.model.source, t[:0]
        if model.is_density:
            whole = even_times(source.t_start, source.t_stop, model.speed(self.curve()), model.size)[0]
        rates, caveats = np.empty((size, t.size)), list[str]()
        rows, done = rng.permutation(size), 0  # the draws come sigma by sigma
        for batch in self._quantities(np.r_[t, whole], size, rng, caveats):
            if model.is_density:
                own = batch[t.size :]
                batch = batch / ((own.sum(axis=0) - (own[0] + own[-1]) / 2) * (whole[1] - whole[0]))
            rates[rows[done : done + batch.shape[1]]] = batch[: t.size].T
            done += batch.shape[1]
        return rates, caveats

    def compare(self, first: Floats, second: Floats, level: float) -> tuple[Comparison, list[str]]:
        """From draws on a grid of its own, which are the same on every run."""
        curve = self.curve()
        (early, early_weights), (late, late_weights) = (self._quadrature(ends, curve) for ends in (first, second))
        t, caveats, shares = np.r_[early, late], list[str](), [0.5, (1 - level) / 2, (1 + level) / 2]
        size = int(np.clip(COMPARED_VALUES // t.size, *COMPARED_DRAWS))
        batches = self._quantities(t, size, np.random.default_rng(0), caveats)
        before, after = np.hstack(
            [[dot(batch[: early.size].T, early_weights), dot(batch[early.size :].T, late_weights)] for batch in batches]
        )
        tied = abs(after - before) < 1e-12 * abs(before)  # a flat curve favours neither
        probability = float(np.where(tied, 0.5, after > before).mean())
        of_series = isinstance(self.model.source, Series)
        has_ratio = not of_series or min(before.min(), after.min()) > 0
        ratio, low, high = np.quantile(after / before, shares).tolist() if has_ratio else [math.nan] * 3
        if not of_series:
            return Comparison(ratio, low, high, probability), caveats
        found = SeriesComparison(ratio, low, high, probability)
        found.difference = Difference(*np.quantile(after - before, shares).tolist())
        return found, caveats

    def curve(self) -> Curve:
        """The heaviest part's ML curve."""
        solver, sigma, *_ = self.parts[0]
        return solver.in_real_time(solver.curve(sigma, self.request.tol))

    def _quadrature(self, stretch: Floats, curve: Curve) -> tuple[Floats, Floats]:
        """Times and weights for the mean over a stretch. Bins count by their overlap with it."""
        source, (start, stop) = self.model.source, stretch
        if isinstance(source, Counts):
            source = source.reported
            overlaps = np.diff(source.spans.clip(start, stop)).ravel()
            if overlaps.sum() > (1 - 1e-6) * (stop - start) and np.count_nonzero(overlaps) <= MOST_STRETCH_NODES:
                return source.centres[overlaps > 0], overlaps[overlaps > 0] / overlaps.sum()
            speed = 1 / float(np.median(np.diff(source.spans)))
        elif (
            self.parts[0].solver.local is not None
        ):  # its own nodes follow τ, where an even grid would need the shortest
            knots = curve.table()[0] + source.t_start
            knots = knots[(knots > start) & (knots < stop)]
            edges = np.union1d(
                np.linspace(start, stop, FEWEST_STRETCH_NODES + 1), knots[:: 1 + knots.size // MOST_STRETCH_NODES]
            )
            return (edges[1:] + edges[:-1]) / 2, np.diff(edges) / (stop - start)
        else:
            speed = NODES_PER_TAU * self.model.speed(curve)
        size = min(max(math.ceil(speed * (stop - start)), FEWEST_STRETCH_NODES), MOST_STRETCH_NODES)
        return start + (stop - start) * (np.arange(size) + 0.5) / size, np.full(size, 1 / size)

    def _quantities(self, t: Floats, size: int, rng: np.random.Generator, caveats: list[str]) -> Iterator[Floats]:
        for _, s in self.batches(t, size, rng, caveats):
            with np.errstate(over="ignore"):
                yield self.model.quantity(s)

    def batches(
        self, t: Floats, size: int, rng: np.random.Generator, caveats: list[str]
    ) -> Iterator[tuple[Solver, Floats]]:
        """Draws of s as (times, draws). Each takes a prior and a sigma, then correlated normal scores, then the
        quantiles of its marginals at those."""
        model, (offsets, places, result, solvers) = self.model, self.at(t)
        rows, places = np.unique(np.arange(offsets.size)[places], return_inverse=True)
        (weights, tables), (level, slow) = result.distribution.tables(rows), model.extra()
        caveats += self._rough_draws(offsets[rows], result.variance[rows], weights, tables)
        shares = shared_out(weights, size, rng)
        for solver, sigma, table, share in zip(solvers, result.sigmas, tables, shares, strict=True):
            variance = dot(
                np.gradient(table, SCORES, axis=1) ** 2, NORMAL_WEIGHTS
            )  # what a small step in the score moves s by
            while share:
                share -= (taken := min(share, max(VALUES_PER_BATCH // rows.size, 1)))
                s = at_scores(table, solver.scores(sigma, solver.on_own_clock(offsets[rows]), variance, taken, rng))
                if level:
                    s += rng.normal(-level / 2, math.sqrt(level), taken)
                if model.bell:
                    loadings = model.bell.loadings(offsets[rows])
                    centre = model.bell.log(offsets[rows]) - (loadings**2).sum(axis=1) / 2
                    s += centre[:, None] + loadings @ rng.standard_normal((loadings.shape[1], taken))
                if slow and model.spread:
                    decays = np.diff(offsets[rows]) / model.spread.slow_time
                    s += math.sqrt(slow) * chained(decays, taken, rng) - slow / 2
                with np.errstate(over="ignore"):
                    s = s if model.hazard is None else model.hazard.log_rate(s)
                yield solver, s[places]

    def _rough_draws(self, offsets: Floats, variance: Floats, weights: Floats, tables: Floats) -> list[str]:
        """The correlations are a Gaussian's. A log rate is far from one where its variance is large; a series, which
        has no such unit, where it is as skewed as that at one sigma."""
        source = self.model.source
        observed = np.searchsorted((source.intervals - source.t_start).ravel(), offsets, side="right") % 2 == 1
        if isinstance(source, Series):  # the quantile at the score z is about z + skew (z² − 1)/6 sd from the mean
            low, middle, high = tables[:, observed][..., SCORES.searchsorted([-2, 0, 2])].transpose(2, 0, 1)
            skew = (weights @ abs(3 * (high + low - 2 * middle) / (high - low + 1e-300))).max(initial=0)
            return [ROUGH_DRAWS_WARNING.format("skewness of s", skew, TRUSTED_SKEW)] * bool(skew > TRUSTED_SKEW)
        largest, most = variance[observed].max(initial=0), 2 * TRUSTED_NU  # it is 2ν at a border
        return [ROUGH_DRAWS_WARNING.format("variance of the log rate", largest, most)] * bool(largest > most)


def _times_bell(solved: Solved, bell: Bell) -> Marginals:
    """The posterior of s + ln q. The uncertainty in q widens it, and keeps the mean density."""
    log, added = bell.log(solved.offsets), (bell.loadings(solved.offsets) ** 2).sum(axis=1)
    result = with_cumulants(solved.result, log - added / 2, added, 0 * added, 1.0)
    return replace(result, ml=result.ml + log)


def shared_out(weights: Floats, size: int, rng: np.random.Generator) -> list[int]:
    """How many of the draws each component gets, by systematic sampling."""
    shares = np.diff(np.floor(np.r_[0, np.cumsum(weights / weights.sum()).clip(0, 1)] * size + rng.random()))
    shares[shares.argmax()] += size - shares.sum()
    return list(shares.astype(int).tolist())


def refuse_too_many(size: int, t: Floats) -> None:
    if size * t.size > MAX_DRAWN_VALUES:
        raise ValueError(f"{size:,} draws at {t.size:,} times exceed {MAX_DRAWN_VALUES:,} values; ask for fewer")

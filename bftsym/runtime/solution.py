"""A fitted model, which can give its posterior at any times: marginals, whole curves, and ratios of mean rates."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.mixture import inherited_error, mixed
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.priors import DENSITY_SHARE, Curve, Prior, Rival
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.outputs import even_times, with_probes
from bftsym.runtime.posterior.joint import chained
from bftsym.runtime.posterior.links import NORMAL, mapped, normalised, shifted
from bftsym.runtime.posterior.marginals import Marginals, Query, evidence_tolerance
from bftsym.runtime.posterior.quantiles import SCORES, at_scores

MAX_VALUES = 250_000_000  # draws × times: 2 GB
BATCH = 20_000_000  # values drawn at a time
TRUSTED_NU = 0.3  # up to which differences between times were held against the sampler
ROUGH_DRAWS = (
    "the variance of the log rate reaches {:.2g}; past {:g}, each time's draws are still right, but differences "
    "between times may be off by more than 2%"
)
COMPARED_DRAWS = 1000, 8000  # on the longest stretches, and at best: the band's ends are good to 0.09 and 0.03 sd
COMPARED_VALUES = 10_000_000
PER_TAU, FEWEST_TIMES, MOST_TIMES = 4, 48, 100_000  # in a stretch; the first overstates its variance by 0.5%


class Comparison(NamedTuple):
    """The mean rate in a second stretch over that in a first."""

    ratio: float  # the posterior's median
    low: float
    high: float
    probability: float  # that it exceeds 1


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    prior: Prior
    sigma: float
    grid: Grid | None  # to average over
    method: str
    order: int
    tol: float
    loops: Callable[..., ModuleType]
    ticks: bool  # whether each time stands for the tick that holds it
    rival: Rival | None = None

    @property
    def is_density(self) -> bool:
        return not self.model.source.drift

    def of_drive(self, data: Observations, curve: Curve, t: Floats) -> tuple[Floats, Integers, Marginals]:
        """The times that were solved for, the place of each of `t` among them, and the marginals of s there."""
        source = self.model.source
        if self.ticks and isinstance(source, Counts):
            t = source.centres[np.searchsorted(source.spans[:-1, 1], t, side="right")]
        offsets, places = with_probes(t, data)
        tol = self.tol * (DENSITY_SHARE if self.is_density else 1)
        query = Query(data, offsets, tol, evidence_tolerance(data.times.size), self.order, self.loops)
        own = self.prior.posterior(query, curve, self.grid, self.method)
        if self.rival is None:
            return offsets, places, own
        prior, sigma, grid, weight = self.rival
        other = prior.posterior(query, prior.curve(data, sigma, tol), grid, self.method)
        both, weights = [own, other], np.array([1 - weight, weight])
        result = mixed(weights, both, own)
        error = inherited_error(weights, both, result)
        return offsets, places, replace(result, error=error, sigmas=own.sigmas + other.sigmas, rivals=len(other.sigmas))

    def reported(self, result: Marginals, data: Observations) -> Marginals:
        """From s to the log of the rate of events, or of the density."""
        if self.is_density:
            of_sigma = (self.sigma / data.sigma_scale) ** 2 / 2 * (self.prior.name == "brownian")
            return replace(normalised(result, data.count), log_evidence=result.log_evidence + of_sigma)
        result = shifted(result, sum(self.model.extra(data)))
        return result if self.model.hazard is None else mapped(result, self.model.hazard.log_rate)

    def draws(self, t: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, list[str]]:
        """Joint draws of the rate as (size, times), and warnings."""
        if size * t.size > MAX_VALUES:
            raise ValueError(f"{size:,} draws at {t.size:,} times exceed {MAX_VALUES:,} values; ask for fewer")
        data = self.model.observations()
        curve = self.prior.curve(data, self.sigma, self.tol)
        whole = even_times(curve, data, None)[0] if self.is_density else np.empty(0)
        rates, doubts = np.empty((size, t.size)), list[str]()
        rows, done = rng.permutation(size), 0  # the draws come sigma by sigma
        for batch in self._batches(data, curve, np.r_[t, whole], size, rng, doubts):
            if self.is_density:
                own = batch[t.size :]
                batch = batch / ((own.sum(axis=0) - (own[0] + own[-1]) / 2) * (whole[1] - whole[0]))
            rates[rows[done : done + batch.shape[1]]] = batch[: t.size].T
            done += batch.shape[1]
        return rates, doubts

    def compare(self, first: Floats, second: Floats, level: float) -> tuple[Comparison, list[str]]:
        """From draws on a grid of its own, which are the same on every run."""
        data = self.model.observations()
        curve = self.prior.curve(data, self.sigma, self.tol)
        (early, early_weights), (late, late_weights) = (self._quadrature(ends, curve) for ends in (first, second))
        t, doubts = np.r_[early, late], list[str]()
        size = int(np.clip(COMPARED_VALUES // t.size, *COMPARED_DRAWS))
        batches = self._batches(data, curve, t, size, np.random.default_rng(0), doubts)
        ratios = np.concatenate(
            [dot(batch[early.size :].T, late_weights) / dot(batch[: early.size].T, early_weights) for batch in batches]
        )
        low, middle, high = np.quantile(ratios, [(1 - level) / 2, 0.5, (1 + level) / 2]).tolist()
        tied = abs(ratios - 1) < 1e-12  # a flat curve favours neither
        return Comparison(middle, low, high, float(np.where(tied, 0.5, ratios > 1).mean())), doubts

    def _quadrature(self, stretch: Floats, curve: Curve) -> tuple[Floats, Floats]:
        """Times and weights for the mean over a stretch. Bins count by their overlap with it."""
        source, (start, stop) = self.model.source, stretch
        if isinstance(source, Counts):
            overlaps = np.diff(source.spans.clip(start, stop)).ravel()
            if overlaps.sum() > (1 - 1e-6) * (stop - start) and np.count_nonzero(overlaps) <= MOST_TIMES:
                return source.centres[overlaps > 0], overlaps[overlaps > 0] / overlaps.sum()
            speed = 1 / float(np.median(np.diff(source.spans)))
        else:
            speed = PER_TAU * curve.speed()
        size = min(max(math.ceil(speed * (stop - start)), FEWEST_TIMES), MOST_TIMES)
        return start + (stop - start) * (np.arange(size) + 0.5) / size, np.full(size, 1 / size)

    def _batches(
        self, data: Observations, curve: Curve, t: Floats, size: int, rng: np.random.Generator, doubts: list[str]
    ) -> Iterator[Floats]:
        """Draws of the rate as (times, draws). Each takes a sigma, then correlated normal scores, then the quantiles
        of its marginals at those."""
        offsets, places, result = self.of_drive(data, curve, t)
        rows, places = np.unique(places, return_inverse=True)
        observed = np.searchsorted((data.intervals - data.t_start).ravel(), offsets[rows], side="right") % 2 == 1
        if (largest := result.variance[rows][observed].max(initial=0)) > 2 * TRUSTED_NU:  # it is 2ν at a border
            doubts.append(ROUGH_DRAWS.format(largest, 2 * TRUSTED_NU))
        (weights, tables), (level, slow) = result.distribution.tables(rows), self.model.extra(data)
        shares = np.diff(np.floor(np.r_[0, np.cumsum(weights / weights.sum()).clip(0, 1)] * size + rng.random()))
        shares[shares.argmax()] += size - shares.sum()
        priors = [self.prior] * (weights.size - result.rivals) + [(self.rival or self).prior] * result.rivals
        for prior, sigma, table, share in zip(priors, result.sigmas, tables, shares.astype(int).tolist(), strict=True):
            variance = dot(np.gradient(table, SCORES, axis=1) ** 2, NORMAL)  # what a small step in the score moves s by
            while share:
                share -= (taken := min(share, max(BATCH // rows.size, 1)))
                s = at_scores(table, prior.scores(data, sigma, offsets[rows], variance, taken, rng))
                if level:
                    s += rng.normal(-level / 2, math.sqrt(level), taken)
                if slow and self.model.spread:
                    decays = np.diff(offsets[rows]) / self.model.spread.slow_time
                    s += math.sqrt(slow) * chained(decays, taken, rng) - slow / 2
                s = s if self.model.hazard is None else self.model.hazard.log_rate(s)
                with np.errstate(over="ignore"):
                    yield np.exp(s, out=s)[places]

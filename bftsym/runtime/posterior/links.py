"""From the posterior of s to what is reported: the rate behind a history, a density, or a series' quantity."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.newton import rate_of
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.marginals import Marginals
from bftsym.runtime.posterior.quantiles import (
    SCORES,
    TIMES_PER_BLOCK,
    Blend,
    CornishFisher,
    Distribution,
    Linked,
    Mixture,
    Rows,
    Tabulated,
)

NORMAL_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()  # the trapezoid rule, exact to 1e-6 on these
MIN_VARIANCE_SHARE = 1e-6  # of that of s: at sigma = 0 a density is known exactly, and its table must still rise
MAX_RELATIVE_BEND = 0.3  # the bend of a function over its rise, up to which three nodes give its mean to 1e-3 sd
MAX_HERMITE_COEFFICIENT = 0.08  # of the second Hermite polynomial, within which normal quantiles still rise


def mapped(result: Marginals, function: Callable[[Floats], Floats]) -> Marginals:
    """The posterior of a rising function of s. What the tables miss of the moments of s, is carried over."""
    blocks = []
    for first in range(0, result.mean.size, TIMES_PER_BLOCK):
        weights, tables = result.distribution.tables(slice(first, first + TIMES_PER_BLOCK))
        moved = function(tables)
        rate = weights @ dot(rate_of(moved), NORMAL_WEIGHTS)
        blocks.append([*_moments(weights, np.ascontiguousarray(tables))[:2], *_moments(weights, moved), rate])
    rough_mean, rough_variance, mean, variance, third, rate = np.concatenate(blocks, axis=1)
    shift = np.sqrt(variance / rough_variance) * (result.mean - rough_mean)
    return replace(
        result,
        ml=function(result.ml),
        mean=mean + shift,
        variance=variance * result.variance / rough_variance,
        third_cumulant=third,
        rate=rate * np.exp(shift),
        distribution=Linked(result.distribution, function),
    )


@dataclass(frozen=True, eq=False)
class Widened:
    """Another distribution, with three cumulants added at each time."""

    whole: Distribution
    cumulants: Floats

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        (weights, tables), added = self.whole.tables(rows), self.cumulants[:, rows, None]
        mean = dot(tables, NORMAL_WEIGHTS)[..., None]
        centred = tables - mean
        squares = centred * centred
        variance, third = (dot(own, NORMAL_WEIGHTS)[..., None] for own in (squares, squares * centred))
        total = np.maximum(variance + added[1], MIN_VARIANCE_SHARE * variance)
        change = (third + added[2]) / total**1.5 - third / variance**1.5
        bend = np.clip(change / 6, -MAX_HERMITE_COEFFICIENT, MAX_HERMITE_COEFFICIENT)
        standard = centred / np.sqrt(variance) + bend * (SCORES**2 - 1)
        return weights, mean + added[0] + np.sqrt(total) * np.maximum.accumulate(standard + 1e-9 * SCORES, axis=-1)


def _plus(old: Distribution, added: Floats) -> Distribution:
    """With three cumulants added at each time, which widen it."""
    if isinstance(old, Mixture):
        return Mixture(old.weights, tuple(_plus(part, added) for part in old.parts))
    if isinstance(old, Blend):
        return Blend(old.weights, old.matrix, _plus(old.other, added))
    if isinstance(old, CornishFisher):
        return CornishFisher(np.concatenate([old.cumulants[:3] + added, old.cumulants[3:]]))
    return Widened(old, added)


def with_cumulants(result: Marginals, first: Floats, second: Floats, third: Floats, growth: float) -> Marginals:
    """With these added at each time. Its `rate` is the mean of exp(growth s)."""
    with np.errstate(over="ignore"):
        rate = result.rate * np.exp(growth * (first + growth * (second / 2 + growth * third / 6)))
    return replace(
        result,
        mean=result.mean + first,
        variance=result.variance + second,
        third_cumulant=result.third_cumulant + third,
        rate=rate,
        distribution=_plus(result.distribution, np.array([first, second, third])),
    )


def rescaled(result: Marginals, shift: Floats, factor: Floats) -> Marginals:
    """Of one sigma, with the ML curve moved by a small `shift`, and each s − s* stretched by a `factor` near 1."""
    ml, old = result.ml + shift, result.distribution
    if isinstance(old, CornishFisher):
        cumulants = old.cumulants * factor ** np.arange(1, len(old.cumulants) + 1)[:, None]
        cumulants[0] += ml - factor * result.ml
    new = (
        CornishFisher(cumulants)
        if isinstance(old, CornishFisher)
        else Tabulated(ml[:, None] + factor[:, None] * (old.tables(slice(None))[1][0] - result.ml[:, None]))
    )
    mean, variance = ml + factor * (result.mean - result.ml), factor**2 * result.variance
    with np.errstate(over="ignore"):
        rate = result.rate * np.exp(mean - result.mean + np.minimum(result.variance, 1) * (factor**2 - 1) / 2)
    return replace(
        result,
        ml=ml,
        mean=mean,
        variance=variance,
        third_cumulant=factor**3 * result.third_cumulant,
        rate=rate,
        distribution=new,
    )


def shifted(result: Marginals, variance: float) -> Marginals:
    """The posterior of s plus an independent normal shift that keeps the mean rate."""
    added = np.full(result.mean.size, variance)
    return with_cumulants(result, -added / 2, added, 0 * added, 1.0) if variance else result


def normalised(result: Marginals, count: float) -> Marginals:
    """The posterior of Q = r/∫r. With no drift, Q is independent of ∫r, which is Gamma(count): cumulants subtract."""
    from scipy.special import polygamma

    less = np.broadcast_to(-polygamma([0, 1, 2], count)[:, None], (3, result.mean.size))
    variance = np.maximum(result.variance + less[1], MIN_VARIANCE_SHARE * result.variance)
    return replace(
        result,
        ml=result.ml - np.log(count),
        mean=result.mean + less[0],
        variance=variance,
        third_cumulant=result.third_cumulant + less[2],
        rate=result.rate / count,
        distribution=Widened(result.distribution, less),
        error=result.error * (result.variance / variance if any(result.sigmas) else 1),
    )


def with_mean_of(result: Marginals, quantity: Callable[[Floats], Floats], linear: bool) -> Marginals:
    """With the mean of a rising function of s as its `rate`."""
    if linear:
        return replace(result, rate=quantity(result.mean))
    rate = np.empty(result.mean.size)
    with np.errstate(all="ignore"):
        for first in range(0, rate.size, 4 * TIMES_PER_BLOCK):
            rows = slice(first, first + 4 * TIMES_PER_BLOCK)
            # The Gauss rule of three nodes that has the first three cumulants, and a normal's fourth.
            sd = np.sqrt(result.variance[rows])
            lean = result.third_cumulant[rows] / (2 * result.variance[rows] * sd)
            half = np.sqrt(3 + lean * lean)
            low, middle, high = (quantity(result.mean[rows] + sd * z) for z in (lean - half, 0.0, lean + half))
            rate[rows] = middle + ((high - middle) / (half + lean) + (low - middle) / (half - lean)) / (2 * half)
            if not (high >= middle).all() or not (middle >= low).all():
                raise ValueError("the quantity must rise with s wherever s is likely to be; choose another formula")
            if (bent := first + np.flatnonzero(abs(high + low - 2 * middle) > MAX_RELATIVE_BEND * (high - low))).size:
                weights, tables = result.distribution.tables(bent)
                rate[bent] = weights @ dot(quantity(tables), NORMAL_WEIGHTS)
    return replace(result, rate=rate)


@kernel
def _moments(weights: Floats, tables: Floats) -> Floats:
    """The mean, the variance and the third cumulant at each time."""
    found = np.zeros((3, tables.shape[1]))
    for time in range(tables.shape[1]):
        origin, first, second, third = tables[weights.size // 2, time, SCORES.size // 2], 0.0, 0.0, 0.0
        for part in range(weights.size):
            for score in range(SCORES.size):
                shift = tables[part, time, score] - origin
                own = weights[part] * NORMAL_WEIGHTS[score] * shift
                first, second, third = first + own, second + own * shift, third + own * shift * shift
        found[0, time], found[1, time] = origin + first, second - first * first
        found[2, time] = third - 3 * first * second + 2 * first**3
    return found

"""What is reported of β: each cycle through one period, and each covariate's effect."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.terms import Cycle, Terms
from bftsym.runtime.posterior.marginals import Coefficients

MOST_PHASES, EVEN_PHASES = 400, 200  # of a period: the data's own, if it holds a whole number of them, or else so many
MAX_EFFECT_SKEW = 0.8  # past it, the skew's first correction would turn a quantile back


class Effect(NamedTuple):
    """The factor on exp(s) for one unit of a covariate: the posterior's median, and its band."""

    ratio: float
    low: float
    high: float


class AdditiveEffect(NamedTuple):
    """The same, where s itself is reported."""

    difference: float
    low: float
    high: float


class CycleFactor(NamedTuple):
    """A cycle's factor on exp(s) at the times `t` within its period, with its band."""

    period: float
    t: Floats
    factor: Floats
    low: Floats
    high: Floats


class AdditiveCycle(NamedTuple):
    period: float
    t: Floats
    difference: Floats
    low: Floats
    high: Floats


def effects(terms: Terms, beta: Coefficients, level: float, additive: bool) -> dict[str, Any]:
    own, scores = terms.blocks[-1], _scores(level)
    sd = np.sqrt(beta.covariance.diagonal()[own])
    skew = (beta.third[own] / sd**3).clip(-MAX_EFFECT_SKEW, MAX_EFFECT_SKEW)
    values = (beta.mean[own] + sd * (scores + skew * (scores**2 - 1) / 6)) / terms.covariates.sds
    with np.errstate(over="ignore"):
        found = [AdditiveEffect(*row) if additive else Effect(*np.exp(row).tolist()) for row in values.T.tolist()]
    return dict(zip(terms.covariates.names, found, strict=True))


def cycles(terms: Terms, beta: Coefficients, times: Floats, level: float, additive: bool) -> dict[str, Any]:
    """`times` are some of the data's, in a row."""
    found = dict[str, Any]()
    for cycle, own in zip(terms.cycles, terms.blocks, strict=False):
        rows = cycle.columns(phases := _phases(cycle, times))
        values = rows @ beta.mean[own] + _scores(level) * np.sqrt((rows @ beta.covariance[own, own] * rows).sum(axis=1))
        kind, values = (AdditiveCycle, values) if additive else (CycleFactor, np.exp(values))
        found[cycle.name] = kind(cycle.period, cycle.period * phases, *values)
    return found


def _phases(cycle: Cycle, times: Floats) -> Floats:
    steps = cycle.period / float(np.median(np.diff(times)))
    if steps > MOST_PHASES or abs(steps - round(steps)) > (0.3 if steps < 13 else 0.01):  # months vary in length
        return (np.arange(EVEN_PHASES) + 0.5) / EVEN_PHASES
    first = np.angle(np.exp(2j * np.pi * round(steps) * cycle.phase(times)).sum()) / (2 * np.pi)
    return np.asarray((np.arange(round(steps)) + round(first, 6) % 1) / round(steps))


def _scores(level: float) -> Floats:
    """Of the median and the band's ends, as a column."""
    return NormalDist().inv_cdf((1 + level) / 2) * np.array([[0.0], [-1.0], [1.0]])

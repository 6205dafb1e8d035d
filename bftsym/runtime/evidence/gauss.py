"""The average over sigma from a few sigmas: those of the Gauss rule for its own posterior.

The marginals are smooth in y = ln cosh u, with u as in `grid`, and n such sigmas are exact to degree 2n − 1. The rule
is made from the grid's rough evidence, and each sigma's own then corrects its weight.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.evidence.grid import STENCIL, Grid, position
from bftsym.runtime.evidence.mixture import (
    RATE_TAIL,
    TAIL,
    at_sigmas,
    mixed,
    mixture_error,
    node_tolerance,
    used,
)
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals, Query, discrepancy
from bftsym.runtime.posterior.quantiles import Blend
from bftsym.runtime.posterior.refinement import coarse_curve

FINEST_TOL = 1e-4  # below it, what lies past the grid's ends can matter
FEWEST, PER_SD = 3, 6  # sigmas, and more for each unit in the sd of y: the sum is right to 1e-4, the band to 3e-3 sd
TOP_SQUARED = 2.0  # the sum's error over the sd of y and the top polynomial's part squared; 1.4 at most was seen
STRICTER = 3  # the parts' tolerances on a second try
MOST_CORRECTION = 1.0  # nats between the rough evidence and the parts' own; past it, the rule is for another posterior
OVERLAP = 0.03  # the variance between the parts over that within, to the nth power: it moves the band by 0.003 sd
STEADY_RATE = 4.0  # a variance in a gap, at the grid's end, at which the mean rate grows less than the weight falls
SMOOTH_RATE = 0.03  # the top polynomial's part of the mean rate; the sum is right to its square


class Rule(NamedTuple):
    y: Floats
    weights: Floats
    top: Floats  # the highest of the orthonormal polynomials that the rule tells apart, at y


def gauss_rule(y: Floats, weights: Floats, size: int) -> Rule:
    """For the measure with these weights, which add up to 1, by Golub and Welsch's eigenproblem."""
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * (y - weights @ y)[:, None] ** np.arange(size))[0]
    nodes, vectors = np.linalg.eigh((basis.T * y) @ basis)
    return Rule(nodes, vectors[0] ** 2, vectors[-1] / vectors[0])


def by_gauss(query: Query, grid: Grid, mode: MLCurve) -> Marginals | None:
    """None if the rule does not meet the tolerance, or sigma's tail matters."""
    rough = grid.weights()
    if query.tol < FINEST_TOL or not STENCIL <= len(rough) > max(rough) - min(rough):
        return None
    y, weights = position(np.array([*map(grid.sigma, rough)]), grid.scale), np.array([*rough.values()])
    sd = math.sqrt(weights @ (y - weights @ y) ** 2)
    size = math.ceil(FEWEST + PER_SD * sd + max(math.log10(USUAL_TOL / query.tol), 0))
    if size >= len(kept := used(rough, query.tol)):
        return None
    rule = gauss_rule(y, weights, size)
    sigmas, by_rank = (grid.scale * np.sqrt(np.expm1(2 * rule.y))).tolist(), dict(enumerate(rule.weights.tolist()))
    expected = grid.log_evidence_at(np.array([*sigmas, mode.sigma]))
    ml = coarse_curve(query.data, mode.sigma, query.tol, mode).halved().at(query.offsets)
    for tol in (query.tol, query.tol / STRICTER):
        shares = {sigma: node_tolerance(tol, by_rank, rank) / query.tol for rank, sigma in enumerate(sigmas)}
        parts = list(at_sigmas(query, grid, "auto", shares).values())
        corrections = [part.log_evidence for part in parts] - expected[:-1]
        if not corrections.max() - corrections.min() < MOST_CORRECTION:
            return None
        height = expected[-1] + _lagrange(rule.y, position(np.array([mode.sigma]), grid.scale))[0] @ corrections
        weights = rule.weights * np.exp(corrections - corrections[0])
        weights /= weights.sum()
        result = mixed(weights, parts, replace(parts[0], ml=ml, log_evidence=float(height), warnings=()))
        top, variances = weights * rule.top, np.array([part.variance for part in parts])
        shifts = np.array([part.mean for part in parts]) - result.mean
        of_top = float(discrepancy(top @ shifts, top @ (variances - result.variance), result.variance).max())
        quadrature = TOP_SQUARED * sd * of_top**2
        between = 1 - float((weights @ variances / result.variance).min())  # of the variance, at most
        quadrature += abs(top @ (corrections - weights @ corrections)) * math.sqrt(max(between, 0))  # ripples in `grid`
        if not quadrature < query.tol * (1 - 1 / STRICTER):
            return None
        result = replace(result, error=mixture_error(weights, parts, result) + quadrature, sigmas=tuple(sigmas))
        if result.error.max() <= query.tol:
            break
    else:
        return None
    unseen = ~(query.data.exposure.at(query.offsets) > 0) if query.data.observed_time < query.data.duration else False
    widest = float((parts[-1].variance * unseen).max()) * (grid.sigma(max(kept)) / sigmas[-1]) ** 2
    steady = widest < STEADY_RATE and (abs(top @ [part.rate for part in parts]) < SMOOTH_RATE * result.rate).all()
    if steady and (between / (1 - between)) ** size < OVERLAP:
        return result
    return _on_grid(result, parts, corrections, rule, grid, query.tol)


def _on_grid(
    result: Marginals, parts: list[Marginals], corrections: Floats, rule: Rule, grid: Grid, tol: float
) -> Marginals | None:
    """In a long silence or gap the parts lie far apart, and no polynomial follows their rates or their densities. It
    does follow the logarithm of the rate, and the quantiles; so those are carried to the grid and summed there."""
    rough = grid.weights()
    sigmas = np.array([*map(grid.sigma, rough)])
    carry = _lagrange(np.exp(rule.y), np.hypot(1, sigmas / grid.scale))  # far out, quantiles are quadratic in σ
    weights = np.array([*rough.values()]) * np.exp((carry @ (corrections - corrections[0])).clip(-10, 10))
    weights /= weights.sum()
    kept = np.isin([*rough], [*used(rough, tol)])
    with np.errstate(all="ignore"):
        rates = np.exp(carry[kept] @ np.log(np.maximum([part.rate for part in parts], 1e-300)))
        rate = weights[kept] @ rates
        settled = (weights[kept][-1] * rates[-1] <= RATE_TAIL * rate).all() and np.isfinite(rate).all()
    last = carry[-1] @ [part.variance + (part.mean - result.mean) ** 2 for part in parts]
    if not (settled and (weights[-1] * last < TAIL * tol * result.variance).all()):
        return None
    blend = Blend(weights[kept] / weights[kept].sum(), carry[kept], result.distribution)
    return replace(result, rate=rate, distribution=blend, sigmas=tuple(sigmas[kept].tolist()))


def _lagrange(nodes: Floats, places: Floats) -> Floats:
    """As (places, nodes): the polynomials that are 1 at one node and 0 at the others."""
    own = np.eye(nodes.size, dtype=bool)
    return np.where(own, 1, (places[:, None, None] - nodes) / (nodes[:, None] - nodes + own)).prod(axis=2)

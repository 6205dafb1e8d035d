"""The average over sigma from a few sigmas: those of the Gauss rule for its own posterior.

The marginals are smooth in y = ln cosh u, with u as in `grid`, and n such sigmas are exact to degree 2n − 1. The rule
is made from the grid's rough evidence, and each sigma's own then corrects its weight.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.mixture import (
    QUADRATURE,
    RATE_TAIL,
    TAIL,
    at_sigmas,
    mixed,
    mixture_errors,
    node_tolerance,
    used,
)
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals, Query
from bftsym.runtime.posterior.quantiles import Blend

FINEST_TOL = 1e-4  # below it, what lies past the grid's ends can matter
FEWEST, PER_SD = 3, 8  # sigmas, and more for each unit in the sd of y: the sum is right to 2e-5, the band to 1e-3 sd
TOP_SQUARED = 0.25  # the sum's error over the square of the highest polynomial's part; 0.1 at most was seen
MOST_CORRECTION = 1.0  # nats between the rough evidence and the parts' own; past it, the rule is for another posterior
OVERLAP = 0.03  # the variance between the parts over that within, to the nth power: it moves the band by 0.003 sd
STEADY_RATE = 4.0  # a variance at the grid's end that lets the mean rate grow far less than the weight falls


class Rule(NamedTuple):
    y: Floats
    weights: Floats
    top: Floats  # the highest of the orthonormal polynomials that the rule tells apart, at y


def gauss_rule(y: Floats, weights: Floats, size: int) -> Rule:
    """For the measure with these weights, which add up to 1, by Golub and Welsch's eigenproblem."""
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * (y - weights @ y)[:, None] ** np.arange(size))[0]
    nodes, vectors = np.linalg.eigh((basis.T * y) @ basis)
    return Rule(nodes, vectors[0] ** 2, vectors[-1] / vectors[0])


def by_gauss(query: Query, grid: Grid, mode: float) -> Marginals | None:
    """None if the rule does not meet the tolerance, or sigma's tail matters."""
    if grid.curves is None or query.tol < FINEST_TOL:
        return None
    rough = grid.weights()
    y, weights = _position(grid, np.array([*map(grid.sigma, rough)])), np.array([*rough.values()])
    size = math.ceil(FEWEST + PER_SD * math.sqrt(weights @ (y - weights @ y) ** 2) + math.log10(USUAL_TOL / query.tol))
    size = max(size, FEWEST + 1)
    if size >= len(kept := used(rough, query.tol)):
        return None
    rule = gauss_rule(y, weights, size)
    sigmas, by_rank = (grid.scale * np.sqrt(np.expm1(2 * rule.y))).tolist(), dict(enumerate(rule.weights.tolist()))
    shares = {sigma: node_tolerance(query.tol, by_rank, rank) / query.tol for rank, sigma in enumerate(sigmas)}
    found = at_sigmas(query, grid, "auto", {mode: math.inf} | shares)
    parts, expected = [found[sigma] for sigma in sigmas], grid.log_evidence_at(np.array([*sigmas, mode]))
    corrections = [part.log_evidence for part in parts] - expected[:-1]
    if not corrections.max() - corrections.min() < MOST_CORRECTION:
        return None
    height = expected[-1] + _lagrange(rule.y, _position(grid, np.array([mode])))[0] @ corrections
    weights = rule.weights * np.exp(corrections - corrections[0])
    weights /= weights.sum()
    result = mixed(weights, parts, replace(found[mode], log_evidence=float(height), warnings=()))
    inherited, top = mixture_errors(weights, parts, 1 + rule.top, result)
    quadrature = TOP_SQUARED * float(top.max()) ** 2
    result = replace(result, error=inherited + quadrature, sigmas=tuple(sigmas))
    if not (quadrature <= QUADRATURE * query.tol and result.error.max() <= query.tol):
        return None
    between = float((result.variance / (weights @ [part.variance for part in parts])).max()) - 1
    if between**size < OVERLAP and parts[-1].variance.max() * (grid.sigma(max(kept)) / sigmas[-1]) ** 2 < STEADY_RATE:
        return result
    return _on_grid(result, parts, corrections, rule, grid, kept, query.tol)


def _on_grid(
    result: Marginals, parts: list[Marginals], corrections: Floats, rule: Rule, grid: Grid, rough: dict[int, float],
    tol: float,
) -> Marginals | None:  # fmt: skip
    """In a long silence or gap the parts lie far apart, and no polynomial follows their rates or their densities. It
    does follow the logarithm of the rate, and the quantiles; so those are carried to the grid and summed there."""
    sigmas = np.array([*map(grid.sigma, rough)])
    carry = _lagrange(rule.y, _position(grid, sigmas))
    weights = np.array([*rough.values()]) * np.exp((carry @ (corrections - corrections[0])).clip(-10, 10))
    weights /= weights.sum()
    with np.errstate(all="ignore"):
        rates = np.exp(carry @ np.log(np.maximum([part.rate for part in parts], 1e-300)))
        rate = weights @ rates
        settled = (weights[-1] * rates[-1] <= RATE_TAIL * rate).all() and np.isfinite(rate).all()
    last = carry[-1] @ [part.variance + (part.mean - result.mean) ** 2 for part in parts]
    if not (settled and (weights[-1] * last < TAIL * tol * result.variance).all()):
        return None
    return replace(result, rate=rate, distribution=Blend(weights, carry, result.distribution), sigmas=tuple(sigmas))


def _position(grid: Grid, sigmas: Floats) -> Floats:
    return np.log1p((sigmas / grid.scale) ** 2) / 2


def _lagrange(nodes: Floats, places: Floats) -> Floats:
    """As (places, nodes): the polynomials that are 1 at one node and 0 at the others."""
    own = np.eye(nodes.size, dtype=bool)
    return np.where(own, 1, (places[:, None, None] - nodes) / (nodes[:, None] - nodes + own)).prod(axis=2)

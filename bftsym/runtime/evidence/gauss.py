"""The average over sigma from a few sigmas: those of the Gauss rule for its own posterior.

The marginals are smooth in y = ln cosh u, as in `Axis`, and n such sigmas are exact to degree 2n − 1. The rule
is made from the grid's rough evidence, and each sigma's own then corrects its weight.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.grid import STENCIL_SIZE, Grid, weights_at
from bftsym.runtime.evidence.mixture import (
    RATE_TAIL_TOL,
    TAIL_TOL_SHARE,
    cuts_to_overlap,
    mixed,
    mixture_error,
    node_tolerance,
    used,
)
from bftsym.runtime.posterior.interpolation import lagrange
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals, Request, discrepancy
from bftsym.runtime.posterior.quantiles import Blend
from bftsym.runtime.solvers.solver import Curve, Solver

MIN_GAUSS_TOL = 1e-4  # below it, what lies past the grid's ends can matter
# Sigmas, and more for each unit in the sd of y: the sum is right to 1e-4, the band to 3e-3 sd.
FEWEST_GAUSS_NODES, GAUSS_NODES_PER_SD = 2.2, 7
EXTRAPOLATION_NODES = 0.8  # more again where the marginals hang on sigma alone, far from the events
QUADRATURE_ERROR_FACTOR = (
    2.0  # the sum's error over the sd of y and the top polynomial's part squared; 1.4 at most was seen
)
RETRY_TIGHTENING = 3  # the parts' tolerances on a second try
MAX_EVIDENCE_CORRECTION = (
    1.0  # nats between the rough evidence and the parts' own; past it, the rule is for another posterior
)
MAX_BETWEEN_VARIANCE = (
    0.03  # the variance between the parts over that within, to the nth power: it moves the band by 0.003 sd
)
MAX_GAP_VARIANCE = (
    4.0  # a variance in a gap, at the grid's end, at which the mean rate grows less than the weight falls
)
MAX_RATE_COEFFICIENT = 0.03  # the top polynomial's part of the mean rate; the sum is right to its square
MAX_EXTRAPOLATED_SD = 0.15  # the sd of y up to which a polynomial in e^y can be carried into the tails
# Of the grid's weights: the least that is summed, and that is interpolated through.
MIN_SUMMED_WEIGHT, MIN_INTERPOLATED_WEIGHT = 3e-6, 1e-7


class Rule(NamedTuple):
    y: Floats
    weights: Floats
    top: Floats  # the highest of the orthonormal polynomials that the rule tells apart, at y
    sd: float  # of y


def gauss_rule(y: Floats, weights: Floats, more: float = 0.0, power: int = 1) -> Rule:
    """For the measure with these weights, which add up to 1, by Golub and Welsch's eigenproblem. It has `more`
    nodes than the usual tolerance needs, and more again where sigma is a `power` of what y measures."""
    centred = y - weights @ y
    sd = math.sqrt(weights @ centred**2)
    size = math.ceil(FEWEST_GAUSS_NODES + GAUSS_NODES_PER_SD * sd * power**0.75 + more)
    # QR gives the orthonormal polynomials p; the Jacobi matrix ⟨pᵢ y pⱼ⟩ has the nodes as its eigenvalues.
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * centred[:, None] ** np.arange(size))[0]
    nodes, vectors = np.linalg.eigh((basis.T * y) @ basis)
    return Rule(nodes, vectors[0] ** 2, vectors[-1] / vectors[0], sd)


def by_gauss(solver: Solver, request: Request, grid: Grid, mode: Curve) -> Marginals | None:
    """None if the rule does not meet the tolerance, or sigma's tail matters."""
    rough = grid.weights()
    if request.tol < MIN_GAUSS_TOL or not STENCIL_SIZE <= len(rough) > max(rough) - min(rough):
        return None
    in_gap, axis = solver.unobserved(request.offsets), grid.axis
    more = max(math.log10(USUAL_TOL / request.tol), 0) + EXTRAPOLATION_NODES * solver.reaches_far(
        request.offsets, grid.sigma(max(rough))
    )
    rule = gauss_rule(axis.position(np.array([*map(grid.sigma, rough)])), np.array([*rough.values()]), more, axis.power)
    if rule.y.size >= len(kept := used(rough, request.tol)):
        return None
    sigmas, by_rank = axis.sigma_at(rule.y).tolist(), dict(enumerate(rule.weights.tolist()))
    expected = _without_faint_nodes(grid, rough).log_evidence_at(np.array([*sigmas, mode.sigma]))
    at_mode = lagrange(rule.y, axis.position(np.array([mode.sigma])))[0]
    ml = solver.ml(mode, request)
    for tol in (request.tol, request.tol / RETRY_TIGHTENING):
        shares = {sigma: node_tolerance(tol, by_rank, rank) / request.tol for rank, sigma in enumerate(sigmas)}
        parts = list(solver.at_sigmas(request, shares, "auto", grid.curves).values())
        corrections = [part.log_evidence for part in parts] - expected[:-1]
        if not corrections.max() - corrections.min() < MAX_EVIDENCE_CORRECTION:
            return None
        # wₖ ∝ the rule's weight × the part's own evidence over the grid's.
        weights = rule.weights * np.exp(corrections - corrections[0])
        weights /= weights.sum()
        own = replace(parts[0], ml=ml, log_evidence=float(expected[-1] + at_mode @ corrections), warnings=())
        result = mixed(weights, parts, replace(own, sigmas=tuple(sigmas)))
        quadrature, between = _quadrature_error(rule, weights, corrections, parts, result)
        quadrature *= math.sqrt(axis.power)
        if not quadrature < request.tol * (1 - 1 / RETRY_TIGHTENING):
            return None
        result = replace(result, error=mixture_error(weights, parts, result) + quadrature)
        if result.error.max() <= request.tol or result.exhausted:
            break
    else:
        return None
    rate_holds = (parts[-1].variance * in_gap).max() * (grid.sigma(max(kept)) / sigmas[-1]) ** 2 < MAX_GAP_VARIANCE
    rate_holds = (
        rate_holds
        and (abs(weights * rule.top @ [part.rate for part in parts]) < MAX_RATE_COEFFICIENT * result.rate).all()
    )
    if rate_holds and (between / (1 - between)) ** rule.y.size < MAX_BETWEEN_VARIANCE:
        return result
    return _interpolated_to_grid(result, parts, corrections, rule, grid, None if rate_holds else request.tol)


def _without_faint_nodes(grid: Grid, weights: dict[int, float]) -> Grid:
    """Without the faintest nodes, where the series may be off by nats, which interpolation would basis inwards."""
    nodes = [node for node, weight in weights.items() if weight > MIN_INTERPOLATED_WEIGHT]
    span = range(nodes[0], nodes[-1] + 1)
    if len(span) < STENCIL_SIZE:
        return grid
    return replace(grid, log_evidence={node: grid.log_evidence[node] for node in span})


def _quadrature_error(
    rule: Rule, weights: Floats, corrections: Floats, parts: list[Marginals], result: Marginals
) -> tuple[float, float]:
    """The sum's error, and the largest share of the variance that lies between the parts.

    The error is in polynomials of twice the top one's degree, and in what the parts' evidences correct. With c the
    top polynomial's coefficient in the marginals, and d that in those corrections, it is about c² sd + d √between.
    """
    top, variances = weights * rule.top, np.array([part.variance for part in parts])
    shifts = np.array([part.mean for part in parts]) - result.mean
    of_top = float(discrepancy(top @ shifts, top @ (variances - result.variance), result.variance).max())
    between = max(1 - float((weights @ variances / result.variance).min()), 0.0)
    of_corrections = abs(float(top @ (corrections - weights @ corrections)))
    return QUADRATURE_ERROR_FACTOR * rule.sd * of_top**2 + of_corrections * math.sqrt(between), between


def _interpolated_to_grid(
    result: Marginals, parts: list[Marginals], corrections: Floats, rule: Rule, grid: Grid, tol: float | None
) -> Marginals | None:
    """In a long silence or gap the parts lie far apart, and no polynomial follows their densities or their rates. It
    does follow the quantiles and the logarithm of the rate; so those are carried to the grid, or a finer one on which
    neighbours overlap, and summed there. Without a `tol`, the rate is right as it is."""
    cuts = cuts_to_overlap(parts[-2], parts[-1], grid.spacing / (rule.y[-1] - rule.y[-2]))
    u = np.arange(cuts * min(grid.log_evidence), cuts * max(grid.log_evidence) + 1) * (grid.spacing / cuts)
    sigmas, power = grid.axis.sigma(u), min(MAX_EXTRAPOLATED_SD / rule.sd, 1.0)  # far out, quantiles are quadratic in σ
    basis = lagrange(np.exp(power * rule.y), np.cosh(u) ** power)
    logs = grid.log_evidence_at(sigmas) + (basis @ (corrections - corrections[0])).clip(-1, 1)
    weights = weights_at(u, logs)
    kept = weights > MIN_SUMMED_WEIGHT / cuts
    blend = Blend(weights[kept] / weights[kept].sum(), basis[kept], result.distribution)
    result = replace(result, distribution=blend, sigmas=tuple(sigmas[kept].tolist()))
    if tol is None:
        return result
    with np.errstate(all="ignore"):
        rates = np.exp(blend.matrix @ np.log(np.maximum([part.rate for part in parts], 1e-300)))
        rate = blend.weights @ rates
        settled = (cuts * blend.weights[-1] * rates[-1] <= RATE_TAIL_TOL * rate).all() and np.isfinite(rate).all()
    # The last node's share of the total variance, E Var + Var E.
    last = cuts * weights[-1] * basis[-1] @ [part.variance + (part.mean - result.mean) ** 2 for part in parts]
    return replace(result, rate=rate) if settled and (last < TAIL_TOL_SHARE * tol * result.variance).all() else None

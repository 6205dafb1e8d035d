"""The average over sigma from a few sigmas: those of the Gauss rule for its own posterior.

The marginals are smooth in y = ln cosh u, as in `Axis`, and n such sigmas are exact to degree 2n − 1. The rule
is made from the grid's rough evidence, and each sigma's own then corrects its weight.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.grid import STENCIL_SIZE, Grid, weights_at
from bftsym.runtime.evidence.mixture import (
    MEAN,
    RATE,
    RATE_TAIL_TOL,
    TAIL_TOL_SHARE,
    VARIANCE,
    cuts_to_overlap,
    mixed,
    mixture_error,
    node_tolerance,
    stacked,
    used,
    weighty_warnings,
)
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.interpolation import lagrange
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals, Request, discrepancy
from bftsym.runtime.posterior.quantiles import Blend
from bftsym.runtime.solvers.solver import Curve, Solver

MIN_GAUSS_TOL = 1e-4  # below it, what lies past the grid's ends can matter
# Sigmas, and more for each unit in the sd of y: the sum is right to 1e-4, the band to 3e-3 sd.
FEWEST_GAUSS_NODES, GAUSS_NODES_PER_SD = 2.2, 7
EXTRAPOLATION_NODES = 0.8  # more again where the marginals hang on sigma alone, far from the events
# The sum's error over the sd of y and the top polynomial's part squared; 1.4 at most was seen.
QUADRATURE_ERROR_FACTOR = 2.0
RETRY_TIGHTENING = 3  # the parts' tolerances on a second try
# Nats between the rough evidence and the parts' own; past it, the rule is for another posterior.
MAX_EVIDENCE_CORRECTION = 1.0
# The variance between the parts over that within, to the nth power: it moves the band by 0.003 sd.
MAX_BETWEEN_VARIANCE = 0.03
# A variance in a gap, at the grid's end, at which the mean rate grows less than the weight falls.
MAX_GAP_VARIANCE = 4.0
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
    mean = weights @ y
    sd = math.sqrt(weights @ (y - mean) ** 2)
    size = math.ceil(FEWEST_GAUSS_NODES + GAUSS_NODES_PER_SD * sd * power**0.75 + (power - 1) + more)
    nodes, vectors, _ = lapack.dstev(*_jacobi(y, weights, min(size, int(np.count_nonzero(weights)))))
    return Rule(nodes, vectors[0] ** 2, vectors[-1] / vectors[0], sd)


@kernel
def _jacobi(y: Floats, weights: Floats, size: int) -> tuple[Floats, Floats]:
    """The two diagonals of ⟨pᵢ y pⱼ⟩, for the orthonormal polynomials p. Each is y times the last, less its parts."""
    p, diagonal, beside = np.ones((size + 1, y.size)), np.zeros(size), np.zeros(size)
    for n in range(size):
        for i in range(y.size):
            p[n + 1, i] = y[i] * p[n, i]
        for m in range(n, -1, -1):
            part = _mean_product(weights, p[n + 1], p[m])
            diagonal[n] += part * (m == n)
            for i in range(y.size):
                p[n + 1, i] -= part * p[m, i]
        beside[n] = math.sqrt(_mean_product(weights, p[n + 1], p[n + 1]))
        for i in range(y.size):
            p[n + 1, i] /= beside[n]
    return diagonal, beside[: max(size - 1, 1)]


@kernel
def _mean_product(weights: Floats, first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(weights.size):
        total += weights[i] * first[i] * second[i]
    return total


def by_gauss(solver: Solver, request: Request, grid: Grid, mode: Curve) -> Marginals | None:
    """None if the rule does not meet the tolerance, or sigma's tail matters."""
    rough = grid.weights()
    if request.tol < MIN_GAUSS_TOL or not STENCIL_SIZE <= len(rough) > max(rough) - min(rough):
        return None
    in_gap, axis = solver.unobserved(request.offsets), grid.axis
    far = solver.reaches_far(request.offsets, grid.sigma(max(rough)))
    more = max(math.log10(USUAL_TOL / request.tol), 0) + EXTRAPOLATION_NODES * far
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
        log_evidence, stack = float(expected[-1] + at_mode @ corrections), stacked(parts)
        result = mixed(weights, parts, parts[0], stack)
        of_top, between, of_rate = _top_parts(weights, rule.top, stack, result.mean, result.variance, result.rate)
        quadrature = _quadrature_error(rule, weights, corrections, of_top, between) * math.sqrt(axis.power)
        if not quadrature < request.tol * (1 - 1 / RETRY_TIGHTENING):
            return None
        error = mixture_error(weights, parts, result, stack) + quadrature
        if error.max() <= request.tol or result.exhausted:
            break
    else:
        return None
    warnings = weighty_warnings(weights, parts)
    result = replace(result, ml=ml, error=error, log_evidence=log_evidence, sigmas=tuple(sigmas), warnings=warnings)
    gap_variance = (parts[-1].variance * in_gap).max() * (grid.sigma(max(kept)) / sigmas[-1]) ** 2
    rate_holds = gap_variance < MAX_GAP_VARIANCE and of_rate < MAX_RATE_COEFFICIENT
    if rate_holds and (between / (1 - between)) ** rule.y.size < MAX_BETWEEN_VARIANCE:
        return result
    return _interpolated_to_grid(result, parts, corrections, rule, grid, None if rate_holds else request.tol)


def _without_faint_nodes(grid: Grid, weights: dict[int, float]) -> Grid:
    """Without the faintest nodes, where the series may be off by nats, which interpolation would spread inwards."""
    nodes = [node for node, weight in weights.items() if weight > MIN_INTERPOLATED_WEIGHT]
    span = range(nodes[0], nodes[-1] + 1)
    if len(span) < STENCIL_SIZE:
        return grid
    return replace(grid, log_evidence={node: grid.log_evidence[node] for node in span})


def _quadrature_error(rule: Rule, weights: Floats, corrections: Floats, of_top: float, between: float) -> float:
    """It lies in polynomials of twice the top one's degree, and in what the parts' evidences correct. With c the top
    polynomial's coefficient in the marginals, and d that in those corrections, it is about c² sd + d √between."""
    of_corrections = abs(float(weights * rule.top @ (corrections - weights @ corrections)))
    return QUADRATURE_ERROR_FACTOR * rule.sd * of_top**2 + of_corrections * math.sqrt(between)


@kernel
def _top_parts(
    weights: Floats, top: Floats, stack: Floats, mean: Floats, variance: Floats, rate: Floats
) -> tuple[float, float, float]:
    """The largest over the times: of the top polynomial's coefficient in the marginals; of the share of the variance
    that lies between the parts; and of that polynomial's share of the mean rate."""
    of_top = between = of_rate = 0.0
    for time in range(mean.size):
        shift = change = within = rise = 0.0
        for part in range(weights.size):
            own = weights[part] * top[part]
            shift += own * (stack[MEAN, part, time] - mean[time])
            change += own * (stack[VARIANCE, part, time] - variance[time])
            within += weights[part] * stack[VARIANCE, part, time]
            rise += own * stack[RATE, part, time]
        of_top = np.maximum(of_top, discrepancy(shift, change, variance[time]))
        between = max(between, 1 - within / variance[time])
        of_rate = np.maximum(of_rate, abs(rise) / rate[time])
    return of_top, between, of_rate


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

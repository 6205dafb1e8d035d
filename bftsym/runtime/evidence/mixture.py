"""The posterior averaged over sigma."""

from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.evidence.search import Grid
from bftsym.runtime.posterior.marginals import Marginals, Query, discrepancy, measured_error
from bftsym.runtime.posterior.methods import marginals
from bftsym.runtime.posterior.quantiles import Mixture

MAX_ROUNDS, MAX_EXTRA = 4, 8
RATE_TAIL = 1e-3
HEAVY_TAIL = "far from the events, sigma's tail rules the mean rate, which may be infinite; use the band there"
LOOSEST = 0.03  # the tolerance of a sigma with hardly any weight


def posterior_over(query: Query, curve: MLCurve, grid: Grid | None, method: str) -> Marginals:
    """The marginals at the sigma of `curve`, or averaged over the grid."""
    at_mode = replace(marginals(query, curve.sigma, method, curve), sigmas=(curve.sigma,))
    if grid is None:
        return at_mode
    return averaged(query, grid, method, at_mode)


def averaged(query: Query, grid: Grid, method: str, at_mode: Marginals) -> Marginals:
    """Average over the grid. `ml` and the evidence are those of `at_mode`.

    The weights come from "auto" or "exact", since a series can diverge in the tail and take all the weight there.
    """
    grid, result = _converged(query, grid, "exact" if method == "exact" else "auto", at_mode)
    result = replace(result, sigmas=tuple(map(grid.sigma, grid.weights())))
    if method in ("auto", "exact"):
        return result
    weights = grid.weights()
    parts = [
        marginals(replace(query, tol=node_tolerance(query.tol, weights, k)), grid.sigma(k), method) for k in weights
    ]
    own = mixed(np.array(list(weights.values())), parts, at_mode)
    return replace(own, error=measured_error(own, result), sigmas=result.sigmas)


def _converged(query: Query, grid: Grid, method: str, at_mode: Marginals) -> tuple[Grid, Marginals]:
    """Tighten the parts' tolerances, or halve the grid's spacing, until the average meets the tolerance."""
    rough = {node: weight for node, weight in grid.weights().items() if weight > 1e-3 * query.tol}
    parts: dict[int, Marginals] = {}
    strict = query

    def add(node: int) -> None:
        tol = node_tolerance(strict.tol, rough, node)
        loose = replace(query, tol=tol, evidence_tol=strict.evidence_tol * max(tol / strict.tol, 1))
        parts[node] = marginals(loose, grid.sigma(node), method)

    for _ in range(MAX_ROUNDS):
        for node in rough.keys() - parts.keys():
            add(node)
        for extra in range(MAX_EXTRA + 1):
            nodes = sorted(parts)
            final = replace(grid, log_evidence={node: parts[node].log_evidence for node in nodes})
            weights, ordered = np.array(list(final.weights().values())), [parts[node] for node in nodes]
            result = mixed(weights, ordered, at_mode)
            tail, rate_tail, rate_settles = tail_shares(weights, ordered, result)
            if extra == MAX_EXTRA or (tail.max() < query.tol / 20 and not (rate_settles and rate_tail > RATE_TAIL)):
                break
            rough[nodes[-1] + 1] = 0.0
            add(nodes[-1] + 1)
        inherited, quadrature = mixture_errors(weights, ordered, np.array(nodes), result)
        result = replace(result, error=inherited + quadrature + tail)
        if result.error.max() <= query.tol:
            break
        if quadrature.max() > query.tol / 4:
            grid = replace(grid, spacing=grid.spacing / 2)
            between = {2 * node + 1: (rough[node] + rough[node + 1]) / 4 for node in rough if node + 1 in rough}
            rough = {2 * node: weight / 2 for node, weight in rough.items()} | between
            parts = {2 * node: part for node, part in parts.items()}
        else:
            strict, parts = (
                replace(strict, tol=strict.tol / 4, evidence_tol=min(strict.evidence_tol / 4, strict.tol)),
                {},
            )
    if not rate_tail <= RATE_TAIL:
        result = replace(result, warnings=(*result.warnings, HEAVY_TAIL))
    return final, result


def tail_shares(weights: Floats, parts: list[Marginals], result: Marginals) -> tuple[Floats, float, bool]:
    """What the largest sigma adds to the variance and to the rate, and whether the latter is dying down.

    Far from the events both grow so fast with sigma that a negligible weight can still matter.
    """
    last = parts[-1]
    variance = weights[-1] * (last.variance + (last.mean - result.mean) ** 2) / result.variance
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(weights[-1] * last.rate / result.rate, nan=1.0)
        worst = np.argmax(shares)
        return variance, shares[worst], bool(weights[-1] * last.rate[worst] < weights[-2] * parts[-2].rate[worst])


def node_tolerance(tol: float, weights: dict[int, float], node: int) -> float:
    """The tolerance for one node: the less it weighs, the more it may be off."""
    return min(tol / 2 * max(1, 0.5 / (len(weights) * weights.get(node, 0) + 1e-300)), max(LOOSEST, tol / 2))


def _moments(weights: Floats, parts: list[Marginals]) -> tuple[Floats, Floats, Floats]:
    weights = weights / weights.sum()
    mean = sum((w * part.mean for w, part in zip(weights, parts, strict=True)), np.zeros(1))
    variance, third = np.zeros(mean.size), np.zeros(mean.size)
    for weight, part in zip(weights, parts, strict=True):
        shift = part.mean - mean
        variance += weight * (part.variance + shift**2)
        third += weight * (part.third_cumulant + 3 * part.variance * shift + shift**3)
    return mean, variance, third


def mixed(weights: Floats, parts: list[Marginals], at_mode: Marginals) -> Marginals:
    mean, variance, third = _moments(weights, parts)
    costliest = max([*parts, at_mode], key=lambda part: (part.method == "exact", part.order or 0))
    weighty = [part for weight, part in zip(weights, parts, strict=True) if weight > 1e-3]
    return replace(
        at_mode,
        mean=mean,
        variance=variance,
        third_cumulant=third,
        rate=sum((weight * part.rate for weight, part in zip(weights, parts, strict=True)), np.zeros(1)),
        distribution=Mixture(weights, tuple(part.distribution for part in parts)),
        method=costliest.method,
        order=costliest.order,
        warnings=next((part.warnings for part in (at_mode, *weighty) if part.warnings), ()),
    )


def mixture_errors(weights: Floats, parts: list[Marginals], nodes: Floats, result: Marginals) -> tuple[Floats, Floats]:
    """What the parts and their weights pass on to the average, and the error of the sum over sigma."""

    def moved(other_weights: Floats) -> Floats:
        mean, variance, _ = _moments(other_weights, parts)
        return discrepancy(mean - result.mean, variance - result.variance, result.variance)

    mean_error, variance_error = np.zeros(result.mean.size), np.zeros(result.mean.size)
    for weight, part in zip(weights, parts, strict=True):
        sd = np.sqrt(part.variance)
        mean_error += weight * part.error * sd
        variance_error += weight * part.error * sd * (sd + 2 * abs(part.mean - result.mean))
    doubts = np.array([part.evidence_error for part in parts])
    reweighted = moved(weights * np.exp(np.clip(doubts - weights @ doubts, -10, 10)))
    # The trapezoid rule's error falls exponentially, so halving the spacing squares it.
    halved = moved(weights * (nodes % 2 == nodes[np.argmax(weights)] % 2))
    return discrepancy(mean_error, variance_error, result.variance) + reweighted, np.minimum(10 * halved**2, halved)

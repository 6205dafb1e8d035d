"""The posterior averaged over sigma."""

from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.marginals import Marginals, Request, discrepancy, measured_error
from bftsym.runtime.methods import marginals
from bftsym.runtime.quantiles import Mixture
from bftsym.runtime.sigma import Grid

MAX_ROUNDS = 4
LOOSEST = 0.03  # the tolerance of a sigma with hardly any weight


def averaged(request: Request, grid: Grid, method: str, at_mode: Marginals) -> Marginals:
    """Average over the grid. `ml` and the evidence are those of `at_mode`.

    The weights come from "auto" or "exact", since a series can diverge in the tail and take all the weight there.
    """
    grid, result = _converged(request, grid, "exact" if method == "exact" else "auto", at_mode)
    if method in ("auto", "exact"):
        return result
    weights = grid.weights()
    parts = [marginals(replace(request, tol=_share(request.tol, weights, k)), grid.sigma(k), method) for k in weights]
    own = _mixed(np.array(list(weights.values())), parts, at_mode)
    return replace(own, error=measured_error(own, result))


def _converged(request: Request, grid: Grid, method: str, at_mode: Marginals) -> tuple[Grid, Marginals]:
    """Tighten the parts' tolerances, or halve the grid's spacing, until the average meets the tolerance."""
    rough = grid.weights()
    mean_square = sum(weight * grid.sigma(node) ** 2 for node, weight in rough.items())
    # A variance can grow as σ², so that is how much a far node can matter.
    matter = {node: weight * (1 + grid.sigma(node) ** 2 / mean_square) for node, weight in rough.items()}
    matter = {node: share for node, share in matter.items() if share > 1e-3 * request.tol}
    parts: dict[int, Marginals] = {}
    tol, evidence_tol = request.tol, request.evidence_tol
    for _ in range(MAX_ROUNDS):
        for node in matter.keys() - parts.keys():
            own = _share(tol, matter, node)
            part = replace(request, tol=own, evidence_tol=evidence_tol * max(own / tol, 1))
            parts[node] = marginals(part, grid.sigma(node), method)
        grid = replace(grid, log_evidence={node: parts[node].log_evidence for node in sorted(parts)})
        weights, ordered = np.array(list(grid.weights().values())), [parts[node] for node in sorted(parts)]
        result, final = _mixed(weights, ordered, at_mode), grid
        inherited, quadrature = _errors(weights, ordered, np.array(sorted(parts)), result)
        result = replace(result, error=inherited + quadrature)
        if result.error.max() <= request.tol:
            break
        if quadrature.max() > request.tol / 4:
            grid = replace(grid, spacing=grid.spacing / 2)
            between = {2 * node + 1: (matter[node] + matter[node + 1]) / 4 for node in matter if node + 1 in matter}
            matter = {2 * node: share / 2 for node, share in matter.items()} | between
            parts = {2 * node: part for node, part in parts.items()}
        else:
            tol, evidence_tol, parts = tol / 4, min(evidence_tol, 4 * tol) / 4, {}
    return final, result


def _share(tol: float, weights: dict[int, float], node: int) -> float:
    """The tolerance for one node: the less it weighs, the more it may be off."""
    return min(tol / 2 * max(1, 0.5 / (len(weights) * weights[node] + 1e-300)), max(LOOSEST, tol / 2))


def _moments(weights: Floats, parts: list[Marginals]) -> tuple[Floats, Floats, Floats]:
    weights = weights / weights.sum()
    mean = sum((w * part.mean for w, part in zip(weights, parts, strict=True)), np.zeros(1))
    variance, third = np.zeros(mean.size), np.zeros(mean.size)
    for weight, part in zip(weights, parts, strict=True):
        shift = part.mean - mean
        variance += weight * (part.variance + shift**2)
        third += weight * (part.third_cumulant + 3 * part.variance * shift + shift**3)
    return mean, variance, third


def _mixed(weights: Floats, parts: list[Marginals], at_mode: Marginals) -> Marginals:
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


def _errors(weights: Floats, parts: list[Marginals], nodes: Floats, result: Marginals) -> tuple[Floats, Floats]:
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

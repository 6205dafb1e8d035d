"""A weighted sum of posteriors over sigma: its parts, its moments and its errors."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.grid import Grid, weights_at
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.interpolation import lagrange
from bftsym.runtime.posterior.marginals import Coefficients, Marginals, discrepancy
from bftsym.runtime.posterior.quantiles import Blend, Mixture

MIN_LOWER_WEIGHT, MIN_UPPER_WEIGHT = 1e-2, 3e-3  # times tol: the least weight of a sigma that is used, by its side
MIN_WARNED_WEIGHT = 1e-3  # the warnings of a lighter sigma do not show in the average
PARTS_TOL_SHARE = 0.85  # of tol, for the weighted sum of the parts' errors
# Of tol: the most that the last sigma may add, and the most that the sum may be off.
TAIL_TOL_SHARE, QUADRATURE_TOL_SHARE = 0.2, 0.25
RATE_TAIL_TOL = 1e-3  # the same for the last sigma's share of the mean rate: a fifth of what is promised
HEAVY_TAIL_WARNING = "far from the data, sigma's tail rules the mean rate, which may be infinite; use the band there"
MAX_NODE_TOL = 0.03  # the tolerance of a sigma with hardly any weight
MAX_PART_DISTANCE, MAX_GRID_CUTS = 1.3, 8  # sds between neighbouring parts, which leave no ripple in the density
INTERPOLATED_PARTS = 6  # parts that one between them is interpolated from
STACKED = "mean", "variance", "third_cumulant", "rate", "error"
MEAN, VARIANCE, THIRD, RATE, ERROR = range(len(STACKED))
Part = TypeVar("Part")


def used(weights: dict[int, float], tol: float) -> dict[int, float]:
    """The nodes to average over. Far from the events a large sigma matters beyond its weight, and a small one less."""
    best, lightest = max(weights, key=weights.__getitem__), (MIN_LOWER_WEIGHT, MIN_UPPER_WEIGHT)
    return {node: weight for node, weight in weights.items() if weight > tol * lightest[node > best]}


def finer(
    grid: Grid, weights: dict[int, float], parts: dict[int, Part]
) -> tuple[Grid, dict[int, float], dict[int, Part]]:
    """The grid at half the spacing, with rough weights for all of its nodes, and the parts under their new numbers."""
    between = {2 * node + 1: (weights[node] + weights[node + 1]) / 4 for node in weights if node + 1 in weights}
    shared = {2 * node: weight / 2 for node, weight in weights.items()} | between
    return replace(grid, spacing=grid.spacing / 2), shared, {2 * node: part for node, part in parts.items()}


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


def left_out(weight: float, lowest: Marginals, result: Marginals) -> Floats:
    """What lighter sigmas below the `lowest` would add to the variance, if they lay half as far out again."""
    return np.asarray(weight * (1 + (1.5 * (lowest.mean - result.mean)) ** 2 / result.variance))


def node_tolerance(tol: float, weights: dict[int, float], node: int) -> float:
    """The tolerance for one node: the less it weighs, the more it may be off, as the inverse root of its weight."""
    share = PARTS_TOL_SHARE / (sum(map(math.sqrt, weights.values())) * math.sqrt(weights.get(node, 0)) + 1e-300)
    return min(tol * share, max(MAX_NODE_TOL, tol * PARTS_TOL_SHARE))


def stacked(parts: list[Marginals]) -> Floats:
    """As (MEAN to ERROR, parts, times)."""
    rows = [getattr(part, name) for name in STACKED for part in parts]
    return np.concatenate(rows).reshape(len(STACKED), len(parts), -1)


def mixed(weights: Floats, parts: list[Marginals], at_mode: Marginals, stack: Floats | None = None) -> Marginals:
    """`stack` is the parts `stacked`, if that is at hand."""
    mean, variance, third_cumulant, rate = _averages(weights, stacked(parts) if stack is None else stack)
    costliest = max([*parts, at_mode], key=lambda part: (part.method == "exact", part.order or 0))
    return replace(
        at_mode,
        mean=mean,
        variance=variance,
        third_cumulant=third_cumulant,
        rate=rate,
        distribution=Mixture(weights, tuple(part.distribution for part in parts)),
        coefficients=_mixed_coefficients(weights, [part.coefficients for part in parts if part.coefficients]),
        method=costliest.method,
        order=costliest.order,
        exhausted=any(part.exhausted for part in _weighty(weights, parts)),
        warnings=at_mode.warnings or weighty_warnings(weights, parts),
    )


def _weighty(weights: Floats, parts: list[Marginals]) -> list[Marginals]:
    return [part for weight, part in zip(weights.tolist(), parts, strict=True) if weight > MIN_WARNED_WEIGHT]


def weighty_warnings(weights: Floats, parts: list[Marginals]) -> tuple[str, ...]:
    return next((part.warnings for part in _weighty(weights, parts) if part.warnings), ())


@kernel
def _averages(weights: Floats, stack: Floats) -> Floats:
    """The mixture's first three cumulants, by the law of total cumulance, and its mean rate."""
    found = np.zeros((4, stack.shape[2]))
    for part in range(weights.size):
        for time in range(stack.shape[2]):
            found[MEAN, time] += weights[part] * stack[MEAN, part, time]
            found[RATE, time] += weights[part] * stack[RATE, part, time]
    for part in range(weights.size):
        for time in range(stack.shape[2]):
            shift, variance = stack[MEAN, part, time] - found[MEAN, time], stack[VARIANCE, part, time]
            found[VARIANCE, time] += weights[part] * (variance + shift * shift)
            found[THIRD, time] += weights[part] * (stack[THIRD, part, time] + shift * (3 * variance + shift * shift))
    return found


def _mixed_coefficients(weights: Floats, parts: list[Coefficients]) -> Coefficients | None:
    if not parts:
        return None
    means, covariances, thirds = map(np.array, zip(*parts, strict=True))
    shifts = means - weights @ means
    third = weights @ (thirds + shifts * (3 * covariances.diagonal(0, 1, 2) + shifts**2))
    return Coefficients(weights @ means, np.tensordot(weights, covariances, 1) + (weights * shifts.T) @ shifts, third)


def cuts_to_overlap(lower: Marginals, upper: Marginals, share: float) -> int:
    """Into how many to cut this share of the way between two parts, for the neighbours' densities to overlap."""
    apart = share * float((abs(upper.mean - lower.mean) / np.sqrt(lower.variance)).max())
    return min(math.ceil(apart / MAX_PART_DISTANCE + 1e-9), MAX_GRID_CUTS)


def unrippled(grid: Grid, parts: list[Marginals], result: Marginals) -> Marginals:
    """The grid's average. Deep in a silence its parts lie too far apart for quantiles, so more are put between them."""
    nodes, values = np.array(sorted(grid.log_evidence.items())).T
    if nodes.size < INTERPOLATED_PARTS or nodes[-1] - nodes[0] >= nodes.size:
        return result
    upper = int(np.flatnonzero(np.array([*grid.weights().values()]) > MIN_WARNED_WEIGHT)[-1]) or 1
    if (cuts := cuts_to_overlap(parts[upper - 1], parts[upper], 1.0)) == 1:
        return result
    places = np.arange(cuts * (nodes.size - 1) + 1) / cuts
    firsts = (places.astype(np.int64) + 1 - INTERPOLATED_PARTS // 2).clip(0, nodes.size - INTERPOLATED_PARTS)
    factors = lagrange(np.arange(INTERPOLATED_PARTS, dtype=np.float64), places - firsts)
    carry = np.zeros((places.size, nodes.size))
    np.put_along_axis(carry, firsts[:, None] + np.arange(INTERPOLATED_PARTS), factors, axis=1)
    u = grid.spacing * (nodes[0] + places)
    blend = Blend(weights_at(u, carry @ (values - values.max())), carry, result.distribution)
    return replace(result, distribution=blend, sigmas=tuple(grid.axis.sigma(u).tolist()))


@kernel
def inherited_error(weights: Floats, stack: Floats, mean: Floats, variance: Floats) -> Floats:
    """What the parts' own errors pass on to their average, which has this mean and variance."""
    of_mean, of_variance = np.zeros(mean.size), np.zeros(mean.size)
    for part in range(weights.size):
        for time in range(mean.size):
            sd = math.sqrt(stack[VARIANCE, part, time])
            own = weights[part] * stack[ERROR, part, time] * sd
            of_mean[time] += own
            of_variance[time] += own * (sd + 2 * abs(stack[MEAN, part, time] - mean[time]))
    for time in range(mean.size):
        of_mean[time] = discrepancy(of_mean[time], of_variance[time], variance[time])
    return of_mean


def _reweighted(weights: Floats, stack: Floats, result: Marginals) -> Floats:
    """How far the average moves with other weights."""
    mean, variance = _averages(weights / weights.sum(), stack)[:2]
    return np.asarray(discrepancy(mean - result.mean, variance - result.variance, result.variance))


def mixture_error(weights: Floats, parts: list[Marginals], result: Marginals, stack: Floats) -> Floats:
    """What the parts and their weights pass on to the average."""
    centre = sum(weight * part.evidence_error for weight, part in zip(weights.tolist(), parts, strict=True))
    others = weights * [math.exp(min(max(part.evidence_error - centre, -10), 10)) for part in parts]
    return inherited_error(weights, stack, result.mean, result.variance) + _reweighted(others, stack, result)


def grid_errors(weights: Floats, parts: list[Marginals], nodes: Floats, result: Marginals) -> tuple[Floats, Floats]:
    """What the parts and their weights pass on to an average over a grid, and the error of its sum."""
    stack = stacked(parts)
    halved = _reweighted(weights * (nodes % 2 == nodes[np.argmax(weights)] % 2), stack, result)
    # The trapezoid rule's error falls exponentially, so halving the spacing squares it.
    return mixture_error(weights, parts, result, stack), np.minimum(10 * halved**2, halved)

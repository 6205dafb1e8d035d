"""The Gaussian reference that preconditions the chains. It sets their speed; Metropolis keeps their law exact."""

from itertools import pairwise

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.sampler.kernels import Blocks, Sites
from bftsym.sampler.lattice import Lattice

BLOCK_MISFIT = 0.15  # the variance of the remainder in one block, which accepts about 4 fresh draws in 5
CEILING = 16  # of a node's action, in units of its share of one degree of freedom
BLOCK_LENGTHS = 4, 100  # in correlation times


@kernel
def _inflow(link: Floats, curvature: Floats, start: float) -> Floats:
    """The precision that each node gets from everything on its left. No term cancels, however short a link."""
    inflow = np.empty(curvature.size)
    inflow[0] = start
    for i in range(curvature.size - 1):
        precision = inflow[i] + curvature[i]
        inflow[i + 1] = precision / (1 + precision * link[i])
    return inflow


def variances(link: Floats, curvature: Floats) -> Floats:
    """The diagonal of the inverse of Laplacian + curvature."""
    from_right = _inflow(link[::-1].copy(), curvature[::-1].copy(), 0.0)[::-1]
    return 1 / (_inflow(link, curvature, 0.0) + curvature + from_right)


def factor(link: Floats, curvature: Floats, first: int, stop: int) -> tuple[Floats, Floats, Floats]:
    """`from_right`, `from_left` and `spread`, as in `Blocks`, for the nodes from `first` to before `stop`."""
    left = 1 / link[first - 1] if first else 0.0
    right = np.append(1 / link[first : stop - 1], 1 / link[stop - 1] if stop < curvature.size else 0.0)
    pivot = _inflow(link[first:stop], curvature[first:stop], left) + curvature[first:stop] + right
    return right / pivot, np.cumprod(np.append(left, right[:-1]) / pivot), 1 / np.sqrt(pivot)


@kernel
def solve(from_right: Floats, spread: Floats, force: Floats, noise: Floats) -> Floats:
    """The reference's response to a force, plus a draw from it if `noise` is standard normal."""
    y = force.copy()
    for i in range(1, y.size):
        y[i] += from_right[i - 1] * y[i - 1]
    carried = 0.0
    for i in range(y.size - 1, -1, -1):
        carried = y[i] = spread[i] * (spread[i] * y[i] + noise[i]) + from_right[i] * carried
    return y


def fit_reference(lattice: Lattice, table: Floats) -> tuple[Sites, Floats]:
    """The Hessian and the gradient, each averaged over the reference itself; and the misfit's sd at each node."""
    zeros = np.zeros(lattice.weight.size)
    centre, pull, curvature = zeros, zeros, lattice.curvature
    sd = np.sqrt(variances(lattice.link, curvature))
    for _ in range(60):
        gradient, hessian, misfit = _project(lattice, table, centre, sd)
        curvature = np.sqrt(curvature) * np.sqrt(np.clip(hessian, curvature / 4, curvature * 4))
        stiffness = np.maximum(curvature, hessian)
        from_right, _, spread = factor(lattice.link, stiffness, 0, centre.size)
        move = solve(from_right, spread, pull - gradient, zeros)
        largest = np.max(np.abs(move) / sd)
        # `pull` must equal the links' force at `centre`, which differences of `centre` would lose on a short link.
        pull = pull + (gradient - pull + stiffness * move) / max(1, largest)
        centre = centre + move / max(1, largest)
        sd, previous = np.sqrt(variances(lattice.link, curvature)), sd
        if largest < 0.01 and np.allclose(sd, previous, rtol=0.003, atol=0):
            break
    return Sites(table, lattice.weight, lattice.gradient_weight, centre, pull, curvature), misfit


def _project(lattice: Lattice, table: Floats, centre: Floats, sd: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean slope and curvature of each node's action under a Gaussian, and the sd of what is left."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    mean, linear, quadratic, square = np.zeros((4, centre.size))
    # A wall counts as high, not infinite: its full height would squeeze the Gaussian out of the opposite tail.
    ceiling = CEILING * lattice.curvature * variances(lattice.link, lattice.curvature)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        action = np.minimum(lattice.site_action(table, centre + sd * node), ceiling)
        mean += weight * action
        linear += weight * action * node
        quadratic += weight * action * (node**2 - 1)
        square += weight * action**2
    return linear / sd, quadratic / sd**2, np.sqrt(np.maximum(square - mean**2 - linear**2 - quadratic**2 / 2, 0))


def partition(link: Floats, curvature: Floats, misfit: Floats) -> Blocks:
    """One block where a fresh draw of the whole record is likely to pass, else two staggered rows of blocks."""
    size = curvature.size
    lengths = np.convolve(link, [0.5, 0.5]) / (2 * variances(link, curvature))
    shortest, longest = BLOCK_LENGTHS
    load = np.cumsum(np.clip(misfit**2 / lengths / BLOCK_MISFIT, lengths / longest, lengths / shortest))
    count = int(np.ceil(load[-1]))
    marks = np.searchsorted(load, np.arange(1, 2 * count) * load[-1] / (2 * count))
    rows: list[Integers] = [marks[1::2], marks[::2]] if load[-1] > 2 else [marks[:0]]
    bounds, factors = [], np.empty((3, len(rows), size))
    for row, cuts in enumerate(rows):
        for first, stop in pairwise(np.unique([0, *cuts, size])):
            bounds.append((row, first, stop))
            factors[:, row, first:stop] = factor(link, curvature, first, stop)
    return Blocks(np.array(bounds, dtype=np.int64), *factors)

"""The sampler's inner loops. They share the potential's lookup, and so must share a file."""

import math
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.sampler.potential import WALL

X, VALUE, SLOPE, BEND = range(4)  # the rows of a lookup
SHIFT = 2.5  # the sd of a shift, in the reference's own


class Sites(NamedTuple):
    """Each node's action, weight · U + gradient_weight · U′², and the quadratic that stands in for it.

    With y = x − centre, that quadratic is pull · y + curvature · y²/2.
    """

    table: Floats
    weight: Floats
    gradient_weight: Floats
    centre: Floats
    pull: Floats
    curvature: Floats


class Blocks(NamedTuple):
    """Two staggered partitions, each a row. In a block, the Gaussian reference given the neighbours is drawn from
    right to left as y[i] = from_right[i] · y[i + 1] + from_left[i] · y[first − 1] + spread[i] · noise.
    """

    bounds: Integers  # (blocks, 3): partition, first node, last node + 1
    from_right: Floats
    from_left: Floats
    spread: Floats


@kernel
def _look_up(table: Floats, rows: Floats, first: int, stop: int) -> None:
    """From the row X, fill in U, U′ and U″ between `first` and `stop`."""
    side = len(table) // 2
    scale = side / math.sqrt(-table[0, 0])
    for i in range(np.uint64(first), np.uint64(stop)):  # unsigned, which spares the test for a negative index
        rows[VALUE, i] = side + math.copysign(math.sqrt(abs(rows[X, i])) * scale, rows[X, i])
    for i in range(np.uint64(first), np.uint64(stop)):
        if 0 <= rows[VALUE, i] < len(table):
            j = np.uint64(np.int64(rows[VALUE, i]))
            d, c1, c2, c3 = rows[X, i] - table[j, 0], table[j, 2], table[j, 3], table[j, 4]
            rows[VALUE, i] = table[j, 1] + d * (c1 + d * (c2 + d * c3))
            rows[SLOPE, i] = c1 + d * (2 * c2 + 3 * d * c3)
            rows[BEND, i] = 2 * c2 + 6 * d * c3
        else:
            rows[VALUE, i], rows[SLOPE, i], rows[BEND, i] = WALL, 0.0, 0.0


def potential_values(table: Floats, x: Floats) -> tuple[Floats, Floats]:
    """U and U′ at each x."""
    rows = np.empty((4, x.size))
    rows[X] = x
    _look_up(table, rows, 0, x.size)
    return rows[VALUE], rows[SLOPE]


@kernel
def _remainder(sites: Sites, y: Floats, first: int, stop: int, rows: Floats, out: Floats) -> None:
    """What the reference misses of each node's action. `rows` is left holding the lookup."""
    table, weight, gradient_weight, centre, pull, curvature = sites
    for i in range(np.uint64(first), np.uint64(stop)):
        rows[X, i] = centre[i] + y[i]
    _look_up(table, rows, first, stop)
    for i in range(np.uint64(first), np.uint64(stop)):
        action = weight[i] * rows[VALUE, i] + gradient_weight[i] * rows[SLOPE, i] ** 2
        out[i] = action - y[i] * (pull[i] + curvature[i] * y[i] / 2)


@kernel
def _step(blocks: Blocks, block: int, sine: float, y: Floats, generator: np.random.Generator, out: Floats) -> None:
    """Propose y cos θ + noise sin θ about the reference's mean given the neighbours, which keeps the reference.

    This is Crank–Nicolson's step of the preconditioned Eq. (6), with Δu = 2 tan²(θ/2).
    """
    bounds, from_right, from_left, spread = blocks
    row, first, stop = bounds[block, 0], bounds[block, 1], bounds[block, 2]
    cosine = math.sqrt(1 - sine**2)
    left = (1 - cosine) * y[first - 1] if first > 0 else 0.0
    change = (1 - cosine) * y[stop] if stop < y.size else 0.0
    for back in range(stop - first):
        i = np.uint64(stop - 1 - back)
        noise = sine * spread[row, i] * generator.standard_normal()
        change = from_right[row, i] * change + (from_left[row, i] * left + noise)
        out[i] = cosine * y[i] + change


@kernel
def _shift(
    blocks: Blocks, block: int, curvature: Floats, y: Floats, generator: np.random.Generator, out: Floats
) -> float:
    """Propose to raise or lower a random stretch, smoothly; return what that adds to the reference's action.

    Unlike `_step`, this does not pull towards the centre, so it moves freely in a tail that the reference lacks.
    """
    bounds, from_right, from_left, spread = blocks
    row, first, stop = bounds[block, 0], bounds[block, 1], bounds[block, 2]
    one, other = first + generator.random() * (stop - first), first + generator.random() * (stop - first)
    low, high = int(min(one, other)), int(max(one, other))
    carried, norm = 0.0, 1e-300
    for i in range(first, stop):  # the direction is the response to the force `curvature` on the stretch
        carried += curvature[i] if low <= i <= high else 0.0
        out[i] = spread[row, i] * carried
        norm += out[i] ** 2
        carried *= from_right[row, i]
    size = SHIFT * generator.standard_normal() / math.sqrt(norm)
    left, mean = y[first - 1] if first > 0 else 0.0, y[stop] if stop < y.size else 0.0
    response, overlap = 0.0, 0.0
    for i in range(stop - 1, first - 1, -1):
        mean = from_right[row, i] * mean + from_left[row, i] * left
        overlap += curvature[i] * (y[i] - mean) if low <= i <= high else 0.0
        response = from_right[row, i] * response + spread[row, i] * out[i]
        out[i] = y[i] + size * response
    return size * overlap + size**2 * norm / 2


@kernel
def crank_nicolson(
    sites: Sites,
    blocks: Blocks,
    boldness: Floats,
    sweeps: int,
    outputs: Integers,
    y: Floats,
    generator: np.random.Generator,
    draws: Floats,
) -> Floats:
    """Advance y by Metropolis, fill `draws`, and return how many fresh proposals of each block were accepted.

    With probability `boldness` a block tries a fresh draw (θ = π/2); else a shorter step, and then a shift.
    """
    bounds, accepted, rows = blocks.bounds, np.zeros(len(blocks.bounds)), np.empty((4, y.size))
    proposal, old, new = np.empty(y.size), np.empty(y.size), np.empty(y.size)
    _remainder(sites, y, bounds[0, 1], y.size, rows, old)
    for draw in range(len(draws)):
        for visit in range(sweeps * len(bounds)):
            block = visit % len(bounds)
            first, stop = bounds[block, 1], bounds[block, 2]
            fresh = generator.random() < boldness[block]
            for move in range(1 if fresh else 2):
                if move:
                    cost = _shift(blocks, block, sites.curvature, y, generator, proposal)
                else:
                    cost = 0.0
                    _step(blocks, block, 1.0 if fresh else generator.random(), y, generator, proposal)
                _remainder(sites, proposal, first, stop, rows, new)
                for i in range(np.uint64(first), np.uint64(stop)):
                    cost += new[i] - old[i]
                if cost < generator.standard_exponential():
                    accepted[block] += fresh
                    for i in range(np.uint64(first), np.uint64(stop)):
                        y[i], old[i] = proposal[i], new[i]
        for column in range(outputs.size):
            draws[draw, column] = y[outputs[column]]
    return accepted


@kernel
def implicit_euler(
    sites: Sites,
    inertia: Floats,
    from_right: Floats,
    spread: Floats,
    steps: int,
    outputs: Integers,
    y: Floats,
    generator: np.random.Generator,
    draws: Floats,
) -> None:
    """Advance y by Eq. (6), implicit in the Laplacian and the linear drift, and fill `draws`.

    `inertia` is Δt/Δu; `from_right` and `spread` factor the reference's precision with the inertia added.
    """
    table, weight, gradient_weight, centre, pull, curvature = sites
    rows = np.empty((4, y.size))
    for draw in range(len(draws)):
        for _ in range(steps):
            for i in range(y.size):
                rows[X, i] = centre[i] + y[i]
            _look_up(table, rows, 0, y.size)
            carried = 0.0
            for i in range(y.size):
                gradient = rows[SLOPE, i] * (weight[i] + 2 * gradient_weight[i] * rows[BEND, i])
                if weight[i] * rows[VALUE, i] > math.sqrt(WALL):
                    gradient = math.nan
                noise = math.sqrt(2 * inertia[i]) * generator.standard_normal()
                y[i] = (inertia[i] + curvature[i]) * y[i] + pull[i] - gradient + noise + carried
                carried = from_right[i] * y[i]
            carried = 0.0
            for i in range(y.size - 1, -1, -1):
                carried = y[i] = spread[i] ** 2 * y[i] + from_right[i] * carried
        for column in range(outputs.size):
            draws[draw, column] = y[outputs[column]]

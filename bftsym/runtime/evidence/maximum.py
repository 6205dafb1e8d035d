"""The nearest maximum of a smooth function of a few variables, which is cheap to evaluate at many points at once."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats

DIFFERENCE_STEP = 0.03  # the step of the finite differences; it moves a maximum by about a third of its square
FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 1.0, 3.0, 3e-3
MAX_TRUST_REGION_STEPS = 60


class Maximum(NamedTuple):
    point: Floats
    height: float
    curvature: Floats  # minus the Hessian


def maximise(function: Callable[[Floats], Floats], start: Floats, low: Floats, high: Floats, gain: float) -> Maximum:
    """Newton's method in a trust region, within bounds, until a step promises less than `gain`.

    `function` takes points as rows, of which the first is the centre of the others.
    """
    point, radius = start.clip(low, high), FIRST_RADIUS
    height, slope, curvature = _parabola(function, point)
    for _ in range(MAX_TRUST_REGION_STEPS):
        free = ~(((point <= low) & (slope < 0)) | ((point >= high) & (slope > 0)))
        move = np.zeros(point.size)
        move[free] = _step(slope[free], curvature[np.ix_(free, free)], radius)
        move = (point + move).clip(low, high) - point
        promised, length = move @ (slope - curvature @ move / 2), float(np.linalg.norm(move))
        if 0 <= promised < gain and length < 0.3 * FIRST_RADIUS:
            return Maximum(point + move, height + promised, curvature)
        if 0 <= promised < gain or radius < SMALLEST_RADIUS:
            break
        found = _parabola(function, point + move)
        if found[0] > height:
            radius = min(2 * radius, LARGEST_RADIUS) if found[0] - height > 0.6 * promised else max(length, radius / 2)
            point, (height, slope, curvature) = point + move, found
        else:
            radius = length / 4
    return Maximum(point, height, curvature)


def _step(slope: Floats, curvature: Floats, radius: float) -> Floats:
    """Along each axis of the curvature, to the parabola's top if it has one within the radius, and else that far."""
    bends, axes = np.linalg.eigh(curvature)
    along = slope @ axes
    return np.asarray(axes @ (along / np.maximum(bends, abs(along) / radius + 1e-300)))


def _parabola(function: Callable[[Floats], Floats], point: Floats) -> tuple[float, Floats, Floats]:
    size, values = point.size, function(point + DIFFERENCE_STEP * _stencil(point.size))
    if not np.isfinite(values).all():
        return -np.inf, np.zeros(size), np.eye(size)
    up, down, corners = np.split(values[1:] - values[0], [size, 2 * size])
    hessian = np.diag(up + down)
    for (i, j), corner in zip(combinations(range(size), 2), corners, strict=True):
        hessian[i, j] = hessian[j, i] = corner - up[i] - up[j]
    return float(values[0]), (up - down) / (2 * DIFFERENCE_STEP), -hessian / DIFFERENCE_STEP**2


@cache
def _stencil(size: int) -> Floats:
    axes = np.eye(size)
    return np.array([0 * axes[0], *axes, *-axes, *(first + second for first, second in combinations(axes, 2))])

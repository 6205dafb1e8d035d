"""The moments of the sources and of the exposure over the cells of a mesh.

A cell sees a measure through four sums, with u the position within the cell from 0 to 1: its weight, Σu, Σu², and
Σ min(u, u′) over all ordered pairs. Times here count from the window's start.
"""

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations, Steps


def source_moments(data: Observations, starts: Floats, stops: Floats, end: float) -> Floats:
    """The four sums over sorted, disjoint cells, as (4, cells). Only `end` is a closed stop."""
    if data.spread is not None:
        return step_moments(data.spread, starts, stops)
    sums = np.empty((4, starts.size))
    _point_moments(data.times, data.weights, data.t_start, starts, stops, float(end), sums)
    return sums


def step_moments(steps: Steps, starts: Floats, stops: Floats) -> Floats:
    """The same for a density."""
    return _density_moments(steps.knots, steps.heights, starts, stops)


@kernel
def _first_from(times: Floats, origin: float, start: float, low: int) -> int:
    """The first index from `low` on whose time is not before `start`."""
    if low == times.size or times[low] - origin >= start:
        return low
    reach = 16  # gallop, since the next cell is seldom far
    while low + reach < times.size and times[low + reach] - origin < start:
        low, reach = low + reach, 2 * reach
    high = low + reach if low + reach < times.size else times.size
    while low < high:
        middle = (low + high) // 2
        if times[middle] - origin < start:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _point_moments(
    times: Floats, weights: Floats, origin: float, starts: Floats, stops: Floats, end: float, sums: Floats
) -> None:
    i = np.uint64(0)  # unsigned, so that indexing needs no test for a negative value
    size, stride = np.uint64(times.size), np.uint64(weights.size > 1)
    for cell in range(starts.size):
        start, width = starts[cell], stops[cell] - starts[cell]
        if cell == 0 or start != stops[cell - 1]:
            i = np.uint64(_first_from(times, origin, start, np.int64(i)))  # type: ignore[arg-type]
        stop = np.inf if stops[cell] == end else stops[cell]
        count = linear = square = pairs = 0.0
        while i < size and times[i] - origin < stop:
            offset, weight = times[i] - origin - start, weights[i * stride]
            moment = weight * offset
            pairs += weight * (2 * linear + moment)
            count += weight
            linear += moment
            square += moment * offset
            i += np.uint64(1)
        scale = 1 / width if width > 0 else 0.0
        sums[0, cell] = count
        sums[1, cell] = linear * scale
        sums[2, cell] = square * scale * scale
        sums[3, cell] = pairs * scale


@kernel
def _density_moments(knots: Floats, density: Floats, starts: Floats, stops: Floats) -> Floats:
    sums = np.zeros((4, starts.size))
    i = 0
    for cell in range(starts.size):
        start, stop = starts[cell], stops[cell]
        if stop == start:
            continue
        i = max(_first_from(knots, 0.0, start, i) - 1, 0)
        while i + 1 < knots.size and knots[i] < stop:
            left, right = max(knots[i], start), min(knots[i + 1], stop)
            weight = density[i] * max(right - left, 0.0)
            a, b = (left - start) / (stop - start), (right - start) / (stop - start)
            sums[3, cell] += weight * (2 * sums[1, cell] + weight * (2 * a + b) / 3)
            sums[0, cell] += weight
            sums[1, cell] += weight * (a + b) / 2
            sums[2, cell] += weight * (a * a + a * b + b * b) / 3
            if knots[i + 1] > stop:
                break
            i += 1
    return sums

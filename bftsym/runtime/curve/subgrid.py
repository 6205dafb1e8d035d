"""An exposure that changes within the cells of a mesh, as it does with history, bins or many short gaps.

A cell takes it as a quadratic with the same moments. The rest is its subgrid part, which bends s* as the events' kinks
do: with k(u, u′) = min(u, u′) − uu′ − 3u(1 − u)u′(1 − u′), the part of the Brownian bridge that no quadratic holds, the
action loses σ²h/2 times k summed over all pairs of the net source, events less rate × exposure.
"""

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.moments import step_moments
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations

FEWEST_PIECES = 4  # a cell with a gap among fewer pieces than this is cut at the gap
MIN_EXPOSURE_SHARE = 0.1  # of the mean exposure: a cell whose quadratic falls below it, is cut at a knot


def even_subgrid(exposure: Floats, cells: int) -> Floats:
    """The table of `subgrid_of`, for cells that each have one exposure."""
    table = np.zeros((6, cells))
    table[:3] = exposure
    return table


def subgrid_of(data: Observations, edges: Floats) -> Floats:
    """As (6, cells): the exposure at its start, middle and end, as Simpson's rule needs them; k summed over the
    exposure and the sources; over the exposure twice; and the largest |k summed over the exposure once|."""
    steps = data.exposure
    sums = step_moments(steps, edges[:-1], edges[1:])
    return _subgrid(steps.knots, steps.heights, data.times, data.weights, data.t_start, edges, sums)


def balanced(data: Observations, edges: Floats) -> Floats:
    """The edges, with knots of the exposure added until no cell holds it lopsidedly."""
    return _balanced(data.exposure.knots, data.exposure.heights, edges)


@kernel
def _balanced(knots: Floats, heights: Floats, edges: Floats) -> Floats:
    result = np.empty(edges.size + knots.size)  # its pages are only touched as far as it is filled
    pending = np.empty(knots.size + 1)  # the stops still to reach, nearest last
    result[0], made, first = edges[0], 1, 0
    for cell in range(edges.size - 1):
        pending[0], depth = edges[cell + 1], 1
        while depth:
            start, stop = result[made - 1], pending[depth - 1]
            while first + 2 < knots.size and knots[first + 1] <= start:
                first += 1
            piece, middle, scale = first, first + 1, 1 / (stop - start)
            mass = linear = square = a = 0.0
            gap = False
            while knots[piece] < stop:
                b = (min(knots[piece + 1], stop) - start) * scale
                weight = heights[piece] * (min(knots[piece + 1], stop) - max(knots[piece], start))
                mass += weight
                linear += weight * (a + b) / 2
                square += weight * (a * a + a * b + b * b) / 3
                gap |= heights[piece] == 0
                if piece > first and a <= 0.5:
                    middle = piece
                piece, a = piece + 1, b
            least = min(6 * (linear - square), 6 * min(mass - 3 * linear + 2 * square, 2 * square - linear))
            dips = 6 * (linear - square) < mass / 2  # then the quadratic can be negative between its three values
            if piece - first > 1 and (
                least < MIN_EXPOSURE_SHARE * mass or dips or (gap and piece - first < FEWEST_PIECES)
            ):
                pending[depth], depth = knots[middle], depth + 1
            else:
                result[made], made, depth = stop, made + 1, depth - 1
    return result[:made]


@kernel
def _subgrid(
    knots: Floats, heights: Floats, times: Floats, weights: Floats, origin: float, edges: Floats, sums: Floats
) -> Floats:
    table = np.zeros((6, edges.size - 1))
    piece, source, stride = 0, 0, int(weights.size > 1)
    for cell in range(edges.size - 1):
        start, stop = edges[cell], edges[cell + 1]
        while piece + 2 < knots.size and knots[piece + 1] <= start:
            piece += 1
        if knots[piece + 1] >= stop:
            table[0, cell] = table[1, cell] = table[2, cell] = heights[piece]
            continue
        width, scale = stop - start, 1 / (stop - start)
        mass, linear, square, pairs = sums[0, cell], sums[1, cell], sums[2, cell], sums[3, cell]
        bulge = linear - square
        table[0, cell] = 6 * scale * (mass - 3 * linear + 2 * square)
        table[1, cell] = 6 * scale * bulge
        table[2, cell] = 6 * scale * (2 * square - linear)
        while source < times.size and times[source] - origin < start:
            source += 1
        # Within a piece, k summed over the exposure is the parabola value + slope v + bend v², in v = u − a.
        value, slope, a, cross, largest = 0.0, mass - linear - 3 * bulge, 0.0, 0.0, 0.0
        while True:
            end = min(knots[piece + 1], stop)
            length = (end - max(knots[piece], start)) * scale
            bend = 3 * bulge - heights[piece] * width / 2
            while source < times.size and times[source] - origin < end:
                v = (times[source] - origin - start) * scale - a
                cross += weights[source * stride] * (value + v * (slope + v * bend))
                source += 1
            largest = max(largest, max(abs(value), abs(value + length / 2 * (slope + length / 2 * bend))))
            value, slope, a = value + length * (slope + length * bend), slope + 2 * length * bend, a + length
            if end == stop:
                break
            piece += 1
        table[3, cell], table[5, cell] = cross, largest
        table[4, cell] = max(pairs - linear * linear - 3 * bulge * bulge, 0.0)
    return table

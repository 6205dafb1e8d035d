"""The mesh of the smooth prior. The curve is a cubic on each cell, so a cell needs only a few moments of the data.

Cells ignore the exposure's steps: gaps, dead times and bins all enter through the Gauss rule of the exposure itself.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations, Steps

FEWEST_CELLS = 12  # over what was observed: enough for a rate that changes tenfold along a straight line
MAX_PIECES = 8  # at a time: a silence needs short cells only at its ends
SPARE = 1.25  # new cells are this much shorter than they must be, so that a nearby sigma can keep them
SURVEY = 4  # the cells on which the sources are counted, in steps
SHORTEST = 1e-12  # of the window; floats could not place the nodes of a shorter cell
MOMENTS = 6  # which fix a Gauss rule of three nodes
EVEN = 1 / np.arange(1.0, MOMENTS + 1)  # the moments of an even exposure
HAZE = 1e-9  # the share of a cell's exposure that is spread evenly, so that even a single point has three nodes


@dataclass(frozen=True, eq=False)
class CubicMesh:
    """Cells that cover the window. Within one, u runs from 0 to 1."""

    data: Observations
    fineness: float  # the √σ over the step for which it was made
    edges: Floats  # from the window's start
    widths: Floats
    sources: Floats  # Σ c uᵏ, as (cells, k)
    nodes: Floats  # (cells, 3): the u at which ∫e(t) f(t) dt is summed
    exposure: Floats  # (cells, 3): their weights

    @property
    def cells(self) -> int:
        return self.widths.size

    @cached_property
    def exposed(self) -> Floats:
        """∫e(t) dt over each cell."""
        return self.exposure[:, 0] + self.exposure[:, 1] + self.exposure[:, 2]

    @cached_property
    def halved(self) -> "CubicMesh":
        return mesh_on(self.data, cut(self.edges, np.full(self.cells, 2)), 2 * self.fineness)

    def interpolated(self, columns: Floats, offsets: Floats) -> Floats:
        """From rows at the edges to rows at any times, by the cubic through the four nearest."""
        values = np.empty((offsets.size, columns.shape[1]))
        _interpolate(self.edges, columns, np.searchsorted(self.edges[2:-2], offsets), offsets, values)
        return values


def mesh_on(data: Observations, edges: Floats, fineness: float) -> CubicMesh:
    """One pass over the sources, and one over the exposure's pieces."""
    widths = np.diff(edges)
    if data.spread is None:
        sources = np.zeros((widths.size, MOMENTS))
        _fill_moments(data.times, data.times, data.weights, data.t_start, True, edges, sources)
    else:
        sources = _step_moments(data.spread, edges)
    if data.exposure.heights.size == 1:
        nodes, shares = (np.tile(row, (widths.size, 1)) for row in _EVEN_RULE)
        return CubicMesh(
            data, fineness, edges, widths, sources, nodes, shares * (widths * data.exposure.heights)[:, None]
        )
    moments = _step_moments(data.exposure, edges)
    total = moments[:, :1]
    nodes, shares = _gauss_rule(
        (1 - HAZE) * moments / np.where(total > 0, total, 1) + np.where(total > 0, HAZE, 1) * EVEN
    )
    return CubicMesh(data, fineness, edges, widths, sources, nodes, shares * total)


def mesh_from_counts(data: Observations, sigma: float, step: float) -> CubicMesh:
    """A first mesh, from the sources alone."""
    knots, exposed = data.exposure.knots, data.exposure.heights > 0
    first, last = knots[np.argmax(exposed)], knots[exposed.size - np.argmax(exposed[::-1])]
    edges = np.linspace(first, last, FEWEST_CELLS + 1)
    while True:  # on longer cells, whose counts are less noisy
        own = lengths(sigma, np.diff(edges), np.diff(_passed(data, edges)))
        if (counts := pieces(edges, own, SURVEY * step)).max() == 1:
            break
        edges = cut(edges, counts)
    places = np.concatenate(
        [[0.0], np.cumsum(np.maximum(SPARE * own / step, FEWEST_CELLS * np.diff(edges) / (last - first)))]
    )
    edges = np.interp(np.linspace(0, places[-1], round(places[-1]) + 1), places, edges)
    return mesh_on(data, np.unique(np.concatenate([[0.0], edges, [data.duration]])), math.sqrt(sigma) / step)


def lengths(sigma: float, widths: Floats, counts: Floats) -> Floats:
    """Each cell's width over τ = (σ² × rate)^(−1/4)."""
    return np.sqrt(sigma * widths * np.sqrt(counts * widths))


def pieces(edges: Floats, lengths: Floats, step: float) -> Integers:
    """Into how many pieces to cut each cell."""
    long = (lengths > step) & (edges[1:] - edges[:-1] > SHORTEST * edges[-1])
    return np.where(long, np.minimum(np.ceil(SPARE * lengths / step), MAX_PIECES), 1).astype(np.int64)


def cut(edges: Floats, counts: Integers) -> Floats:
    """The edges after each cell is cut into equal pieces."""
    places = np.concatenate([[0], np.cumsum(counts)])
    return np.interp(np.arange(places[-1] + 1), places, edges)


def _passed(data: Observations, edges: Floats) -> Floats:
    """The sources' weight before each edge."""
    if data.spread is not None:
        return data.spread.up_to(edges)
    places = np.searchsorted(data.times, edges + data.t_start)
    return data.passed[places] if data.passed.size else places * data.weights[0]


def _step_moments(steps: Steps, edges: Floats) -> Floats:
    sums = np.zeros((edges.size - 1, MOMENTS))
    _fill_moments(steps.knots[:-1], steps.knots[1:], steps.heights, 0.0, False, edges, sums)
    return sums


def _gauss_rule(moments: Floats) -> tuple[Floats, Floats]:
    """Three nodes and positive weights that reproduce six moments: the roots of the third orthogonal polynomial."""
    mean, central = moments[:, 1:2], moments.copy()
    for k in range(1, MOMENTS):  # Horner's scheme for a shift
        central[:, k:] -= mean * central[:, k - 1 : -1]
    sd = np.sqrt(central[:, 2:3])
    skew, kurtosis, fifth = (central[:, k : k + 1] / sd**k for k in (3, 4, 5))
    norm = kurtosis - skew**2 - 1  # of the second polynomial, x² − skew x − 1
    shift = (fifth - 2 * skew * kurtosis + skew**3) / norm
    # The third is (x − shift)(x² − skew x − 1) − norm x, and Viète's formula gives its roots.
    centre, linear = (skew + shift) / 3, shift * skew - 1 - norm
    radius = np.sqrt(centre**2 - linear / 3)
    angle = np.arccos(np.clip((2 * centre**3 - centre * linear - shift) / (2 * radius**3), -1, 1))
    x = centre + 2 * radius * np.cos((angle + 2 * math.pi * np.array([1, 2, 0])) / 3)
    weights = 1 / (1 + x**2 + (x * (x - skew) - 1) ** 2 / norm)
    return mean + sd * x, weights / weights.sum(axis=1, keepdims=True)


_EVEN_RULE = _gauss_rule(EVEN[None])


@kernel
def _fill_moments(
    starts: Floats, stops: Floats, heights: Floats, origin: float, points: bool, edges: Floats, sums: Floats
) -> None:
    """∫uᵏ over sorted boxes, for each cell; or up to Σu³ over points, whose height may be one for all."""
    i = 0
    for cell in range(edges.size - 1):
        left, right = edges[cell], edges[cell + 1]
        scale, end = 1 / (right - left), right if cell < edges.size - 2 else np.inf
        s0 = s1 = s2 = s3 = s4 = s5 = 0.0
        while i < starts.size and starts[i] - origin < end:
            start, stop, mass = starts[i] - origin, stops[i] - origin, heights[i if heights.size > 1 else 0]
            square = 0.0  # of the box's half width
            if not points:
                start, stop = start if start > left else left, stop if stop < right else right
                mass, square = mass * (stop - start), ((stop - start) * scale / 2) ** 2
            u = ((start + stop) / 2 - left) * scale
            uu = u * u
            s0, s1, s2, s3 = s0 + mass, s1 + mass * u, s2 + mass * (uu + square / 3), s3 + mass * u * (uu + square)
            if not points:
                s4 += mass * (uu * (uu + 2 * square) + square * square / 5)
                s5 += mass * u * (uu * (uu + 10 / 3 * square) + square * square)
                if stops[i] > end:
                    break
            i += 1
        sums[cell, 0], sums[cell, 1], sums[cell, 2] = s0, s1, s2
        sums[cell, 3], sums[cell, 4], sums[cell, 5] = s3, s4, s5


@kernel
def _interpolate(edges: Floats, columns: Floats, firsts: Integers, offsets: Floats, values: Floats) -> None:
    for i in range(offsets.size):
        j, t = firsts[i], offsets[i]
        a, b, c, d = t - edges[j], t - edges[j + 1], t - edges[j + 2], t - edges[j + 3]
        wa, wb = b / (b - a) * c / (c - a) * d / (d - a), a / (a - b) * c / (c - b) * d / (d - b)
        wc, wd = a / (a - c) * b / (b - c) * d / (d - c), a / (a - d) * b / (b - d) * c / (c - d)
        for k in range(columns.shape[1]):
            values[i, k] = wa * columns[j, k] + wb * columns[j + 1, k] + wc * columns[j + 2, k] + wd * columns[j + 3, k]

"""Events as sites. On a mesh that follows τ, each cell's exposure becomes the three nodes of its own Gauss rule.

So cells ignore the exposure's steps: gaps and dead times all enter through that rule. A path with a slope is nearly a
cubic within a cell, so the events are shared out among the same nodes, with their moments kept. A rough
path feels where each event is, so there each is a site.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.model.likelihood import named_likelihood
from bftsym.runtime.model.prior import Process
from bftsym.runtime.observations.likelihood import Observations, Steps
from bftsym.runtime.observations.sites import Sites

FEWEST_CELLS = 12  # over what was observed: enough for a rate that changes tenfold along a straight line
MAX_PIECES_PER_ROUND = 8  # at a time: a silence needs short cells only at its ends
NEW_CELL_SHORTENING = 1.25  # new cells are this much shorter than they must be, so that a nearby sigma can keep them
COUNTING_CELL_STEPS = 4  # the cells on which the sources are counted, in steps
MIN_CELL_SHARE = 1e-12  # of the window; floats could not place the nodes of a shorter cell
MAX_RISE_PER_STEP = 1.5  # the change of s over a cell, in steps, where the rate matters
MOMENTS = 6  # which fix a Gauss rule of three nodes
UNIFORM_MOMENTS = 1 / np.arange(1.0, MOMENTS + 1)  # the moments of an even exposure
# The share of a cell's exposure that is spread evenly, so that even a single point has three nodes.
UNIFORM_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Cells:
    """They cover the window. Within one, u runs from 0 to 1."""

    data: Observations
    process: Process
    step: float  # the length that they were made for, in units of the local τ
    edges: Floats  # from the window's start

    @property
    def count(self) -> int:
        return self.edges.size - 1

    @cached_property
    def sites(self) -> Sites:
        data, widths, (nodes, exposure) = self.data, np.diff(self.edges), self._rule
        times, seen = self.edges[:-1, None] + widths[:, None] * nodes, exposure > 0
        if self.process.degree == 1 and data.spread is None:
            times, exposure = np.r_[times[seen], data.times - data.t_start], np.r_[exposure[seen], 0 * data.times]
            counts = np.r_[np.zeros(np.count_nonzero(seen)), np.broadcast_to(data.weights, data.times.size)]
        else:
            counts = _shared(self._sources, nodes, times, widths, seen.any(axis=1))
            seen |= counts != 0
            times, exposure, counts = times[seen], exposure[seen], counts[seen]
        order = np.argsort(times, kind="stable")
        columns, level = (
            {"y": counts[order], "exposure": exposure[order]},
            math.log(data.count / data.exposure.integral),
        )
        return Sites.of(named_likelihood("poisson"), times[order], columns, constant=data.constant, level=level)

    def halved(self) -> "Cells":
        return Cells(
            self.data, self.process, self.step / 2, _cut(self.edges, np.where(self._rule[1].any(axis=1), 2, 1))
        )

    def refined(self, sigma: float, memory: float, at_edges: Floats, at_sites: Floats) -> "Cells":
        """Cut where a curve with these values is fast, or where a rate that matters is steep; or else these cells."""
        nodes, exposure = self._rule
        widths, exposed = np.diff(self.edges), exposure.sum(axis=1)
        s = np.interp(self.edges[:-1, None] + widths[:, None] * nodes, self.sites.times, at_sites)
        top = at_sites.max() + 1
        counts = np.maximum((exposure * np.exp(s)).sum(axis=1), self._sources[:, 0])
        steep = (abs(s[:, 1] - at_edges[:-1]) + abs(at_edges[1:] - s[:, 1])) / MAX_RISE_PER_STEP
        # The Gauss rule errs by the sixth power of the change. The ends count, since the nodes can miss a rise.
        most = counts + exposed * np.exp(np.minimum(np.maximum(at_edges[:-1], at_edges[1:]), top))
        lengths = np.maximum(
            _lengths(self.process, sigma, memory, widths, counts), steep * np.minimum(most, 1) ** (1 / 6)
        )
        pieces = _pieces(self.edges, lengths * (exposed > 0), self.step)
        return self if pieces.max() == 1 else Cells(self.data, self.process, self.step, _cut(self.edges, pieces))

    @cached_property
    def _sources(self) -> Floats:
        """Σ c uᵏ, as (cells, k)."""
        data = self.data
        if data.spread is not None:
            return _step_moments(data.spread, self.edges)
        sums = np.zeros((self.count, MOMENTS))
        _fill_moments(data.times, data.times, data.weights, data.t_start, True, self.edges, sums)
        return sums

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        """As (cells, 3): the u at which ∫e(t) f(t) dt is summed, and their weights."""
        exposure = self.data.exposure
        if exposure.heights.size == 1:
            return np.tile(_LEGENDRE_RULE[0], (self.count, 1)), _LEGENDRE_RULE[1] * (
                np.diff(self.edges) * exposure.heights
            )[:, None]
        moments = _step_moments(exposure, self.edges)
        total = moments[:, :1]
        nodes, shares = _gauss_rule(
            (1 - UNIFORM_SHARE) * moments / np.where(total > 0, total, 1)
            + np.where(total > 0, UNIFORM_SHARE, 1) * UNIFORM_MOMENTS
        )
        return nodes, shares * total


def cells_for(data: Observations, process: Process, sigma: float, memory: float, step: float) -> Cells:
    """A first mesh, from the sources alone."""
    knots, exposed = data.exposure.knots, data.exposure.heights > 0
    first, last = knots[np.argmax(exposed)], knots[exposed.size - np.argmax(exposed[::-1])]
    edges = np.linspace(first, last, FEWEST_CELLS + 1)
    while True:  # on longer cells, whose counts are less noisy
        own = _lengths(process, sigma, memory, np.diff(edges), np.diff(data.weight_before(edges)))
        if (counts := _pieces(edges, own, COUNTING_CELL_STEPS * step)).max() == 1:
            break
        edges = _cut(edges, counts)
    places = np.r_[
        0.0, np.cumsum(np.maximum(NEW_CELL_SHORTENING * own / step, FEWEST_CELLS * np.diff(edges) / (last - first)))
    ]
    edges = np.interp(np.linspace(0, places[-1], round(places[-1]) + 1), places, edges)
    return Cells(data, process, step, np.unique(np.r_[0.0, edges, data.duration]))


def _shared(moments: Floats, nodes: Floats, times: Floats, widths: Floats, exposed: Any) -> Floats:
    """Counts at the nodes that have each cell's moments Σ c uᵏ through the third, by Newton's interpolation formula.

    A cell's own three nodes keep those through the second. The third takes the nearest node of a neighbour as well.
    """
    after, before = np.roll(nodes, -1, axis=1), np.roll(nodes, 1, axis=1)
    (total, first, second, third), spans = moments.T[:4], (nodes - after) * (nodes - before)
    counts = (second[:, None] - (after + before) * first[:, None] + after * before * total[:, None]) / spans
    pairs = exposed[:-1] & exposed[1:]
    sides = np.maximum(np.r_[pairs, False].astype(float) + np.r_[False, pairs], 1)
    left_out = (third - (counts * nodes**3).sum(axis=1)) / sides
    for own, other, node in ((slice(None, -1), slice(1, None), 0), (slice(1, None), slice(None, -1), 2)):
        gaps, share = (times[own] - times[other, node, None]) / widths[own, None], left_out[own] * pairs
        counts[own] += share[:, None] / (spans[own] * gaps)
        counts[other, node] -= share / gaps.prod(axis=1)
    return np.asarray(counts)


def _lengths(process: Process, sigma: float, memory: float, widths: Floats, counts: Floats) -> Floats:
    """Each cell's width over τ, or over the prior's own time if that is shorter."""
    return np.asarray(widths * np.maximum(process.speed(sigma, counts / widths), process.own_speed(memory)))


def _pieces(edges: Floats, lengths: Floats, step: float) -> Integers:
    """Into how many pieces to cut each cell."""
    long = (lengths > step) & (edges[1:] - edges[:-1] > MIN_CELL_SHARE * edges[-1])
    return np.where(long, np.minimum(np.ceil(NEW_CELL_SHORTENING * lengths / step), MAX_PIECES_PER_ROUND), 1).astype(
        np.int64
    )


def _cut(edges: Floats, counts: Integers) -> Floats:
    """The edges after each cell is cut into equal pieces."""
    places = np.concatenate([[0], np.cumsum(counts)])
    return np.interp(np.arange(places[-1] + 1), places, edges)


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


_LEGENDRE_RULE = _gauss_rule(UNIFORM_MOMENTS[None])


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

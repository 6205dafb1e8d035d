"""The mesh of the ML solver: cells that follow the correlation time τ, not the events."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.curve.moments import source_moments, step_moments
from bftsym.runtime.curve.subgrid import balanced, even_subgrid, subgrid_of
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations

LONG_FALL_VARIANCE = 10.0  # in σ²t
SILENT_CELL_GROWTH = 0.6  # times the step: how much longer each cell of that fall is than the one before


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells that cover the window. A gap is exact as one cell."""

    data: Observations
    edges: Floats  # from the window's start
    widths: Floats
    sums: Floats  # of the sources, as in `moments`
    subgrid: Floats  # of the exposure, as in `subgrid`
    even: bool  # whether each cell has one exposure

    @property
    def cells(self) -> int:
        return self.widths.size

    @property
    def observed(self) -> np.ndarray:
        return self.subgrid[1] > 0

    @property
    def mean_exposure(self) -> Floats:
        return self.subgrid[1] if self.even else (self.subgrid[0] + 4 * self.subgrid[1] + self.subgrid[2]) / 6

    @property
    def node_times(self) -> Floats:
        """The edges and the midpoints, in order."""
        times = np.empty(2 * self.cells + 1)
        times[::2], times[1::2] = self.edges, self.edges[:-1] + self.widths / 2
        return times

    @cached_property
    def exposure_sums(self) -> Floats:
        return step_moments(self.data.exposure, self.edges[:-1], self.edges[1:])

    @cached_property
    def kinks(self) -> Floats:
        """For each cell, the kernel k of `subgrid` summed over all pairs of its sources."""
        return self.sums[3] - self.sums[1] ** 2 - 3 * (self.sums[1] - self.sums[2]) ** 2

    def cells_of(self, offsets: Floats) -> Integers:
        return self.edges[1:-1].searchsorted(offsets, side="right")


def mesh_on(data: Observations, edges: Floats) -> Mesh:
    """Take the moments over the cells between `edges`, and cut those that the exposure makes lopsided."""
    knots = data.exposure.knots
    even = knots.size == 2 or (knots.size <= edges.size and (edges[np.searchsorted(edges, knots)] == knots).all())
    if even:
        subgrid = even_subgrid(
            data.exposure.at(edges[:-1]) if knots.size > 2 else data.exposure.heights, edges.size - 1
        )
    else:
        edges = balanced(data, edges).copy()
        subgrid = subgrid_of(data, edges)
    sums = source_moments(data, edges[:-1], edges[1:], edges[-1])
    return Mesh(data, edges, edges[1:] - edges[:-1], sums, subgrid, bool(even or not subgrid[5].any()))


def mesh_from_counts(data: Observations, sigma: float, step: float) -> Mesh:
    """A first mesh, from the sources alone: a cell of width h with n events is σ √(n h) correlation times long."""
    spans = data.stretches
    reach = (step / sigma) ** 2 if sigma > 1e-150 else np.inf
    edges = np.empty(data.times.size + spans.size)  # its pages are only touched as far as it is filled
    edges = edges[: _greedy_edges(data.times, data.passed, data.weights[0], data.t_start, spans, reach, edges)]
    if falls_long(data, sigma) and spans[-1, 0] < data.last < spans[-1, 1]:
        edges = np.union1d(edges, _widening(data.last, spans[-1, 1], edges, step))
    whole = spans.shape[0] == 1 and spans[0, 0] == 0 and spans[0, 1] == data.duration
    return mesh_on(data, edges.copy() if whole else np.unique(np.r_[0.0, edges, data.duration]))


def falls_long(data: Observations, sigma: float) -> bool:
    """Whether the prior's drift takes the rate far down after the last source."""
    return data.drift and sigma**2 * (data.duration - data.last) > LONG_FALL_VARIANCE


def _widening(start: float, stop: float, edges: Floats, step: float) -> Floats:
    """Edges in geometric progression, which suit the fall at any sigma. They begin like the cells before `start`."""
    before = edges[edges < start][-3:]
    ratio = 1 + SILENT_CELL_GROWTH * step
    scale = max((start - before[0]) / before.size / (ratio - 1), 1e-9 * start)
    return start + scale * (ratio ** np.arange(0.5, math.log((stop - start) / scale + 1, ratio) - 0.5) - 1)


def split(mesh: Mesh, log_rate: Floats, pieces: Integers) -> tuple[Mesh, Floats]:
    """Cut each cell into equal pieces, and carry curves, given at the edges and midpoints, over to them."""
    if mesh.even and (pieces == 2).all():
        return _halves(mesh, log_rate)
    cells = np.arange(mesh.cells).repeat(pieces)
    ranks = np.arange(cells.size) - (pieces.cumsum() - pieces)[cells]
    edges = np.append(mesh.edges[cells] + ranks * (mesh.widths / pieces)[cells], mesh.edges[-1])
    if mesh.data.exposure.heights.size == 1:  # no other edge is added, so the cells that stay whole keep their sums
        sums, cut = mesh.sums.take(cells, axis=1), np.flatnonzero((pieces > 1)[cells])
        sums[:, cut] = source_moments(mesh.data, edges[cut], edges[cut + 1], edges[-1])
        finer = Mesh(mesh.data, edges, np.diff(edges), sums, even_subgrid(mesh.data.exposure.heights, cells.size), True)
    else:
        finer = mesh_on(mesh.data, edges)
    cells = cells if finer.cells == cells.size else mesh.cells_of(finer.edges[:-1])
    left, middle, right = (log_rate.take(2 * cells + node, axis=-1) for node in range(3))
    rise, bend, widths = right - left, 4 * middle - 2 * (left + right), mesh.widths[cells]
    curve, start = np.empty((*log_rate.shape[:-1], 2 * finer.cells + 1)), finer.edges[:-1] - mesh.edges[cells]
    for node, u in enumerate((start / widths, (start + finer.widths / 2) / widths)):
        curve[..., node:-1:2] = left + u * (rise + bend * (1 - u))
    curve[..., -1] = log_rate[..., -1]
    return finer, curve


def _halves(mesh: Mesh, log_rate: Floats) -> tuple[Mesh, Floats]:
    """The commonest split, in which every old node is a new edge."""
    curve = np.empty((*log_rate.shape[:-1], 4 * mesh.cells + 1))
    left, middle, right = log_rate[..., :-1:2], log_rate[..., 1::2], log_rate[..., 2::2]
    mean, tilt = (left + right) / 8 + 0.75 * middle, (right - left) / 4
    curve[..., ::2], curve[..., 1::4], curve[..., 3::4] = log_rate, mean - tilt, mean + tilt
    return mesh_on(mesh.data, mesh.node_times), curve


@kernel
def _greedy_edges(
    times: Floats, passed: Floats, weight: float, origin: float, spans: Floats, reach: float, edges: Floats
) -> int:
    """End each cell at the last source that keeps count × width within `reach`, or failing that at the next one."""
    made, i, stride = 0, 0, 1
    for span in range(spans.shape[0]):
        edge, stop = spans[span, 0], spans[span, 1]
        while edge < stop:
            edges[made] = edge
            made += 1
            while i < times.size and times[i] - origin <= edge:
                i += 1
            if i == times.size:
                break
            j, way = (i + stride if i + stride < times.size else i), 1  # the cell before is a good guess
            while True:  # on to the first source that is too far, and back to the last that is not
                count = passed[j + 1] - passed[i] if passed.size else (j + 1 - i) * weight
                far = count * (times[j] - origin - edge) > reach or (j > i and times[j - 1] - origin >= stop)
                if (far and j == i) or (not far and (way < 0 or j + 1 == times.size)):
                    break
                way = -1 if far else 1
                j += way
            edge, stride, i = times[j] - origin, j - i, j
        edges[made] = stop
        made += 1
    return made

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
    def node_times(self) -> Floats:
        """The edges and the midpoints, in order."""
        times = np.empty(2 * self.cells + 1)
        times[::2], times[1::2] = self.edges, self.edges[:-1] + self.widths / 2
        return times

    @cached_property
    def exposure_sums(self) -> Floats:
        return step_moments(self.data.exposure, self.edges[:-1], self.edges[1:])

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
    data, edges = mesh.data, np.empty(pieces.sum() + 1)
    _cut(mesh.edges, pieces, edges)
    if data.exposure.heights.size == 1 and pieces.min() == 1:  # the cells that stay whole keep their sums
        sums, (cut,) = mesh.sums.repeat(pieces, axis=1), (pieces > 1).repeat(pieces).nonzero()
        sums[:, cut] = source_moments(data, edges[cut], edges[1:][cut], edges[-1])
        finer = Mesh(
            data, edges, edges[1:] - edges[:-1], sums, even_subgrid(data.exposure.heights, edges.size - 1), True
        )
    else:
        finer = mesh_on(data, edges)
    curves = np.empty((*log_rate.shape[:-1], 2 * finer.cells + 1))
    _carry(mesh.edges, log_rate.reshape(-1, log_rate.shape[-1]), finer.edges, curves.reshape(-1, curves.shape[-1]))
    return finer, curves


@kernel
def _cut(edges: Floats, pieces: Integers, finer: Floats) -> None:
    made = 0
    for cell in range(pieces.size):
        width = (edges[cell + 1] - edges[cell]) / pieces[cell]
        for piece in range(pieces[cell]):
            finer[made], made = edges[cell] + piece * width, made + 1
    finer[made] = edges[-1]


@kernel
def _carry(edges: Floats, curves: Floats, finer: Floats, carried: Floats) -> None:
    """Each curve's parabolas, at the edges and midpoints of a mesh that has all of the old edges."""
    one = np.uint64(1)
    for member in range(len(curves)):
        old = np.uint64(0)
        for new in range(finer.size - 1):
            old += np.uint64(finer[new] >= edges[old + one])
            left, middle = curves[member, old + old], curves[member, old + old + one]
            right, scale = curves[member, old + old + one + one], 1 / (edges[old + one] - edges[old])
            rise, bend = right - left, 4 * middle - 2 * (left + right)
            for node in range(2):
                u = (finer[new] - edges[old] + node * (finer[new + 1] - finer[new]) / 2) * scale
                carried[member, np.uint64(2 * new + node)] = left + u * (rise + bend * (1 - u))
        carried[member, -1] = curves[member, -1]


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

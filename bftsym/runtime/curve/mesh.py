"""The mesh of the ML solver: cells that follow the correlation time τ, not the events."""

from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.curve.grain import balanced, even_grain, grain_of
from bftsym.runtime.curve.moments import source_moments
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells that cover the window. A gap is exact as one cell."""

    data: Observations
    edges: Floats  # from the window's start
    widths: Floats
    sums: Floats  # of the sources, as in `moments`
    grain: Floats  # of the exposure, as in `grain`
    even: bool  # whether each cell has one exposure

    @property
    def cells(self) -> int:
        return self.widths.size

    @property
    def observed(self) -> np.ndarray:
        return self.grain[:, 1] > 0


def mesh_on(data: Observations, edges: Floats) -> Mesh:
    """Take the moments over the cells between `edges`, and cut those that the exposure makes lopsided."""
    knots = data.exposure.knots
    even = knots.size == 2 or (knots.size <= edges.size and (edges[np.searchsorted(edges, knots)] == knots).all())
    if even:
        grain = even_grain(data.exposure.at(edges[:-1]))
    else:
        edges = balanced(data, edges).copy()
        grain = grain_of(data, edges)
    sums = source_moments(data, edges[:-1], edges[1:], edges[-1])
    return Mesh(data, edges, edges[1:] - edges[:-1], sums, grain, bool(even or not grain[:, 5].any()))


def mesh_from_counts(data: Observations, sigma: float, step: float) -> Mesh:
    """A first mesh, from the sources alone: a cell of width h with n events is σ √(n h) correlation times long."""
    spans = data.stretches
    reach = (step / sigma) ** 2 if sigma > 1e-150 else np.inf
    edges = _greedy_edges(data.times, data.passed, data.weights[0], data.t_start, spans, reach)
    whole = spans.shape[0] == 1 and spans[0, 0] == 0 and spans[0, 1] == data.duration
    return mesh_on(data, edges.copy() if whole else np.unique(np.r_[0.0, edges, data.duration]))


def split(mesh: Mesh, log_rate: Floats, pieces: Integers) -> tuple[Mesh, Floats]:
    """Cut each cell into equal pieces, and carry a curve, given at the edges and midpoints, over to them."""
    cells = np.repeat(np.arange(mesh.cells), pieces)
    ranks = np.arange(cells.size) - (np.cumsum(pieces) - pieces)[cells]
    finer = mesh_on(mesh.data, np.append(mesh.edges[cells] + ranks * (mesh.widths / pieces)[cells], mesh.edges[-1]))
    return finer, carried(mesh.edges, log_rate, finer.edges)


@kernel
def carried(edges: Floats, log_rate: Floats, others: Floats) -> Floats:
    """The quadratics through a curve's values at the edges and midpoints, at those of another mesh."""
    curve, cell = np.empty(2 * others.size - 1), 0
    for i in range(curve.size):
        time = (others[i // 2] + others[(i + 1) // 2]) / 2
        while cell + 2 < edges.size and edges[cell + 1] <= time:
            cell += 1
        left, middle, right = log_rate[2 * cell], log_rate[2 * cell + 1], log_rate[2 * cell + 2]
        u = (time - edges[cell]) / (edges[cell + 1] - edges[cell])
        curve[i] = left + u * (right - left + (4 * middle - 2 * (left + right)) * (1 - u))
    return curve


@kernel
def _greedy_edges(times: Floats, passed: Floats, weight: float, origin: float, spans: Floats, reach: float) -> Floats:
    """End each cell at the last source that keeps count × width within `reach`, or failing that at the next one."""
    edges = np.empty(times.size + spans.size)  # its pages are only touched as far as it is filled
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
            j, way = min(i + stride, times.size - 1), 1  # the cell before is a good guess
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
    return edges[:made]

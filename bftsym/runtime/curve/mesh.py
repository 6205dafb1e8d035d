"""The mesh of the ML solver: cells that follow the correlation time τ, not the events."""

from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.curve.moments import source_moments
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells that cover the window. Each is observed throughout or not at all, and a gap is one cell."""

    data: Observations
    edges: Floats  # from the window's start
    widths: Floats
    exposure: Floats  # the number of trials, or 0 in a gap
    sums: Floats  # of the events, as in `sources`

    @property
    def cells(self) -> int:
        return self.widths.size


def mesh_on(data: Observations, edges: Floats, exposure: Floats) -> Mesh:
    """Take the events' moments over the cells between `edges`."""
    return Mesh(data, edges, np.diff(edges), exposure, source_moments(data, edges[:-1], edges[1:], edges[-1]))


def mesh_from_counts(data: Observations, sigma: float, step: float) -> Mesh:
    """A first mesh, from the events alone: a cell of width h with n events is σ √(n h) correlation times long."""
    spans = data.intervals - data.t_start
    reach = (step / sigma) ** 2 if sigma > 1e-150 else np.inf
    inner = _greedy_edges(data.times, data.t_start, spans, reach)
    if spans.shape[0] == 1 and spans[0, 0] == 0 and spans[0, 1] == data.duration:
        return mesh_on(data, inner, np.full(inner.size - 1, float(data.mean_exposure)))
    edges = np.unique(np.r_[0.0, inner, data.duration])
    observed = np.searchsorted(spans.ravel(), edges[:-1], side="right") % 2
    return mesh_on(data, edges, (observed * data.mean_exposure).astype(np.float64))


def split(mesh: Mesh, log_rate: Floats, pieces: Integers) -> tuple[Mesh, Floats]:
    """Cut each cell into equal pieces, and carry a curve, given at the edges and midpoints, over to them."""
    edges, curve = _split(mesh.edges, log_rate, pieces)
    return mesh_on(mesh.data, edges, np.repeat(mesh.exposure, pieces)), curve


@kernel
def _greedy_edges(times: Floats, origin: float, spans: Floats, reach: float) -> Floats:
    """End each cell at the last event that keeps count × width within `reach`, or failing that at the next one."""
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
            j = min(i + stride, times.size - 1)  # the cell before is a good guess
            while j + 1 < times.size and (j + 2 - i) * (times[j + 1] - origin - edge) <= reach:
                j += 1
            while j > i and ((j + 1 - i) * (times[j] - origin - edge) > reach or times[j - 1] - origin >= stop):
                j -= 1
            edge, stride, i = times[j] - origin, j - i, j
        edges[made] = stop
        made += 1
    return edges[:made].copy()


@kernel
def _split(edges: Floats, log_rate: Floats, pieces: Integers) -> tuple[Floats, Floats]:
    total = pieces.sum()
    finer, curve = np.empty(total + 1), np.empty(2 * total + 1)
    made = 0
    for cell in range(pieces.size):
        left, middle, right = log_rate[2 * cell], log_rate[2 * cell + 1], log_rate[2 * cell + 2]
        bend, share = 4 * middle - 2 * (left + right), 1 / pieces[cell]
        for piece in range(pieces[cell]):
            u, v = piece * share, (piece + 0.5) * share
            finer[made] = edges[cell] + u * (edges[cell + 1] - edges[cell])
            curve[2 * made] = left + u * (right - left + bend * (1 - u))
            curve[2 * made + 1] = left + v * (right - left + bend * (1 - v))
            made += 1
    finer[total], curve[2 * total] = edges[-1], log_rate[-1]
    return finer, curve

"""The ML curve between the edges of its mesh, with its kink at every source: s″ = σ² (r* − events) within a cell."""

from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.curve.mesh import Mesh
from bftsym.runtime.curve.moments import source_moments, step_moments
from bftsym.runtime.jit import kernel

NO_SUMS = np.empty((4, 0))


def between_edges(mesh: Mesh, sigma: Any, nodes: Floats, rates: Floats, offsets: Floats) -> Floats:
    """s* at sorted times from the window's start, for one curve or for one in each row."""
    cells, starts = _placed(mesh.edges, offsets := np.ascontiguousarray(offsets))
    sources = mesh.sums, source_moments(mesh.data, starts, offsets, np.inf)
    exposure = NO_SUMS, NO_SUMS
    if not mesh.even:
        exposure = mesh.exposure_sums, step_moments(mesh.data.exposure, starts, offsets)
    sigmas, rows = np.array(sigma, dtype=np.float64, ndmin=1), (-1, nodes.shape[-1])
    curves = np.ascontiguousarray(nodes.reshape(rows)), np.ascontiguousarray(rates.reshape(rows))
    values = np.empty((sigmas.size, offsets.size))
    _integrate(sigmas, *curves, mesh.edges, mesh.subgrid[1], *sources, *exposure, cells, offsets, values)
    return values if nodes.ndim == 2 else values[0]


@kernel
def _placed(edges: Floats, offsets: Floats) -> tuple[Integers, Floats]:
    """Each time's cell, and the later of that cell's start and the time before."""
    cells, starts, cell, before = np.empty(offsets.size, np.int64), np.empty(offsets.size), 0, -np.inf
    for time in range(offsets.size):
        while cell + 2 < edges.size and edges[cell + 1] <= offsets[time]:
            cell += 1
        cells[time], starts[time], before = cell, max(edges[cell], before), offsets[time]
    return cells, starts


@kernel
def _integrate(
    sigmas: Floats, nodes: Floats, rates: Floats, edges: Floats, heights: Floats, sums: Floats, parts: Floats,
    exposure_sums: Floats, exposure_parts: Floats, cells: Integers, offsets: Floats, values: Floats,
) -> None:  # fmt: skip
    """The `sums` are the moments over whole cells, and the `parts` those from each time back to the one before it,
    or to its cell's start. An exposure that has such moments acts, less its mean, as a further source."""
    previous, since, count, behind, mass, lag = -1, 0.0, 0.0, 0.0, 0.0, 0.0
    for time in range(offsets.size):
        cell = cells[time]
        width, along = edges[cell + 1] - edges[cell], offsets[time] - edges[cell]
        if cell != previous:
            previous, since, count, behind, mass, lag = cell, edges[cell], 0.0, 0.0, 0.0, 0.0
        u, advance, since = along / width, offsets[time] - since, offsets[time]
        count += parts[0, time]
        behind += (count - parts[1, time]) * advance  # the summed distance back to the cell's sources
        seen, height, uneven = along * (sums[0, cell] - sums[1, cell]) - behind, heights[cell], 0.0
        if exposure_sums.size:
            mass += exposure_parts[0, time]
            lag += (mass - exposure_parts[1, time]) * advance
            height = exposure_sums[0, cell] / width
            uneven = along * (exposure_sums[0, cell] * (1 + u) / 2 - exposure_sums[1, cell]) - lag
        # The bridge's pull on each of the three quadratics that are 1 at one node and 0 at the others.
        scale = height * width * along * (1 - u) * (1 / 6)
        first, middle, last = scale * (1 - u) * (1 - u), 2 * scale * (1 + u - u * u) + uneven, scale * u * u
        left, centre, right = np.uint64(2 * cell), np.uint64(2 * cell + 1), np.uint64(2 * cell + 2)
        for member in range(sigmas.size):
            expected = first * rates[member, left] + middle * rates[member, centre] + last * rates[member, right]
            ends = (1 - u) * nodes[member, left] + u * nodes[member, right]
            values[member, time] = ends + sigmas[member] * sigmas[member] * (seen - expected)

"""Evaluating a costly, piecewise smooth function at many times, from a few."""

from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel

CHEBYSHEV_POINTS = np.array([0, 0.25, 0.75, 1])  # Chebyshev's points for a cubic
_SCALES = (CHEBYSHEV_POINTS[:, None] - CHEBYSHEV_POINTS + np.eye(4)).prod(
    axis=1, keepdims=True
)  # of Lagrange's polynomials


@dataclass(frozen=True, eq=False)
class Thinning:
    """The times to evaluate at, and for each wanted time the four of them to combine, with their weights."""

    times: Floats
    sources: Integers  # (4, wanted times)
    weights: Floats

    def spread(self, values: Floats) -> Floats:
        """Along the last axis, from one value for each of `times` to one for each wanted time."""
        rows = np.ascontiguousarray(values.reshape(-1, self.times.size))
        result = np.empty((len(rows), self.sources.shape[1]))
        _spread(rows, self.sources.astype(np.uint64), self.weights, result)
        return result.reshape(*values.shape[:-1], -1)

    def after(self, others: Floats) -> "Thinning":
        """With earlier times in front, which are evaluated themselves."""
        sources = np.hstack([np.tile(np.arange(others.size), (4, 1)), self.sources + others.size])
        weights = np.hstack([np.eye(4, 1).repeat(others.size, axis=1), self.weights])
        return Thinning(np.concatenate([others, self.times]), sources, weights)


@kernel
def _spread(rows: Floats, sources: np.ndarray, weights: Floats, result: Floats) -> None:
    for row in range(result.shape[0]):
        for time in range(result.shape[1]):
            total = 0.0
            for node in range(4):
                total += weights[node, time] * rows[row, sources[node, time]]
            result[row, time] = total


def thin(wanted: Floats, edges: Floats) -> Thinning:
    """Between two edges that hold more than four of the sorted times, use a cubic. Elsewhere, evaluate each itself."""
    held = np.diff(np.concatenate([[0], wanted.searchsorted(edges[1:-1]), [wanted.size]]))
    full, pieces = held > CHEBYSHEV_POINTS.size, np.arange(held.size).repeat(held)
    starts, stops, crowded = edges[:-1][full], edges[1:][full], full[pieces]
    nodes = np.clip(starts * (1 - CHEBYSHEV_POINTS[:, None]) + stops * CHEBYSHEV_POINTS[:, None], starts, stops)
    times, places = np.unique(np.concatenate([nodes.ravel(), wanted[~crowded]]), return_inverse=True)
    by_piece = np.zeros((CHEBYSHEV_POINTS.size, held.size), dtype=np.int64)
    by_piece[:, full] = places[: nodes.size].reshape(nodes.shape)
    sources = by_piece.repeat(held, axis=1)
    sources[:, ~crowded] = places[nodes.size :]
    u = (wanted - edges[pieces]) / np.diff(edges)[pieces] * crowded
    a, b, c, d = (u - share for share in CHEBYSHEV_POINTS)
    return Thinning(times, sources, np.array([b * c * d, a * c * d, a * b * d, a * b * c]) / _SCALES)


def across(wanted: Floats, edges: Floats) -> Thinning:
    """The cubic through the four nearest of at least four edges."""
    sources = np.clip(edges.searchsorted(wanted) - 2, 0, edges.size - 4) + np.arange(4)[:, None]
    nodes = edges[sources]
    (a, b, c, d), (p, q, r, s) = wanted - nodes, nodes
    pq, pr, ps, qr, qs, rs, ab, cd = p - q, p - r, p - s, q - r, q - s, r - s, a * b, c * d
    weights = b * cd / (pq * pr * ps), a * cd / -(pq * qr * qs), ab * d / (pr * qr * rs), ab * c / -(ps * qs * rs)
    return Thinning(edges, sources, np.array(weights))


def lagrange(nodes: Floats, places: Floats) -> Floats:
    """As (places, nodes): the polynomials that are 1 at one node and 0 at the others."""
    own = np.eye(nodes.size, dtype=bool)
    return np.where(own, 1, (places[:, None, None] - nodes) / (nodes[:, None] - nodes + own)).prod(axis=2)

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
        _spread(rows, self.sources, self.weights, result)
        return result.reshape(*values.shape[:-1], -1)

    def after(self, others: Floats) -> "Thinning":
        """With earlier times in front, which are evaluated themselves."""
        sources = np.hstack([np.tile(np.arange(others.size), (4, 1)), self.sources + others.size])
        weights = np.hstack([np.eye(4, 1).repeat(others.size, axis=1), self.weights])
        return Thinning(np.concatenate([others, self.times]), sources, weights)


@kernel
def _spread(rows: Floats, sources: Integers, weights: Floats, result: Floats) -> None:
    for first in range(0, len(rows), 3):  # three rows share each look at the weights
        one, two, three = first, min(first + 1, len(rows) - 1), min(first + 2, len(rows) - 1)
        for time in range(result.shape[1]):
            a = b = c = 0.0
            for node in range(4):
                weight, source = weights[node, time], np.uint64(sources[node, time])
                a += weight * rows[one, source]
                b += weight * rows[two, source]
                c += weight * rows[three, source]
            result[one, time], result[two, time], result[three, time] = a, b, c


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
    return Thinning(edges, *_cubics(wanted, edges))


@kernel
def _cubics(wanted: Floats, edges: Floats) -> tuple[Integers, Floats]:
    sources, weights, first = np.empty((4, wanted.size), np.int64), np.empty((4, wanted.size)), 0
    for time in range(wanted.size):
        while first + 4 < edges.size and edges[first + 2] < wanted[time]:
            first += 1
        p, q, r, s = edges[first], edges[first + 1], edges[first + 2], edges[first + 3]
        a, b, c, d = wanted[time] - p, wanted[time] - q, wanted[time] - r, wanted[time] - s
        pq, pr, ps, qr, qs, rs = p - q, p - r, p - s, q - r, q - s, r - s
        weights[0, time], weights[1, time] = b * c * d / (pq * pr * ps), a * c * d / -(pq * qr * qs)
        weights[2, time], weights[3, time] = a * b * d / (pr * qr * rs), a * b * c / -(ps * qs * rs)
        for node in range(4):
            sources[node, time] = first + node
    return sources, weights


@kernel
def lagrange(nodes: Floats, places: Floats) -> Floats:
    """As (places, nodes): the polynomials that are 1 at one node and 0 at the others."""
    basis = np.ones((places.size, nodes.size))
    for node in range(nodes.size):
        for other in range(nodes.size):
            scale = 1 / (nodes[node] - nodes[other])
            for place in range(places.size if other != node else 0):
                basis[place, node] *= (places[place] - nodes[other]) * scale
    return basis


@kernel
def through_nearest(values: Floats, places: Floats, size: int) -> Floats:
    """At each place, by Neville's rule, the polynomial through the nearest `size` of the values at 0, 1, 2, ..."""
    found, rises = np.empty(places.size), np.empty(size)
    for place in range(places.size):
        first = min(max(int(places[place]) + 1 - size // 2, 0), values.size - size)
        for i in range(size):
            rises[i] = values[first + i] - values[first]
        for span in range(1, size):
            for i in range(size - span):
                rises[i] += (rises[i + 1] - rises[i]) * (places[place] - first - i) / span
        found[place] = values[first] + rises[0]
    return found

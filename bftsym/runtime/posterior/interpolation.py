"""Evaluating a costly, piecewise smooth function at many times, from a few."""

from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats, Integers

SHARES = np.array([0, 0.25, 0.75, 1])  # Chebyshev's points for a cubic


@dataclass(frozen=True, eq=False)
class Thinning:
    """The times to evaluate at, and for each wanted time the four of them to combine, with their weights."""

    times: Floats
    sources: Integers
    weights: Floats

    def spread(self, rows: Floats) -> Floats:
        """From one row for each of `times` to one for each wanted time."""
        result = rows[self.sources[:, 0]] * self.weights[:, :1]
        for i in range(1, SHARES.size):
            result += rows[self.sources[:, i]] * self.weights[:, i : i + 1]
        return result


def thin(wanted: Floats, edges: Floats) -> Thinning:
    """Between two edges that hold more than four wanted times, use a cubic. Elsewhere, evaluate each time itself."""
    pieces = np.minimum(np.searchsorted(edges, wanted, side="right") - 1, edges.size - 2)
    crowded = np.bincount(pieces)[pieces] > SHARES.size
    start, stop = edges[pieces, None], edges[pieces + 1, None]
    nodes = np.where(crowded[:, None], np.clip(start * (1 - SHARES) + stop * SHARES, start, stop), wanted[:, None])
    u = np.where(crowded[:, None], (wanted[:, None] - start) / (stop - start), 0.0)
    others = [SHARES[np.not_equal(SHARES, share)] for share in SHARES]
    weights = [np.prod((u - rest) / (share - rest), axis=1) for share, rest in zip(SHARES, others, strict=True)]
    times, sources = np.unique(nodes.ravel(), return_inverse=True)
    return Thinning(times, sources.reshape(nodes.shape), np.column_stack(weights))

"""Sigma's posterior on an even grid in u, as in `Axis`, where the trapezoid rule converges exponentially."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, evenly
from bftsym.runtime.axis import Axis
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.interpolation import through_nearest

CURVE_POINTS = 201
WIDEST_SPACING, SPACING_PER_WIDTH = 0.25, 0.8  # in u, and in widths of the peak: either leaves the sum right to 1e-6
STENCIL_SIZE = 8  # nodes that the evidence is interpolated through, which leaves 1e-5 nats at the widest spacing
GRID_DEPTH = 18.0  # the grid ends where the log density has fallen this far


@dataclass(frozen=True, eq=False)
class Grid:
    """The log evidence at u = spacing × k, for whole k ≥ 0 wherever the posterior has weight."""

    axis: Axis
    spacing: float
    log_evidence: dict[int, float]
    curves: Any = field(default=None, repr=False)  # the solver's family at or near these sigmas, if it has one

    def sigma(self, node: int) -> float:
        return (self.axis.scale * math.sinh(self.spacing * node)) ** self.axis.power

    def weights(self) -> dict[int, float]:
        return self._weights

    @cached_property
    def _weights(self) -> dict[int, float]:
        """`weights_at` the nodes, without arrays, which are slower for so few."""
        top = max(self.log_evidence.values())
        raw = {
            node: math.exp(value - top) * math.cosh(self.spacing * node) * (1 if node else 0.5)
            for node, value in sorted(self.log_evidence.items())
        }
        total = sum(raw.values())
        return {node: weight / total for node, weight in raw.items()}

    def log_evidence_at(self, sigmas: Floats) -> Floats:
        """Between the nodes, which must be consecutive and many. It is even in u, so it goes on past 0."""
        first, values = min(self.log_evidence), [value for _, value in sorted(self.log_evidence.items())]
        if first == 0:
            first, values = 1 - len(values), values[:0:-1] + values
        return through_nearest(np.array(values), self.axis.u(sigmas) / self.spacing - first, STENCIL_SIZE)

    def sd(self) -> float:
        pairs = [(self.sigma(node), weight) for node, weight in self.weights().items()]
        mean = sum(weight * sigma for sigma, weight in pairs)
        return math.sqrt(sum(weight * (sigma - mean) ** 2 for sigma, weight in pairs))

    def curve(self) -> tuple[Floats, Floats]:
        """Sigma's root, in which its prior is flat, and its density, interpolated by cubics in its logarithm."""
        heavy = [node for node, weight in self.weights().items() if weight > 1e-5]
        first, last = max(heavy[0] - 1, 0), heavy[-1] + 1
        floor = min(self.log_evidence.values())
        logs = np.array([self.log_evidence.get(abs(node), floor) for node in range(first - 1, last + 3)])
        places = evenly(1.0, 1.0 + last - first, max(CURVE_POINTS, 4 * (last - first)))
        roots = self.axis.scale * np.sinh(self.spacing * (places + (first - 1)))
        return normalised(roots, through_nearest(logs, places, 4))


def weights_at(u: np.ndarray, log_evidence: Floats) -> Floats:
    """The trapezoid rule's weights for sigma's posterior on an even grid in u. They add up to 1."""
    weights: Floats = np.exp(log_evidence - log_evidence.max()) * np.where(u > 0, np.cosh(u), 0.5)
    weights /= weights.sum()
    return weights


@kernel
def normalised(sigmas: Floats, log_density: Floats) -> tuple[Floats, Floats]:
    density, top, total = np.empty(sigmas.size), -np.inf, 0.0
    for value in log_density:
        top = max(top, value)
    for i in range(sigmas.size):
        density[i] = math.exp(log_density[i] - top)
        total += (density[i] + density[i - 1]) * (sigmas[i] - sigmas[i - 1]) / 2 if i else 0.0
    for i in range(sigmas.size):
        density[i] /= total
    return sigmas, density

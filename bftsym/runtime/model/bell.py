"""A density as q(t) exp(s), where q is Student's curve. To the solvers, q is only an exposure."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, dot

STEPS = 400  # of the exposure
LOWEST_LOG = -300.0  # of q over its peak, to keep it a float


def log_shape(t: Floats, centre: Any, width: Any, degrees: Any) -> Floats:
    """ln q less its peak: −(ν + 1)/2 × ln(1 + z²/ν), with z = (t − centre)/width and ν the degrees of freedom."""
    return np.asarray(np.maximum(-(degrees + 1) / 2 * np.log1p(((t - centre) / width) ** 2 / degrees), LOWEST_LOG))


def nodes_for(centre: float, width: float, bounds: Floats) -> Floats:
    """From one bound to the other, in steps that lengthen away from the centre."""
    low, high = np.arcsinh((bounds - centre) / width)
    nodes = centre + width * np.sinh(np.linspace(low, high, STEPS + 1))
    nodes[[0, -1]] = bounds
    return np.asarray(nodes)


@dataclass(frozen=True, eq=False)
class Bell:
    """Times count from the window's start."""

    centre: float
    width: float
    degrees: float
    root: Floats  # of the posterior covariance of the centre, ln width and ln degrees
    bounds: Floats

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """Knots, and the mean of q between them by Simpson's rule."""
        knots = nodes_for(self.centre, self.width, self.bounds)
        ends, middles = np.exp(self.log(knots)), np.exp(self.log((knots[1:] + knots[:-1]) / 2))
        return knots, (ends[:-1] + 4 * middles + ends[1:]) / 6

    def log(self, offsets: Floats) -> Floats:
        return log_shape(offsets, self.centre, self.width, self.degrees)

    def loadings(self, offsets: Floats) -> Floats:
        """As (times, 3): what three standard normals add to ln(q/∫q), for the doubt in the parameters."""
        knots, heights = self.steps
        masses = heights * np.diff(knots)
        mean = dot(self._slopes((knots[1:] + knots[:-1]) / 2), masses / masses.sum())
        return np.asarray((self._slopes(offsets).T - mean) @ self.root)

    def _slopes(self, offsets: Floats) -> Floats:
        """Of ln q in each parameter."""
        nu, z = self.degrees, (offsets - self.centre) / self.width
        pull = (nu + 1) * z / (nu + z * z)
        return np.array([pull / self.width, pull * z, (pull * z - nu * np.log1p(z * z / nu)) / 2])

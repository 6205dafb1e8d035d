"""The action ∫dt [x′²/2σ² + r*(t) U(x)] on a mesh, to fourth order in the cell.

Each cell has a node at its middle, Simpson's weights, and there the extra term σ² h (r* h U′)²/72. This is the
factorisation of Suzuki and Chin, which is of fourth order for the law of x at the cells' ends.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.sampler.kernels import potential_values
from bftsym.sampler.potential import Slope

QUADRATURE_POINTS = 2**15  # of r*, shared among the cells


@dataclass(frozen=True, eq=False)
class Field:
    """The continuum problem, with free ends."""

    sigma: float
    rate: Callable[[Floats], Floats]  # r*(t)
    slope: Slope
    survey: Floats  # sorted times from end to end that resolve r*
    breaks: Floats  # where r* is known to jump
    at: Floats  # output times
    bias: float = 0.0  # what the problem has lost already, if it was cut from a longer one


@dataclass(frozen=True, eq=False)
class Lattice:
    """The action Σ (x[i+1] − x[i])² / 2 link[i] + Σ weight[i] U(x[i]) + gradient_weight[i] U′(x[i])²."""

    length: Floats  # of time that each node stands for
    link: Floats
    weight: Floats
    gradient_weight: Floats
    outputs: Integers

    @property
    def curvature(self) -> Floats:
        """The second derivative of each node's action at x = 0."""
        return self.weight + 2 * self.gradient_weight

    def site_action(self, table: Floats, x: Floats) -> Floats:
        values, slopes = potential_values(table, x)
        return self.weight * values + self.gradient_weight * slopes**2


def refinement(nu: Floats | float) -> Floats:
    """Cells per correlation time at step 1. A large ν carries x further in a cell, across more of U's shape."""
    return np.asarray(1 + np.minimum(nu, 4))


def cell_edges(field: Field, step: float, limit: int) -> Floats | None:
    """Cells of at most `step` local correlation times, ending at every output and break; None past `limit`."""
    t = field.survey
    with np.errstate(divide="ignore"):
        tau = 1 / (field.sigma * np.sqrt(field.rate(t)))
    size = tau / refinement(field.sigma**2 * tau / 2)
    # Cells grow no faster than the distance from smaller ones, so none strides across a gap's edge.
    size = np.minimum(np.minimum.accumulate(size - t) + t, np.minimum.accumulate((size + t)[::-1])[::-1] - t)
    count = np.concatenate([[0], np.cumsum(np.diff(t) * 2 / (size[1:] + size[:-1]))]) / step
    if not count[-1] <= limit:
        return None
    fixed = np.unique(np.concatenate([t[[0, -1]], field.breaks, field.at]))
    marks = np.interp(fixed, t, count)
    before = np.concatenate([[0], np.cumsum(np.maximum(np.ceil(np.diff(marks)), 1))]).astype(np.int64)
    edges = np.interp(np.interp(np.arange(before[-1] + 1), before, marks), count, t)
    edges[before] = fixed
    return edges


def halved(edges: Floats) -> Floats:
    return np.insert(edges, np.arange(1, edges.size), edges[:-1] + np.diff(edges) / 2)


def discretise(field: Field, edges: Floats) -> Lattice:
    cell = np.diff(edges)
    shares = _shares(field.rate, edges)
    weight, gradient_weight = np.zeros((2, 2 * cell.size + 1))
    weight[:-1:2] += shares[:, 0]
    weight[1::2] += shares[:, 1]
    weight[2::2] += shares[:, 2]
    gradient_weight[1::2] = field.sigma**2 * cell * shares.sum(axis=1) ** 2 / 72
    gaps = np.repeat(cell / 2, 2)
    link = np.maximum(field.sigma**2 * gaps, 1e-150)  # outputs a rounding error apart leave an empty half cell
    outputs = 2 * np.searchsorted(edges, field.at)
    return Lattice(np.convolve(gaps, [0.5, 0.5]), link, weight, gradient_weight, outputs)


def _shares(rate: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """∫ r* against the three quadratic basis functions of each cell: Simpson's weights, for an r* with kinks."""
    cell = np.diff(edges)[:, None]
    panels = max(3, QUADRATURE_POINTS // (3 * cell.size))
    nodes, weights = np.polynomial.legendre.leggauss(3)
    u = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    mass = rate((edges[:-1, None] + cell * u).ravel()).reshape(cell.size, -1) * cell * np.tile(weights, panels)
    mass /= 2 * panels
    quadratic = np.array([(1 - u) * (1 - 2 * u), 4 * u * (1 - u), u * (2 * u - 1)])
    linear = np.maximum([1 - 2 * u, 1 - np.abs(2 * u - 1), 2 * u - 1], 0)
    # einsum, unlike BLAS, adds in one order whatever the thread count.
    shares, positive = (np.einsum("cu,bu->cb", mass, basis) for basis in (quadratic, linear))
    # A jump can make a quadratic share negative, which would undo convexity.
    return np.where((shares < 0).any(axis=1, keepdims=True), positive, shares)

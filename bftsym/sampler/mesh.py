"""Choose the coarsest mesh whose own bias is below a tolerance, by halving its cells in two solvable problems.

The Gaussian part of the real problem shows what the mesh loses of r*. A flat curve, solved by its transfer matrix,
shows what it loses of U.
"""

import numpy as np
from scipy.linalg import eigh

from bftsym.runtime.arrays import Floats
from bftsym.sampler.gaussian import variances
from bftsym.sampler.kernels import potential_values
from bftsym.sampler.lattice import Field, Lattice, cell_edges, discretise, halved, refinement
from bftsym.sampler.potential import Slope, tabulate

MAX_CELLS = 1_000_000
STEPS = 2 ** (-np.arange(13) / 2)
SAFETY = 3.5  # the bias over its change on halving: 16/15 at fourth order, and 3.4 for the √h of a hard wall


def choose_mesh(field: Field, tolerance: float) -> tuple[Lattice, float]:
    """A lattice and its bias at the outputs, as max(mean bias / sd, relative variance bias)."""
    chosen = None
    for step in STEPS:
        edges = cell_edges(field, step, MAX_CELLS)
        if edges is None:
            break
        lattice = discretise(field, edges)
        chosen = lattice, _mesh_bias(field, lattice, discretise(field, halved(edges)), step)
        if chosen[1] <= tolerance:
            break
    if chosen is None:
        raise ValueError(f"the sampler's mesh would need over {MAX_CELLS:,} cells; shorten the window or lower sigma")
    return chosen


def _mesh_bias(field: Field, coarse: Lattice, fine: Lattice, step: float) -> float:
    variance = variances(coarse.link, coarse.curvature)
    of_curve = np.max(np.abs(variance[coarse.outputs] / variances(fine.link, fine.curvature)[fine.outputs] - 1))
    # A node's local ν is at most its variance, and nodes without weight have no bias to give.
    observed = variance[coarse.weight > 0]
    of_potential = max(_flat_bias(field.slope, float(nu), step) for nu in {observed.min(), observed.max()})
    return float(SAFETY * (of_curve + of_potential) + field.bias)


def _flat_bias(slope: Slope, nu: float, step: float) -> float:
    cell = step / float(refinement(nu))
    grid = value_grid(slope, nu, cell / 2)
    (mean, variance), (finer_mean, finer_variance) = (flat_moments(nu, h, *grid) for h in (cell, cell / 2))
    return max(abs(mean - finer_mean) / variance**0.5, abs(variance / finer_variance - 1))


def value_grid(slope: Slope, nu: float, cell: float) -> tuple[Floats, Floats, Floats]:
    """Values of x that cover a flat curve's marginal and resolve the spread over half a cell; U and U′ there."""
    reach = 100 * max(nu**0.5, nu ** (2 / 3))
    table = tabulate(slope, reach)
    ends = []
    for side in (-1, 1):
        x = side * reach * np.linspace(0, 0.999, 2000) ** 2
        exponent = np.cumsum(np.sqrt(2 * np.abs(potential_values(table, x)[0])) * np.abs(np.gradient(x))) / nu
        ends.append(x[min(int(np.searchsorted(exponent, 40)), x.size - 1)])  # the tail is exp(−∫√(2U) dx / ν)
    x = np.linspace(ends[0], ends[1], int(np.clip(1.5 * (ends[1] - ends[0]) / (nu * cell) ** 0.5, 128, 1000)))
    return x, *potential_values(table, x)


def flat_moments(nu: float, cell: float, x: Floats, values: Floats, slopes: Floats) -> tuple[float, float]:
    """The mean and variance of x on an endless even lattice with φ = 0, from its transfer matrix's top eigenvector."""
    mass = cell / (2 * nu)
    half = np.exp(-((x[:, None] - x) ** 2) / (2 * nu * cell))
    half *= np.exp(-mass * values / 6)[:, None] * np.exp(-mass * values / 3 - nu * cell * (mass * slopes) ** 2 / 72)
    half[half < 1e-100] = 0  # subnormal products are slow
    density = eigh(half @ half.T, subset_by_index=(x.size - 1, x.size - 1))[1][:, 0] ** 2
    mean = float(density @ x)
    return mean, float(density @ (x - mean) ** 2)

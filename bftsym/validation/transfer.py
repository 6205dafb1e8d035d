"""The law of x on the sampler's lattice by quadrature: what the sampler would give after endless draws."""

from functools import lru_cache

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.sampler.gaussian import variances
from bftsym.sampler.lattice import Lattice
from bftsym.sampler.mesh import value_grid
from bftsym.sampler.potential import Slope


def lattice_cumulants(lattice: Lattice, slope: Slope) -> Floats:
    """Cumulants 1 to 3 at the first output, from one message each way. For short lattices of even cells."""
    nu = 1.5 * float(variances(lattice.link, lattice.curvature).max())
    x, values, slopes = value_grid(slope, nu, float(lattice.link.min()) / nu)
    (centre, *_), size = lattice.outputs, lattice.weight.size

    @lru_cache(maxsize=4)
    def spread(link: str) -> Floats:
        return np.exp(-np.minimum((x[:, None] - x) ** 2 / (2 * float(link)), 300))

    def site(i: int) -> Floats:
        return np.exp(-np.minimum(lattice.weight[i] * values + lattice.gradient_weight[i] * slopes**2, 300))

    density = site(centre)
    for nodes, ahead in ((range(centre), 0), (range(size - 1, centre, -1), -1)):
        message = np.ones(x.size)
        for i in nodes:
            message = spread(f"{lattice.link[i + ahead]:.11g}") @ (message * site(i))
            message /= message.max()
        density = density * message
    mean = np.average(x, weights=density)
    return np.array([mean, *(np.average((x - mean) ** n, weights=density) for n in (2, 3))])

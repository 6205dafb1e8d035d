"""−∂² + height(y) between two walls, by collocation with sines (Colbert and Miller), at python-flint's precision."""

from functools import cached_property
from typing import NamedTuple

import flint
import mpmath
import numpy as np
from flint import acb_mat, arb, arb_mat, arb_poly, fmpq

from bftsym.symbolic.spectrum.landscape import Landscape

DEGENERACY_TOLERANCE = 1e-4  # levels this close are refined together, since floats cannot tell their states apart
GRID_GUARD_DIGITS = 10  # that rounding takes from the working precision


class State(NamedTuple):
    """An eigenvalue, ψ at the grid's points with Σ ψ² = 1, and the distance to the next level of its cluster, or 1."""

    energy: arb
    vector: list[arb]
    splitting: arb


class Grid:
    """The inner edges of equal cells from `left` to `right`."""

    def __init__(self, landscape: Landscape, left: float, right: float, cells: int) -> None:
        start, length = (fmpq(*end.as_integer_ratio()) for end in (float(left), float(right - left)))
        self.points = [arb(start + length * i / cells).mid() for i in range(1, cells)]
        with mpmath.workdps(flint.ctx.dps):
            self.heights = [arb(landscape.height(mpmath.mpf(y), flint.ctx.dps)).mid() for y in self.points]
        # The matrix of −∂² is t(i − j) − t(i + j): a convolution with the vector's odd continuation.
        unit = (arb.pi() / length) ** 2 / 2
        self._t = [unit * (2 * cells**2 + 1) / 3]
        self._t += [(-1) ** d * unit / arb.sin_pi_fmpq(fmpq(d, 2 * cells)) ** 2 for d in range(1, 2 * cells - 1)]
        self._stencil = arb_poly(self._t[cells - 2 : 0 : -1] + self._t)

    def applied(self, vector: list[arb], weight: arb | int = 1) -> list[arb]:
        """(−∂² + weight · height) times the vector."""
        product = self._stencil * arb_poly([*(-value for value in reversed(vector)), 0, *vector])
        terms = enumerate(zip(self.heights, vector, strict=True), 2 * len(vector))
        return [(product[i] + weight * height * value).mid() for i, (height, value) in terms]

    @cached_property
    def in_floats(self) -> tuple[np.ndarray, np.ndarray]:
        """Every eigenvalue, rising, and the eigenvectors as columns."""
        t, i = np.array(self._t, dtype=float), np.arange(1, len(self.points) + 1)
        return np.linalg.eigh(t[abs(i[:, None] - i)] - t[i[:, None] + i] + np.diag(np.array(self.heights, dtype=float)))

    def state(self, level: int) -> State:
        """Iterative refinement: residuals at full precision, corrections from the solution in floats."""
        values, vectors = self.in_floats
        near = abs(values - values[level]) < DEGENERACY_TOLERANCE
        others, gaps = vectors[:, ~near], values[~near, None] - values[near]
        basis, size = arb_mat(vectors[:, near].tolist()), arb(10) ** 9
        while True:
            rows = basis.transpose()
            image = arb_mat([self.applied(row) for row in rows.tolist()]).transpose()
            projected = (rows * basis).solve(rows * image).mid()
            residual = (image - basis * projected).mid()
            previous, size = size, max(abs(entry) for entry in residual.entries())
            if not arb(10) ** (GRID_GUARD_DIGITS - flint.ctx.dps) < size < previous / 10:
                return _resolved(basis, projected, level - int(np.argmax(near)))
            scaled = np.array((residual / size).entries(), dtype=float).reshape(len(values), -1)
            basis = (basis - arb_mat((others @ (others.T @ scaled / gaps)).tolist()) * size).mid()


def _resolved(basis: arb_mat, projected: arb_mat, rank: int) -> State:
    """One state of a cluster, from the operator's matrix within it."""
    values, mixtures = acb_mat(projected).eig(right=True, algorithm="approx")
    energies = [value.real.mid() for value in values]
    chosen = sorted(range(len(energies)), key=energies.__getitem__)[rank]
    mixture = mixtures.transpose().tolist()[chosen]
    phase = max(mixture, key=lambda entry: abs(entry).mid())
    vector = (basis * arb_mat([[(entry / phase).real] for entry in mixture])).entries()
    norm = sum((entry * entry for entry in vector), arb(0)).sqrt()
    distances = [abs(other - energies[chosen]).mid() for i, other in enumerate(energies) if i != chosen]
    return State(energies[chosen], [(entry / norm).mid() for entry in vector], min(distances, default=arb(1)))

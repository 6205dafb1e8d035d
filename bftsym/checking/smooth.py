"""The posterior under the smooth prior at one small ν, with no diagrams and no expansion.

With U = ω²x²/2, y = x/√ν′ and its slope v obey y″ + √2 y′ + y = noise in z√ω, where ν′ = ν/ω^(3/2), and have the
variance 1. In Hermite polynomials of both, that process has the generator −H₀, with H₀ = √2 v†v + y†v − v†y in their
ladder operators. The rest of U adds W/√2, with the Brownian prior's W at the same variance. The message from one side
is the lowest state of H₀ + W/√2, and that from the other is its mirror image in v.
"""

import sympy
from flint import arb, arb_mat

from bftsym.checking.direct import Marginal
from bftsym.checking.oscillator import dot
from bftsym.symbolic.potential import Potential


class SmoothDirect(Marginal):
    """The marginal on a flat curve. A state is a matrix over the levels of y and of v."""

    def __init__(self, well: Potential, nu: sympy.Expr, levels: range) -> None:
        super().__init__(well, nu / sympy.sqrt(well.frequency), levels)
        self._inverses = {n: (_block(n) * arb(2).sqrt()).inv().mid() for n in levels[1:]}
        start = arb_mat([[int(i == j == 0) for j in levels] for i in levels])
        state = self.basis.vectors.transpose() * self.settled(self._improved, start)
        self.weights = [dot(row[::2], row[::2]) - dot(row[1::2], row[1::2]) for row in state.tolist()]

    def _improved(self, state: arb_mat) -> arb_mat:
        """√2 H₀ ψ = (W ψ)₀₀ ψ − W ψ, with ψ₀₀ = 1. H₀ keeps the sum n of the two levels."""
        image = self.anharmonic * state
        source, found = state * image[0, 0] - image, arb_mat(state)
        for n, inverse in self._inverses.items():
            for j, value in enumerate((inverse * arb_mat([[source[n - j, j]] for j in range(n + 1)])).entries()):
                found[n - j, j] = value
        return found


def _block(n: int) -> arb_mat:
    """H₀ among the states whose levels are n − j for y, and j for v."""
    block = arb_mat(n + 1, n + 1)
    for j in range(1, n + 1):
        block[j, j], block[j - 1, j] = j * arb(2).sqrt(), arb(j * (n - j + 1)).sqrt()
        block[j, j - 1] = -block[j - 1, j]
    return block

"""The coordinates of sigma.

Its prior is flat in a root of it, σ^(1/power). The evidence is a smooth function of σ², which changes on a `scale` of
that root near 0, and with ln σ far above it. So with root = scale × sinh u, sums run over an even grid in u, and
searches in y = ln cosh u.
"""

from typing import Any, NamedTuple

import numpy as np


class Axis(NamedTuple):
    scale: float
    power: int = 1

    def sigma(self, u: Any) -> Any:
        return (self.scale * np.sinh(u)) ** self.power

    def root(self, sigma: Any) -> Any:
        return sigma ** (1 / self.power)

    def u(self, sigma: Any) -> Any:
        return np.arcsinh(self.root(sigma) / self.scale)

    def position(self, sigma: Any) -> Any:
        """y, in which the evidence and the marginals are smooth, at 0 too."""
        return np.log1p((self.root(sigma) / self.scale) ** 2) / 2

    def sigma_at(self, y: Any) -> Any:
        """The inverse of `position`."""
        return (self.scale * np.sqrt(np.expm1(2 * y))) ** self.power

"""The posterior for Poisson events on a curve that is not flat, with no diagrams and no expansion.

The message from each side starts as the ground state, and is carried along z by exp(−(−∂² + (1 + φ) height) dz) on a
grid. Solving at a few tiny ν in high precision, and fitting a polynomial, gives the coefficient of each power of ν.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import sympy
from flint import arb, arb_mat, fmpq

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.spectrum.eigenproblem import cumulants_of, moments_of
from bftsym.symbolic.spectrum.grid import Grid
from bftsym.symbolic.spectrum.landscape import Landscape
from bftsym.symbolic.spectrum.precision import ball, working_digits

NU = sympy.Rational(1, 10**16)  # and its multiples; each power of ν is then fitted to about 15 digits
DIGITS = 170  # 16 for each of six powers, 40 that the Taylor series of the exponential cancels, and a reserve
REACH, CELLS = 16, 76  # in Gaussian widths; the grid is good to 20 digits for weights from 0 to 2
TERMS, TERMS_PER_LENGTH = 60, 550  # of that series: three times the operator's norm. A fixed count is smooth in ν


class Stretch(NamedTuple):
    """So long a stretch with the weight 1 + φ. For the length 0, a spike of φ whose area is `weight`."""

    weight: fmpq
    length: fmpq


Side = tuple[Stretch, ...]  # from far away up to z = 0, with φ = 0 beyond


class Transfer:
    """The direct solution at one ν."""

    def __init__(self, nu: sympy.Rational) -> None:
        self.nu, self.grid = ball(nu), Grid(Landscape(Potential(), nu), -REACH, REACH, CELLS)
        self.ground = self.grid.state(0)
        self.points = [y * self.nu.sqrt() for y in self.grid.points]
        self._messages: dict[Side, list[arb]] = {(): self.ground.vector}

    def cumulants(self, left: Side, right: Side, count: int) -> list[arb]:
        """Cumulants 1 to `count` of x(0)."""
        return cumulants_of(moments_of(self.points, self._marginal(left, right), count))

    def flat(self, count: int) -> list[arb]:
        """Cumulants 1 to `count` on a flat curve, and then those moments."""
        moments = moments_of(self.points, self._marginal((), ()), count)
        return [*cumulants_of(moments), *moments[1:]]

    def log_integral(self, left: Side, right: Side, shorter: int) -> arb:
        """The logarithm of the path integral, over that of a flat curve that is so much shorter."""
        length = sum((stretch.length for stretch in left + right), fmpq(0))
        return sum(self._marginal(left, right), arb(0)).log() + self.ground.energy * (length - shorter)

    def correlator(self, lag: fmpq) -> arb:
        """The covariance of x(0) and x(lag) on a flat curve."""
        mean = self.cumulants((), (), 1)[0]
        start = [(x - mean) * psi for x, psi in zip(self.points, self.ground.vector, strict=True)]
        end = self._carried(start, Stretch(fmpq(1), lag))
        return sum((a * b for a, b in zip(start, end, strict=True)), arb(0)) * (self.ground.energy * lag).exp()

    def _marginal(self, left: Side, right: Side) -> list[arb]:
        return [a * b for a, b in zip(self._message(left), self._message(right), strict=True)]

    def _message(self, side: Side) -> list[arb]:
        if side not in self._messages:
            self._messages[side] = self._carried(self._message(side[:-1]), side[-1])
        return self._messages[side]

    def _carried(self, vector: list[arb], stretch: Stretch) -> list[arb]:
        weight, length = map(arb, stretch)
        if stretch.length == 0:
            return [value * (-weight * height).exp() for value, height in zip(vector, self.grid.heights, strict=True)]
        total = vector
        for j in range(TERMS + int(TERMS_PER_LENGTH * stretch.length), 0, -1):
            share = -length / j
            total = [value + share * term for value, term in zip(vector, self.grid.applied(total, weight), strict=True)]
        return total


def by_powers(measure: Callable[[Transfer], Sequence[arb]], order: int) -> list[list[arb]]:
    """For each measured quantity, which must vanish with ν, its coefficients of ν¹ to ν**order."""
    with working_digits(DIGITS):
        solutions = [_transfer(multiple) for multiple in range(1, order + 2)]
        powers = arb_mat([[solution.nu**a for a in range(1, order + 2)] for solution in solutions])
        fitted = powers.solve(arb_mat([list(measure(solution)) for solution in solutions]), algorithm="approx")
        return [row[:order] for row in fitted.transpose().tolist()]


@cache
def _transfer(multiple: int) -> Transfer:
    return Transfer(multiple * NU)

"""Some levels of the oscillator −∂² + y²/4, and the points at which y = a + a† is diagonal among them.

A function of y acts by its values at those points, so nothing needs its Taylor series. Leaving out the other levels is
felt only at the order in ν whose vertices can reach them: a cubic one climbs three levels for each √ν, up or back.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly, fmpz_poly

from bftsym.symbolic.spectrum.precision import working_digits


class Basis(NamedTuple):
    """Column i of `vectors` holds the levels' amplitudes in the state at point i."""

    levels: range
    points: list[arb]
    vectors: arb_mat

    def operator(self, values: list[arb]) -> arb_mat:
        """Between the levels, of the function with these values at the points."""
        scaled = [[entry * value for entry, value in zip(row, values, strict=True)] for row in self.vectors.tolist()]
        return (arb_mat(scaled) * self.vectors.transpose()).mid()


def dot(first: Iterable[arb], second: Iterable[arb]) -> arb:
    return sum((a * b for a, b in zip(first, second, strict=True)), arb(0))


def levels_within(lowest: int, highest: int, order: int) -> range:
    """Those that the levels from `lowest` to `highest` feel through ν**order. An even count keeps y = 0 out."""
    start, stop = max(lowest - 3 * order - 1, 0), highest + 3 * order + 2
    return range(start, stop + (stop - start) % 2)


@lru_cache(maxsize=8)
def basis_of(levels: range, digits: int) -> Basis:
    """From √(k + 1) vₖ₊₁ = y vₖ − √k vₖ₋₁, whose last polynomial vanishes at the points: Hermite's, from level 0."""
    before, polynomial = fmpz_poly(0), fmpz_poly(1)
    for k in levels:
        before, polynomial = polynomial, fmpz_poly([0, 1]) * polynomial - k * before
    points, columns = [], []
    with working_digits(digits + 2 * len(levels)):  # the recursion and the polynomial both cancel
        value, slope, roots = arb_poly(polynomial), arb_poly(polynomial.derivative()), [arb(k).sqrt() for k in levels]
        for y in map(arb, np.linalg.eigvalsh(np.diag(np.sqrt(levels[1:]), -1))[len(levels) // 2 :]):
            for _ in range((digits + 2 * len(levels)).bit_length() - 2):
                y = (y - value(y) / slope(y)).mid()
            column = [arb(0), arb(1)]
            for k in range(1, len(levels)):
                column.append(((y * column[-1] - roots[k - 1] * column[-2]) / roots[k]).mid())
            norm = dot(column, column).sqrt()
            points += [y, -y]
            columns += [[sign**k * entry / norm for k, entry in enumerate(column[1:])] for sign in (1, -1)]
        return Basis(levels, points, arb_mat(columns).transpose().mid())

"""The operator route: on a flat curve x is distributed as ψ², for the ground state ψ of H = −ν ∂ₓ² + U/(2ν).

The moments Mₙ follow without ψ itself. With U = Σ cⱼ xʲ, the hypervirial theorem ⟨[H, xᵐ∂ₓ]⟩ = 0 reads

    Σⱼ (2m + j) cⱼ Mₘ₊ⱼ₋₁ = 4mνE Mₘ₋₁ + ν² m (m − 1)(m − 2) Mₘ₋₃,

and Hellmann and Feynman's theorem closes it: 4ν² dE/dν = Σⱼ (j − 2) cⱼ Mⱼ. At each order in ν this is a
triangular system, solved from the highest moment down. Order N takes O(N³) products of integers in all.
Both theorems hold in every eigenstate, and only the energy's first term tells them apart.
"""

from functools import reduce
from itertools import zip_longest
from operator import mul
from typing import Any, NamedTuple

import flint
from flint import fmpq, fmpz

from bftsym.symbolic.progress import tracked
from bftsym.symbolic.ring import Series, SeriesRing

Integer = Any  # fmpz, or fmpz_mpoly if the potential has parameters


class Vertex(NamedTuple):
    """cⱼ = top/scale, where the scale is `step` times that of the vertex before."""

    degree: int
    top: Integer
    step: fmpz
    scale: fmpz


class Eigenstate:
    """The moments through ν**order and the energy through one order fewer, from U's Taylor coefficients.

    `quanta` is 2 level + 1. Fractions of one order share a denominator, which spares a greatest common divisor at
    every sum.
    """

    def __init__(self, ring: SeriesRing, taylor: list[Series], order: int, quanta: int | Series = 1) -> None:
        self._ring = ring
        # The denominators so far grow by a small step at each vertex, so Horner's scheme multiplies by no long number.
        self._vertices, scale = [], fmpz(1)
        for j, c in ((j, c) for j, c in enumerate(taylor) if j > 2 and c != 0):
            before, scale = scale, reduce(fmpz.lcm, (number.q for number in c.coeffs()), scale)
            self._vertices.append(Vertex(j, self._integer(c * scale), scale / before, scale))
        self._stretch = fmpz(1)
        self._zero = self._integer(ring.zero)
        self._moments: list[tuple[list[Integer], fmpz]] = [([self._zero + 1], fmpz(1))]
        self._energies: list[tuple[Integer, fmpz]] = [(self._integer(ring.zero + quanta), fmpz(2))]  # harmonic
        for a in tracked(range(1, order + 1), "orders"):
            self._moments.append(self._solved(a))

    def moment(self, n: int) -> Series:
        """⟨xⁿ⟩."""
        return self._series([(row[n] if n < len(row) else self._zero, below) for row, below in self._moments])

    def energy(self) -> Series:
        """The eigenvalue, for U(0) = 0."""
        return self._series(self._energies)

    def _solved(self, a: int) -> tuple[list[Integer], fmpz]:
        """The coefficients of νᵃ in M₀ to M₂ₐ."""
        known, denominator = self._right_hand_sides(a)
        # The last order's denominator is a good guess, and spares most rescalings of the row.
        row, stretch = [self._zero] * (2 * a + 1), self._stretch
        for m in range(2 * a - 1, -1, -1):
            vertices = [vertex for vertex in self._vertices if m + vertex.degree <= len(row)]
            scale = vertices[-1].scale if vertices else fmpz(1)
            top, below = known[m] * (stretch * scale) - self._summed(vertices, row, 2 * m, m - 1), scale * (m + 1)
            if m == 1 and a > 1:  # the newest energy enters here alone, and needs only the moments above M₂
                slope = self._summed(vertices, row, -2, 0)
                self._energies.append(_lowest_terms(slope, 4 * (a - 1) * scale * denominator * stretch))
                top, below = top * (a - 1) + slope, below * (a - 1)
            top, below = _lowest_terms(top, below)
            if below != 1:
                row, stretch = [value * below for value in row], stretch * below
            row[m + 1] = top
        common = reduce(fmpz.gcd, map(_content, row), denominator * stretch)
        self._stretch = stretch / stretch.gcd(common)
        return [value / common for value in row], denominator * stretch / common

    def _summed(self, vertices: list[Vertex], row: list[Integer], offset: int, shift: int) -> Integer:
        """Σⱼ (j + offset) cⱼ row[j + shift], times the last vertex's scale."""
        total = self._zero
        for j, top, step, _ in vertices:
            total = total * step + top * (j + offset) * row[j + shift]
        return total

    def _right_hand_sides(self, a: int) -> tuple[list[Integer], fmpz]:
        """For m below 2a, from the lower orders, over one denominator."""
        pairs = list(zip(self._energies, reversed(self._moments), strict=False))
        older, older_denominator = self._moments[a - 2] if a > 1 else ([], fmpz(1))
        denominator = reduce(fmpz.lcm, (p * q for (_, p), (_, q) in pairs), older_denominator)
        factors = [energy * (denominator / (p * q)) for (energy, p), (_, q) in pairs]
        sides = [self._zero] * (2 * a)
        for m, column in enumerate(zip_longest(*(row for _, (row, _) in pairs)), 1):
            if any(column := column[: a - m // 2]):  # the lower orders end before this moment
                sides[m] = 4 * m * sum(map(mul, factors, column))
            if m >= 3:
                sides[m] = sides[m] + older[m - 3] * (m * (m - 1) * (m - 2) * denominator / older_denominator)
        return sides, denominator

    def _integer(self, value: Series) -> Integer:
        terms = {tuple(powers): number.p for powers, number in value.terms()}
        if len(self._ring.generators) == 1:
            return terms.get((0,), fmpz(0))
        return flint.fmpz_mpoly_ctx.get(self._ring.context.names(), "lex").from_dict(terms)

    def _series(self, fractions: list[tuple[Integer, fmpz]]) -> Series:
        terms = {}
        for a, (top, below) in enumerate(fractions):
            for powers, number in [((0,), top)] if isinstance(top, fmpz) else top.terms():
                terms[a, *powers[1:]] = fmpq(number, below)
        return self._ring.context.from_dict(terms)


def _content(value: Integer) -> fmpz:
    return value if isinstance(value, fmpz) else value.content()


def _lowest_terms(top: Integer, below: fmpz) -> tuple[Integer, fmpz]:
    common = below.gcd(_content(top))
    return top / common, below / common

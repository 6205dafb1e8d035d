"""The covariance of x(0) and x(z) on a flat curve, as either route gives it."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.symbols import nu, z


@dataclass(frozen=True)
class Correlator:
    """`terms` maps (m, p) to the series in ν that multiplies gᵖ e^(−mg), where g = `frequency` · |z|."""

    order: int
    frequency: sympy.Expr
    terms: Mapping[tuple[int, int], sympy.Expr]

    def coefficients(self) -> list[sympy.Expr]:
        """The function of z at each power of ν from 0 on: a polynomial in |z| for each rate of decay."""
        lag = self.frequency * abs(z)
        polynomials: list[dict[int, list[sympy.Expr]]] = [{} for _ in range(self.order + 1)]
        for (m, p), series in self.terms.items():
            for by_rate, value in zip(polynomials, coefficients(series, self.order), strict=True):
                by_rate.setdefault(m, []).append(value * lag**p)
        return [
            sympy.Add(*(sympy.Add(*terms) * sympy.exp(-m * lag) for m, terms in by_rate.items()))
            for by_rate in polynomials
        ]

    def closed_form(self) -> sympy.Lambda:
        """One formula for every real z, collected by powers of ν."""
        return sympy.Lambda(z, sympy.Add(*(value * nu**a for a, value in enumerate(self.coefficients()))))

"""Series in ν as python-flint polynomials, whose other variables stand for whatever is not rational in U."""

from collections.abc import Iterable, Iterator
from math import comb, prod
from typing import Any

import flint
import sympy

from bftsym.symbolic.formulas.fractions import Field, factors, lowest_terms, monomials, whole_power
from bftsym.symbolic.symbols import nu

Series = Any  # flint.fmpq_mpoly


class SeriesRing:
    """Polynomials in ν and in the parameters, irrational numbers and denominators of the given coefficients."""

    def __init__(self, coefficients: Iterable[sympy.Expr]) -> None:
        found = {generator for value in coefficients for generator in _generators(value)}
        self.generators = (nu, *sorted(found, key=sympy.default_sort_key))
        self.context = flint.fmpq_mpoly_ctx.get(("t", len(self.generators)), "lex")
        self.nu, self.zero = self.context.gen(0), self.context.constant(0)

    def from_sympy(self, value: sympy.Expr) -> Series:
        """One of the coefficients that the ring was made from."""
        if value.is_Rational:
            return self.zero + flint.fmpq(value.p, value.q)
        if value.is_Add or value.is_Mul:
            parts = map(self.from_sympy, value.args)
            return sum(parts, self.zero) if value.is_Add else prod(parts)
        generator, power = _generator(value)
        if generator.is_Add:
            return self.from_sympy(generator) ** power
        return self.context.gen(self.generators.index(generator)) ** power

    def to_sympy(self, series: Series, scale: sympy.Expr = sympy.S.One) -> sympy.Expr:
        """A series, collected by powers of ν, with scale · ν in place of ν."""
        parts = self.split(series).items()
        if scale == 1 and not any(generator.as_base_exp()[0].is_Add for generator in self.generators):
            return sympy.Add(*(sympy.Add(*monomials(part, self.generators)) * nu**a for a, part in parts))
        field = Field(values := [scale, *self.generators[1:]])  # something may cancel
        return sympy.Add(*(field.formula(field.composed(part * self.nu**a, values)) * nu**a for a, part in parts))

    def split(self, series: Series, generator: sympy.Expr = nu) -> dict[int, Series]:
        """The coefficient of each power of one generator."""
        i = self.generators.index(generator)
        parts: dict[int, dict[tuple[int, ...], flint.fmpq]] = {}
        for exponents, number in series.terms():
            parts.setdefault(int(exponents[i]), {})[*exponents[:i], 0, *exponents[i + 1 :]] = number
        return {power: self.context.from_dict(terms) for power, terms in parts.items()}

    def convolution(self, n: int, cumulants: list[Series], moments: list[Series], order: int) -> Series:
        """Moment n less cumulant n, through ν**order. Both lists are indexed from 0 and reach n − 1."""
        pairs = ((k, cumulants[k], moments[n - k]) for k in range(1, n))
        return sum((comb(n - 1, k - 1) * self.product(c, m, order) for k, c, m in pairs if not c.is_zero()), self.zero)

    def product(self, first: Series, second: Series, order: int) -> Series:
        """Through ν**order. With parameters, the terms past it would be nearly all of the work."""
        if len(self.generators) == 1:
            return first * second % self.nu ** (order + 1)
        parts = self.split(first).items()
        return sum((c * (second % self.nu ** (order + 1 - a)) * self.nu**a for a, c in parts if a <= order), self.zero)


def coefficients(series: sympy.Expr, order: int) -> list[sympy.Expr]:
    """The coefficients of ν⁰ to ν**order in a result that is collected by powers of ν."""
    found: list[list[sympy.Expr]] = [[] for _ in range(order + 1)]
    for term in sympy.Add.make_args(series):
        coefficient, power = nu_term(term)
        if 0 <= power <= order:
            found[power].append(coefficient)
    return [sympy.Add(*terms) for terms in found]


def nu_term(term: sympy.Expr) -> tuple[sympy.Expr, int]:
    """c νᵃ as (c, a)."""
    coefficient, rest = term.as_independent(nu, as_Add=False)
    base, power = rest.as_base_exp()
    if rest != 1 and term != 0 and not (base == nu and power.is_Integer):
        raise ValueError(f"{term} is not one power of nu with its coefficient")
    return coefficient, int(power) if base == nu else 0


def combined(terms: Iterable[tuple[sympy.Expr, sympy.Expr]], order: int) -> sympy.Expr:
    """The sum of factor × series over the pairs, through ν**order."""
    rows = [[factor * c for c in coefficients(series, order)] for factor, series in terms]
    return sympy.Add(*(lowest_terms(sympy.Add(*column)) * nu**a for a, column in enumerate(zip(*rows, strict=True))))


def _generator(factor: sympy.Expr) -> tuple[sympy.Expr, int]:
    base, power = whole_power(factor)
    return (base, power) if power > 0 else (1 / base, -power)


def _generators(value: sympy.Expr) -> Iterator[sympy.Expr]:
    for generator, _ in map(_generator, factors(value)):
        yield from _generators(generator) if generator.is_Add else [generator]

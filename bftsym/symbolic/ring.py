"""Series in ν as python-flint polynomials, whose other variables stand for whatever is not rational in U."""

from collections.abc import Iterable, Iterator
from math import comb
from typing import Any

import flint
import sympy

from bftsym.symbolic.symbols import nu, rational

Series = Any  # flint.fmpq_mpoly


class SeriesRing:
    """Polynomials in ν and in the parameters and irrational numbers of the given coefficients."""

    def __init__(self, coefficients: Iterable[sympy.Expr]) -> None:
        found = {g for value in coefficients for _, powers in _monomials(value) for g in powers}
        self.generators = (nu, *sorted(found, key=sympy.default_sort_key))
        self.context = flint.fmpq_mpoly_ctx.get(("t", len(self.generators)), "lex")
        self.nu, self.zero = self.context.gen(0), self.context.constant(0)

    def from_sympy(self, value: sympy.Expr) -> Series:
        """One of the coefficients that the ring was made from."""
        total = self.zero
        for number, powers in _monomials(value):
            exponents = tuple(powers.get(generator, 0) for generator in self.generators)
            total = total + self.context.from_dict({exponents: flint.fmpq(number.p, number.q)})
        return total

    def to_sympy(self, series: Series) -> sympy.Expr:
        """A series, collected by powers of ν."""
        by_power: dict[int, list[sympy.Expr]] = {}
        for exponents, number in series.terms():
            factors = [g ** int(p) for g, p in zip(self.generators[1:], exponents[1:], strict=True) if p]
            by_power.setdefault(int(exponents[0]), []).append(sympy.Mul(rational(number), *factors))
        return sympy.Add(*(sympy.Add(*terms) * nu**power for power, terms in by_power.items()))

    def convolution(self, n: int, cumulants: list[Series], moments: list[Series], order: int) -> Series:
        """Moment n less cumulant n, through ν**order. Both lists are indexed from 0 and reach n − 1."""
        pairs = ((k, cumulants[k], moments[n - k]) for k in range(1, n))
        total = sum((comb(n - 1, k - 1) * c * m for k, c, m in pairs if not c.is_zero()), self.zero)
        return total % self.nu ** (order + 1)


def coefficients(series: sympy.Expr, order: int) -> list[sympy.Expr]:
    """The coefficients of ν⁰ to ν**order."""
    found = [sympy.S.Zero] * (order + 1)
    for term in sympy.Add.make_args(series):
        coefficient, power = term.as_coeff_exponent(nu)
        if coefficient.has(nu) or not power.is_Integer:
            return _expanded_coefficients(series, order)
        if 0 <= power <= order:
            found[int(power)] += coefficient
    return found


def _expanded_coefficients(series: sympy.Expr, order: int) -> list[sympy.Expr]:
    if not series.is_polynomial(nu):
        raise ValueError(f"{series} is not a power series in nu; pass a moment, a cumulant or the energy")
    return coefficients(sympy.expand(series), order)


def _monomials(value: sympy.Expr) -> Iterator[tuple[sympy.Rational, dict[sympy.Expr, int]]]:
    for term in sympy.Add.make_args(value):
        number, rest = term.as_coeff_Mul(rational=True)
        powers: dict[sympy.Expr, int] = {}
        for factor in sympy.Mul.make_args(rest) if rest != 1 else ():
            base, exponent = factor.as_base_exp()
            count = abs(exponent.as_coeff_Mul(rational=True)[0].p)
            powers[base ** (exponent / count)] = count
        yield number, powers

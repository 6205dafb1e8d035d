"""Coefficients as fractions in lowest terms, by python-flint. SymPy's `cancel` and `factor` can take hours on them.

Whatever is not a sum, a product or a whole power, such as `g`, `pi` or `log(1 + g)`, counts as a variable.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import mul, sub
from typing import Any

import flint
import sympy

from bftsym.symbolic.symbols import rational

Polynomial = Any  # flint.fmpq_mpoly
Fraction = tuple[Polynomial, Polynomial]


def lowest_terms(value: sympy.Expr) -> sympy.Expr:
    """The value as an expanded numerator over powers of irreducible sums."""
    if value.is_Atom:
        return value
    field = Field([value])
    return field.formula(field.fraction(value))


class Field:
    """Fractions of polynomials in the variables of the given formulas."""

    def __init__(self, formulas: Iterable[sympy.Expr]) -> None:
        found = {variable for formula in formulas for variable in _variables(formula)}
        self._variables = sorted(found, key=sympy.default_sort_key)
        self._context = flint.fmpq_mpoly_ctx.get(("t", len(found) or 1), "lex")
        self._one = self._context.constant(1)
        self._known = {v: (g, self._one) for v, g in zip(self._variables, self._context.gens(), strict=False)}

    def fraction(self, part: sympy.Expr) -> Fraction:
        """One of the formulas, or a part of it."""
        if part.is_Rational:
            return self._one * flint.fmpq(part.p, part.q), self._one
        if part not in self._known:
            if part.is_Add or part.is_Mul:
                self._known[part] = reduce(_sum if part.is_Add else _product, map(self.fraction, part.args))
            else:
                base, power = whole_power(part)
                top, below = self.fraction(base)
                self._known[part] = (top**power, below**power) if power > 0 else (below**-power, top**-power)
        return self._known[part]

    def composed(self, polynomial: Polynomial, values: Sequence[sympy.Expr]) -> Fraction:
        """A polynomial with these formulas for its variables. Made homogeneous, it needs no sum of fractions."""
        tops, belows = zip(*map(self.fraction, values), strict=True)
        degrees = polynomial.degrees()
        terms = {(*powers, *map(sub, degrees, powers)): number for powers, number in polynomial.terms()}
        homogeneous = flint.fmpq_mpoly_ctx.get(("t", 2 * len(values)), "lex").from_dict(terms)
        return homogeneous.compose(*tops, *belows, ctx=self._context), reduce(mul, map(pow, belows, degrees))

    def formula(self, fraction: Fraction) -> sympy.Expr:
        """As `lowest_terms` gives it."""
        top, below = fraction
        if below.is_zero():
            return sympy.nan
        common = top.gcd(below)
        number, irreducible = (below / common).factor()
        powers = [(sympy.Add(*monomials(factor, self._variables)), -int(power)) for factor, power in irreducible]
        plain = sympy.Mul(*(base**power for base, power in powers if not base.is_Add))
        numerator = sympy.Add(*(term * plain for term in monomials(top / common / number, self._variables)))
        return sympy.Mul(numerator, *(base**power for base, power in powers if base.is_Add))


def whole_power(factor: sympy.Expr) -> tuple[sympy.Expr, int]:
    """A factor as a whole power of something: g**(-3/2) is sqrt(g) to the −3."""
    base, exponent = factor.as_base_exp()
    power = exponent.as_coeff_Mul(rational=True)[0].p
    return base ** (exponent / power), power


def monomials(polynomial: Polynomial, variables: Sequence[sympy.Expr]) -> Iterator[sympy.Expr]:
    """The terms of a polynomial, with these for its variables."""
    for exponents, number in polynomial.terms():
        yield sympy.Mul(rational(number), *(v ** int(p) for v, p in zip(variables, exponents, strict=False) if p))


def is_zero(value: sympy.Expr) -> bool:
    """Whether a coefficient vanishes for all values of its parameters."""
    value = lowest_terms(value)
    if all(variable.is_Symbol for variable in _variables(value)):
        return bool(value == 0)
    size = abs(value.xreplace(generic_values(value)).evalf(20, maxn=200, chop=True))
    return not (size.is_Float and size > 1e-30) and bool(value.equals(0))  # `equals` is slow to say no


def generic_values(formula: sympy.Expr) -> dict[sympy.Symbol, sympy.Rational]:
    """For each symbol a number between 0 and 1 that is unlikely to be special."""
    symbols = sorted(formula.free_symbols, key=str)
    return {symbol: sympy.Rational(37 + i * i, 101 + 3 * i * i + i) for i, symbol in enumerate(symbols)}


def factors(value: sympy.Expr) -> Iterator[sympy.Expr]:
    """The parts of a formula's sums and products that are neither, nor rational."""
    if value.is_Add or value.is_Mul:
        for part in value.args:
            yield from factors(part)
    elif not value.is_Rational:
        yield value


def _variables(value: sympy.Expr) -> Iterator[sympy.Expr]:
    for factor in factors(value):
        base = whole_power(factor)[0]
        yield from [base] if base == factor else _variables(base)


def _sum(first: Fraction, second: Fraction) -> Fraction:
    (a, b), (c, d) = first, second
    if b == d:
        return a + c, b
    common = b.gcd(d)
    return a * (d / common) + c * (b / common), b * (d / common)


def _product(first: Fraction, second: Fraction) -> Fraction:
    return first[0] * second[0], first[1] * second[1]

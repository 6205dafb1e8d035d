"""Coefficients as fractions in lowest terms, by python-flint. SymPy's `cancel` and `factor` can take hours on them.

Whatever is not a sum, a product or a whole power, such as `g`, `pi` or `log(1 + g)`, counts as a variable.
"""

from collections.abc import Iterator, Sequence
from functools import cache, reduce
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
    variables = sorted(set(_variables(value)), key=sympy.default_sort_key)
    context = flint.fmpq_mpoly_ctx.get(("t", len(variables) or 1), "lex")
    generators, one = dict(zip(variables, context.gens(), strict=False)), context.constant(1)

    @cache
    def fraction(part: sympy.Expr) -> Fraction:
        if part.is_Rational:
            return one * flint.fmpq(part.p, part.q), one
        if part.is_Add or part.is_Mul:
            return reduce(_sum if part.is_Add else _product, map(fraction, part.args))
        base, power = whole_power(part)
        top, below = (generators[base], one) if base in generators else fraction(base)
        return (top**power, below**power) if power > 0 else (below**-power, top**-power)

    top, below = fraction(value)
    if below.is_zero():
        return sympy.nan
    common = top.gcd(below)
    number, factors = (below / common).factor()
    powers = [(sympy.Add(*monomials(factor, variables)), -int(power)) for factor, power in factors]
    plain = sympy.Mul(*(base**power for base, power in powers if not base.is_Add))
    numerator = sympy.Add(*(term * plain for term in monomials(top / common / number, variables)))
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


def _variables(value: sympy.Expr) -> Iterator[sympy.Expr]:
    if value.is_Add or value.is_Mul:
        for part in value.args:
            yield from _variables(part)
    elif not value.is_Rational:
        base = whole_power(value)[0]
        yield from [base] if base == value else _variables(base)


def _sum(first: Fraction, second: Fraction) -> Fraction:
    (a, b), (c, d) = first, second
    if b == d:
        return a + c, b
    common = b.gcd(d)
    return a * (d / common) + c * (b / common), b * (d / common)


def _product(first: Fraction, second: Fraction) -> Fraction:
    return first[0] * second[0], first[1] * second[1]

"""Integrals over the real line by residues, exactly. All integrands have quadratic factors below the bar."""

from collections.abc import Callable
from math import factorial

import sympy

_square = sympy.Dummy("square")


def line_integral(integrand: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """∫ dk of a rational function whose other symbols stay free. Square roots of them may appear."""
    top, below = sympy.fraction(sympy.cancel(integrand))
    terms = []
    for factor, multiplicity in sympy.factor_list(below)[1]:
        if factor.has(k):
            a, b, c = sympy.Poly(factor, k).all_coeffs()
            rest = (top / sympy.quo(below, (factor / a) ** multiplicity, k)).subs(k, k - b / (2 * a))
            pole = sympy.expand((b / (2 * a)) ** 2 - c / a)
            terms.append(_residue(_even_part(rest, k), pole, multiplicity, _plain))
    rational_parts = sympy.collect(sympy.Add(*terms), _roots(sympy.Add(*terms)), evaluate=False)
    return sympy.Add(*(sympy.factor(part) * root for root, part in rational_parts.items()))


def algebraic_integral(integrand: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """∫ dk of an even sum of rational functions, each perhaps times a half-integer power of a k² + b."""
    groups: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(integrand):
        radicand = next((root.base for root in _roots(term) if root.has(k)), sympy.S.One)
        groups[radicand] = groups.get(radicand, 0) + term * sympy.sqrt(radicand)
    total = sum(_over_root(part, radicand, k) for radicand, part in groups.items())
    return sympy.expand(sympy.radsimp(sympy.expand(total)))


def _over_root(rational: sympy.Expr, radicand: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """∫ rational/√radicand dk, by partial fractions in k²."""
    a, b = radicand.coeff(k, 2), radicand.coeff(k, 0)

    def under_root(rho: sympy.Expr) -> sympy.Expr:  # ∫ dk / ((k² + ρ) √(a k² + b))
        return sympy.acos(2 * a * rho / b - 1) / sympy.sqrt(sympy.expand(rho * (b - a * rho)))

    top, below = sympy.fraction(_even_part(rational, k))
    poles, lead = sympy.roots(below, _square), sympy.LC(below, _square)
    total = sympy.S.Zero
    for pole, multiplicity in poles.items():
        others = sympy.Mul(*((_square - other) ** m for other, m in poles.items() if other != pole))
        total += _residue(top / (lead * others), pole, multiplicity, under_root if a else _plain)
    return total


def _plain(rho: sympy.Expr) -> sympy.Expr:
    """∫ dk / (k² + ρ)."""
    return sympy.pi / sympy.sqrt(rho)


def _residue(rest: sympy.Expr, pole: sympy.Expr, multiplicity: int, basic: Callable) -> sympy.Expr:
    """The share of one pole in the integral of rest(k²)/(k² − pole)^multiplicity."""
    value = sympy.diff(rest * basic(-_square), _square, multiplicity - 1) / factorial(multiplicity - 1)
    value = value.subs(_square, pole)
    if pole.is_number:
        return sympy.sqrtdenest(value.replace(lambda part: part.is_Pow, lambda p: sympy.expand(p.base) ** p.exp))
    root = sympy.sqrt(-pole)
    return sympy.factor(sympy.expand_mul(value / root)) * root


def _even_part(rational: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    return sympy.cancel((rational + rational.subs(k, -k)) / 2).subs(k**2, _square)


def _roots(formula: sympy.Expr) -> list[sympy.Expr]:
    halves = {sympy.sqrt(p.base) for p in formula.atoms(sympy.Pow) if p.free_symbols and not p.exp.is_Integer}
    return sorted(halves, key=sympy.default_sort_key)

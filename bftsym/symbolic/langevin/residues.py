"""Integrals over the real line by residues, exactly. Each pole is a simple or repeated factor k² + ρ."""

from math import factorial

import sympy
from sympy.polys.fields import FracElement, FracField

_square = sympy.Dummy("square")


def line_integral(integrand: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """∫ dk/π of a rational function with quadratics below the bar. Square roots of its other symbols may appear."""
    field = FracField((k, *sorted(integrand.free_symbols - {k}, key=str)), sympy.QQ)
    function, t = field.from_expr(integrand), field.ring.gens[0]
    parts: dict[sympy.Expr, FracElement] = {}
    for factor, multiplicity in function.denom.factor_list()[1]:
        if factor.degree(t) == 0:
            continue
        a, b, c = (factor.coeff_wrt(t, power) for power in (2, 1, 0))
        centre = -b / (2 * a.LC)
        rho = c / a.LC - centre**2
        rest = function * (factor / a.LC) ** multiplicity
        top, below = rest.numer.compose(t, t + centre), rest.denom.compose(t, t + centre)
        # Only the even part counts. It is a function of k², and ∫ dk/(k² + ρ) = π/√ρ.
        share = field(_halved(top * below.compose(t, -t))) / field(_halved(below * below.compose(t, -t)))
        for m in range(1, multiplicity):
            share = (share.diff(field.gens[0]) - share / (2 * t)) / m
        value = field(share.numer.compose(t, -rho)) / field(share.denom.compose(t, -rho))
        outside, root = (1 / sympy.sqrt(rho.as_expr())).as_coeff_Mul()
        parts[root] = parts.get(root, field.zero) + value * field.from_expr(outside)
    return sympy.Add(*(part.as_expr() * root for root, part in parts.items()))


def algebraic_integral(integrand: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """∫ dk/π of an even sum of rational functions, each perhaps over the square root of a k² + b."""
    groups: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(integrand):
        radicand = next((p.base for p in term.atoms(sympy.Pow) if p.has(k) and not p.exp.is_Integer), sympy.S.One)
        groups[radicand] = groups.get(radicand, 0) + term * sympy.sqrt(radicand)
    return sympy.expand(sum(_over_root(part, radicand, k) for radicand, part in groups.items()))


def _over_root(rational: sympy.Expr, radicand: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """∫ rational/√radicand dk/π, by partial fractions in k² about poles that may be irrational."""
    a, b, rho = radicand.coeff(k, 2), radicand.coeff(k, 0), -_square
    # ∫ dk / (π (k² + ρ) √(a k² + b))
    basic = sympy.acos(2 * a * rho / b - 1) / (sympy.pi * sympy.sqrt(rho * (b - a * rho))) if a else 1 / sympy.sqrt(rho)
    function = FracField((k,), sympy.QQ).from_expr(rational)
    top, below = (_halved(part).as_expr(_square) for part in (function.numer, function.denom))
    poles, total = sympy.roots(below, _square), sympy.S.Zero
    for pole, multiplicity in poles.items():
        others = sympy.Mul(*((_square - other) ** m for other, m in poles.items() if other != pole))
        residue = sympy.diff(top * basic / others, _square, multiplicity - 1, simplify=False).subs(_square, pole)
        total += residue.replace(lambda part: part.is_Pow, _plain_power) / factorial(multiplicity - 1)
    return total / sympy.LC(below, _square)


def _plain_power(power: sympy.Pow) -> sympy.Expr:
    """A power of a number, without nested roots and with none below the bar."""
    base, exponent = sympy.expand(power.base), power.exp
    if exponent.q == 2:
        base, exponent = sympy.sqrtdenest(sympy.sqrt(base)), exponent.p
    return sympy.radsimp(1 / base) ** -exponent if exponent < 0 else base**exponent


def _halved(polynomial: sympy.polys.rings.PolyElement) -> sympy.polys.rings.PolyElement:
    """The even part in the first variable, as a polynomial in that variable's square."""
    return polynomial.ring.from_dict({(n // 2, *rest): c for (n, *rest), c in polynomial.items() if n % 2 == 0})

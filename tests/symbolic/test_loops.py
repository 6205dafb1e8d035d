import pytest
import sympy

import bftsym
from bftsym.symbolic.loops import diffusion, loop_expansion, weight, x

POTENTIALS = [sympy.exp(x) - 1 - x, x**2 / 2 + x**3 / 5 + sympy.Symbol("g") * x**4]


def at_rest(expansion):
    """The message on a flat curve with ν = 1 and τ = 1, that is σ²/2 = 1 and r* = 1/2, and the growth of w[l,0]."""
    values, growth = {diffusion: 1, weight: sympy.Rational(1, 2), expansion.unknowns[0, 2]: sympy.Rational(1, 2)}, {}
    for (n, k), w in sorted(expansion.unknowns.items()):
        slope = sympy.expand(expansion.slopes[w].subs(values))
        if k == 0:
            growth[n] = w
        elif w in values:
            assert slope == 0
        else:
            values[w] = sympy.expand(-slope.coeff(w, 0) / slope.coeff(w, 1))
    return values, [sympy.expand(expansion.slopes[w].subs(values)) for w in growth.values()]


def evaluated(expansion, values):
    values = dict(values)
    for name, value in expansion.steps:
        values[name] = sympy.expand(value.xreplace(values))
    return values


@pytest.mark.parametrize("potential", POTENTIALS)
def test_a_flat_curve_gives_the_nu_series_and_the_energy_exactly(potential):
    expansion, series = loop_expansion(5, potential), bftsym.derive(5, potential, "operator")
    message, growth = at_rest(expansion)
    values = evaluated(expansion, {w: 2 * value for w, value in message.items()})
    for n in range(1, 7):
        terms = [term.xreplace(values) * bftsym.nu**loop for (m, loop), term in expansion.cumulants.items() if m == n]
        assert sympy.expand(sum(terms) - series.cumulant(n)) == 0
    assert growth == [sympy.expand(series.energy()).coeff(bftsym.nu, power) for power in range(5)]


def test_the_log_integral_is_stirlings_series():
    """W = N U(x) integrates to Γ(N) eᴺ/Nᴺ."""
    count, expansion = sympy.Symbol("N", positive=True), loop_expansion(6)
    values = evaluated(expansion, {w: count if n == 0 else 0 for (n, _), w in expansion.unknowns.items()})
    first, *rest = (sympy.expand(term.xreplace(values)) for term in expansion.log_integral)
    assert sympy.simplify(first - sympy.log(2 * sympy.pi / count) / 2) == 0
    assert rest == [1 / (12 * count), 0, -1 / (360 * count**3), 0, 1 / (1260 * count**5)]

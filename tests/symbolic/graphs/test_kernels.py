from itertools import permutations

import mpmath
import numpy as np
import pytest
import sympy
from scipy.linalg import solveh_banded
from sympy import Rational, exp

from bftsym import derive, nu

z, w = sympy.symbols("z w", real=True)
LOPSIDED = "x^2/2 + g*x^3 + x^4/3 - x^5/7"


@pytest.mark.parametrize("route", ["langevin", "graphs", "auto"])
def test_j_and_k(route):
    d = derive(2, route=route, shape=True)
    assert d.kernel(2, 1, 1)(z) == -exp(-2 * abs(z)) / 2
    assert d.kernel(2, 1, 2)(z, w) == exp(-abs(z) - abs(w) - abs(z - w)) / 4
    assert (d.kernel(2, 2, 0)(), d.kernel(3, 1, 1)(z), d.kernel(1, 0, 2)(z, w)) == (Rational(1, 9), 0, 0)


@pytest.mark.parametrize(("p", "q"), [(0.3, 1.1), (-0.7, 0.4), (-0.2, -1.5), (0.5, 0.5), (0, 1)])
def test_the_means_kernels_equal_equation_16(p, q):
    def smoothed(function, *kinks):
        return mpmath.quad(
            lambda t: mpmath.exp(-abs(t)) / 2 * function(t), sorted({-mpmath.inf, 0, *kinks, mpmath.inf})
        )

    def j(t):
        return -mpmath.exp(-2 * abs(t)) / 2

    def last(s, t):
        return mpmath.exp(-abs(s)) / 2 * (smoothed(lambda v: j(t - s - v), t - s) - j(t - s))

    k = smoothed(lambda t: mpmath.exp(-abs(p - t) - abs(q - t) - abs(p - q)) / 4, p, q)
    d = derive(2, route="langevin", shape=True)
    assert float(d.kernel(1, 1, 1)(p)) == pytest.approx(-smoothed(lambda t: j(p - t), p) / 2, abs=1e-13)
    assert float(d.kernel(1, 1, 2)(p, q)) == pytest.approx(-(k - (last(p, q) + last(q, p)) / 2) / 2, abs=1e-13)


@pytest.mark.parametrize("potential", ["exp(x) - 1 - x", LOPSIDED])
def test_order_3_obeys_the_sum_rule_by_both_routes(potential):
    d, other = (derive(3, potential, route, shape=True) for route in ("auto", "langevin"))
    assert len(d.kernel_indices()) == 14
    for n, a, b in d.kernel_indices():
        rule = d.cumulant(n).coeff(nu, a) * sympy.binomial(Rational(-a, 2), b)
        assert sympy.expand(d.kernel_integral(n, a, b) - rule) == 0
        assert d.kernel_terms(n, a, b) == other.kernel_terms(n, a, b)


def test_one_kernel_of_order_4_in_closed_form_obeys_the_sum_rule():
    t = sympy.Symbol("t", positive=True)
    kernel = derive(4, shape=True).kernel(2, 3, 1)
    assert 2 * sympy.integrate(sympy.expand(kernel(t)), (t, 0, sympy.oo)) == Rational(-1, 144) * Rational(-3, 2)


def test_closed_forms_are_symmetric_and_match_their_pieces():
    d = derive(3, shape=True)
    for index in [(1, 2, 2), (1, 1, 3), (2, 1, 3)]:
        kernel = d.kernel(*index)
        for formula, points in d.kernel_pieces(*index):
            values = {p: Rational(i - points.index(0), 3) * (1 + i) for i, p in enumerate(points) if p != 0}
            arguments = [values[variable] for variable in kernel.variables]
            for sign, order in zip([1, -1] * 3, permutations(arguments), strict=False):
                assert sympy.expand(kernel(*(sign * v for v in order)) - formula.subs(values)) == 0


def test_the_gaussian_kernels_expand_the_exact_green_function():
    """Point masses e·δ in φ: the variance's derivatives by their sizes are b! k[2, 1, b]."""
    step, places, size = 0.002, (-0.5, 0.2, 0.9), 0.02

    def variance(signs):
        band = np.array([[-1 / step], [2 / step + step]]) * np.ones(12001)
        for place, sign in zip(places, signs, strict=True):
            band[1, 6000 + round(place / step)] += sign * size
        return 2 * solveh_banded(band, np.eye(1, 12001, 6000)[0])[6000]

    corners = [(p, q, r) for p in (-1, 1) for q in (-1, 1) for r in (-1, 1)]
    derivative = sum(np.prod(signs) * variance(signs) for signs in corners) / (2 * size) ** 3
    assert 6 * float(derive(3, shape=True).kernel(2, 1, 3)(*places)) == pytest.approx(derivative, rel=2e-3)

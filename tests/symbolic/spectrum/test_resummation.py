"""The sums' own errors, before a direct solution has confirmed them."""

from math import factorial

import mpmath
import pytest
import sympy
from flint import fmpq

from bftsym import derive
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.spectrum.precision import working_digits
from bftsym.symbolic.spectrum.resummation import SUMS, borel
from bftsym.symbolic.symbols import rational


@pytest.mark.parametrize(
    ("potential", "nu"),
    [("exp(x) - 1 - x", "1/2"), ("exp(x) - 1 - x", "1"), ("x^2/2 + x^4", "1/100"), ("x^2/2 + x^3/3 + x^6", "1/200")],
)
def test_errors_bound_the_distance_to_the_direct_solution_without_waste(potential, nu):
    d, direct = derive(18, potential), derive(1, potential).at(nu, "exact", digits=25)
    for series, exact in ((d.energy(), direct.energy()), (d.cumulant(2), direct.cumulant(2))):
        terms = [fmpq(c.p, c.q) * fmpq(nu) ** a for a, c in enumerate(coefficients(series, 18))]
        for order, method in ((order, method) for order in (2, 7, 14) for method in SUMS.values()):
            with working_digits(300):
                value, error, _ = method(terms[: order + 5], order)
            assert rational(error) / 1000 < abs(rational(value) - exact.value) < rational(error)


@pytest.mark.parametrize(("sign", "power"), [(-1, 0), (-1, 1), (1, 0)])
def test_borel_sums_eulers_series_with_a_simple_or_a_repeated_pole(sign, power):
    with working_digits(100):
        value, error, pole = borel([factorial(a + power) * fmpq(sign, 4) ** a for a in range(12)], 8)
    if sign < 0:
        exact = mpmath.quad(lambda t: mpmath.exp(-t) / (1 + t / 4) ** (1 + power), [0, mpmath.inf])
        assert (float(value), float(error), pole) == (pytest.approx(float(exact), rel=1e-14), pytest.approx(0), None)
    else:
        assert (float(value), pole) == pytest.approx((float(4 * sympy.exp(-4) * sympy.Ei(4)), 4))
        assert float(error) == pytest.approx(float(4 * sympy.pi * sympy.exp(-4)))

import json

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational

from bftsym import derive, nu
from bftsym.symbolic.ring import coefficients

x, g, h = sympy.symbols("x g h")
ROUTES = ("langevin", "graphs", "operator")
POISSON_CUMULANTS = {
    1: "0 -1/2 0 1/864 -317/1166400",
    2: "0 1 1/9 -1/144 397/1166400",
    3: "0 0 -1/3 -1/36 17/2592",
    4: "0 0 0 1/6 -13/2160",
}
fractions = st.fractions(-3, 3, max_denominator=7).map(Rational)
potentials = st.lists(fractions, max_size=5).map(lambda cs: x**2 / 2 + sum(c * x**k for k, c in enumerate(cs, 3)))


def listed(series, order):
    return [str(c) for c in coefficients(series, order)]


@pytest.mark.parametrize("route", ROUTES)
def test_the_papers_results(route):
    d = derive(order=2, route=route)
    assert [d.moment(n) for n in (1, 3, 4, 5)] == [-nu / 2, -11 * nu**2 / 6, 3 * nu**2, 0]
    assert (d.cumulant(2), d.expectation("exp(x)")) == (nu + nu**2 / 9, 1)
    assert d.energy() == Rational(1, 2) - nu / 72 + nu**2 / 864


@pytest.mark.parametrize("route", ROUTES)
def test_poisson_cumulants_through_order_4(route):
    d = derive(order=4, route=route)
    assert {n: " ".join(listed(d.cumulant(n), 4)) for n in range(1, 5)} == POISSON_CUMULANTS
    assert d.expectation("exp(x)") == 1


@pytest.mark.parametrize("route", ROUTES)
def test_the_reference_series(shared, route):
    for potential, reference in json.loads((shared / "reference" / "series.json").read_text()).items():
        order = len(reference["energy"]) - 1
        d = derive(order, potential, route)
        assert listed(d.energy(), order) == reference["energy"]
        for kind in ("moment", "cumulant"):
            assert {n: listed(getattr(d, kind)(int(n)), order) for n in reference[kind]} == reference[kind]


@given(potentials)
def test_the_routes_agree_on_random_potentials(potential):
    results = [derive(3, potential, route) for route in ROUTES]
    for n in range(1, 8):
        assert len({(d.moment(n), d.cumulant(n)) for d in results}) == 1
    assert results[0].expectation(potential.diff(x)) == 0


@pytest.mark.parametrize(
    "potential",
    ["x^2/2 + g*x^3 + h*x^4 + x^5", "(exp(g*x) - 1 - g*x)/g^2", "x^2/2 + sqrt(2)*x^3 + pi*x^4/(1 + g)", "x^2/2"],
)
def test_the_routes_agree_with_parameters_and_with_their_values(potential):
    values = {g: Rational(2, 3), h: 5}
    numeric = derive(3, sympy.sympify(potential).subs(values))
    for d in (derive(3, potential, route) for route in ROUTES):
        assert [sympy.expand(d.cumulant(n).subs(values) - numeric.cumulant(n)) for n in range(1, 5)] == [0] * 4
        assert sympy.expand(d.energy().subs(values) - numeric.energy()) == 0


def test_graphs_agree_with_the_operator_at_order_5():
    assert derive(5, route="graphs").cumulant(1) == derive(5, route="operator").cumulant(1)


def test_bender_and_wus_energies():
    energy = derive(6, "x**2/2 + g*x**4").energy().subs(g, Rational(1, 2))
    assert " ".join(listed(energy, 6)) == "1/2 3/4 -21/8 333/16 -30885/128 916731/256 -65518401/1024"


def test_the_quartic_energy_at_order_100_follows_its_large_order_law():
    n = 100
    law = -sympy.sqrt(6 / sympy.pi**3) * (-3) ** n * sympy.gamma(n + Rational(1, 2)) * (1 - Rational(95, 72) / n)
    assert float(derive(n, "x**2/2 + x**4").energy().coeff(nu, n) / 2**n / law) == pytest.approx(1, abs=3e-4)


def test_a_constant_in_the_potential_moves_only_the_energy():
    shifted, plain = derive(3, "exp(x) - x"), derive(3)
    assert (shifted.energy() - plain.energy(), shifted.cumulant(2)) == (1 / (2 * nu), plain.cumulant(2))


def test_high_moments_start_as_the_gaussians():
    d = derive(12)
    assert (d.moment(24), d.moment(25), d.moment(10**9), d.cumulant(14)) == (sympy.factorial2(23) * nu**12, 0, 0, 0)
    assert d.cumulant(13).as_coeff_exponent(nu)[1] == 12

"""Any minimum, any curvature, any level, and potentials whose coefficients are fractions."""

import pytest
import sympy
from sympy import Rational, sqrt

from bftsym import derive, nu
from bftsym.symbolic.ring import coefficients

x, g, k, n, p = sympy.symbols("x g k n p")
WELL = "k*(x - 2)^2/2 + g*(x - 2)^3 + (x - 2)^4/(1 + k) + 3"


def same(first, second):
    return sympy.simplify(first - second) == 0


def test_the_gaussian_of_any_well():
    d = derive(2, "k*(x - g)^2/2 + p", around="g")
    assert (d.cumulant(1), d.cumulant(2), d.moment(3)) == (g, nu / sqrt(k), g**3 + 3 * g * nu / sqrt(k))
    assert same(d.energy(n), sqrt(k) * (n + Rational(1, 2)) + p / (2 * nu))
    assert same(d.expectation("exp(x)"), sympy.exp(g) * (1 + nu / (2 * sqrt(k)) + nu**2 / (8 * k)))


def test_the_textbook_morse_levels_are_exact():
    depth, a = sympy.symbols("D a", positive=True)
    energy = derive(5, depth * (1 - sympy.exp(-a * (x - 1))) ** 2, around=1).energy("n")
    assert same(energy, a * sqrt(2 * depth) * (n + Rational(1, 2)) - nu * a**2 * (n + Rational(1, 2)) ** 2)


def test_the_double_well_has_zinn_justins_series():
    energy = derive(4, "x^2*(1 - x)^2/2", around=1).energy().subs(nu, nu / 2)
    assert coefficients(energy, 4) == [Rational(c) for c in ("1/2", -1, "-9/2", "-89/2", "-5013/8")]


def test_the_quartic_levels_are_the_published_polynomials():
    d = derive(2, "x^2/2 + x^4/2")
    second = -(34 * n**3 + 51 * n**2 + 59 * n + 21) / 8
    assert same(d.energy(n), n + Rational(1, 2) + nu * (6 * n**2 + 6 * n + 3) / 4 + nu**2 * second)
    assert derive(1).energy(1) - derive(1).energy() == 1 - nu / 6


def test_a_symbolic_level_holds_each_given_one():
    d = derive(3, WELL, around=2)
    values = {k: Rational(9, 4), g: 5, nu: 7}
    assert [d.energy("n").subs(values).subs(n, m) for m in (0, 1, 10)] == [d.energy(m).subs(values) for m in (0, 1, 10)]


@pytest.mark.parametrize(("prior", "route"), [("brownian", "langevin"), ("brownian", "graphs"), ("smooth", "graphs")])
def test_the_routes_agree_in_any_well(prior, route):
    first, second = (derive(2, WELL, name, around=2, prior=prior) for name in (route, "auto"))
    assert all(first.moment(m) == second.moment(m) for m in (1, 2, 3))
    assert first.expectation(first.potential.diff(x)) == 0


def test_under_the_smooth_prior_the_curvature_is_a_rate():
    assert derive(2, "16*(exp(x) - 1 - x)", prior="smooth").cumulant(2) == nu / 8 + (nu / 8) ** 2 / 4  # ν ∝ α^(−3/4)


def test_a_kernel_is_the_response_to_the_curvature():
    d = derive(2, "k*(exp(x) - 1 - x)", shape=True)
    assert d.kernel(2, 1, 1)(1) == -sympy.exp(-2 * sqrt(k)) / 2
    assert same(d.kernel_integral(1, 1, 2), k**2 * d.cumulant(1).coeff(nu).diff(k, 2) / 2)


@pytest.mark.parametrize("route", ["langevin", "graphs"])
def test_diagrams_keep_their_meaning_in_any_well(route):
    d = derive(2, "2*(x - 1)^2 + (x - 1)^3", route, around=1)
    assert sympy.expand(sum(diagram.value for diagram in d.diagrams(2))) == d.cumulant(2)
    (graph,) = d.graphs(3, 2)
    (z, *_), integrand = graph.integral.limits[0], graph.integral.function
    integral = 2 * sympy.integrate(integrand.subs(abs(z), z), (z, 0, sympy.oo))
    assert graph.multiplicity * graph.coefficient * integral == graph.value == d.cumulant(3)


@pytest.mark.parametrize(
    ("potential", "around"),
    [
        ("(log(1 + p*(exp(x) - 1)) - p*x)/(p*(1 - p))", "0"),
        ("(1 + p)/p*((1 + p)*log((p + exp(x))/(1 + p)) - x)", "0"),
        ("log(1 + exp(x)) - p*x", "log(p/(1 - p))"),
    ],
)
def test_a_likelihood_at_order_10_agrees_with_its_value_put_in_first(potential, around):
    general = derive(10, potential, around=around).cumulant(2)
    special = derive(
        10, sympy.sympify(potential).subs(p, Rational(1, 5)), around=sympy.sympify(around).subs(p, Rational(1, 5))
    )
    assert sympy.expand(general.subs(p, Rational(1, 5))) == special.cumulant(2)


def test_the_binomial_likelihood_tends_to_poissons():
    binomial = derive(6, "(log(1 + p*(exp(x) - 1)) - p*x)/(p*(1 - p))").cumulant(3)
    assert binomial.subs(p, 0) == derive(6).cumulant(3) == -binomial.subs(p, 1)

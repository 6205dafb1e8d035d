import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, exp

from bftsym import derive, nu
from bftsym.symbolic.ring import coefficients

x = sympy.Symbol("x")
fractions = st.fractions(-3, 3, max_denominator=7).map(Rational)


@pytest.mark.parametrize("route", ["auto", "graphs", "langevin"])
def test_order_2_for_poisson_events(route):
    z, correlator = sympy.Symbol("z", positive=True), derive(2, route=route).correlator()
    known = nu * exp(-z) + nu**2 * ((Rational(1, 18) + z / 6) * exp(-z) + exp(-2 * z) / 18)
    assert sympy.expand(correlator(z) - known) == 0 and correlator(-z) == correlator(z)


@settings(max_examples=settings().max_examples // 2)
@given(st.lists(fractions, max_size=6), st.sampled_from([1, 2, Rational(1, 8)]))
def test_the_routes_agree_on_random_wells(vertices, curvature):
    potential = curvature * (x - 1) ** 2 / 2 + sum(c * (x - 1) ** k for k, c in enumerate(vertices, 3))
    assert len({derive(3, potential, route, around=1).correlator() for route in ("operator", "graphs")}) == 1


def test_the_routes_agree_with_parameters():
    operator, graphs = (derive(4, "k*x^2/2 + a*x^3 + x^4/(1 + a)", route) for route in ("operator", "graphs"))
    assert operator.correlator() == graphs.correlator()


@pytest.mark.parametrize(("order", "potential"), [(20, "exp(x) - 1 - x"), (8, "2*x^2 + x^3 + x^6")])
def test_it_starts_at_the_variance_with_the_priors_slope_and_decays_at_the_gap(order, potential):
    d = derive(order, potential)
    table = d.correlator_terms()
    assert sympy.expand(d.correlator()(0)) == d.cumulant(2)
    slope = sum({0: -m, 1: 1}.get(p, 0) * series for (m, p), series in table.terms.items())
    assert sympy.expand(table.frequency * slope) == -nu  # Thomas, Reiche and Kuhn's sum rule
    gap = d.energy(1) - d.energy()
    rest = table.frequency * (table.terms[1, 0] - table.terms[1, 1]) - gap * table.terms[1, 0]
    assert not any(coefficients(sympy.expand(rest), order))

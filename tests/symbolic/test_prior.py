import mpmath
import pytest
import sympy

import bftsym
from bftsym import nu
from bftsym.symbolic.potential import POISSON, Potential
from bftsym.symbolic.prior import PRIORS, SMOOTH, k, prior_named, z
from bftsym.symbolic.prior_routes import PRIOR_ROUTES, prior_route

GENERAL = "x^2/2 + a*x^3 + sqrt(2)*x^4 + b*x^5 + x^6/7"


def test_the_smooth_line_is_a_damped_wave():
    a = abs(z) / sympy.sqrt(2)
    assert SMOOTH.propagator == 1 / (k**4 + 1) and SMOOTH.variance == 1 / sympy.sqrt(8)
    assert sympy.expand(SMOOTH.line - sympy.exp(-a) * (sympy.cos(a) + sympy.sin(a))) == 0


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_the_line_is_the_transform_of_the_propagator(prior):
    propagator = sympy.lambdify(k, prior.propagator, "mpmath")
    integral = mpmath.quadosc(lambda k: propagator(k) * mpmath.cos(1.5 * k), [0, mpmath.inf], omega=1.5) / mpmath.pi
    assert float(integral) == pytest.approx(float(prior.variance * prior.line.subs(z, -1.5)), rel=1e-10)


@pytest.mark.parametrize("route", PRIOR_ROUTES)
def test_the_brownian_prior_gives_the_operators_series(route):
    general, known = prior_route("brownian", route, Potential(GENERAL), 3), bftsym.derive(3, GENERAL, "operator")
    assert all(sympy.expand(general.moment(n) - known.moment(n)) == 0 for n in range(1, 7))


@pytest.mark.parametrize(("potential", "order"), [(POISSON, 4), (GENERAL, 3)])
def test_both_routes_agree_for_the_smooth_prior(potential, order):
    loops, graphs = (prior_route("smooth", route, Potential(potential), order) for route in PRIOR_ROUTES)
    assert all(loops.cumulant(n) == graphs.cumulant(n) != 0 for n in range(1, order + 2))


def test_the_smooth_priors_first_values_and_mean_rate():
    low, high = (prior_route("smooth", "loops", Potential(), order) for order in (2, 5))
    assert [low.cumulant(n) for n in (1, 2, 3)] == [-nu / 2 - nu**2 / 40, nu + nu**2 / 4, -3 * nu**2 / 5]
    assert sympy.expand(sum(high.cumulant(n) / sympy.factorial(n) for n in range(1, 7))) == 0  # ln⟨eˣ⟩


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="'brownian' or 'smooth'"):
        prior_named("rough")
    with pytest.raises(ValueError, match="'loops' or 'graphs'"):
        prior_route("smooth", "operator", Potential(), 2)

import pytest
import sympy

from bftsym import derive
from bftsym.symbolic.spectrum.eigenproblem import solve_directly


@pytest.mark.parametrize(
    ("potential", "nu"),
    [("exp(x) - 1 - x", "1/2"), ("exp(x) - 1 - x", "1"), ("x^2/2 + x^4", "1/100"), ("x^2/2 + x^3/3 + x^6", "1/200")],
)
def test_errors_bound_the_distance_to_the_direct_solution_without_waste(potential, nu):
    energy, cumulants = solve_directly(derive(potential=potential).potential, sympy.Rational(nu), 22, count=2)
    for order in (2, 7, 14):
        for method in ("truncation", "pade"):
            values = derive(order, potential).at(nu, method)
            for (value, error), exact in ((values.energy(), energy), (values.cumulant(2), cumulants[1])):
                assert error / 1000 < abs(value - exact) < error


def test_truncation_stops_before_the_terms_grow_and_pade_goes_on():
    low, high = (derive(order, "x^2/2 + x^4") for order in (20, 30))
    assert float(low.at(0.02, "truncation").energy()) == float(high.at(0.02, "truncation").energy())
    assert high.at(0.02).energy().error < low.at(0.02).energy().error < low.at(0.02, "truncation").energy().error


@pytest.mark.parametrize("method", ["truncation", "pade"])
def test_a_series_that_ends_is_exact(method):
    values = derive(6, "3 + x^2/2").at(0.5, method)
    found = [values.energy(), values.moment(4), values.cumulant(2), values.cumulant(3)]
    assert [(float(value), float(error)) for value, error in found] == [(3.5, 0), (0.75, 0), (0.5, 0), (0, 0)]


@pytest.mark.parametrize("method", ["truncation", "pade"])
def test_a_cumulant_beyond_the_order_is_zero_within_its_error(method):
    value, error = derive(2).at(0.1, method).cumulant(4)
    assert float(value) == 0
    assert 1 < error / float(derive(10).at(0.1).cumulant(4)) < 5


def test_parameters_take_values():
    assert derive(8, "x^2/2 + g*x^4").at(0.1, g="1/24").energy() == derive(8, "x^2/2 + x^4/24").at("1/10").energy()


@pytest.mark.parametrize(
    ("arguments", "values", "message"),
    [
        ((0,), {"g": 1}, "positive"),
        ((float("nan"),), {"g": 1}, "finite real"),
        ((0.1, "borel"), {"g": 1}, "no method"),
        ((0.1,), {}, "each parameter"),
    ],
)
def test_refusals(arguments, values, message):
    with pytest.raises(ValueError, match=message):
        derive(2, "x^2/2 + g*x^4").at(*arguments, **values)

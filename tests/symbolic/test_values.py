import pytest

from bftsym import AccuracyWarning, derive

pytestmark = pytest.mark.filterwarnings("error::bftsym.AccuracyWarning")


def test_borel_reaches_a_strong_coupling_that_pade_does_not():
    d = derive(100, "x^2/2 + x^4")
    value, error = d.at(5, "borel").energy()
    assert abs(value - d.at(5, "exact").energy().value) < min(error, 1e-6) and error < 1e-5 < d.at(5).energy().error


def test_a_pole_on_the_borel_path_warns_and_counts_in_the_error():
    with pytest.warns(AccuracyWarning, match="pole on the path, at 0.06"):
        error = derive(20, "x^2/2 + x^3").at(0.01, "borel").energy().error
    assert 1e-3 < error < 0.1  # the level's width is 0.004


@pytest.mark.parametrize("method", ["truncation", "pade", "borel"])
@pytest.mark.parametrize(
    ("order", "potential", "nu"),
    [
        (2, "x^2/2 + x^3/1000 + x^14", "0.05"),
        (10, "x^2/2 + x^3/1000 + x^14", "0.01"),
        (2, "x^2/2 + x^3/1000 + x^14", "0.0001"),
        (3, "x^2/2 + sin(x)^3/1000 + sinh(x)^20", "0.01"),
        (2, "x^2/2 + x^60", "0.01"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*pole on the path")
def test_the_error_sees_a_high_vertex(order, potential, nu, method):
    values, exact = derive(order, potential).at(nu, method), derive(1, potential).at(nu, "exact", digits=22)
    for (value, error), truth in ((values.energy(), exact.energy()), (values.cumulant(2), exact.cumulant(2))):
        assert abs(value - truth.value) < error
        assert error < 1000 * abs(value - truth.value) or method != "truncation"


def test_the_smooth_priors_error_sees_a_high_vertex_and_the_next_order():
    assert 1e-4 < derive(1, "x^2/2 + x^3/1000 + x^14", prior="smooth").at(0.05).cumulant(2).error < 1e-2
    value, error = derive(2, prior="smooth").at(0.2).cumulant(2)
    assert error / 10 < abs(value - derive(4, prior="smooth").cumulant(2).subs("nu", 0.2)) < error


def test_a_well_that_holds_no_level_warns():
    morse = derive(6, "(1 - exp(-x))^2/2")
    assert float(morse.at(0.3).energy().error) == 0
    with pytest.warns(AccuracyWarning) as caught:
        morse.at(3).cumulant(2)
    assert ["shallow" in str(caught[0].message), "impossibly low" in str(caught[1].message)] == [True, True]
    for ask in (lambda: morse.at(1.5).energy(), lambda: morse.at(0.1).energy(level=7)):
        with pytest.warns(AccuracyWarning, match="too shallow"):
            ask()


def test_a_well_and_a_level_are_summed():
    d = derive(30, "k*(x - 1)^2 + (x - 1)^4 + 1", around=1)
    series, exact = d.at(0.05, k=1), d.at(0.05, "exact", k=1)
    for ask in (lambda values: values.energy(3), lambda values: values.moment(3), lambda values: values.cumulant(1)):
        assert abs(ask(series).value - ask(exact).value) <= ask(series).error + ask(exact).error < 1e-9


def test_truncation_stops_before_the_terms_grow_and_pade_goes_on():
    low, high = (derive(order, "x^2/2 + x^4") for order in (20, 30))
    assert float(low.at(0.02, "truncation").energy()) == float(high.at(0.02, "truncation").energy())
    assert high.at(0.02).energy().error < low.at(0.02).energy().error < low.at(0.02, "truncation").energy().error


@pytest.mark.parametrize("method", ["truncation", "pade", "borel"])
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
    assert float(derive(1, "digits*x^2/2").at(1, digits=4).energy()) == 1


@pytest.mark.parametrize(
    ("arguments", "values", "message"),
    [
        ((0,), {"g": 1}, "positive"),
        ((float("nan"),), {"g": 1}, "finite real"),
        ((0.1, "euler"), {"g": 1}, "no method"),
        ((0.1,), {"g": 1, "digits": 30}, "use method='exact'"),
        ((0.1, "exact"), {"g": 1, "digits": 0}, "whole number"),
        ((0.1,), {}, "each parameter"),
    ],
)
def test_refusals(arguments, values, message):
    with pytest.raises(ValueError, match=message):
        derive(2, "x^2/2 + g*x^4").at(*arguments, **values)

import pytest
import sympy
from sympy import Rational

from bftsym import AccuracyWarning, derive

pytestmark = pytest.mark.filterwarnings("error::bftsym.AccuracyWarning")


def exact(potential, nu, digits=None, **options):
    return derive(1, potential, **options).at(nu, "exact", digits=digits)


def assert_within(estimate, truth, digits):
    assert abs(estimate.value - sympy.N(truth, digits + 30)) <= estimate.error <= 10.0**-digits * (abs(truth) or 1)


def test_published_energies():
    assert float(exact("x^2/2 + x^4", 0.5).energy()) == pytest.approx(0.803770651234273769, abs=1e-15)
    assert float(exact("x^2 + x^4", "1/20").energy()) == pytest.approx(0.740909, abs=5e-7)


@pytest.mark.parametrize(("level", "digits"), [(0, 5), (0, 80), (3, 40)])
def test_morse_levels_come_to_the_digits_asked_for(level, digits):
    half = level + Rational(1, 2)
    values = exact("2*(1 - exp(1 - x))^2", "1/20", digits, around=1)
    assert_within(values.energy(level), 2 * half - half**2 / 20, digits)


def test_the_moments_of_morses_ground_state_are_polygamma_functions():
    values = exact("(1 - exp(-x))^2/2", "1/11", 25)  # 11 e^(−x) is Gamma(10)
    assert_within(values.cumulant(1), sympy.log(11) - sympy.polygamma(0, 10), 25)
    assert_within(values.cumulant(3), -sympy.polygamma(2, 10), 25)
    assert_within(values.moment(1), values.cumulant(1).value, 25)


def test_the_harmonic_oscillator_at_any_scale():
    for nu in (Rational(1, 10**20), Rational(10**9)):
        values = exact("5 + 2*(x - 3)^2", nu, around=3)
        assert_within(values.energy(40), 81 + 5 / (2 * nu), 15)
        assert_within(values.cumulant(2), nu / 2, 15)
        assert_within(values.moment(2), 9 + nu / 2, 15)


def test_a_tiny_cumulant_keeps_its_digits():
    assert float(exact("exp(x) - 1 - x", "1e-12").cumulant(4)) == pytest.approx(1e-36 / 6, rel=1e-12, abs=0)


@pytest.mark.parametrize("nu", ["1/20", "1/100"])
def test_a_double_well_has_a_doublet_and_a_symmetric_ground_state(nu):
    values, series = exact("(x^2 - 1)^2", nu, 60, around=1), derive(40, "(x^2 - 1)^2", around=1).at(nu).energy()
    low, high = values.energy(0), values.energy(1)
    instanton = (
        (action := 2 * sympy.sqrt(2) / (3 * Rational(nu))) ** 0.5 * sympy.exp(-action) * sympy.sqrt(192 / sympy.pi)
    )
    assert float((high.value - low.value) / instanton) == pytest.approx(1, abs=0.1)
    assert abs((high.value + low.value) / 2 - series.value) < series.error
    assert abs(float(exact("(x^2 - 1)^2", nu, around=1).moment(1))) < 1e-15


def test_a_deeper_well_far_away_is_found():
    assert float(exact("x^2*(x - 1)*(x - 3)/6", 0.002).cumulant(1)) == pytest.approx(1.5 + 0.75**0.5, abs=0.01)


@pytest.mark.parametrize(
    ("potential", "nu", "energy"),
    [
        ("tan(x)^2/2", Rational(3, 10), (3 + sympy.sqrt(109)) / 20),
        ("(1 - exp(-x))^2/2", Rational(9, 10), Rational(11, 40)),
    ],
)
def test_a_wall_or_a_wide_level_costs_digits_with_a_warning_and_an_honest_error(potential, nu, energy):
    with pytest.warns(AccuracyWarning, match="digits only"):
        assert_within(exact(potential, nu, 20).energy(), energy, 5)


@pytest.mark.parametrize(
    ("potential", "nu"),
    [("x^2/2 - x^4", 1), ("x^2/2 + x^3", 0.001), ("x^2*exp(-x^2)", 0.001), ("(1 - exp(-x))^2/2", 3)],
)
def test_a_potential_without_a_ground_state_is_refused(potential, nu):
    with pytest.raises(ValueError, match=r"does not exist|there is none"):
        exact(potential, nu, 5).energy()

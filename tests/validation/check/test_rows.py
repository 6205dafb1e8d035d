import mpmath
import pytest
import sympy

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.routes import DiagramRoute
from bftsym.symbolic.spectrum.eigenproblem import solve_directly
from bftsym.validation.check import rows as checks

x = sympy.Symbol("x")


@pytest.mark.parametrize(
    ("roots", "at", "value"),
    [
        (2, ("1/4", "1"), 0.092023559458486),
        (3, ("1/4", "1"), 0.071264984756736),
        (3, ("-1/2", "1/2"), 0.084350242073894),
    ],
)
def test_the_two_halves_of_k_away_from_the_origin(roots, at, value):
    diagrams = checks._weighted(DiagramRoute(Potential(), 2, "langevin"), 2, 1, 2)
    diagram = next(diagram for diagram in diagrams if diagram.arrows.count(0) == roots)
    z = tuple(map(sympy.Rational, at if diagram.arrows[1] == 0 else at[::-1]))
    with mpmath.workdps(20):
        assert checks._held(diagram, 4 * diagrams[diagram], z) == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize(("error", "digits"), [("2e-7", 6), ("5e-23", 22), ("0", 39), ("3", 0), ("nan", 0)])
def test_digits_are_the_measured_agreement(error, digits):
    with mpmath.workdps(60):
        check = checks.compare("a third", sympy.Rational(1, 3), (1 + mpmath.mpf(error)) / 3, 30)
    assert (check.digits, check.passed) == (digits, digits >= 30)


def test_the_direct_solution_of_the_quartic_oscillator():
    energy = solve_directly(x**2 / 2 + x**4, sympy.Rational(1, 2), 15).energy
    assert float(energy) == pytest.approx(0.803770651234273769, abs=1e-15)


def test_the_direct_solution_of_the_harmonic_oscillator():
    energy, cumulants = solve_directly(x**2 / 2, sympy.Rational(3), 30)
    assert max(abs(got - want) for got, want in zip([2 * energy, *cumulants], [1, 0, 3, 0, 0], strict=True)) < 1e-28


def test_a_potential_without_a_ground_state_is_refused():
    with pytest.raises(ValueError, match="there is none"):
        solve_directly(x**2 / 2 - x**4, sympy.Rational(1), 10)

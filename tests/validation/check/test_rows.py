import mpmath
import pytest
import sympy

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.routes import DiagramRoute
from bftsym.validation.check import integrals
from bftsym.validation.check.comparison import Comparison, measured, worst


@pytest.mark.parametrize(
    ("roots", "at", "value"),
    [
        (2, ("1/4", "1"), 0.092023559458486),
        (3, ("1/4", "1"), 0.071264984756736),
        (3, ("-1/2", "1/2"), 0.084350242073894),
    ],
)
def test_the_two_halves_of_k_away_from_the_origin(roots, at, value):
    diagrams = integrals._weighted(DiagramRoute(Potential(), 2, "langevin"), 2, 1, 2)
    diagram = next(diagram for diagram in diagrams if diagram.arrows.count(0) == roots)
    z = tuple(map(sympy.Rational, at if diagram.arrows[1] == 0 else at[::-1]))
    with mpmath.workdps(20):
        assert integrals._held(diagram, 4 * diagrams[diagram], z) == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize(("error", "digits"), [("2e-7", 6), ("5e-23", 22), ("0", 39), ("3", 0), ("nan", 0)])
def test_digits_are_the_measured_agreement(error, digits):
    with mpmath.workdps(60):
        check = measured(Comparison("a third", sympy.Rational(1, 3), (1 + mpmath.mpf(error)) / 3), 30)
    assert (check.digits, check.passed) == (digits, digits >= 30)


def test_the_worst_pair_stands_for_all():
    assert worst("three", [(1.0, 1.0), (2.0, 2.001), (0.0, 1e-9)], 7) == ("three, worst of 3", 2.0, 2.001, 7)
    assert not measured(worst("two", [(1.0, 1.0), (float("nan"), 1.0)], 7), 7).passed

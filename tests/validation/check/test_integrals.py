import mpmath
import pytest
import sympy

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.routes import DiagramRoute
from bftsym.validation.check import integrals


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

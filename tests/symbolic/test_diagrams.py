import pytest
import sympy
from sympy import Rational, sqrt

from bftsym import derive, nu


def test_the_papers_diagrams_have_their_own_values():
    d = derive(2, route="langevin")
    values = {diagram.value for diagram in d.diagrams(2)}
    assert sympy.expand((Rational(11, 18) - sqrt(3) / 3) * nu**2) in values
    assert sympy.expand((sqrt(3) / 3 - Rational(1, 2)) * nu**2) in values
    (only,) = d.diagrams(3)
    assert (only.notation(), only.multiplicity, only.coefficient) == ("G(0,1) C(0,1)^2", 2, Rational(-3, 2))
    assert only.value / (only.multiplicity * only.coefficient) == nu**2 / 9
    assert len(only.integral.limits) == 2


@pytest.mark.parametrize("route", ["langevin", "graphs"])
@pytest.mark.parametrize("potential", ["exp(x) - 1 - x", "x^2/2 + g*x^3 + h*x^4"])
def test_values_sum_to_the_cumulant(route, potential):
    d = derive(3, potential, route)
    for n in (1, 2, 3):
        assert sympy.expand(sum(diagram.value for diagram in d.diagrams(n)) - d.cumulant(n)) == 0


def test_a_value_is_multiplicity_times_coefficient_times_integral():
    t = sympy.Symbol("t", positive=True)
    single = [diagram for n in (1, 2, 3, 4) for diagram in derive(3).diagrams(n) if len(diagram.graph.kinds) == 2]
    assert len(single) == 8
    for diagram in single:
        (z,) = diagram.integral.variables
        integral = 2 * sympy.integrate(diagram.integral.function.subs(z, t), (t, 0, sympy.oo))
        assert diagram.multiplicity * diagram.coefficient * integral == diagram.value


def test_a_graphs_members_have_no_value_beyond_two_loops():
    graph = max(derive(3, route="langevin").graphs(2, 3), key=lambda graph: len(graph.members))
    assert {member.value for member in graph.members} == {None}
    assert graph.value.as_coeff_exponent(nu)[0].is_Rational
    assert "D(" in repr(graph)
    assert r"\int" in graph._repr_latex_()

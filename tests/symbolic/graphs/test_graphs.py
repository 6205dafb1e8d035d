from math import factorial

import pytest
import sympy

import bftsym
from bftsym.symbolic.graphs.enumeration import vacuum_graphs, weighted_graphs
from bftsym.symbolic.graphs.integrals import graph_integral
from bftsym.symbolic.symbols import rational


@pytest.mark.parametrize(("degree", "counts"), [(4, [1, 2, 4, 10, 28, 97, 359]), (3, [2, 5, 17, 71])])
def test_vacuum_graphs_are_counted_as_in_oeis_a085549_and_a005967(degree, counts):
    assert [len(vacuum_graphs(a, (degree,))) for a in range(1, len(counts) + 1)] == counts


@pytest.mark.parametrize("a", [1, 2, 3])
def test_vacuum_graphs_sum_to_the_operators_energy(a):
    graphs = vacuum_graphs(a, tuple(range(3, 2 * a + 3)))
    terms = (rational(graph_integral(g)) * (-sympy.S.Half) ** len(g.kinds) / count for g, count in graphs.items())
    assert -sum(terms) == bftsym.derive(a).energy().coeff(bftsym.nu, a)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_weights_give_the_cumulants_in_zero_dimensions(n):
    """With the weight exp(−(eˣ − 1 − x)/ν), x is the log of a gamma variable, whose cumulants are polygammas."""
    nu = bftsym.nu
    digamma = -nu / 2 - nu**2 / 12 + nu**4 / 120  # ψ(1/ν) + ln ν
    for _ in range(n - 1):
        digamma = sympy.expand(-(nu**2) * digamma.diff(nu) + (nu if _ == 0 else 0))
    for a in range(1, 5):
        total = sum(map(rational, weighted_graphs(n, a, 0, tuple(range(3, 2 * a + 2))).values()))
        assert total == digamma.coeff(nu, a)


def test_a_star_has_the_symmetry_of_its_legs():
    ((graph, weight),) = weighted_graphs(5, 4, 0, (5,)).items()
    assert (graph.line_symmetries(), weight, rational(graph_integral(graph))) == (
        factorial(5),
        -1,
        sympy.Rational(2, 5),
    )

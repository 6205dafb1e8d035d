import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import factorial2

from bftsym.symbolic.graphs import enumeration
from bftsym.symbolic.langevin import expansion, summation
from bftsym.symbolic.langevin.pairings import pairings
from bftsym.symbolic.langevin.trees import field, power

DEGREES = tuple(range(3, 10))


def test_trees_are_counted_as_in_oeis_a000669():
    assert [len(field(leaves, 0, DEGREES)) for leaves in range(1, 9)] == [1, 1, 2, 5, 12, 33, 90, 261]


@given(st.lists(st.integers(0, 4), min_size=1, max_size=5))
def test_multiplicities_add_up_to_the_double_factorial(leaves):
    expected = 0 if sum(leaves) % 2 else factorial2(sum(leaves) - 1)
    assert sum(multiplicity for _, multiplicity in pairings(tuple(leaves))) == expected


@pytest.mark.parametrize(("n", "half", "b"), [(1, 3, 0), (2, 2, 2), (2, 3, 0), (3, 3, 1), (6, 4, 0)])
def test_merging_diagrams_loses_no_pairing(n, half, b):
    forests = power(n, 2 * half, b, DEGREES)
    assert {sum(expansion.paired(forest, connected=False).values()) for forest in forests} == {factorial2(2 * half - 1)}


def test_each_diagram_remembers_its_trees():
    for forest in power(2, 6, 1, DEGREES):
        assert all(diagram.branch().branches == forest for diagram in expansion.paired(forest))


@pytest.mark.parametrize("index", [(1, 3, 0), (2, 3, 0), (3, 3, 0), (1, 2, 2), (2, 1, 4), (3, 2, 2)])
def test_the_two_enumerations_agree_graph_by_graph(index):
    assert summation.weighted_graphs(*index, DEGREES) == enumeration.weighted_graphs(*index, DEGREES)


def test_the_u_integrals_notice_a_wrong_multiplicity():
    (forest, coefficient), *others = power(2, 4, 0, (3,)).items()
    assert summation.summed([(forest, coefficient), *others]) == enumeration.weighted_graphs(2, 2, 0, (3,))
    with pytest.raises(ArithmeticError, match="do not sum"):
        summation.summed([(forest, 2 * coefficient), *others])

from itertools import permutations

from hypothesis import given
from hypothesis import strategies as st

from bftsym.symbolic.graphs.multigraph import PHI, PLAIN, ROOT, Graph, canonical

SIZE = 6
vertex = st.integers(0, SIZE - 1)
graphs = st.builds(
    lambda kinds, lines: Graph((ROOT, *kinds), tuple(sorted(tuple(sorted(line)) for line in lines))),
    st.lists(st.sampled_from([PLAIN, PHI]), min_size=SIZE - 1, max_size=SIZE - 1),
    st.lists(st.tuples(vertex, vertex), max_size=9),
)


def renumbered(graph, new):
    kinds = tuple(kind for _, kind in sorted(zip(new, graph.kinds, strict=True)))
    return Graph(kinds, tuple(sorted(tuple(sorted((new[v], new[w]))) for v, w in graph.lines)))


@given(graphs, st.permutations(range(SIZE)))
def test_the_form_ignores_the_numbering(graph, new):
    assert canonical(renumbered(graph, new))[0] == canonical(graph)[0]


@given(graphs)
def test_the_renumberings_are_all_that_reach_the_form(graph):
    form, found = canonical(graph)
    assert sorted(found) == [list(new) for new in permutations(range(SIZE)) if renumbered(graph, new) == form]


def test_regular_graphs_that_colouring_cannot_tell_apart():
    prism = ((0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (0, 3), (1, 4), (2, 5))
    bipartite = tuple((v, w) for v in range(3) for w in range(3, 6))
    (first, twelve), (second, many) = (canonical(Graph((PLAIN,) * 6, lines)) for lines in (prism, bipartite))
    assert first != second
    assert (len(twelve), len(many)) == (12, 72)

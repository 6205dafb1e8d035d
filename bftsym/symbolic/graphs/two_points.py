"""A graph of the variance with its two legs held apart: a term of the covariance of x(0) and x(z)."""

from functools import cache

from flint import fmpq

from bftsym.symbolic.graphs.integrals import block_vertices, graph_integral
from bftsym.symbolic.graphs.kernels import Gap, swept
from bftsym.symbolic.graphs.multigraph import PHI, ROOT, Graph, canonical


def two_point_integral(graph: Graph) -> dict[Gap, fmpq]:
    """The factor of each zᵖ e^(−cz)/p! for z > 0. Only the root's own block feels z; the others are constants."""
    vertices = next((sorted(block) for block in block_vertices(graph) if 0 in block), [0])
    new = {v: i for i, v in enumerate(vertices)}
    lines = tuple((new[v], new[w]) for v, w in graph.lines if v in new and w in new and (v != w or v == 0))
    core = canonical(Graph(tuple(graph.kinds[v] for v in vertices), lines))[0]
    rest = graph_integral(graph) / graph_integral(core)
    return {gap: rest * value for gap, value in _held_apart(core).items()}


@cache
def _held_apart(core: Graph) -> dict[Gap, fmpq]:
    """Move one leg of the root to a new vertex that is not integrated. By reflection either leg will do."""
    (_, neighbour), *others = core.lines  # sorted, so that the first starts at the root
    apart = Graph((ROOT, *core.kinds[1:], PHI), ((neighbour, len(core.kinds)), *others))
    return {right[0]: value for (_, right), value in swept(apart).items() if right}

"""A graph of the variance with its two legs held apart: a term of the covariance of x(0) and x(z)."""

from functools import cache

from flint import fmpq

from bftsym.symbolic.graphs.integrals import core_of
from bftsym.symbolic.graphs.multigraph import PHI, Graph
from bftsym.symbolic.graphs.sweeping import Gap, Sweep


def two_point_integral(graph: Graph) -> dict[Gap, fmpq]:
    """The factor of each zᵖ e^(−cz)/p! for z > 0. One leg of the root moves to z; by reflection either will do."""
    (_, neighbour), *others = graph.lines  # sorted, so that the first starts at the root
    core, rest = core_of(Graph((*graph.kinds, PHI), ((neighbour, len(graph.kinds)), *others)))
    return {gap: rest * value for gap, value in _held_apart(core).items()}


@cache
def _held_apart(core: Graph) -> dict[Gap, fmpq]:
    return {right[0]: value for (_, right), value in Sweep().summed([(core, fmpq(1))]).items() if right}

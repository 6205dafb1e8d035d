"""The Langevin route, the paper's own: multiply trees, pair their leaves, and merge equal diagrams."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from bftsym.symbolic.graphs.multigraph import Graph, Line, canonical
from bftsym.symbolic.langevin.fictitious_time import Arrows
from bftsym.symbolic.langevin.pairings import pairings
from bftsym.symbolic.langevin.trees import LEAF, Forest, Tree, numbered, power
from bftsym.symbolic.progress import tracked


class Pairing(NamedTuple):
    """A graph in canonical form whose line from each vertex v to arrows[v] is a G. The other lines are C."""

    graph: Graph
    arrows: Arrows

    def propagators(self) -> list[Line]:
        """The lines G, each from its later end to its earlier one."""
        return [(later, v) for v, later in enumerate(self.arrows) if v]

    def correlators(self) -> list[Line]:
        """The lines C."""
        taken = Counter((min(line), max(line)) for line in self.propagators())
        return list((Counter(self.graph.lines) - taken).elements())

    def ancestors(self, v: int) -> list[int]:
        """The vertices from v along the arrows, up to the root but without it."""
        return [v, *self.ancestors(self.arrows[v])] if v else []

    def branch(self, v: int = 0) -> Tree:
        """The tree that ends in vertex v, as it was before its leaves were paired."""
        leaves = [LEAF for line in self.correlators() for end in line if end == v]
        inner = [self.branch(w) for later, w in self.propagators() if later == v]
        return Tree(self.graph.kinds[v], tuple(sorted(leaves + inner)))


def paired(forest: Forest, connected: bool = True) -> dict[Pairing, int]:
    """The distinct diagrams in the expectation of a product of trees, with their multiplicities."""
    kinds, parents, leaves = numbered(forest)
    propagators = tuple((parent, v) for v, parent in enumerate(parents) if v)
    found: dict[Pairing, int] = defaultdict(int)
    for correlators, multiplicity in pairings(leaves):
        graph = Graph(kinds, propagators + correlators)
        if not connected or graph.is_connected():
            form, renumberings = canonical(graph)
            found[Pairing(form, min(_renumbered(parents, new) for new in renumberings))] += multiplicity
    return found


def diagrams(n: int, a: int, b: int, degrees: tuple[int, ...]) -> Iterator[tuple[Pairing, int, fmpq]]:
    """The diagrams of cumulant n at νᵃφᵇ, each with its multiplicity and the coefficient of its trees."""
    for forest, coefficient in tracked(power(n, 2 * a, b, degrees).items(), f"pairings of cumulant {n} at nu^{a}"):
        for pairing, multiplicity in paired(forest).items():
            yield pairing, multiplicity, coefficient


def _renumbered(parents: Arrows, new: list[int]) -> Arrows:
    arrows = [0] * len(parents)
    for v, parent in enumerate(parents):
        arrows[new[v]] = new[parent]
    return tuple(arrows)

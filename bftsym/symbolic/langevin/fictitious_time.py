"""The integrals over the fictitious time u, and Parisi and Wu's sum of the diagrams that share a graph.

In momentum space G = θ(u) e^(−ωu) and C = 2ν e^(−ω|u|)/ω. With the vertices ordered in u, each gap between
them gives 1/(the sum of ω over the lines that cross it).
"""

import random
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from flint import fmpq, fmpz_mat, nmod

from bftsym.symbolic.graphs.integrals import cuts
from bftsym.symbolic.graphs.multigraph import Graph, canonical

Arrows = tuple[int, ...]  # for each vertex, the later one that its G leads to; the root's entry is 0
PRIME = 2**61 - 1


def u_integral(arrows: Arrows, gap: Callable[[int], Any]) -> Any:
    """Sum over the orders in u that the arrows allow. `gap(earlier)` is the factor after a set of vertices."""
    branches = [0] * len(arrows)
    for v in range(1, len(arrows)):
        branches[arrows[v]] |= 1 << v
    steps = [(1 << v, branches[v] | 1 << v, branches[v]) for v in range(1, len(arrows))]
    level: dict[int, Any] = {0: 1}
    for _ in steps:
        grown: dict[int, Any] = {}
        for earlier, value in level.items():
            for bit, relevant, needed in steps:
                if earlier & relevant == needed:
                    grown[earlier | bit] = grown.get(earlier | bit, 0) + value
        level = {earlier: value * gap(earlier) for earlier, value in grown.items()}
    return level.popitem()[1]


def graph_weight(graph: Graph, diagrams: Mapping[Arrows, fmpq]) -> fmpq:
    """The w for which the weighted diagrams sum to w times the graph with 1/ω on every line.

    Each spanning tree is one way to draw the arrows, which suggests w. The u integrals then confirm it, as an
    identity in independent ω at a pseudo-random point modulo a 61-bit prime.
    """
    weight = sum(diagrams.values(), fmpq(0)) / _spanning_trees(graph)
    bundles, automorphisms = Counter(graph.lines), canonical(graph)[1]
    generator = random.Random(0)
    omega = {line: generator.randrange(1, PRIME) for line in bundles}  # summed over parallel lines
    # Merging forgot which of the equivalent lines were the G, so average over the graph's symmetries.
    total = nmod(0, PRIME)
    for new in automorphisms:
        moved = {(v, w): omega[min(new[v], new[w]), max(new[v], new[w])] for v, w in bundles}
        total += _summed(diagrams, moved, bundles)
    if total != nmod(weight, PRIME) * len(automorphisms):
        raise ArithmeticError(f"the Langevin diagrams of {graph} do not sum to that graph")
    return weight


def _summed(diagrams: Mapping[Arrows, fmpq], omega: dict[tuple[int, int], int], bundles: Counter) -> nmod:
    """The sum of the diagrams, times the product of every line's ω."""
    cut = cuts(len(next(iter(diagrams))), list(omega), list(omega.values()))
    gap = cache(lambda earlier: 1 / nmod(cut[earlier], PRIME))
    mean = {line: nmod(value, PRIME) / bundles[line] for line, value in omega.items()}
    total = nmod(0, PRIME)
    for arrows, weight in diagrams.items():
        term = nmod(weight, PRIME) * u_integral(arrows, gap)
        for v, w in enumerate(arrows[1:], 1):
            term *= mean[(v, w) if v < w else (w, v)]
        total += term
    return total


def _spanning_trees(graph: Graph) -> int:
    """Kirchhoff's determinant."""
    neighbours = graph.neighbours()
    inner = range(1, len(neighbours))
    laplacian = [(v == w) * len(neighbours[v]) - neighbours[v].count(w) for v in inner for w in inner]
    return int(fmpz_mat(len(inner), len(inner), laplacian).det())

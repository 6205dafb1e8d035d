"""Isserlis' theorem, counted by multiplicity: the leaves of one vertex are alike, so they are never told apart."""

from collections.abc import Iterator
from functools import cache
from math import comb, factorial

from bftsym.symbolic.graphs.multigraph import Line


@cache
def pairings(leaves: tuple[int, ...]) -> list[tuple[tuple[Line, ...], int]]:
    """The ways to pair leaves[v] leaves at each vertex v: the lines C, and how many labelled pairings give them."""
    v = next((v for v, count in enumerate(leaves) if count), None)
    if v is None:
        return [((), 1)]
    found = []
    for loops in range(leaves[v] // 2 + 1):
        rest = leaves[v] - 2 * loops
        among_themselves = factorial(leaves[v]) // (2**loops * factorial(loops))
        for partners, choices, left in _partners(rest, (*[0] * (v + 1), *leaves[v + 1 :]), v + 1):
            own = ((v, v),) * loops + tuple((v, w) for w in partners)
            found += [(own + lines, among_themselves * choices * count) for lines, count in pairings(left)]
    return found


def _partners(count: int, leaves: tuple[int, ...], w: int) -> Iterator[tuple[tuple[int, ...], int, tuple[int, ...]]]:
    """Sets of `count` leaves from vertex w on: their vertices, the number of such sets, and the leaves left."""
    if count == 0:
        yield (), 1, leaves
    elif w < len(leaves):
        for m in range(min(count, leaves[w]) + 1):
            for partners, choices, left in _partners(count - m, (*leaves[:w], leaves[w] - m, *leaves[w + 1 :]), w + 1):
                yield (w,) * m + partners, comb(leaves[w], m) * choices, left

"""The graph route: every connected multigraph, weighed by its symmetry factor."""

from collections.abc import Callable, Iterator
from functools import cache
from math import factorial

from flint import fmpq

from bftsym.symbolic.graphs.multigraph import PHI, PLAIN, ROOT, Graph, Line, canonical
from bftsym.symbolic.progress import tracked

Newcomer = tuple[int, int, int]  # lines to the vertex that brings it in, degree, kind


def weighted_graphs(n: int, a: int, b: int, degrees: tuple[int, ...]) -> dict[Graph, fmpq]:
    """The graphs of cumulant n at νᵃφᵇ, each with (−1)^vertices n! / symmetry factor."""
    found = _distinct(
        _labelled(ROOT, n, 2 * a - n, b, degrees), f"graphs of cumulant {n} at nu^{a}", Graph.is_connected
    )
    return {graph: fmpq((-1) ** (len(graph.kinds) - 1) * factorial(n), count) for graph, count in found.items()}


def vacuum_graphs(a: int, degrees: tuple[int, ...]) -> dict[Graph, int]:
    """The connected graphs without a root that have a more lines than vertices, each with its symmetry factor."""
    label = f"vacuum graphs at nu^{a}"
    rooted = (g for k in degrees for g in _distinct(_labelled(ROOT, k, 2 * a + 2 - k, 0, degrees), label))
    return _distinct((Graph((PLAIN,) * len(graph.kinds), graph.lines) for graph in rooted), label)


def _distinct(graphs: Iterator[Graph], label: str, keep: Callable[[Graph], bool] = bool) -> dict[Graph, int]:
    found: dict[Graph, int] = {}
    for graph in filter(keep, tracked(graphs, label)):
        form, automorphisms = canonical(graph)
        if form not in found:
            found[form] = len(automorphisms) * form.line_symmetries()
    return found


def _labelled(kind: int, legs: int, excess: int, phis: int, degrees: tuple[int, ...]) -> Iterator[Graph]:
    """Each graph at least once, numbered breadth first. Its vertices after the first have Σ (degree − 2) = excess."""

    def grow(
        kinds: tuple[int, ...], lines: tuple[Line, ...], waiting: Waiting, excess: int, phis: int
    ) -> Iterator[Graph]:
        if not waiting:
            if excess == phis == 0:
                yield Graph(kinds, lines)
            return
        v = len(kinds) - len(waiting)
        for ends, added, still_waiting, excess_left, phis_left in _moves(waiting, excess, phis, degrees):
            joined = lines + tuple([(v, v + end) for end in ends])
            yield from grow(kinds + added, joined, still_waiting, excess_left, phis_left)

    return grow((kind,), (), ((legs, False),), excess, phis) if excess >= 0 else iter(())


# For each vertex still to be wired: its free legs, and whether it is so far interchangeable with the one before it.
Waiting = tuple[tuple[int, bool], ...]
Move = tuple[tuple[int, ...], tuple[int, ...], Waiting, int, int]


@cache
def _moves(waiting: Waiting, excess: int, phis: int, degrees: tuple[int, ...]) -> list[Move]:
    """The ways to use up the first waiting vertex's legs: on itself, on the other waiting ones, and on new ones."""
    (free, _), *others = waiting
    moves = []
    for loops in range(free // 2 + 1):
        for shares in _shares(free - 2 * loops, tuple(others), free):
            left = free - 2 * loops - sum(shares)
            for new in _newcomers(left, excess, phis, degrees, (left + 1, 0, 0)):
                counts = (loops, *shares, *(m for m, _, _ in new))
                after = [
                    (legs - m, twin and i > 0 and m == shares[i - 1])
                    for i, ((legs, twin), m) in enumerate(zip(others, shares, strict=True))
                ]
                after += [(k - m, i > 0 and new[i - 1] == new[i]) for i, (m, k, _) in enumerate(new)]
                ends = tuple(end for end, count in enumerate(counts) for _ in range(count))
                kinds = tuple(kind for _, _, kind in new)
                moves.append(
                    (ends, kinds, tuple(after), excess - sum(k - 2 for _, k, _ in new), phis - kinds.count(PHI))
                )
    return moves


def _shares(legs: int, waiting: Waiting, previous: int) -> Iterator[tuple[int, ...]]:
    """Lines to each waiting vertex, `legs` at most in all. Of two interchangeable vertices the first gets no fewer."""
    if not waiting:
        yield ()
        return
    free, twin = waiting[0]
    for m in range(min(legs, free, previous if twin else legs) + 1):
        yield from ((m, *rest) for rest in _shares(legs - m, waiting[1:], m))


def _newcomers(
    legs: int, excess: int, phis: int, degrees: tuple[int, ...], top: Newcomer
) -> Iterator[tuple[Newcomer, ...]]:
    """The sets of new vertices that take exactly `legs` lines, each listed in falling order from `top`."""
    if legs == 0:
        yield ()
        return
    choices = [(k, PLAIN) for k in degrees] + [(k, PHI) for k in (2, *degrees) if phis]
    for k, kind in choices:
        for m in range(1, min(legs, k) + 1):
            if k - 2 <= excess and (m, k, kind) <= top:
                for rest in _newcomers(legs - m, excess - k + 2, phis - (kind == PHI), degrees, (m, k, kind)):
                    yield ((m, k, kind), *rest)

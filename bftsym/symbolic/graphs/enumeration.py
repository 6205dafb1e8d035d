"""The graph route: every connected multigraph, weighed by its symmetry factor."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import combinations
from math import factorial

from flint import fmpq

from bftsym.symbolic.graphs.integrals import block_vertices
from bftsym.symbolic.graphs.multigraph import PHI, PLAIN, ROOT, Graph, Line, canonical
from bftsym.symbolic.parallel import shared_out

Stock = tuple[tuple[int, int], ...]  # the vertices still to be brought in, each as its degree and kind, in rising order
Newcomer = tuple[int, int, int]  # lines to the vertex that brings it in, degree, kind


def weighted_graphs(n: int, a: int, b: int, degrees: tuple[int, ...]) -> dict[Graph, fmpq]:
    """The graphs of cumulant n at νᵃφᵇ, each with (−1)^vertices n! / symmetry factor."""
    stocks = sorted(_stocks(2 * a - n, b, degrees), key=lambda stock: (len(stock), stock))
    found = shared_out(partial(_connected, n), stocks, f"graphs of cumulant {n} at nu^{a}")
    return {
        graph: fmpq((-1) ** len(stock) * factorial(n), count) for stock, own in found for graph, count in own.items()
    }


def vacuum_graphs(a: int, degrees: tuple[int, ...]) -> dict[Graph, int]:
    """The connected graphs without a root that have a more lines than vertices, each with its symmetry factor."""
    rooted = (graph for stock in _stocks(2 * a, 0, degrees) for graph in _labelled(stock[-1][0], stock[:-1], True))
    return _distinct(Graph((PLAIN,) * len(graph.kinds), graph.lines) for graph in rooted)


def rooted_blocks(legs: int, degrees: Iterable[int]) -> dict[Graph, int]:
    """The graphs without loops that no single vertex splits, each with its symmetry factor."""
    stock = tuple(sorted((k, PLAIN) for k in degrees))
    return _distinct(_labelled(legs, stock, False), lambda graph: len(block_vertices(graph)) == 1)


def degree_sets(excess: int, sizes: Mapping[int, int]) -> Iterator[tuple[int, ...]]:
    """The rising lists of degrees whose sizes sum to `excess`."""
    if excess == 0:
        yield ()
    for k, size in sizes.items():
        if size <= excess:
            rest = degree_sets(excess - size, {other: own for other, own in sizes.items() if other >= k})
            yield from ((k, *others) for others in rest)


def _stocks(excess: int, phis: int, degrees: tuple[int, ...]) -> set[Stock]:
    """The sets of vertices with Σ (degree − 2) = excess, of which so many carry φ. Only those may have the degree 2."""
    return {
        tuple(sorted([(k, PHI if i in marked else PLAIN) for i, k in enumerate(own)] + [(2, PHI)] * (phis - count)))
        for own in degree_sets(excess, {k: k - 2 for k in degrees})
        for count in range(phis + 1)
        for marked in combinations(range(len(own)), count)
    }


def _connected(legs: int, stock: Stock) -> dict[Graph, int]:
    return _distinct(_labelled(legs, stock, True), Graph.is_connected)


def _distinct(graphs: Iterator[Graph], keep: Callable[[Graph], bool] = bool) -> dict[Graph, int]:
    found: dict[Graph, int] = {}
    for graph in filter(keep, graphs):
        form, automorphisms = canonical(graph)
        if form not in found:
            found[form] = len(automorphisms) * form.line_symmetries()
    return found


# For each vertex still to be wired: its free legs, and whether it is so far interchangeable with the one before it.
Waiting = tuple[tuple[int, bool], ...]
Move = tuple[tuple[int, ...], tuple[int, ...], Waiting, Stock]


def _labelled(legs: int, stock: Stock, loops: bool) -> Iterator[Graph]:
    """Each graph at least once, numbered breadth first from a root with so many legs."""

    @cache
    def moves(waiting: Waiting, stock: Stock) -> list[Move]:
        """Those that lead on to a whole graph."""
        return [move for move in _moves(waiting, stock, loops) if (moves(*move[2:]) if move[2] else not move[3])]

    def grow(kinds: tuple[int, ...], lines: tuple[Line, ...], waiting: Waiting, stock: Stock) -> Iterator[Graph]:
        if not waiting:
            yield Graph(kinds, lines)
            return
        v = len(kinds) - len(waiting)
        for ends, added, still_waiting, left in moves(waiting, stock):
            yield from grow(kinds + added, lines + tuple([(v, v + end) for end in ends]), still_waiting, left)

    return grow((ROOT,), (), ((legs, False),), stock)


def _moves(waiting: Waiting, stock: Stock, loops: bool) -> Iterator[Move]:
    """The ways to use up the first waiting vertex's legs: on itself, on the other waiting ones, and on new ones."""
    (free, _), *others = waiting
    for own in range(free // 2 + 1 if loops else 1):
        for shares in _shares(free - 2 * own, tuple(others), free):
            left = free - 2 * own - sum(shares)
            for new, rest in _newcomers(left, stock, (left + 1, 0, 0)):
                counts = (own, *shares, *(m for m, _, _ in new))
                after = [
                    (legs - m, twin and i > 0 and m == shares[i - 1])
                    for i, ((legs, twin), m) in enumerate(zip(others, shares, strict=True))
                ]
                after += [(k - m, i > 0 and new[i - 1] == new[i]) for i, (m, k, _) in enumerate(new)]
                ends = tuple(end for end, count in enumerate(counts) for _ in range(count))
                yield ends, tuple(kind for _, _, kind in new), tuple(after), rest


def _shares(legs: int, waiting: Waiting, previous: int) -> Iterator[tuple[int, ...]]:
    """Lines to each waiting vertex, `legs` at most in all. Of two interchangeable vertices the first gets no fewer."""
    if not waiting:
        yield ()
        return
    free, twin = waiting[0]
    for m in range(min(legs, free, previous if twin else legs) + 1):
        yield from ((m, *rest) for rest in _shares(legs - m, waiting[1:], m))


def _newcomers(legs: int, stock: Stock, top: Newcomer) -> Iterator[tuple[tuple[Newcomer, ...], Stock]]:
    """The sets of new vertices that take exactly `legs` lines, each in falling order from `top`, and the stock left."""
    if legs == 0:
        yield (), stock
    for i in (i for i, vertex in enumerate(stock) if vertex not in stock[:i]):
        k, kind = stock[i]
        for new in ((m, k, kind) for m in range(1, min(legs, k) + 1) if (m, k, kind) <= top):
            for rest, left in _newcomers(legs - new[0], stock[:i] + stock[i + 1 :], new):
                yield (new, *rest), left

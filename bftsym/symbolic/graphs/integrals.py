"""The exact integral of a graph over the positions of its vertices, with e^(−|z − z′|) on every line.

Once the vertices are ordered in z, each gap between neighbours gives 1/(the number of lines that cross it).
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations
from math import lcm

from flint import fmpq

from bftsym.symbolic.graphs.multigraph import PLAIN, Graph, Line, canonical

MAX_CACHED_BLOCKS = 2**16  # blocks; each takes about 2 kB


def graph_integral(graph: Graph) -> fmpq:
    """Integrate over all vertices but one. By translation invariance that is a product over the graph's blocks."""
    value = fmpq(1)
    for block in blocks(graph):
        value *= _block_integral(block)
    return value


def cuts(size: int, lines: Sequence[Line], weights: Sequence[int] | None = None) -> list[int]:
    """For each subset of the vertices, as a bit mask, the summed weight of the lines that leave it."""
    between = [[0] * size for _ in range(size)]
    for (v, w), weight in zip(lines, weights or [1] * len(lines), strict=True):
        if v != w:
            between[v][w] += weight
            between[w][v] += weight
    table = [0]
    for v, row in enumerate(between):
        change = [sum(row)]
        for weight in row[:v]:
            change += [c - 2 * weight for c in change] if weight else change
        table += [cut + c for cut, c in zip(table, change, strict=True)]
    return table


def blocks(graph: Graph) -> Iterator[Graph]:
    """The largest pieces that no single vertex splits, without the lines that return to their own vertex."""
    return (_within(graph, vertices, (PLAIN,) * len(vertices)) for vertices in block_vertices(graph))


def core_of(graph: Graph) -> tuple[Graph, fmpq]:
    """The blocks that lie between the root and the φ vertices, in canonical form, and the integral of the others."""
    needed, rest = {v for v, kind in enumerate(graph.kinds) if kind != PLAIN}, fmpq(1)
    for vertices in block_vertices(graph):
        if needed.isdisjoint(vertices[1:]):
            rest *= _block_integral(_within(graph, vertices, (PLAIN,) * len(vertices)))
        else:
            needed.update(vertices)
    return canonical(_within(graph, kept := sorted(needed), tuple(graph.kinds[v] for v in kept)))[0], rest


def block_vertices(graph: Graph) -> list[list[int]]:
    """The vertices of each block, by Hopcroft and Tarjan's depth-first search.

    A block starts with its vertex nearest to the root, and comes after those that hang from it.
    """
    neighbours = graph.neighbours()
    number, stack = {0: 0}, [0]
    found: list[list[int]] = []

    def visit(v: int) -> int:
        low = number[v]
        for w in neighbours[v]:
            if w in number:
                low = min(low, number[w])
                continue
            number[w], height = len(number), len(stack)
            stack.append(w)
            if (reach := visit(w)) >= number[v]:
                found.append([v, *stack[height:]])
                del stack[height:]
            low = min(low, reach)
        return low

    visit(0)
    return found


def _within(graph: Graph, vertices: list[int], kinds: tuple[int, ...]) -> Graph:
    new = {v: i for i, v in enumerate(vertices)}
    return Graph(kinds, tuple(sorted((new[v], new[w]) for v, w in graph.lines if v != w and v in new and w in new)))


@lru_cache(maxsize=MAX_CACHED_BLOCKS)
def _block_integral(block: Graph) -> fmpq:
    return _sum_over_orderings(canonical(block)[0])


@lru_cache(maxsize=MAX_CACHED_BLOCKS)
def _sum_over_orderings(block: Graph) -> fmpq:
    """A recursion over the set of vertices to the left, in integers, from both ends to the middle."""
    size = len(block.kinds)
    cut, scale = cuts(size, block.lines), lcm(*range(1, len(block.lines) + 1))
    levels, everything = _subsets(size), 2**size - 1
    left = [1] * 2**size
    for level in levels:
        for subset, smaller in level:
            left[subset] = scale // cut[subset] * sum(map(left.__getitem__, smaller))
    return fmpq(sum(left[subset] * left[everything ^ subset] * cut[subset] for subset, _ in levels[-1]), scale**size)


@cache
def _subsets(size: int) -> list[list[tuple[int, list[int]]]]:
    """By size up to half: each subset, with those that lack one of its members."""
    bits = [1 << v for v in range(size)]
    return [
        [(sum(members), [sum(members) - bit for bit in members]) for members in combinations(bits, count)]
        for count in range(1, (size + 1) // 2 + 1)
    ]

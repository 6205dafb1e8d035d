"""Multigraphs with a root, and their canonical form."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import factorial, prod
from typing import NamedTuple

ROOT, PLAIN, PHI = range(3)
Line = tuple[int, int]


class Graph(NamedTuple):
    """Vertices of the given kinds, joined by lines. The root is vertex 0: the point z = 0 where x is observed."""

    kinds: tuple[int, ...]
    lines: tuple[Line, ...]

    def neighbours(self) -> list[list[int]]:
        """For each vertex, where each of its legs leads."""
        ends: list[list[int]] = [[] for _ in self.kinds]
        for v, w in self.lines:
            ends[v].append(w)
            ends[w].append(v)
        return ends

    def degrees(self) -> tuple[int, ...]:
        """The degrees of all vertices but the root, in rising order."""
        return tuple(sorted(len(ends) for kind, ends in zip(self.kinds, self.neighbours(), strict=True) if kind))

    def is_connected(self) -> bool:
        """Whether it holds together without the root, so that it belongs to a cumulant."""
        if len(self.kinds) == 1:
            return len(self.lines) == 1
        neighbours, reached = self.neighbours(), [1]
        for v in reached:
            reached.extend({w for w in neighbours[v] if w and w not in reached})
        return len(reached) == len(self.kinds) - 1 and 0 not in neighbours[0]

    def line_symmetries(self) -> int:
        """The ways to permute parallel lines and to turn loops over."""
        return prod(factorial(m) * (2**m if v == w else 1) for (v, w), m in Counter(self.lines).items())


def canonical(graph: Graph) -> tuple[Graph, list[list[int]]]:
    """The one graph that stands for all isomorphic ones, and every renumbering (old to new) that leads to it."""
    best: list[Line] | None = None
    renumberings: list[list[int]] = []
    vertices = range(len(graph.kinds))
    for colours in _discrete_colourings(graph.kinds, graph.neighbours()):
        new = [0] * len(vertices)
        for place, (_, _, v) in enumerate(sorted(zip(graph.kinds, colours, vertices, strict=True))):
            new[v] = place
        lines = sorted([(new[v], new[w]) if new[v] < new[w] else (new[w], new[v]) for v, w in graph.lines])
        if best is None or lines < best:
            best, renumberings = lines, [new]
        elif lines == best and new not in renumberings:
            renumberings.append(new)
    return Graph(tuple(sorted(graph.kinds)), tuple(best or ())), renumberings


def _discrete_colourings(colours: Sequence[int], neighbours: list[list[int]]) -> Iterator[Sequence[int]]:
    """Colour by neighbourhood until that settles, then single out each vertex of a tied class in turn.

    The hash of a tuple of integers does not depend on the hash seed, and a collision costs only time.
    """
    classes = len(set(colours))
    while classes < len(colours):
        colour = colours.__getitem__
        refined = [hash((c, len(ends), sum(map(colour, ends)))) for c, ends in zip(colours, neighbours, strict=True)]
        if (count := len(set(refined))) <= classes:
            tied = min(c for c in colours if colours.count(c) > 1)
            for v in [v for v, c in enumerate(colours) if c == tied]:
                yield from _discrete_colourings([*colours[:v], hash((tied, classes)), *colours[v + 1 :]], neighbours)
            return
        colours, classes = refined, count
    yield colours

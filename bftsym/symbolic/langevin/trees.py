"""The implicit equation x = y − G[(1 + φ) U′(x) − x], iterated into trees of G with Gaussian leaves y.

Terms are graded by their numbers of leaves and of φ. A vertex with k − 1 branches carries −U⁽ᵏ⁾(0)/(k − 1)!;
the coefficients here leave U⁽ᵏ⁾(0) out, since the tree itself shows it.
"""

from collections import defaultdict
from functools import cache
from math import factorial
from typing import NamedTuple

from flint import fmpq

from bftsym.symbolic.graphs.multigraph import PHI, PLAIN, ROOT


class Tree(NamedTuple):
    """G applied to the product of the branches, times φ if the kind is PHI. Without branches, the leaf y."""

    kind: int
    branches: tuple["Tree", ...]


Forest = tuple[Tree, ...]
LEAF = Tree(PLAIN, ())


@cache
def field(leaves: int, phis: int, degrees: tuple[int, ...]) -> dict[Tree, fmpq]:
    """The terms of x. Their right-hand side needs only terms of a lower grade, so the iteration ends."""
    terms = {LEAF: fmpq(1)} if (leaves, phis) == (1, 0) else {}
    vertices = [(k, PLAIN) for k in degrees] + [(k, PHI) for k in (2, *degrees) if phis]
    for k, kind in vertices:
        for branches, coefficient in power(k - 1, leaves, phis - (kind == PHI), degrees).items():
            terms[Tree(kind, branches)] = -coefficient / factorial(k - 1)
    return terms


@cache
def power(n: int, leaves: int, phis: int, degrees: tuple[int, ...]) -> dict[Forest, fmpq]:
    """The terms of xⁿ."""
    if n == 1:
        return {(tree,): coefficient for tree, coefficient in field(leaves, phis, degrees).items()}
    terms: dict[Forest, fmpq] = defaultdict(fmpq)
    for own_leaves in range(1, leaves - n + 2):
        for own_phis in range(phis + 1):
            for tree, first in field(own_leaves, own_phis, degrees).items():
                for forest, rest in power(n - 1, leaves - own_leaves, phis - own_phis, degrees).items():
                    terms[tuple(sorted((tree, *forest)))] += first * rest
    return dict(terms)


def vertices_of(forest: Forest) -> list[tuple[int, int]]:
    """The kind of each vertex, and its number of branches."""
    inner = (tree for tree in forest if tree != LEAF)
    return [own for kind, branches in inner for own in ((kind, len(branches)), *vertices_of(branches))]


def numbered(forest: Forest) -> tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]:
    """For the root and then each vertex: its kind, the vertex that its G leads to, and its number of leaves."""
    vertices = [(Tree(ROOT, forest), 0)]
    for v, (tree, _) in enumerate(vertices):
        vertices.extend((branch, v) for branch in tree.branches if branch != LEAF)
    kinds, parents, leaves = zip(*((t.kind, parent, t.branches.count(LEAF)) for t, parent in vertices), strict=True)
    return kinds, parents, leaves

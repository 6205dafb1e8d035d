"""The exact integral of a graph whose line is a sum of complex exponentials, Σ a e^(−λ|z − z′|).

Once the vertices are ordered in z and each line has one of its modes, a gap between neighbours gives 1/Σλ over the
lines that cross it. Only those lines' modes need remembering, so the recursion over the set of vertices to the left
carries one number for each choice of them.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from math import prod
from typing import Any

import sympy
from flint import fmpq

from bftsym.symbolic.graphs.integrals import blocks
from bftsym.symbolic.graphs.multigraph import Graph, canonical

Modes = tuple[tuple[sympy.Expr, sympy.Expr], ...]  # the pairs (a, λ), with rational real and imaginary parts
Choice = tuple[tuple[int, int], ...]  # the open lines, each with its mode
COMPLEX_RATIONALS = sympy.QQ_I


def modal_integral(graph: Graph, modes: Modes) -> fmpq:
    """Integrate over all vertices but one. The line is 1 at z = z′."""
    return prod((_sum_over_orderings(canonical(block)[0], modes) for block in blocks(graph)), start=fmpq(1))


@cache
def _sum_over_orderings(block: Graph, modes: Modes) -> fmpq:
    size = len(block.kinds)
    level: dict[int, dict[Choice, Any]] = {0: {(): COMPLEX_RATIONALS.one}}
    for _ in range(size):
        following: dict[int, dict[Choice, Any]] = defaultdict(lambda: defaultdict(lambda: COMPLEX_RATIONALS.zero))
        for (subset, values), v in product(level.items(), range(size)):
            if not subset >> v & 1:
                _pass_vertex(block, modes, subset, v, values, following[subset | 1 << v])
        level = {
            subset: {choice: value * _gap(modes, *sorted(m for _, m in choice)) for choice, value in values.items()}
            for subset, values in following.items()
        }
    total = level[2**size - 1][()].x  # the modes come in conjugate pairs
    return fmpq(int(total.numerator), int(total.denominator))


def _pass_vertex(
    block: Graph, modes: Modes, subset: int, v: int, before: dict[Choice, Any], after: dict[Choice, Any]
) -> None:
    """Close the lines from the subset to v, and open those from v onwards in each of their modes."""
    own = {i: a + b - v for i, (a, b) in enumerate(block.lines) if v in (a, b)}
    opened = [i for i, other in own.items() if not subset >> other & 1]
    closed: dict[Choice, Any] = defaultdict(lambda: COMPLEX_RATIONALS.zero)
    for choice, value in before.items():
        closed[tuple(pair for pair in choice if pair[0] not in own)] += value
    for picked in product(range(len(modes)), repeat=len(opened)):
        amplitude, new = _amplitude(modes, *picked), tuple(zip(opened, picked, strict=True))
        for choice, value in closed.items():
            after[tuple(sorted(choice + new))] += value * amplitude


@cache
def _amplitude(modes: Modes, *picked: int) -> Any:
    return prod((COMPLEX_RATIONALS.from_sympy(modes[m][0]) for m in picked), start=COMPLEX_RATIONALS.one)


@cache
def _gap(modes: Modes, *picked: int) -> Any:
    return (
        COMPLEX_RATIONALS.one / COMPLEX_RATIONALS.from_sympy(sum(modes[m][1] for m in picked))
        if picked
        else COMPLEX_RATIONALS.one
    )

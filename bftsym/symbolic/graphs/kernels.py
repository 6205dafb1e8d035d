"""Shape kernels: graphs integrated over every vertex but the root and those that carry φ.

Sort the points 0, z1, ..., zb. A kernel is then a sum of products with one factor gᵖ e^(−cg)/p! for each gap g
between neighbours. The factors on one side of 0, read from the outside in, form a word.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import factorial, prod

import sympy
from flint import fmpq

from bftsym.symbolic.formulas.fractions import lowest_terms
from bftsym.symbolic.graphs.integrals import cuts
from bftsym.symbolic.graphs.multigraph import PLAIN, ROOT, Graph
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.progress import tracked
from bftsym.symbolic.symbols import rational

Gap = tuple[int, int]  # (c, p)
Word = tuple[Gap, ...]
Sides = tuple[Word, Word]


@dataclass(frozen=True)
class Kernel:
    """k[n, a, b]. `terms` maps the left and right words to their coefficient in b! k, the sum over orders of the z.

    That is k as a density in ωz, where ω is the well's `frequency`.
    """

    index: tuple[int, int, int]
    terms: Mapping[Sides, sympy.Expr]
    frequency: sympy.Expr = sympy.S.One

    def integral(self) -> sympy.Expr:
        """The integral over all arguments: the response to a constant φ."""
        sizes = (prod(c ** (p + 1) for c, p in left + right) for left, right in self.terms)
        return lowest_terms(sympy.Add(*(value / size for value, size in zip(self.terms.values(), sizes, strict=True))))

    def scaled(self, factor: sympy.Expr) -> "Kernel":
        """This kernel times a number."""
        return replace(self, terms={sides: factor * value for sides, value in self.terms.items() if factor != 0})

    def sector(self, negative: int, gaps: tuple[sympy.Expr, ...]) -> sympy.Expr:
        """The kernel where so many of its arguments are below 0, in the gaps from left to right."""
        if (negative, gaps) not in self._sectors:
            self._sectors[negative, gaps] = self._sector(negative, gaps)
        return self._sectors[negative, gaps]

    @cached_property
    def _sectors(self) -> dict[tuple, sympy.Expr]:
        return {}

    def _sector(self, negative: int, gaps: tuple[sympy.Expr, ...]) -> sympy.Expr:
        gaps, density = tuple(self.frequency * g for g in gaps), self.frequency ** len(gaps) / factorial(len(gaps))
        polynomials: dict[tuple[int, ...], list[sympy.Expr]] = defaultdict(list)
        for (left, right), value in self.terms.items():
            if len(left) == negative:
                word = left + right[::-1]
                powers = (g**p / factorial(p) for g, (_, p) in zip(gaps, word, strict=True))
                polynomials[tuple(c for c, _ in word)].append(sympy.Mul(value * density, *powers))
        return sympy.Add(
            *(
                sympy.Add(*terms) * sympy.exp(-sum(c * g for c, g in zip(rates, gaps, strict=True)))
                for rates, terms in polynomials.items()
            )
        )


def kernel_of(index: tuple[int, int, int], graphs: Mapping[Graph, fmpq], potential: Potential) -> Kernel:
    """Sum weighted graphs, with V⁽ᵏ⁾(0)/2 on each vertex of degree k."""
    by_degrees: dict[tuple[int, ...], dict[Sides, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    for graph, weight in tracked(graphs.items(), f"integrals of k{list(index)}"):
        terms, weight = by_degrees[graph.degrees()], weight / 2 ** (len(graph.kinds) - 1)
        for sides, value in swept(graph).items():
            terms[sides] += weight * value
    total: dict[Sides, sympy.Expr] = defaultdict(int)
    for degrees, terms in by_degrees.items():
        coupling = potential.coupling(degrees) / potential.frequency ** index[1]
        for sides, value in terms.items():
            total[sides] += rational(value) * coupling
    values = {sides: lowest_terms(total[sides]) for sides in sorted(total)}
    return Kernel(index, {sides: value for sides, value in values.items() if value != 0}, potential.frequency)


def swept(graph: Graph) -> dict[Sides, fmpq]:
    """Lay the vertices down from left to right, in every order, by a recursion over the set laid so far.

    A state is the number of gaps left of the root, and the gaps so far, of which the last is still growing.
    """
    size = len(graph.kinds)
    cut, pinned = cuts(size, graph.lines), sum(1 << v for v, kind in enumerate(graph.kinds) if kind != PLAIN)
    states: list[dict[tuple[int, Word], fmpq]] = [defaultdict(fmpq) for _ in cut]
    states[0][0, ()] = fmpq(1)
    for subset, state in enumerate(states):
        for v, kind in enumerate(graph.kinds):
            if (grown := subset | 1 << v) == subset:
                continue
            c, target, outside = cut[grown], states[grown], grown & pinned in (0, pinned)
            for (negative, gaps), value in state.items():
                place = len(gaps) if kind == ROOT else negative
                if outside:
                    target[place, gaps] += value / (c or 1)
                elif kind != PLAIN:
                    target[place, (*gaps, (c, 0))] += value
                else:
                    for gap, share in _convolved(gaps[-1], c):
                        target[place, (*gaps[:-1], gap)] += value * share
    return {(gaps[:negative], gaps[negative:][::-1]): value for (negative, gaps), value in states[-1].items()}


@cache
def _convolved(gap: Gap, rate: int) -> list[tuple[Gap, fmpq]]:
    """gᵖ e^(−cg)/p! convolved with e^(−rate g): the partial fractions of 1/((s + c)^(p + 1) (s + rate))."""
    c, p = gap
    if c == rate:
        return [((c, p + 1), fmpq(1))]
    ratio = fmpq(1, c - rate)
    return [((rate, 0), ratio ** (p + 1)), *(((c, q), -(ratio ** (p + 1 - q))) for q in range(p + 1))]


def kernel_indices(order: int, count: int) -> list[tuple[int, int, int]]:
    """Every (n, a, b) with b ≥ 1 and a + b/2 ≤ order in the first `count` cumulants. Cumulant n starts at ν^(n − 1)."""
    powers = [(n, a) for n in range(1, count + 1) for a in range(max(1, n - 1), order)]
    return [(n, a, b) for n, a in powers for b in range(1, 2 * (order - a) + 1)]

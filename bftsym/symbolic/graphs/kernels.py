"""Shape kernels: graphs integrated over every vertex but the root and those that carry φ.

Sort the points 0, z1, ..., zb. A kernel is then a sum of products with one factor gᵖ e^(−cg)/p! for each gap g
between neighbours. The factors on one side of 0, read from the outside in, form a word.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial, prod

import sympy
from flint import fmpq

from bftsym.symbolic.formulas.fractions import lowest_terms
from bftsym.symbolic.graphs.integrals import core_of
from bftsym.symbolic.graphs.multigraph import Graph
from bftsym.symbolic.graphs.sweeping import Sides, Sweep
from bftsym.symbolic.parallel import shared_out
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.progress import tracked
from bftsym.symbolic.symbols import rational

Shares = dict[sympy.Expr, fmpq]  # a sum of formulas, each with its rational factor

GRAPHS_PER_TASK = 500  # graphs in one task, which share their sweep and its memory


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
    couplings = {degrees: potential.coupling(degrees) for degrees in set(map(Graph.degrees, graphs))}
    parts = {degrees: value.as_coeff_Mul(rational=True) for degrees, value in couplings.items()}
    cores: dict[Graph, Shares] = defaultdict(lambda: defaultdict(fmpq))
    for graph, weight in tracked(graphs.items(), f"cores of k{list(index)}"):
        (core, rest), (number, formula) = core_of(graph), parts[graph.degrees()]
        cores[core][formula] += weight * rest * fmpq(number.p, number.q * 2 ** (len(graph.kinds) - 1))
    listed = sorted(cores.items(), key=lambda item: (len(item[0].kinds), item[0].degrees(), item[0]))
    batches = [listed[i : i + GRAPHS_PER_TASK] for i in range(0, len(listed), GRAPHS_PER_TASK)]
    total: dict[Sides, Shares] = defaultdict(lambda: defaultdict(fmpq))
    for _, found in shared_out(_swept, batches, f"integrals of k{list(index)}"):
        for formula, terms in found.items():
            for sides, value in terms.items():
                total[sides][formula] += value
    scale = potential.frequency ** -index[1]
    sums = {sides: sympy.Add(*(rational(c) * scale * f for f, c in total[sides].items())) for sides in sorted(total)}
    values = {sides: lowest_terms(value) for sides, value in sums.items()}
    return Kernel(index, {sides: value for sides, value in values.items() if value != 0}, potential.frequency)


def _swept(cores: list[tuple[Graph, Shares]]) -> dict[sympy.Expr, dict[Sides, fmpq]]:
    sweep, formulas = Sweep(), {formula for _, shares in cores for formula in shares}
    return {f: sweep.summed((core, shares[f]) for core, shares in cores if f in shares) for f in formulas}


def kernel_indices(order: int, count: int) -> list[tuple[int, int, int]]:
    """Every (n, a, b) with b ≥ 1 and a + b/2 ≤ order in the first `count` cumulants. Cumulant n starts at ν^(n − 1)."""
    powers = [(n, a) for n in range(1, count + 1) for a in range(max(1, n - 1), order)]
    return [(n, a, b) for n, a in powers for b in range(1, 2 * (order - a) + 1)]

"""Graphs integrated over their plain vertices, as words: one factor gᵖ e^(−cg)/p! for each gap g between the others.

The vertices on one side of the root are laid down from the outside in, in every order, by a recursion over the set laid
so far. Sets whose recursions look alike are worked out once, whichever graph they belong to. A sum of words is held as
a polynomial, with a word's gaps as the digits of its exponent, so that python-flint does the adding.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from bftsym.symbolic.graphs.integrals import cuts
from bftsym.symbolic.graphs.multigraph import PHI, Graph

Gap = tuple[int, int]  # (c, p)
Word = tuple[Gap, ...]
Sides = tuple[Word, Word]
Words = Any  # flint.fmpq_mpoly
Laid = dict[Gap, Words]  # for each last gap, which is still growing, the words before it

POWER_RADIX, GAP_RADIX = 32, 2048  # the digit of a gap is c POWER_RADIX + p; both are enough for order 12
UNBOUNDED_GAP = (0, 0)  # the last gap, so long as no φ has been laid
WORD_RING = fmpq_mpoly_ctx.get(("t", 1), "lex")
EMPTY_SUM = WORD_RING.constant(0)


class Sweep:
    """Sums of graphs whose root is vertex 0."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[int, ...], int] = {}
        self._laid: list[Laid] = [{UNBOUNDED_GAP: EMPTY_SUM + 1}]
        self._words: list[Words] = [EMPTY_SUM + 1]  # the same, with the last gap closed

    def summed(self, graphs: Iterable[tuple[Graph, fmpq]]) -> dict[Sides, fmpq]:
        """The coefficient of each pair of words, left and right of the root, in a sum of weighted graphs."""
        pairs: dict[tuple[int, int], fmpq] = defaultdict(fmpq)
        phis = 0
        for graph, weight in graphs:
            numbers, phis = self._sets(graph), max(phis, graph.kinds.count(PHI))
            for one, other in zip(numbers, reversed(numbers), strict=True):
                if one <= other:  # the others are their mirror images
                    pairs[one, other] += weight if one < other else weight / 2
        partners: dict[int, Words] = defaultdict(lambda: EMPTY_SUM)
        for (one, other), weight in pairs.items():
            partners[one] += self._words[other] * weight
        total = sum((self._words[one].inflate([GAP_RADIX**phis]) * words for one, words in partners.items()), EMPTY_SUM)
        found: dict[Sides, fmpq] = defaultdict(fmpq)
        for (exponent,), value in total.terms():
            left, right = map(_word, divmod(int(exponent), GAP_RADIX**phis))
            found[left, right] += value
            found[right, left] += value
        return found

    def _sets(self, graph: Graph) -> list[int]:
        """For each set of vertices without the root, as a bit mask, its place in `_laid`."""
        marks = [int(kind == PHI) for kind in graph.kinds[1:]]
        numbers, crossing = [0], cuts(len(graph.kinds), graph.lines)[2::2]
        for rate, members in zip(crossing, _members(len(marks)), strict=True):
            key = (rate, *sorted([2 * numbers[before] + marks[v] for v, before in members]))
            if key not in self._numbers:
                self._numbers[key] = len(self._laid)
                self._lay(rate, key[1:])
            numbers.append(self._numbers[key])
        return numbers

    def _lay(self, rate: int, ways: Iterable[int]) -> None:
        """The last vertex of a set opens a new gap if it carries φ, and else lengthens the old one."""
        growing: Laid = defaultdict(lambda: EMPTY_SUM)
        laid: Laid = defaultdict(lambda: EMPTY_SUM)
        for before, marked in (divmod(way, 2) for way in ways):
            if marked:
                laid[rate, 0] += self._words[before]
            else:
                for gap, words in self._laid[before].items():
                    growing[gap] += words
        for gap, words in growing.items():
            for new, share in _convolved(gap, rate):
                laid[new] += words * share
        self._laid.append(laid)
        self._words.append(sum((words.inflate([GAP_RADIX]) * _digit(gap) for gap, words in laid.items()), EMPTY_SUM))


@cache
def _convolved(gap: Gap, rate: int) -> list[tuple[Gap, fmpq]]:
    """gᵖ e^(−cg)/p! convolved with e^(−rate g): the partial fractions of 1/((s + c)^(p + 1) (s + rate))."""
    c, p = gap
    if gap == UNBOUNDED_GAP:
        return [(UNBOUNDED_GAP, fmpq(1, rate))]
    if c == rate:
        return [((c, p + 1), fmpq(1))]
    ratio = fmpq(1, c - rate)
    return [((rate, 0), ratio ** (p + 1)), *(((c, q), -(ratio ** (p + 1 - q))) for q in range(p + 1))]


@cache
def _members(size: int) -> list[list[tuple[int, int]]]:
    """For each set but the empty one: its members, each with the set of the others."""
    return [[(v, subset ^ 1 << v) for v in range(size) if subset >> v & 1] for subset in range(1, 2**size)]


@cache
def _digit(gap: Gap) -> Words:
    return WORD_RING.gen(0) ** (gap[0] * POWER_RADIX + gap[1])


def _word(exponent: int) -> Word:
    return (*_word(exponent // GAP_RADIX), divmod(exponent % GAP_RADIX, POWER_RADIX)) if exponent else ()

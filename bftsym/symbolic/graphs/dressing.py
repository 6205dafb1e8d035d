"""The cumulants on a flat curve from blocks alone: the graphs without loops that no single vertex splits.

Whatever hangs from one vertex by j legs sums to the moment ⟨xʲ⟩. So a vertex with k legs in the root's block carries
⟨V⁽ᵏ⁾(x)⟩, less the harmonic part that is in the lines. A block that is integrated once serves each vertex as its root.
"""

from collections import Counter
from collections.abc import Callable
from functools import partial, reduce
from math import factorial

from flint import fmpq

from bftsym.symbolic.graphs.enumeration import degree_sets, rooted_blocks
from bftsym.symbolic.graphs.multigraph import Graph
from bftsym.symbolic.parallel import shared_out
from bftsym.symbolic.ring import Series, SeriesRing

Degrees = tuple[int, ...]


class DressedBlocks:
    """A line is ν at z = z′, and a bare vertex of degree k is −couplings[k]/ν. `integral` leaves those factors out."""

    def __init__(self, ring: SeriesRing, couplings: list[Series], integral: Callable[[Graph], fmpq]) -> None:
        self._ring, self._couplings, self._block_sum = ring, couplings, partial(_block_sum, integral)
        self._sums: dict[Degrees, fmpq] = {}

    def cumulants(self, order: int) -> list[Series]:
        """From 0 to order + 1. Each round gains an order. The mean comes last, as it needs the others at that order."""
        found = [self._ring.zero] * (order + 2)
        for a in range(1, order + 1):
            found[2 : a + 2] = self._summed(range(2, a + 2), self._dressed(found, a - 1), a)
            found[2] += self._ring.nu
            found[1:2] = self._summed(range(1, 2), self._dressed(found, a), a)
        return found

    def _dressed(self, cumulants: list[Series], order: int) -> dict[int, Series]:
        """Σⱼ couplings[k + j] ⟨xʲ⟩/j! over k + j ≥ 3, through ν**order."""
        ring, highest = self._ring, len(self._couplings) - 1
        moments, cumulants = [ring.zero + 1], cumulants + [ring.zero] * order
        for n in range(1, 2 * order + 1):
            moments.append(cumulants[n] + ring.convolution(n, cumulants, moments, order))
        terms = [moment / factorial(j) for j, moment in enumerate(moments)]
        return {
            k: sum((self._couplings[k + j] * term for j, term in enumerate(terms) if 3 <= k + j <= highest), ring.zero)
            for k in range(1, highest + 1)
        }

    def _summed(self, roots: range, vertices: dict[int, Series], order: int) -> list[Series]:
        """For a root of each of these degrees, through ν**order."""
        ring, factors = self._ring, {}
        for n in roots:
            # A dressed vertex of degree 2 starts at ν, so it takes as much of the order as a quartic one.
            sizes = {k: k - 2 if k > 2 else 2 for k in range(2, 2 * order + 1)}
            sets = (own for excess in range(2 * order - n, 0, -2) for own in degree_sets(excess, sizes))
            for degrees in sets if n > 1 else [(1,)]:
                first = ring.nu ** ((n + sum(degrees)) // 2 - len(degrees))
                factor = reduce(partial(ring.product, order=order), (-vertices[k] for k in degrees), first)
                if not factor.is_zero():
                    factors[n, tuple(sorted((n, *degrees)))] = factor
        missing = sorted({whole for _, whole in factors} - self._sums.keys(), key=lambda whole: (len(whole), whole))
        self._sums.update(shared_out(self._block_sum, missing, f"blocks at nu^{order}"))
        found = dict.fromkeys(roots, ring.zero)
        for (n, whole), factor in factors.items():
            found[n] += factor * (factorial(n) * whole.count(n) * self._sums[whole])
        return list(found.values())


def _block_sum(integral: Callable[[Graph], fmpq], degrees: Degrees) -> fmpq:
    """Σ integral/symmetry factor over the blocks with these degrees. The rarest degree has the fewest roots to list."""
    root, count = min(Counter(degrees[::-1]).items(), key=lambda item: item[1])
    others = list(degrees)
    others.remove(root)
    return sum((integral(block) / symmetry for block, symmetry in rooted_blocks(root, others).items()), fmpq(0)) / count

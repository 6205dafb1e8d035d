"""A shape kernel as a SymPy formula in its arguments z1, z2, ..."""

from itertools import combinations, pairwise

import sympy

from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.symbols import positions


def closed_form(kernel: Kernel) -> sympy.Lambda:
    """One formula for all real arguments, in any order."""
    z = positions(kernel.index[2])
    if (whole := _by_span(kernel)) is not None:
        return sympy.Lambda(z, whole)
    ranked = [_ranked(z, rank) for rank in range(1, len(z) + 1)]
    conditions = [*(sympy.GreaterThan(point, 0, evaluate=False) for point in ranked), True]
    pieces = [(kernel.sector(negative, _gaps(ranked, negative)), where) for negative, where in enumerate(conditions)]
    return sympy.Lambda(z, sympy.Piecewise(*pieces, evaluate=False))


def readable_pieces(kernel: Kernel) -> list[tuple[sympy.Expr, list[sympy.Expr]]]:
    """Formulas, each with the rising order of the points where it holds (none if it holds everywhere).

    The remaining orders follow by symmetry in the arguments and under z → −z.
    """
    z = list(positions(kernel.index[2]))
    if (whole := _by_span(kernel)) is not None:
        return [(whole, [])]
    return [(kernel.sector(m, _gaps(z, m)), [*z[:m], sympy.S.Zero, *z[m:]]) for m in range(len(z) // 2 + 1)]


def _gaps(ranked: list[sympy.Expr], negative: int) -> tuple[sympy.Expr, ...]:
    return tuple(high - low for low, high in pairwise([*ranked[:negative], 0, *ranked[negative:]]))


def _ranked(z: tuple[sympy.Symbol, ...], rank: int) -> sympy.Expr:
    """The rank-th smallest of the arguments."""
    largest = [sympy.Max(*chosen, evaluate=False) if rank > 1 else chosen[0] for chosen in combinations(z, rank)]
    return sympy.Min(*largest, evaluate=False) if rank < len(z) else largest[0]


def _by_span(kernel: Kernel) -> sympy.Expr | None:
    """The formula, if the kernel depends only on the distance between the outermost of 0, z1, z2, ..."""
    z = positions(kernel.index[2])
    if not z:
        return kernel.sector(0, ())
    if any(len({c for c, _ in left + right}) > 1 for left, right in kernel.terms):
        return None
    gaps, span = sympy.symbols(f"g:{len(z)}", cls=sympy.Dummy), sympy.Dummy()
    profile = kernel.sector(0, (span, *[sympy.S.Zero] * (len(z) - 1)))
    if any(sympy.expand(kernel.sector(m, gaps) - profile.subs(span, sum(gaps))) != 0 for m in range(len(z) + 1)):
        return None
    if len(z) > 2:
        return profile.subs(span, sympy.Max(0, *z) - sympy.Min(0, *z))
    return profile.subs(span, sum(abs(p - q) for p, q in combinations((*z, 0), 2)) / len(z))

"""The shape kernels against the direct solution's response to spikes of φ, and to a constant φ."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise

import sympy
from flint import arb, fmpq

from bftsym.checking.comparison import Comparison, Unchecked, worst_of
from bftsym.checking.trial import Found, Trial
from bftsym.symbolic.reach import OutOfReach
from bftsym.symbolic.spectrum.precision import ball
from bftsym.symbolic.symbols import positions, rational

Gaps = list[fmpq]


def layouts(count: int, frequency: sympy.Expr) -> Iterator[tuple[Gaps, Gaps, list[sympy.Expr]]]:
    """For each number of arguments below 0: each side's gaps in ωz from the outside in, and the arguments, rising."""
    gaps = [fmpq(3 + 7 * i % 23, 29) for i in range(count)]  # no two alike
    for negative in range(count + 1):
        edges = list(accumulate(gaps, initial=-sum(gaps[:negative], fmpq(0))))
        yield gaps[:negative], gaps[negative:][::-1], [rational(edge) / frequency for edge in edges if edge]


def shuffled(points: list[sympy.Expr], turn: int) -> list[sympy.Expr]:
    """In an order that differs from one turn to the next."""
    return (points[turn:] + points[:turn])[:: -1 if turn % 2 == 0 else 1]


def kernels(trial: Trial) -> Found:
    """Each closed form and each of its pieces, in every sector. A row holds k[n, a, b] for every a."""
    d = trial.derivation
    try:
        indices = d.kernel_indices()
    except OutOfReach as refusal:
        yield Unchecked("the kernels", str(refusal), refused=True)
        return
    for b in sorted({index[2] for index in indices}):
        order, z = d.order - (b + 1) // 2, positions(b)
        rows = defaultdict[str, list[Comparison]](list)
        chosen = [index for index in indices if index[2] == b]
        forms = {index: d.kernel(*index).expr for index in chosen}
        pieces = {index: d.kernel_pieces(*index) for index in chosen}
        for left, right, points in layouts(b, trial.well.frequency):
            for n, direct in enumerate(trial.direct().response(left, right, order + 1), 1):
                name, powers = f"k[{n},a,{b}]", [index for index in chosen if index[0] == n]
                at = dict(zip(z, shuffled(points, len(left)), strict=True))
                rows[name] += trial.coefficients(name, {i[1]: forms[i] for i in powers}, direct, n, at, order)
                at = dict(zip(z, points if len(left) <= len(right) else [-p for p in points[::-1]], strict=True))
                parts = {index[1]: _piece(pieces[index], at) for index in powers}
                rows[name] += trial.coefficients(f"{name}, in pieces", parts, direct, n, at, order)
        yield from (worst_of(name, found) for name, found in rows.items())


def kernel_integrals(trial: Trial) -> Found:
    """A constant φ turns ν into ν/√(1 + φ), so ∫ k[n, a, b] is binomial(−a/2, b) times the flat coefficient."""
    d = trial.derivation
    try:
        indices = d.kernel_indices()
    except OutOfReach:
        return
    flat, rows = trial.marginal.flat_cumulants(d.order), defaultdict[str, list[Comparison]](list)
    for n, b in sorted({(n, b) for n, _, b in indices}):
        own = [index for index in indices if index[::2] == (n, b)]
        terms = {i[1]: d.kernel_integral(*i) / sympy.binomial(sympy.Rational(-i[1], 2), b) for i in own}
        name = f"integrals of k[{n},a,b]"
        rows[name] += trial.coefficients(f"{name}, b = {b}", terms, flat[n - 1], n, order=max(terms))
    yield from (worst_of(name, found) for name, found in rows.items())


def _piece(pieces: list[tuple[sympy.Expr, list[sympy.Expr]]], at: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    def rises(points: list[arb]) -> bool:
        return all(low < high for low, high in pairwise(points))

    (formula,) = (formula for formula, order in pieces if rises([ball(point.xreplace(at)) for point in order]))
    return formula

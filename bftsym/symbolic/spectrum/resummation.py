"""The sum of an asymptotic series from its terms through `order`. The terms after those give the error."""

from collections.abc import Callable, Sequence
from math import factorial
from typing import Any, NamedTuple

import flint
from flint import acb, acb_poly, arb, arb_mat, arb_poly, fmpq, fmpq_poly

from bftsym.symbolic.spectrum.precision import fraction

APPROXIMANT_ERROR_FACTOR = 3  # times the distance between approximants; with it the errors hold in the tests
POLE_TOLERANCE = 0.2  # a pole that the next approximants keep within this share of its place is the series' own
# A pole that they do not keep is reported only if its ambiguity is at least the error over this.
MAX_ERROR_TO_AMBIGUITY = 100


class Sum(NamedTuple):
    """`pole` is the nearest one on the path of the Borel integral, if any matters."""

    value: fmpq
    error: fmpq
    pole: float | None = None


def truncated(terms: Sequence[fmpq], order: int) -> Sum:
    """Stop where the next three terms are smallest; one alone may be small by accident. They give the error."""
    present = [a for a, term in enumerate(terms) if term]
    stops = [i + 1 for i, a in enumerate(present) if a <= order] or [0]
    error, stop = min((sum((abs(terms[a]) for a in present[i : i + 3]), fmpq(0)), i) for i in stops)
    return Sum(sum((terms[a] for a in present[:stop]), fmpq(0)), 2 * error)


def pade(terms: Sequence[fmpq], order: int) -> Sum:
    """The approximant nearest the diagonal. Its distance from those of the next orders gives the error."""
    approximants = (_approximant(terms[: m + 1]) for m in range(order, len(terms)))
    value, *others = (top(1) / below(1) for top, below in approximants)
    return Sum(value, APPROXIMANT_ERROR_FACTOR * max(abs(value - other) for other in others))


def borel(terms: Sequence[fmpq], order: int) -> Sum:
    """∫ e^(−t) B(t) dt over t > 0, with B the Padé approximant to Σ terms[a] tᵃ/a!.

    Poles on the path leave the principal value, and its distance from either way round them counts in the error.
    """
    transform = [term / factorial(a) for a, term in enumerate(terms)]
    (value, poles), *others = (_laplace(*_approximant(transform[: m + 1])) for m in range(order, len(terms)))
    error = APPROXIMANT_ERROR_FACTOR * max(abs(value - other) for other, _ in others) + sum(poles.values())

    def is_kept(place: float) -> bool:
        return all(any(abs(other / place - 1) < POLE_TOLERANCE for other in later) for _, later in others)

    reported = [
        place for place, ambiguity in poles.items() if MAX_ERROR_TO_AMBIGUITY * ambiguity > error or is_kept(place)
    ]
    return Sum(value, error, min(reported, default=None))


SUMS: dict[str, Callable[[Sequence[fmpq], int], Sum]] = {"truncation": truncated, "pade": pade, "borel": borel}


def _approximant(terms: Sequence[fmpq]) -> tuple[fmpq_poly, fmpq_poly]:
    """P and Q, where P/Q matches Σ terms[a] tᵃ. Q's degree drops where the equations for it are singular."""
    first = next((a for a, term in enumerate(terms) if term), 0)
    balls = [arb(term) for term in terms[first:]]
    for below in range((len(balls) - 1) // 2, 0, -1):
        rows = range(len(balls) - below, len(balls))
        matrix = arb_mat([[balls[a - j] for j in range(1, below + 1)] for a in rows])
        q = [arb(1), *matrix.solve(arb_mat([[-balls[a]] for a in rows]), nonstop=True).entries()]
        p = (arb_poly(q) * arb_poly(balls)).coeffs()[: rows.start]
        if (sum(p, arb(0)) / sum(q, arb(0))).rel_accuracy_bits() > flint.ctx.prec // 3:
            return fmpq_poly([*[0] * first, *map(_nonzero, p)]), fmpq_poly([*map(_nonzero, q)])
    return fmpq_poly(list(terms)), fmpq_poly([1])


def _nonzero(value: arb) -> fmpq:
    return fmpq(0) if 0 in value else fraction(value)


def _laplace(top: fmpq_poly, below: fmpq_poly) -> tuple[fmpq, dict[float, fmpq]]:
    """By partial fractions, with ∫ e^(−t) dt/(t − p) = e^(−p) E₁(−p). Also each pole p > 0 with its ambiguity."""
    if below.degree() > 1:
        below -= fmpq(1, 2 ** (flint.ctx.prec // 3))  # parts a repeated pole, by less than the digits that are kept
    whole, rest = divmod(top, below)
    total, poles = acb(sum((c * factorial(a) for a, c in enumerate(whole.coeffs())), fmpq(0))), {}
    roots: Any = below.complex_roots()
    numerator, slope = acb_poly(rest), acb_poly(below.derivative())
    for pole, _ in roots:
        part = numerator(pole) / slope(pole) * (-pole).exp() * (-pole).expint(1)
        if pole.imag.is_zero() and pole.real > 0:
            poles[float(pole.real)] = abs(fraction(part.imag))
        total += part
    return fraction(total.real), poles

"""The values of `at` where ν is not small: the sums' errors and warnings, and "exact" on wells that can be solved."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import mpmath
import sympy

from bftsym.checking.comparison import Comparison, worst
from bftsym.checking.sums import laplace_of_pade, pade
from bftsym.errors import AccuracyWarning
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.symbols import nu

SUM_DIGITS, SOLVED_DIGITS = 10, 12
ORDERS_AHEAD, ERROR_FACTOR, REPORTED_AMBIGUITY = 4, 3, 0.01  # as the manual defines the errors and the warning
# The Borel approximants: with a pole on the path; without, where the terms rise early; with one too far out to matter.
DIVERGENT = [(6, "x^2/2 + x^4", "1/60"), (7, "x^2/2 + x^4", "1/20"), (4, "x^2/2 + x^3/3", "1/200")]
STEEP_WALL = 2, "x^2/2 + x^3/1000 + x^14", "1/100"


def errors_of_sums(digits: int) -> Iterator[Comparison]:
    """Each value, error and warning of the variance, against its definition."""
    for order, potential, point in DIVERGENT:
        series = Derivation(order + ORDERS_AHEAD, potential).cumulant(2)
        with mpmath.workdps(12 * SUM_DIGITS):
            exact = [series.coeff(nu, a) * sympy.Rational(point) ** a for a in range(order + ORDERS_AHEAD + 1)]
            terms = [mpmath.mpf(term.p) / term.q for term in exact]
            error, stop = min((mpmath.fsum(terms[a : a + 3], absolute=True), a) for a in range(2, order + 2))
            defined = {"truncation": (mpmath.fsum(terms[:stop]), 2 * error)}
            for method, summed in (("pade", pade), ("borel", laplace_of_pade)):
                value, *others = (summed(terms[: m + 1]) for m in range(order, len(terms)))
                spread = max(abs(other.real - value.real) for other in others)
                defined[method] = value.real, ERROR_FACTOR * spread + abs(value.imag)
            has_pole = abs(value.imag) > REPORTED_AMBIGUITY * defined["borel"][1]
        for method, wanted in defined.items():
            with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
                found = Derivation(order, potential).at(point, method).cumulant(2)
            pairs = [*zip(map(float, found), wanted, strict=True), (len(caught or []), has_pole and method == "borel")]
            yield worst(f"{method} at nu = {point}: value, error and warning", pairs, SUM_DIGITS)
    order, potential, point = STEEP_WALL
    (value, error), (solved, _) = (Derivation(order, potential).at(point, way).cumulant(2) for way in ("pade", "exact"))
    yield Comparison(
        "a steep wall raises the error to twice the miss", float(error), 2 * abs(value - solved), SUM_DIGITS
    )


def solvable_wells(digits: int) -> Iterator[Comparison]:
    """At ν = 1/2, U = (S′² − S″)/2 has the ground state exp(−S) at the energy 0."""
    wells: list[tuple[str, str, Callable[[Any], Any], list[int]]] = [
        ("((exp(x) - 2)^2 - exp(x))/2", "log(5/2)", lambda x: mpmath.exp(x) - 2 * x, [-20, -5, 0, 2, 5]),
        ("(x^6 - 3*x^2)/2", "1", lambda x: x**4 / 4, [-5, -2, 0, 2, 5]),
    ]
    for potential, around, action, edges in wells:
        values = Derivation(1, potential, around=around).at("1/2", "exact", digits=SOLVED_DIGITS)
        with mpmath.workdps(SOLVED_DIGITS + 5):
            total, *raw = (
                mpmath.quad(lambda x, n=n, s=action: x**n * mpmath.exp(-2 * s(x)), edges) for n in (0, 1, 2, 4)
            )
            mean, square, fourth = (moment / total for moment in raw)
            pairs = [(values.moment(4).value, fourth), (values.cumulant(2).value, square - mean**2)]
        pairs.append((sympy.S.Zero, values.energy().value))
        yield worst(f"exact at nu = 1/2: {potential}", pairs, SOLVED_DIGITS - 1)

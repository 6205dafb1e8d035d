"""The value of an asymptotic series at a given ν, with an estimate of its error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import flint
import sympy
from flint import arb, arb_mat, fmpq

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.precision import working_digits
from bftsym.symbolic.progress import showing_progress
from bftsym.symbolic.reach import whole_number
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.routes import OperatorRoute
from bftsym.symbolic.symbols import rational

SAFETY = 3


class Estimate(NamedTuple):
    """A value and the estimated size of its error. `float(estimate)` is the value."""

    value: sympy.Float
    error: sympy.Float

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        digits = int(sympy.log(1 + abs(self.value) / self.error, 10).evalf()) + 3 if self.error else 15
        return f"{self.value.evalf(digits)!s} +- {self.error.evalf(2)!s}"


def truncated(terms: Sequence[fmpq], order: int) -> tuple[fmpq, fmpq]:
    """Stop where the next three terms are smallest; one alone may be small by accident. They give the error."""
    present = [a for a, term in enumerate(terms) if term]
    stops = [i + 1 for i, a in enumerate(present) if a <= order] or [0]
    error, stop = min((sum((abs(terms[a]) for a in present[i : i + 3]), fmpq(0)), i) for i in stops)
    return sum((terms[a] for a in present[:stop]), fmpq(0)), 2 * error


def pade(terms: Sequence[fmpq], order: int) -> tuple[fmpq, fmpq]:
    """The approximant nearest the diagonal. Its distance from those of the next orders gives the error."""
    first = next((a for a, term in enumerate(terms) if term), 0)
    value, *others = (_approximant(terms[first : m + 1]) for m in range(order, len(terms)))
    return value, SAFETY * max(abs(value - other) for other in others)


METHODS = {"truncation": truncated, "pade": pade}


def _approximant(terms: Sequence[fmpq]) -> fmpq:
    """P(1)/Q(1), where P/Q matches Σ terms[a] tᵃ. Q's degree drops where the equations for it are singular."""
    balls = [arb(term) for term in terms]
    for below in range((len(terms) - 1) // 2, 0, -1):
        rows = range(len(terms) - below, len(terms))
        matrix = arb_mat([[balls[a - j] for j in range(1, below + 1)] for a in rows])
        q = [arb(1), *matrix.solve(arb_mat([[-balls[a]] for a in rows]), nonstop=True).entries()]
        top = sum((q[j] * balls[a - j] for a in range(rows.start) for j in range(min(a, below) + 1)), arb(0))
        if (value := top / sum(q)).rel_accuracy_bits() > flint.ctx.prec // 3:
            mantissa, exponent = value.mid().man_exp()
            return mantissa * fmpq(2) ** int(exponent)
    return sum(terms, fmpq(0))


@dataclass(frozen=True)
class Values:
    """The series through ν**order, summed at one ν. The errors also use the next few orders."""

    potential: Potential
    order: int
    nu: sympy.Rational
    method: str
    progress: bool = True

    def moment(self, n: int) -> Estimate:
        """⟨xⁿ⟩."""
        n = whole_number("n", n, 1, 2 * self.order)
        return self._summed(lambda route: route.moment(n))

    def cumulant(self, n: int) -> Estimate:
        """Cumulant n."""
        n = whole_number("n", n, 1, max(self.order + 1, 4))
        return self._summed(lambda route: route.cumulant(n))

    def energy(self) -> Estimate:
        """The lowest eigenvalue of −ν ∂ₓ² + U/(2ν)."""
        value, error = self._summed(OperatorRoute.energy)
        return Estimate(value + self.potential.taylor(0) / (2 * self.nu), error)

    @cached_property
    def _route(self) -> OperatorRoute:
        # xᵏ alone enters every k/2 − 1 orders.
        lowest = next((k for k in range(3, 2 * self.order + 50) if self.potential.taylor(k) != 0), 3)
        return OperatorRoute(self.potential, self.order + max(4, 3 * (lowest - 2) // 2))

    def _summed(self, series: Callable[[OperatorRoute], sympy.Expr]) -> Estimate:
        digits = 30 + self._route.order * max(4, len(str(self.nu.q // self.nu.p)))  # more than the series can give
        with showing_progress(self.progress):
            exact = coefficients(series(self._route), self._route.order)
        fractions = [c if c.is_Rational else sympy.Rational(c.evalf(2 * digits)) for c in exact]
        terms = [fmpq(c.p, c.q) * fmpq(self.nu.p, self.nu.q) ** a for a, c in enumerate(fractions)]
        with working_digits(3 * digits):
            value, error = map(rational, METHODS[self.method](terms, self.order))
        rounding = abs(value) / 10**digits if error else 0
        return Estimate(sympy.Float(value, digits), sympy.Float(error + rounding, 15))

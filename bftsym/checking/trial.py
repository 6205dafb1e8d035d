"""A derivation at values of its parameters, and the way to hold each coefficient of a series against a number.

At a tiny ν, the direct solution less the lower terms leaves the next term, to as many digits as ν has decimals.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy
from flint import arb

from bftsym.checking.comparison import Comparison, Unchecked, measured, worst_of
from bftsym.checking.direct import GUARD_DIGITS, Direct, Marginal
from bftsym.checking.evaluation import Evaluation, decimal
from bftsym.checking.oscillator import levels_within
from bftsym.checking.smooth import SmoothDirect
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.reach import MAX_DIGITS
from bftsym.symbolic.spectrum.landscape import Landscape
from bftsym.symbolic.spectrum.precision import ball, working_digits
from bftsym.symbolic.symbols import nu

MIN_REQUIRED_DIGITS = 20  # however few are asked for, so that the small terms of a coefficient count too
# An order gets DIGIT_BUDGET/order² digits at most, or else these; the cost grows as order³.
DIGIT_BUDGET, HIGH_ORDER_DIGITS = 20_000, 6
MAX_NU_TRIES = 3  # each at the square of the last one's ν, since the first order left out may be very large

Terms = Mapping[int, sympy.Expr]  # the coefficient of each power of ν
Found = Iterator[Comparison | Unchecked]


@dataclass(frozen=True)
class Trial:
    """`order` is the highest that is held. `levels` are the energies to hold, as numbers or formulas."""

    derivation: Derivation
    values: Mapping[sympy.Symbol, sympy.Expr]
    order: int
    levels: tuple[sympy.Expr, ...]
    digits: int
    refinement: int = 1
    _solutions: dict[Any, Any] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def well(self) -> Potential:
        return Potential(*(part.xreplace(self.values) for part in (self.derivation.potential, self.derivation.around)))

    @cached_property
    def required(self) -> int:
        """The digits of each coefficient."""
        return min(max(self.digits, MIN_REQUIRED_DIGITS), max(DIGIT_BUDGET // self.order**2, HIGH_ORDER_DIGITS))

    @cached_property
    def variance(self) -> sympy.Expr:
        """The Gaussian one, over ν."""
        return self.well.frequency ** sympy.Rational(-3 if self.derivation.prior == "smooth" else -2, 2)

    @cached_property
    def growth(self) -> int:
        """The decimals by which a coefficient may exceed the one before, apart from factorials."""
        degrees = self.well.degrees(min(2 * self.order + 4, 50))
        sizes = (2 * _decimals(self.well.taylor(k)) / (k - 2) for k in degrees)
        return math.ceil(max(sizes, default=0) + _decimals(self.variance))

    @cached_property
    def smallness(self) -> int:
        """The decimals of a ν at which neither the vertices nor the variance are large."""
        for decimals in range(first := max(self.growth, math.ceil(_decimals(self.variance))), first + MAX_DIGITS):
            # A steep wall shows in no early coefficient. At a ν four decimals smaller, it must lie past 20 widths.
            height = Landscape(self.well, sympy.Integer(10) ** -(decimals + 4)).height
            if all(0 < height(y) < y * y / 2 for y in (-20, 20)):
                return decimals
        raise ArithmeticError("the well is not near its parabola at any nu")

    @cached_property
    def nu(self) -> sympy.Rational:
        highest = max([int(level) for level in self.levels if level.is_Integer], default=0)
        margin = 4 + 2 * len(str(self.order + highest))
        return sympy.Integer(10) ** -(self.smallness + self.refinement * (self.required + margin))

    @cached_property
    def precision(self) -> int:
        step = math.ceil(-_decimals(self.nu)) - self.growth
        bulk = _decimals(1 + abs(self.well.bottom) + abs(self.well.around)) + abs(self.smallness)
        return (self.order + 2) * step + math.ceil(bulk) + 3 * GUARD_DIGITS

    def direct(self, wanted: tuple[int, ...] = (0,)) -> Direct:
        """These levels, which are near each other."""
        if wanted not in self._solutions:
            basis = levels_within(min(wanted), max(wanted), self.order)
            self._solutions[wanted] = Direct(self.well, self.nu, basis, wanted)
        return self._solutions[wanted]

    @cached_property
    def marginal(self) -> Marginal:
        if self.derivation.prior == "smooth":
            return SmoothDirect(self.well, self.nu, levels_within(0, 0, self.order))
        return self.direct()

    def held(self, name: str, series: sympy.Expr, direct: arb, power: int, at: Mapping | None = None) -> Comparison:
        """One row for a whole series."""
        return worst_of(name, self.coefficients(name, terms_of(series), direct, power, at))

    def coefficients(
        self, name: str, terms: Terms, direct: arb, power: int, at: Mapping | None = None, order: int | None = None
    ) -> list[Comparison]:
        """A row for each power of ν in a series of dimension x**power, with its other symbols `at` these values."""
        if max(terms, default=0) > self.derivation.order:
            raise ArithmeticError(f"{name} has a term past its order")
        value, point, rows = Evaluation({**self.values, **(at or {})}), ball(self.nu), []
        first, growth = min([0, *terms]), arb(10) ** self.growth
        unit = (ball(self.variance) / growth).sqrt() ** power * growth**first  # what a zero is measured by
        for a in range(first, (order or self.order) + 1):
            formula = terms.get(a, sympy.S.Zero)
            coefficient = arb(0) if 0 in value(formula) else value(formula)
            unit = abs(coefficient) if coefficient != 0 else unit
            exact = formula if formula.is_Rational else decimal(coefficient, self.required)
            rows.append(Comparison(f"{name}, nu^{a}", exact, direct / point**a, self.required, self.required, unit))
            direct, unit = direct - coefficient * point**a, unit * growth
        return rows

    def refined(self, group: Callable[["Trial"], Found]) -> list[Comparison | Unchecked]:
        """The rows of a group. A smaller ν mends a row that fails by the order left out, and never a wrong one."""
        with working_digits(self.precision):
            rows = list(group(self))
        failed = any(isinstance(row, Comparison) and not measured(row, self.digits).passed for row in rows)
        return self._finer.refined(group) if failed and self.refinement < 2 ** (MAX_NU_TRIES - 1) else rows

    @cached_property
    def _finer(self) -> "Trial":
        return replace(self, refinement=2 * self.refinement)


def terms_of(series: sympy.Expr) -> dict[int, sympy.Expr]:
    """Of a result that is collected by powers of ν."""
    found: dict[int, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(series) if series != 0 else ():
        coefficient, rest = term.as_independent(nu, as_Add=False)
        factor, power = rest.as_coeff_exponent(nu)
        if factor != 1 or not power.is_Integer:
            raise ArithmeticError(f"{term} is not one power of nu with its coefficient")
        found.setdefault(int(power), []).append(coefficient)
    return {power: sympy.Add(*parts) for power, parts in found.items()}


def _decimals(number: sympy.Expr) -> float:
    return float(sympy.log(abs(number).evalf(15), 10).evalf(15))

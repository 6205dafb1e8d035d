"""The results of a derivation as numbers at one ν, each with its error."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import sympy
from flint import fmpq

from bftsym.errors import AccuracyWarning
from bftsym.symbolic.formulas.parsing import Value, value_of
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.prior import BROWNIAN, Prior
from bftsym.symbolic.prior_routes import prior_route
from bftsym.symbolic.progress import showing_progress
from bftsym.symbolic.reach import MAX_DIGITS, MAX_LEVEL, MAX_MOMENTS, Request, whole_number
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.routes import OperatorRoute, Route
from bftsym.symbolic.spectrum.eigenproblem import Eigenproblem, Measured, NoLevel
from bftsym.symbolic.spectrum.landscape import Landscape
from bftsym.symbolic.spectrum.precision import working_digits
from bftsym.symbolic.spectrum.resummation import SUMS
from bftsym.symbolic.symbols import rational

METHODS = (*SUMS, "exact")
# Of the method "exact": unless others are asked for, and before it gives up.
DEFAULT_EXACT_DIGITS, MIN_EXACT_DIGITS = 15, 5
ERROR_ORDERS, ERROR_LOOPS = 4, 2  # orders that estimate a sum's error: the operator's at least, and the costlier loops'
MIN_CONFIRMING_DIGITS, MAX_CONFIRMING_DIGITS = 10, 100  # the digits of the direct solutions that confirm a sum's error

Measure = Callable[[Eigenproblem, int], Measured]


class Estimate(NamedTuple):
    """A value and the estimated size of its error. `float(estimate)` is the value."""

    value: sympy.Float
    error: sympy.Float

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        digits = int(sympy.log(1 + abs(self.value) / self.error, 10).evalf()) + 3 if self.error else 15
        return f"{self.value.evalf(digits)!s} +- {self.error.evalf(2)!s}"


@dataclass(frozen=True)
class Values:
    """The series through ν**order summed at one ν, or for the method "exact" the eigenproblem solved there."""

    potential: Potential
    order: int
    nu: sympy.Rational
    method: str
    progress: bool = True
    digits: int = DEFAULT_EXACT_DIGITS
    prior: Prior = BROWNIAN

    def moment(self, n: int) -> Estimate:
        """⟨xⁿ⟩."""
        n = whole_number("n", n, 1, MAX_MOMENTS if self.method == "exact" else 2 * self.order)
        return self._value(f"moment {n}", lambda route: route.moment(n), lambda p, d: p.moment(n, d), n % 2 == 0)

    def cumulant(self, n: int) -> Estimate:
        """Cumulant n."""
        n = whole_number("n", n, 1, MAX_MOMENTS if self.method == "exact" else max(self.order + 1, 4))
        return self._value(f"cumulant {n}", lambda route: route.cumulant(n), lambda p, d: p.cumulant(n, d), n == 2)

    def energy(self, level: int = 0) -> Estimate:
        """An eigenvalue of −ν ∂ₓ² + U/(2ν), counted from 0."""
        Request(self.potential, self.order, self.prior, False).require_brownian("energy")
        level = whole_number("level", level, 0, MAX_LEVEL)
        floor = self.potential.bottom / (2 * self.nu)
        return self._value("the energy", lambda route: route.energy(level), Eigenproblem.energy, True, floor, level)

    @cached_property
    def _operator(self) -> Route:
        # xᵏ alone enters every k/2 − 1 orders.
        lowest = next((k for k in range(3, 2 * self.order + 50) if self.potential.taylor(k) != 0), 3)
        order = self.order + max(ERROR_ORDERS, 3 * (lowest - 2) // 2)
        return _route(self.potential.formula, self.potential.around, BROWNIAN, order)

    @cached_property
    def _loops(self) -> Route:
        return _route(self.potential.formula, self.potential.around, self.prior, self.order + ERROR_LOOPS)

    def _value(
        self,
        name: str,
        series: Callable[[Any], sympy.Expr],
        measure: Measure,
        positive: bool,
        floor: sympy.Expr = sympy.S.Zero,
        level: int = 0,
    ) -> Estimate:
        """`floor` is the part that is not in the series' powers from ν⁰ on. `positive` says so of the rest."""
        problem = _eigenproblem(self.potential.formula, self.potential.around, self.nu, level, self.method != "exact")
        if self.method == "exact":
            return self._solved(name, partial(measure, problem), self.digits)
        value, spread, pole = self._summed(series, self._operator)
        error = self._confirmed(name, value + _fraction(floor, MAX_DIGITS), spread, partial(measure, problem))
        if self.prior != BROWNIAN:
            # It has no direct solution. But it has the same Gaussian, so it misses what the Brownian series misses.
            missed = error if error > spread else 0
            value, spread, pole = self._summed(series, self._loops)
            error = max(spread, missed)
        if pole is not None:
            self._warn(
                f"the Borel approximant of {name} has a pole on the path, at {pole * float(self.nu):.3g}; this is the "
                "principal value, with the ambiguity in its error. If other orders keep the pole, the series has no sum"
            )
        if positive and value < 0:
            self._warn(f"{name} comes out impossibly low: the series has failed here")
        value += _fraction(floor, self._digits)
        rounding = abs(value) / 10**self._digits if error else 0
        return Estimate(sympy.Float(value, self._digits), sympy.Float(error + rounding, 15))

    def _solved(self, name: str, measure: Callable[[int], Measured], digits: int) -> Estimate:
        """Where the digits need too large a grid, half as many may not."""
        try:
            value, error, _, converged = measure(digits)
        except NoLevel:
            if digits < 2 * MIN_EXACT_DIGITS:
                raise
            return self._solved(name, measure, digits // 2)
        if not converged or digits < self.digits:
            reached = int(sympy.log(1 + abs(value) / error, 10).evalf())
            self._warn(f"the grids give {name} to {reached} digits only: the level is wide, or meets a wall or a kink")
        return Estimate(sympy.Float(value, digits + 15), sympy.Float(error + abs(value) / 10 ** (digits + 10), 15))

    @cached_property
    def _digits(self) -> int:
        """More than the series can give."""
        smallness = int(abs(sympy.log(self.nu / self.potential.frequency, 10).evalf()))
        return 30 + self._operator.order * max(4, smallness + 1)

    def _summed(
        self, series: Callable[[Any], sympy.Expr], route: Route
    ) -> tuple[sympy.Rational, sympy.Rational, float | None]:
        with showing_progress(self.progress):
            exact = [c * self.nu**a for a, c in enumerate(coefficients(series(route), route.order))]
        terms = [fmpq(c.p, c.q) for c in (_fraction(term, 3 * self._digits) for term in exact)]
        with working_digits(3 * self._digits):
            value, error, pole = SUMS[self.method](terms, self.order)
        return rational(value), rational(error), pole

    def _confirmed(
        self, name: str, value: sympy.Rational, error: sympy.Rational, measure: Callable[[int], Measured]
    ) -> sympy.Rational:
        """The error, raised where the well's direct solution shows more. No few terms foresee a steep wall."""
        claimed = int(sympy.log(1 + abs(value) / error, 10).evalf()) if error else MAX_CONFIRMING_DIGITS
        for digits in (MIN_CONFIRMING_DIGITS, min(max(claimed, MIN_CONFIRMING_DIGITS) + 2, MAX_CONFIRMING_DIGITS)):
            try:
                direct = measure(digits)
            except NoLevel:
                if digits == MIN_CONFIRMING_DIGITS:
                    self._warn(f"nothing confirms {name}: the well may be too shallow to hold the level")
                break
            miss, doubt = abs(value - direct.value), direct.error + direct.leak
            if miss > error + doubt or (miss > error > doubt):
                return 2 * miss + doubt
            if error > doubt or not direct.converged:
                return max(error, direct.leak)
        return error

    def _warn(self, message: str) -> None:
        warnings.warn(f"at nu = {float(self.nu):g}, {message}", AccuracyWarning, stacklevel=4)


def values_at(
    request: Request, nu: Value, method: str, digits: int | None, parameters: Mapping[str, Value], progress: bool
) -> Values:
    """Check what was asked of `Derivation.at`."""
    if method not in METHODS:
        raise ValueError(f"there is no method {method!r}; choose {', '.join(METHODS)}")
    if digits is not None and method != "exact":
        raise ValueError("a series gives what digits it can; to choose them, use method='exact'")
    if (point := _number("nu", nu)) <= 0:
        raise ValueError(f"nu must be positive, not {nu}")
    if set(parameters) != set(names := [str(symbol) for symbol in request.potential.parameters]):
        raise ValueError(
            f"give a value to each parameter of the potential (--set), and no others: {names or 'it has none'}"
        )
    potential = request.potential.given({name: _number(name, value) for name, value in parameters.items()})
    if method == "exact":
        request.require_brownian("eigenproblem")
    else:
        replace(request, potential=potential).require("operator" if request.prior == BROWNIAN else "loops")
    digits = whole_number("digits", DEFAULT_EXACT_DIGITS if digits is None else digits, 1, MAX_DIGITS)
    return Values(potential, request.order, _fraction(point, 2 * MAX_DIGITS), method, progress, digits, request.prior)


@lru_cache(maxsize=2)  # the methods share its series
def _route(formula: sympy.Expr, around: sympy.Expr, prior: Prior, order: int) -> Route:
    potential = Potential(formula, around)
    return OperatorRoute(potential, order) if prior == BROWNIAN else prior_route(prior, "loops", potential, order)


@lru_cache(maxsize=4)  # the methods and the observables share its grids
def _eigenproblem(formula: sympy.Expr, around: sympy.Expr, nu: sympy.Rational, level: int, alone: bool) -> Eigenproblem:
    return Eigenproblem(Landscape(Potential(formula, around), nu), level, alone)


def _number(name: str, value: object) -> sympy.Expr:
    number = value_of(name, value)
    if not (number.is_number and number.is_real):
        raise ValueError(f"{name} must be a finite real number, not {value!r}")
    return number


def _fraction(number: sympy.Expr, digits: int) -> sympy.Rational:
    return number if number.is_Rational else sympy.Rational(number.evalf(digits))

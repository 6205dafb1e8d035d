"""A likelihood as data: a formula in y and s, from which its derivatives in s follow. The named ones are a table."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from bftsym.symbolic.formulas.parsing import parse

s, y = Symbol("s"), Symbol("y")
Steps = list[tuple[Symbol, Expr]]
Series = Callable[[int], Expr]  # the Taylor coefficients in s about any point
MAX_MULTIPLIED_POWER = 8  # whole powers up to this are products, since the general rule divides by a base that may be 0


@dataclass(frozen=True)
class Definition:
    density: str  # the log density of y, with every term
    quantity: str = "s"  # what is reported: a rising formula in s
    label: str = "s"  # its name
    support: str = ""  # comparisons that each row must pass; other symbols are positive
    defaults: Mapping[str, float] = field(default_factory=dict)
    law: str = ""  # a method of numpy's Generator and its arguments, for replicates of y and the test of fit
    scaled: str = "y"  # what to make of that method's draw


LOGISTIC, COUNT_SUPPORT = "1/(1 + exp(-s))", "y whole, y >= 0"
# fmt: off
NAMED = {
    "gaussian": Definition(
        "-(y - s)^2/(2*sd^2) - log(sd) - log(2*pi)/2", "s", "mean", law="normal, s, sd"),
    "student": Definition(
        "-(df + 1)/2*log(1 + (y - s)^2/(df*scale^2)) + loggamma((df + 1)/2) - loggamma(df/2) - log(pi*df*scale^2)/2",
        "s", "centre", law="standard_t, df", scaled="s + scale*y"),
    "binomial": Definition(
        "y*s - n*log(1 + exp(s)) + loggamma(n + 1) - loggamma(y + 1) - loggamma(n - y + 1)",
        LOGISTIC, "probability", f"{COUNT_SUPPORT}, n whole, n >= 0, y <= n", {"n": 1}, f"binomial, n, {LOGISTIC}"),
    "poisson": Definition(
        "y*s - exposure*exp(s) + y*log(exposure) - loggamma(y + 1)",
        "exp(s)", "rate", f"{COUNT_SUPPORT}, exposure >= 0", {"exposure": 1}, "poisson, exposure*exp(s)"),
    "negative_binomial": Definition(
        "y*s - (y + size)*log(1 + exposure*exp(s)/size) + y*log(exposure/size)"
        " + loggamma(y + size) - loggamma(size) - loggamma(y + 1)",
        "exp(s)", "rate", f"{COUNT_SUPPORT}, exposure >= 0", {"exposure": 1},
        "negative_binomial, size, size/(size + exposure*exp(s))"),
    "gamma": Definition(
        "-shape*(s + y*exp(-s)) + shape*log(shape) + (shape - 1)*log(y) - loggamma(shape)",
        "exp(s)", "mean", "y > 0", law="gamma, shape, exp(s)/shape"),
    "variance": Definition(
        "-s/2 - y^2*exp(-s)/2 - log(2*pi)/2", "exp(s/2)", "standard deviation", law="normal, 0, exp(s/2)"),
}
# fmt: on


class softplus(sympy.Function):
    """ln(1 + eᵘ), which can be evaluated where eᵘ overflows."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return logistic(self.args[0])


class logistic(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Expr:
        return self - self**2


class tail(sympy.Function):
    """exp(−|u|), from which both of those follow."""


class Derivative(NamedTuple):
    steps: Steps  # named partial results that it is the first to need
    value: Expr


@dataclass(frozen=True)
class DerivedLikelihood:
    density: Expr
    symbols: list[Symbol]  # other than y and s, sorted
    constant: Expr  # the terms without s
    derivatives: list[Derivative]  # of the rest, from order 0; it stops early where all that follow are 0
    quantity: Expr
    growth: float | None  # c where the quantity is a multiple of exp(c s), 0 where it is linear, and else None
    law: tuple[str, list[Expr], Expr] | None


def derived_likelihood(definition: Definition, highest: int) -> DerivedLikelihood:
    """The derivatives through order `highest`. Their number of terms grows as its square, however nested the
    formula."""
    density, quantity = read(definition.density, "likelihood"), read(definition.quantity, "quantity")
    if not density.has(s) or not density.has(y):
        raise ValueError(
            f"the likelihood must be one of {', '.join(NAMED)}, or a formula for the log density in y and s, such as "
            f'"y*s - exp(s)"; not {definition.density[:60]!r}'
        )
    if quantity.free_symbols != {s}:
        raise ValueError(f'the quantity must be a rising formula in s alone, such as "exp(s)", not {quantity}')
    constant, varying = _stable(density).as_independent(s, as_Add=True)
    degree = sympy.degree(varying, s) if varying.is_polynomial(s) else highest
    expansion, derivatives = _Expansion(), []
    for order in range(min(max(degree, 2), highest) + 1):
        known = len(expansion.steps)
        value = math.factorial(order) * expansion.series(varying)(order)
        derivatives.append(Derivative(expansion.steps[known:], value))
    method, *arguments = (part.strip() for part in definition.law.split(","))
    law = (method, [parse(text) for text in arguments], parse(definition.scaled)) if method else None
    symbols = sorted(density.free_symbols - {s, y}, key=str)
    return DerivedLikelihood(density, symbols, constant, derivatives, quantity, _growth(quantity), law)


def read(text: str, role: str) -> Expr:
    """By the parser of potentials, with its messages reworded."""
    try:
        formula = parse(text)
    except ValueError as error:
        example = {"likelihood": "y*s - exp(s)", "quantity": "exp(s)"}[role]
        raise ValueError(str(error).replace("potential", role).replace("x^2/2 + g*x^4", example)) from None
    if formula.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        raise ValueError(f"the {role} holds a number that is not finite and real, such as 1/0 or log(-1)")
    return formula.replace(lambda part: part.func == sympy.log and part.args[0].func == sympy.gamma, _loggamma)


def _loggamma(logarithm: Expr) -> Expr:
    return sympy.loggamma(logarithm.args[0].args[0])


def _growth(quantity: Expr) -> float | None:
    slope, ratio = quantity.diff(s), quantity.diff(s) / quantity
    if not (slope.is_number or ratio.is_number):
        return None
    if not slope.subs(s, 0) > 0:
        raise ValueError(f"the quantity must rise with s, which {quantity} does not; choose another formula")
    return 0.0 if slope.is_number else float(ratio) if ratio > 0 else None


def _stable(formula: Expr) -> Expr:
    """With ln(a + b eᵘ) as ln a + softplus(u + ln(b/a)), where a and b are positive if their symbols are."""

    def rewritten(argument: Expr) -> Expr:
        a, rest = argument.as_independent(s, as_Add=True)
        b, wave = rest.as_independent(s, as_Add=False)
        positive = {symbol: sympy.Dummy(positive=True) for symbol in argument.free_symbols - {y}}
        if wave.func == sympy.exp and a.xreplace(positive).is_positive and b.xreplace(positive).is_positive:
            return sympy.log(a) + softplus(wave.args[0] + sympy.log(b / a))
        return sympy.log(argument)

    return formula.replace(sympy.log, rewritten)


class _Expansion:
    """Arithmetic on Taylor series whose coefficients are names, each defined in `steps` when it is first needed."""

    def __init__(self) -> None:
        self.steps: Steps = []
        self._names: dict[Expr, Symbol] = {}
        self._series: dict[Expr, Series] = {}

    def series(self, part: Expr) -> Series:
        if part not in self._series:
            rule = self._rule(part)
            self._series[part] = cache(lambda k: self._named(rule(k)))
        return self._series[part]

    def _named(self, value: Expr) -> Expr:
        number, rest = value.as_content_primitive()
        if rest.could_extract_minus_sign():
            number, rest = -number, -rest
        if not (rest.is_Atom or rest in self._names):
            self._names[rest] = sympy.Dummy(f"step{len(self.steps):06}")  # terms are sorted by name
            self.steps.append((self._names[rest], rest))
        return number * self._names.get(rest, rest)

    def _rule(self, part: Expr) -> Series:
        if not part.has(s):
            return lambda k: sympy.S.Zero if k else part
        if part == s:
            return lambda k: s if k == 0 else sympy.Integer(k == 1)
        if part.is_Add:
            return lambda k: sympy.Add(*(self.series(term)(k) for term in part.args))
        if part.is_Mul:
            factor, rest = part.as_independent(s, as_Add=False)
            return self._product(*(part.as_two_terms() if factor == 1 else (factor, rest)))
        if part.is_Pow and part.exp.has(s):
            return lambda k: self.series(sympy.exp(part.exp * sympy.log(part.base), evaluate=False))(k)
        if part.is_Pow and part.exp.is_Integer and 1 < part.exp <= MAX_MULTIPLIED_POWER:
            return self._product(part.base, part.base ** (part.exp - 1))
        return self._power(part) if part.is_Pow else self._composed(part)

    def _product(self, first: Expr, second: Expr) -> Series:
        def rule(k: int) -> Expr:
            left = {i: c for i in range(k + 1) if (c := self.series(first)(i)) != 0}
            return sympy.Add(*(c * self.series(second)(k - i) for i, c in left.items()))

        return rule

    def _power(self, part: Expr) -> Series:
        """h = fᵖ, from f h′ = p f′ h."""

        def rule(k: int) -> Expr:
            base, p = self.series(part.base), self.series(part.exp)(0)
            if k == 0:
                return base(0) ** p
            terms = (((p + 1) * i - k) * base(i) * self.series(part)(k - i) for i in range(1, k + 1) if base(i) != 0)
            return sympy.Add(*terms) * self._named(1 / base(0)) / k

        return rule

    def _composed(self, part: Expr) -> Series:
        """h = f(g), from h′ = f′(g) g′. The series of f′(g) may refer back to h, as it does for exp."""
        *orders, argument = part.args  # polygamma has an order first
        if not isinstance(part, sympy.Function) or isinstance(part, sympy.Abs | sympy.re | sympy.im):
            raise ValueError(f"the likelihood must be smooth in s, and {part} is not; for |u| write sqrt(u^2 + 0.01)")

        def rule(k: int) -> Expr:
            inner = self.series(argument)
            if k == 0 and isinstance(part, softplus | logistic):
                return part.func(inner(0), self._named(tail(inner(0))))
            if k == 0:
                return part.func(*orders, inner(0), evaluate=False)
            slope = self.series(part.fdiff(len(part.args)))
            return sympy.Add(*(i * inner(i) * slope(k - i) for i in range(1, k + 1) if inner(i) != 0)) / k

        return rule

"""The potential U(x): read, checked, and reduced to its derivatives at 0."""

import math
import re
from collections.abc import Iterable

import sympy

from bftsym.symbolic.formulas.parsing import MAX_LENGTH, MAX_NESTING, parse
from bftsym.symbolic.formulas.taylor import is_zero, taylor_series
from bftsym.symbolic.symbols import x

POISSON = "exp(x) - 1 - x"
MAX_PARAMETERS = 24


class Potential:
    """An analytic U with U′(0) = 0 and U″(0) = 1, from text or a SymPy expression. Other symbols are parameters."""

    def __init__(self, source: str | sympy.Expr = POISSON) -> None:
        self.formula = formula_of(source)
        self.parameters: tuple[sympy.Symbol, ...] = tuple(sorted(self.formula.free_symbols - {x}, key=str))
        self._taylor: dict[int, sympy.Expr] = {1: sympy.S.Zero, 2: sympy.S.Half}  # as checked below
        self._check_names()
        try:
            self._series = taylor_series(self.formula)
            self._check_minimum()
        except RecursionError:
            raise ValueError(f"cannot expand {self.formula} about x = 0; give its Taylor polynomial instead") from None

    def __repr__(self) -> str:
        return f"Potential({str(self.formula)!r})"

    def taylor(self, power: int) -> sympy.Expr:
        """The coefficient of x**power."""
        if power not in self._taylor:
            value = self._series[power]
            if any(part.base.is_Add and part.exp.is_negative for part in value.atoms(sympy.Pow)):
                value = sympy.expand_mul(sympy.factor(value), deep=False)  # what is below the bar may cancel
            self._taylor[power] = value
        return self._taylor[power]

    def coupling(self, degrees: Iterable[int]) -> sympy.Expr:
        """The product of the derivatives U⁽ᵏ⁾(0) over vertices of these degrees k."""
        return sympy.expand_mul(sympy.Mul(*(self.taylor(k) * math.factorial(k) for k in degrees)), deep=False)

    def degrees(self, highest: int) -> tuple[int, ...]:
        """The degrees from 3 to `highest` at which U has a vertex."""
        return tuple(k for k in range(3, highest + 1) if self.taylor(k) != 0)

    def _check_names(self) -> None:
        if not self.formula.has(x):
            raise ValueError(f"the potential {self.formula} does not depend on x; write it in x, like {POISSON}")
        if len(self.parameters) > MAX_PARAMETERS:
            raise ValueError(f"the potential has more than {MAX_PARAMETERS} parameters; give some of them values")
        for parameter in self.parameters:
            if re.fullmatch(r"nu|ν|z[0-9]+", parameter.name):
                raise ValueError(f"the results are written in nu and z1, z2, ...; rename the parameter {parameter}")

    def _check_minimum(self) -> None:
        slope, curvature = self._series[1], 2 * self._series[2]
        if not is_zero(slope):
            raise ValueError(
                f"the potential has the slope {slope} at x = 0, and it must be 0; "
                f"subtract {slope * x} from it, or shift x so that its minimum is at 0"
            )
        if is_zero(curvature - 1):
            return
        if is_zero(curvature) or curvature.is_negative:
            way_out = f"add {(1 - curvature) * x**2 / 2} to it, or expand about a minimum that is quadratic"
        else:
            way_out = f"divide it by {curvature}, and nu by the square root of that"
        raise ValueError(f"the potential has the curvature {curvature} at x = 0, and it must be 1; {way_out}")


def formula_of(source: object) -> sympy.Expr:
    """Text or the caller's expression in our own x, with floats read as the decimals that they print as."""
    if isinstance(source, str):
        return parse(source)
    if not isinstance(source, sympy.Expr):
        raise ValueError(f"the potential must be text or a SymPy expression in x, not {type(source).__name__}")
    level, size = [source], 0
    for _ in range(3 * MAX_NESTING):  # a bracket of the text is up to three levels of the tree
        level = [argument for part in level for argument in part.args]
        if (size := size + len(level)) > MAX_LENGTH:
            raise ValueError(f"the potential has more than {MAX_LENGTH} parts; shorten it")
    if level:
        raise ValueError(f"the potential is nested more than {MAX_NESTING} deep; write it with fewer brackets")
    exact = {number: sympy.Rational(str(number)) for number in source.atoms(sympy.Float)}
    return source.xreplace(exact | {symbol: x for symbol in source.free_symbols if str(symbol) == "x"})

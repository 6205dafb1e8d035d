"""The potential U(x): read, checked, and reduced to the Taylor series of one well."""

import math
import re
from collections.abc import Iterable, Mapping

import sympy

from bftsym.symbolic.formulas.fractions import is_zero, lowest_terms
from bftsym.symbolic.formulas.parsing import Value, formula_of, value_of
from bftsym.symbolic.formulas.taylor import taylor_series
from bftsym.symbolic.symbols import x

POISSON = "exp(x) - 1 - x"
MAX_PARAMETERS = 24


class Potential:
    """An analytic U with a quadratic minimum at `around`, from text or a SymPy expression.

    Symbols other than x are parameters, unless `values` sets them. The routes see the unit well
    V(y) = U(around + y)/`curvature`. Since −ν ∂² + U/(2ν) is ω (−ν′ ∂² + V/(2ν′)), with ω² the curvature and
    ν′ = ν/ω, their results need only be rescaled.
    """

    def __init__(
        self, source: str | sympy.Expr = POISSON, around: Value = 0, values: Mapping[str, Value] | None = None
    ) -> None:
        self.formula = formula_of(source)
        self.around = self.in_own_symbols(value_of("around", around))
        self._substitute(values or {})
        self._taylor: dict[int, sympy.Expr] = {1: sympy.S.Zero, 2: sympy.S.Half}  # as checked below
        self._check_names()
        try:
            self._series = taylor_series(self.formula, self.around)
            self.bottom, self.curvature = self._series[0], lowest_terms(2 * self._series[2])
        except RecursionError:
            raise ValueError(
                f"cannot expand {self.formula} about x = {self.around}; give its Taylor polynomial instead"
            ) from None
        self._check_minimum()
        self.frequency = sympy.sqrt(self.curvature)  # ω

    def __repr__(self) -> str:
        return f"Potential({str(self.formula)!r}{f', around={str(self.around)!r}' if self.around != 0 else ''})"

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """Sorted by name."""
        return tuple(sorted((self.formula.free_symbols | self.around.free_symbols) - {x}, key=str))

    def in_own_symbols(self, formula: sympy.Expr) -> sympy.Expr:
        """With the potential's symbol for each name that it holds too, whatever assumptions either carries."""
        own = {symbol.name: symbol for symbol in self.formula.free_symbols}
        return formula.xreplace({symbol: own.get(symbol.name, symbol) for symbol in formula.free_symbols})

    def given(self, values: Mapping[str, Value]) -> "Potential":
        """The potential with values for some of its parameters."""
        return Potential(self.formula, self.around, values)

    def taylor(self, power: int) -> sympy.Expr:
        """The coefficient of y**power in the unit well."""
        if power not in self._taylor:
            self._taylor[power] = lowest_terms(self._series[power] / self.curvature)
        return self._taylor[power]

    def coupling(self, degrees: Iterable[int]) -> sympy.Expr:
        """The product of the unit well's derivatives V⁽ᵏ⁾(0) over vertices of these degrees k."""
        return lowest_terms(sympy.Mul(*(self.taylor(k) * math.factorial(k) for k in degrees)))

    def degrees(self, highest: int) -> tuple[int, ...]:
        """The degrees from 3 to `highest` at which U has a vertex."""
        return tuple(k for k in range(3, highest + 1) if self.taylor(k) != 0)

    def _substitute(self, values: Mapping[str, Value]) -> None:
        symbols = {symbol.name: symbol for symbol in self.parameters}
        if unknown := sorted(values.keys() - symbols.keys()):
            raise ValueError(f"the potential has no parameter {unknown[0]}; it has {', '.join(symbols) or 'none'}")
        chosen = {symbols[name]: self.in_own_symbols(value_of(name, value)) for name, value in values.items()}
        formula = self.formula.xreplace(chosen)
        if chosen and formula.has(sympy.nan, sympy.zoo):
            raise ValueError(f"{self.formula} is undefined at {chosen}; give its limit there as the potential")
        self.formula, self.around = formula, self.around.xreplace(chosen)

    def _check_names(self) -> None:
        if not self.formula.has(x):
            raise ValueError(f"the potential {self.formula} does not depend on x; write it in x, like {POISSON}")
        if len(self.parameters) > MAX_PARAMETERS:
            raise ValueError(f"the potential has more than {MAX_PARAMETERS} parameters; give some of them values")
        for parameter in self.parameters:
            if re.fullmatch(r"nu|ν|z[0-9]+", parameter.name):
                raise ValueError(f"the results are written in nu and z1, z2, ...; rename the parameter {parameter}")

    def _check_minimum(self) -> None:
        if not is_zero(slope := self._series[1]):
            raise ValueError(
                f"the potential has the slope {slope} at x = {self.around}, and it must be 0; subtract {slope * x} "
                "from it, or give its minimum exactly as around (--around), like 'sqrt(2)'"
            )
        real = {symbol: sympy.Dummy(real=True) for symbol in self.parameters if symbol.is_real is None}
        if is_zero(self.curvature) or self.curvature.xreplace(real).is_positive is False:
            raise ValueError(
                f"the potential has the curvature {self.curvature} at x = {self.around}, and it must be positive; "
                "give a minimum that is quadratic as around (--around)"
            )

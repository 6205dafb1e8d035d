"""A formula as a ball. SymPy's own substitution takes minutes on a kernel, whose terms share their Min and Max."""

from collections.abc import Mapping
from functools import reduce
from operator import add, mul

import flint
import sympy
from flint import arb, fmpq

from bftsym.symbolic.spectrum.precision import ball


class Evaluation:
    """At exact values of the symbols, and at the working precision."""

    def __init__(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        self._values, self._known = values, dict[sympy.Basic, arb]()

    def __call__(self, formula: sympy.Basic) -> arb:
        if formula not in self._known:
            self._known[formula] = self._found(formula)
        return self._known[formula]

    def size(self, formula: sympy.Basic) -> arb:
        """With every term taken as positive: what the rounding of floats is in proportion to."""
        if formula.is_Add or formula.is_Mul:
            return reduce(add if formula.is_Add else mul, map(self.size, formula.args))
        return self.size(self._piece(formula)) if isinstance(formula, sympy.Piecewise) else abs(self(formula))

    def _found(self, formula: sympy.Basic) -> arb:
        if formula.is_Rational:
            return arb(fmpq(formula.p, formula.q))
        if formula.is_Add or formula.is_Mul:
            return reduce(add if formula.is_Add else mul, map(self, formula.args))
        if formula.is_Pow and formula.exp.is_Integer:
            base = self(formula.base)
            return (arb(0) if 0 in base else base) ** int(formula.exp)  # the power of a ball about 0 is NaN
        if isinstance(formula, sympy.exp | sympy.Abs):
            return (arb.exp if isinstance(formula, sympy.exp) else abs)(self(formula.args[0]))
        if isinstance(formula, sympy.Max | sympy.Min):
            return reduce(arb.max if isinstance(formula, sympy.Max) else arb.min, map(self, formula.args))
        if isinstance(formula, sympy.Piecewise):
            return self(self._piece(formula))
        value = ball(formula.xreplace(self._values))
        return value * arb(1, arb(10) ** -flint.ctx.dps)

    def _piece(self, cases: sympy.Piecewise) -> sympy.Expr:
        return next(piece for piece, where in cases.args if self._holds(where))

    def _holds(self, condition: sympy.Basic) -> bool:
        if condition.is_Relational:
            return bool(condition.func(float(self(condition.lhs)), float(self(condition.rhs))))
        return bool(condition.xreplace(self._values))


def decimal(value: arb, digits: int | None = None) -> sympy.Float:
    """The middle of a ball, by default to the working precision."""
    return sympy.Float._new(value.mid()._mpf_, flint.ctx.prec if digits is None else 4 * digits, zero=False)

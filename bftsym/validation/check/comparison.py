"""Two values that must agree, and the measure of how far they do."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import mpmath
import sympy

SPARE_DIGITS = 10  # shown beyond those required


class Comparison(NamedTuple):
    """The engine's value, and the same by other means. Floats or finite differences limit it to `most` digits."""

    name: str
    exact: sympy.Expr | float
    numeric: Any  # whatever mpmath converts
    most: int | None = None


class Check(NamedTuple):
    """A closed form, the same quantity by numerics, how many digits agree, and how many must."""

    name: str
    exact: str
    quadrature: str
    digits: int
    required: int

    @property
    def passed(self) -> bool:
        return self.digits >= self.required


def measured(comparison: Comparison, digits: int) -> Check:
    """The agreement between the closed form and the decimal string, as a reader would find it."""
    name, exact, numeric, most = comparison
    required = min(digits, most or digits)
    shown = required + SPARE_DIGITS
    with mpmath.workdps(shown + 10):
        text = mpmath.nstr(_number(numeric), shown, strip_zeros=False, min_fixed=-5)
        error = abs(mpmath.mpf(text) - _number(exact)) / (abs(_number(exact)) or 1)
        agreed = int(-mpmath.log10(max(error, mpmath.mpf(10) ** (1 - shown)))) if error < 1 else 0
    return Check(name, str(exact), text, agreed, required)


def worst(name: str, pairs: Iterable[tuple[sympy.Expr | float, Any]], most: int) -> Comparison:
    """Of many values and their numerical counterparts, those that agree least."""
    found = [Comparison(name, exact, numeric, most) for exact, numeric in pairs]
    return min(found, key=lambda one: measured(one, most).digits)._replace(name=f"{name}, worst of {len(found)}")


def _number(value: Any) -> mpmath.mpf:
    return mpmath.mpf(value.evalf(mpmath.mp.dps) if isinstance(value, sympy.Expr) else value)

"""Two values that must agree, and the measure of how far they do."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import mpmath
import sympy

EXTRA_SHOWN_DIGITS = 10  # shown beyond those required


class Comparison(NamedTuple):
    """The engine's value, and the same by other means. Floats or finite differences limit it to `most` digits.

    It must meet `least` digits, however few are asked for. They count from `unit`, by default the value's own size.
    """

    name: str
    exact: sympy.Expr | float
    numeric: Any  # whatever mpmath converts
    most: int | None = None
    least: int = 1
    unit: Any = None


class Unchecked(NamedTuple):
    """A result that has no row: one that is never tried, or that the engine `refused` to give."""

    name: str
    reason: str
    refused: bool = False

    def __str__(self) -> str:
        return f"{self.name}: {self.reason}"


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
    name, exact, numeric, most, least, unit = comparison
    required = max(min(digits, most or digits), least)
    shown = required + EXTRA_SHOWN_DIGITS
    with mpmath.workdps(shown + 10):
        value = _number(exact)
        size = abs(value if unit is None else _number(unit)) or 1
    extra = int(mpmath.log10(abs(value) / size)) if mpmath.isfinite(value) and abs(value) > size else 0
    with mpmath.workdps(shown + extra + 10):
        text = mpmath.nstr(_number(numeric), shown + extra, strip_zeros=False, min_fixed=-5)
        error = abs(mpmath.mpf(text) - _number(exact)) / size
        agreed = int(-mpmath.log10(max(error, mpmath.mpf(10) ** (1 - shown)))) if error < 1 else 0
    return Check(name, str(exact), text, agreed, required)


def worst(name: str, pairs: Iterable[tuple[sympy.Expr | float, Any]], most: int, least: int = 1) -> Comparison:
    """Of many values and their numerical counterparts, those that agree least."""
    return worst_of(name, [Comparison(name, exact, numeric, most, least) for exact, numeric in pairs])


def worst_of(name: str, found: list[Comparison]) -> Comparison:
    """Of comparisons that each have their `most` digits, the first that fails, or else the nearest to failing."""

    def margin(one: Comparison) -> int:
        check = measured(one, one.most or 1)
        return max(check.digits - check.required, -1)

    chosen = min(found, key=margin)
    return chosen._replace(name=f"{name}{chosen.name.removeprefix(name)}, worst of {len(found)}")


def _number(value: Any) -> mpmath.mpf:
    return mpmath.mpf(value.evalf(mpmath.mp.dps) if isinstance(value, sympy.Expr) else value)

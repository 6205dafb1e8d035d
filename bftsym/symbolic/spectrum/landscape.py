"""A potential at one ν, away from its minimum: its other wells, and how far a level reaches.

With x = around + y √(ν/ω), the operator is ω (−∂² + height(y)) + U(around)/(2ν), and the height starts as y²/4.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import mpmath
import sympy

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.symbols import x

FIRST_STRIDE = 0.25  # of a walk, in Gaussian widths
MIN_RELATIVE_STRIDE = 1e-14  # a stride that must be shorter than this share of y has met a wall
SURVEY_RATIO, SURVEY_RADIUS = 1.03, 1e4  # between the points that look for other wells; how far in x, or in widths
MAX_WELLS = 40  # on each side
POLE_HEIGHT_RATIO = 1e15  # a peak so many times higher than was to be expected is a pole


class Edge(NamedTuple):
    """Where a walk outwards ended, and WKB's ∫√(height − energy) dy so far. It `leaks` if the barrier ended there."""

    y: float
    action: float
    leaks: bool = False


class Landscape:
    """The height of a potential that has no parameters."""

    def __init__(self, potential: Potential, nu: sympy.Rational) -> None:
        self.potential, self.nu, self.width = potential, nu, sympy.sqrt(nu / potential.frequency)
        y = sympy.Dummy()
        with sympy.evaluate(False):  # SymPy would multiply out the powers
            rise = potential.formula.xreplace({x: potential.around + self.width * y}) - potential.bottom
            self._height = sympy.lambdify(y, rise / (2 * nu * potential.frequency), "mpmath")
        # The constant and linear terms cancel near the minimum, and there the formula may be 0/0.
        sizes = (self.width**4, 1 + abs(potential.bottom / potential.curvature), 1 + abs(potential.around))
        self._lost_digits = 20 + sum(int(abs(sympy.log(size, 10).evalf(5))) for size in sizes)

    def height(self, y: float | mpmath.mpf, digits: int = 15) -> mpmath.mpf:
        """Infinite where the potential is not real: that is a wall."""
        with mpmath.workdps(digits + self._lost_digits):
            try:
                value = mpmath.mpmathify(self._height(mpmath.mpf(y)) if y else 0)
            except (ZeroDivisionError, OverflowError, ValueError):
                return mpmath.inf
            except NameError as error:
                raise ValueError(f"cannot evaluate {self.potential.formula}: {error}") from None
            return value.real if mpmath.isfinite(value) and value.imag == 0 else mpmath.inf

    def edge(self, start: float, side: int, energy: float, decay: float, limit: float) -> Edge:
        """Walk from the bottom of a well until ψ has fallen by e^(−decay), but no farther than `limit`."""
        y, action, stride, bottom = start, 0.0, FIRST_STRIDE, float(self.height(start))
        before, highest = start, bottom  # for as long as the walk has only risen
        while action < decay and abs(y - start) < limit:
            height = float(self.height(ahead := y + side * stride))
            if height < highest < math.inf:
                if (pole := self._pole(before, ahead, energy + decay)) is not None:
                    return Edge(pole, math.inf)
                highest = math.inf
            if (height - energy) * stride**2 > 1 + action / 4:  # at first a stride adds 1 to the action at most
                if (stride := stride / 2) < MIN_RELATIVE_STRIDE * abs(y):
                    return Edge(y, math.inf)
            elif height < (energy if action else bottom - 1):
                return Edge(y, action, True)
            else:
                before, highest = y, max(highest, height)
                y, action = ahead, action + stride * math.sqrt(max(height - energy, 0))
                stride = min(1.2 * stride, FIRST_STRIDE * (1 + abs(y - start) / 10))
        return Edge(y, action)

    @cached_property
    def wells(self) -> dict[float, float]:
        """The height of each minimum that no wall parts from this one."""
        found = {0.0: 0.0}
        for survey in self._surveys:
            dips = ((a, c) for (a, p), (_, q), (c, r) in zip(survey, survey[1:], survey[2:], strict=False) if p > q < r)
            for y in (_lowest(self.height, *bracket) for bracket in islice(dips, MAX_WELLS)):
                found[y] = float(self.height(y))
        return found

    @cached_property
    def horizon(self) -> float:
        """The lower of the heights far out on the two sides. A level must lie under it."""
        return min(survey[-1][1] for survey in self._surveys)

    @cached_property
    def _surveys(self) -> list[list[tuple[float, float]]]:
        return [self._survey(side) for side in (-1, 1)]

    def _survey(self, side: int) -> list[tuple[float, float]]:
        reach = SURVEY_RADIUS * (1 + (1 + abs(float(self.potential.around))) / float(self.width))
        y, survey, peaked = side * min(FIRST_STRIDE, FIRST_STRIDE / float(self.width)), [(0.0, 0.0)], False
        while abs(y) < reach and math.isfinite(survey[-1][1]):
            survey.append((y, float(self.height(y))))
            if not peaked and len(survey) > 2 and survey[-1][1] < survey[-2][1]:
                peaked, pole = True, self._pole(survey[-3][0], y, survey[-2][1])
                survey[-2:] = survey[-2:] if pole is None else [(pole, math.inf)]
            y *= SURVEY_RATIO
        return survey

    def _pole(self, start: float, end: float, scale: float) -> float | None:
        """The peak between two points, if it is a pole. A finite one would be of about this `scale`."""
        peak = _lowest(lambda y: -self.height(y), start, end)
        return peak if self.height(peak) > POLE_HEIGHT_RATIO * (1 + abs(scale)) else None


def _lowest(function: Callable[[float], mpmath.mpf], start: float, end: float) -> float:
    """By trisection."""
    while abs(end - start) > MIN_RELATIVE_STRIDE * abs(end):
        first, second = (2 * start + end) / 3, (start + 2 * end) / 3
        start, end = (start, second) if function(first) < function(second) else (first, end)
    return start

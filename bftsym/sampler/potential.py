"""A convex potential as a table of cubics, so that one compiled sampler serves every potential."""

from collections.abc import Callable

import numpy as np

from bftsym.runtime.arrays import Floats

Slope = Callable[[Floats], Floats]  # U′(x)

CELLS = 2048  # on each side of zero
WALL = 1e200  # U where it overflows or is undefined; finite, so that it vanishes where nothing is observed


def tabulate(slope: Slope, reach: float) -> Floats:
    """Rows of (left knot, four coefficients) for U on [−reach, reach], with knots at ± reach · (j/CELLS)².

    U comes from integrating U′, which keeps the digits that a form such as exp(x) − 1 − x loses near zero.
    """
    knots = _knots(reach)
    width = np.diff(knots)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    mean = (_tame(slope, knots[:-1, None] + width[:, None] * (nodes + 1) / 2) * weights).sum(axis=1) / 2
    rise = mean * width
    value = np.concatenate([-np.cumsum(rise[:CELLS][::-1])[::-1], [0], np.cumsum(rise[CELLS:])])
    ends = _tame(slope, knots)
    left, right = ends[:-1], ends[1:]
    cubic = [value[:-1], left, (3 * mean - 2 * left - right) / width, (left + right - 2 * mean) / width**2]
    table = np.column_stack([knots[:-1], *cubic])
    table[np.isnan(table).any(axis=1) | np.isnan(value[1:]), 1:] = WALL, 0, 0, 0
    return table


def require_convex(slope: Slope) -> None:
    """Refuse a potential whose slope falls anywhere between zero and where it ceases to be finite."""
    for reach in (10.0, 1e4):
        x = _knots(reach)
        values = _tame(slope, x)
        falls = np.diff(values) < -1e-9 * (1 + np.abs(values[1:]))
        if falls.any():
            where = min(x[:-1][falls], key=abs)
            raise ValueError(
                f"the sampler needs a convex potential, but U'' is negative near x = {where:.3g}; "
                "add a term that restores convexity, such as a multiple of x**4"
            )


def _knots(reach: float) -> Floats:
    index = np.arange(-CELLS, CELLS + 1) / CELLS
    return reach * index * np.abs(index)


def _tame(slope: Slope, x: Floats) -> Floats:
    """U′(x), with NaN where it is undefined or so large that its square might overflow."""
    with np.errstate(all="ignore"):
        values = np.where(x == 0, 0.0, slope(x))
    return np.where(np.abs(values) < 1e60, values, np.nan)

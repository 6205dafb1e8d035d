"""Order 2: moments and cumulants on a flat curve.

Written by `bftsym generate`: do not edit.
With z = t / tau, a path weighs exp(-integral of [x'^2 / 2 + (1 + phi) U(x)] dz / (2 nu)), and cumulant n of x(0)
is the sum of nu^a times the integral of k[n, a, b] against b factors of phi.
U(x) = -x + exp(x) - 1.
"""

from typing import Any

import numba
from bftsym.generated.caching import disk_cache


def _elementwise(function: Any) -> Any:
    """Compile a ufunc on first use, and keep it on disk where that is possible."""
    made: Any = numba.vectorize(function)
    made._dispatcher.cache = disk_cache(function)
    return made


@_elementwise
def cumulant_1(nu: Any) -> Any:
    """Cumulant 1 of x on a flat curve: -nu/2."""
    nu = 1.0 * nu
    total = -1 / 2
    total *= nu
    return total


@_elementwise
def cumulant_2(nu: Any) -> Any:
    """Cumulant 2 of x on a flat curve: nu**2/9 + nu."""
    nu = 1.0 * nu
    total = 1 / 9
    total = total * nu + 1.0
    total *= nu
    return total


@_elementwise
def cumulant_3(nu: Any) -> Any:
    """Cumulant 3 of x on a flat curve: -nu**2/3."""
    nu = 1.0 * nu
    total = -1 / 3
    total *= nu
    total *= nu
    return total


@_elementwise
def cumulant_4(nu: Any) -> Any:
    """Cumulant 4 of x on a flat curve: 0."""
    nu = 1.0 * nu
    total = 0.0 * nu
    return total


@_elementwise
def moment_1(nu: Any) -> Any:
    """Moment 1 of x on a flat curve: -nu/2."""
    nu = 1.0 * nu
    total = -1 / 2
    total *= nu
    return total


@_elementwise
def moment_2(nu: Any) -> Any:
    """Moment 2 of x on a flat curve: 13*nu**2/36 + nu."""
    nu = 1.0 * nu
    total = 13 / 36
    total = total * nu + 1.0
    total *= nu
    return total


@_elementwise
def moment_3(nu: Any) -> Any:
    """Moment 3 of x on a flat curve: -11*nu**2/6."""
    nu = 1.0 * nu
    total = -11 / 6
    total *= nu
    total *= nu
    return total


@_elementwise
def moment_4(nu: Any) -> Any:
    """Moment 4 of x on a flat curve: 3*nu**2."""
    nu = 1.0 * nu
    total = 3.0
    total *= nu
    total *= nu
    return total

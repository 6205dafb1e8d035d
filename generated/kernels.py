"""Order 2: shape kernels.

Written by `bftsym generate`: do not edit.
With z = t / tau, a path weighs exp(-integral of [x'^2 / 2 + (1 + phi) U(x)] dz / (2 nu)), and cumulant n of x(0)
is the sum of nu^a times the integral of k[n, a, b] against b factors of phi.
U(x) = -x + exp(x) - 1.
"""

import math
from typing import Any

import numba
from bftsym.generated.caching import disk_cache


def _elementwise(function: Any) -> Any:
    """Compile a ufunc on first use, and keep it on disk where that is possible."""
    made: Any = numba.vectorize(function)
    made._dispatcher.cache = disk_cache(function)
    return made


@_elementwise
def k_1_1_1(z1: Any) -> Any:
    """k[1, 1, 1] = exp(-Abs(z1))/6 - exp(-2*Abs(z1))/12."""
    z1 = 1.0 * z1
    if abs(z1) > 1000.0:
        return 0.0
    if z1 < 0:
        z1 = -z1
    gap1 = z1
    total = 1 / 6 * math.exp(-gap1)
    total -= 1 / 12 * math.exp(-2 * gap1)
    return total


@_elementwise
def k_1_1_2(z1: Any, z2: Any) -> Any:
    """k[1, 1, 2] = -exp(z1 - 2*z2)/12 + exp(2*z1 - 3*z2)/8 - exp(-z2)/24 + exp(-2*z2)/24 for 0 <= z1 <= z2;
    -exp(z1 - 2*z2)/24 + exp(2*z1 - 3*z2)/8 - exp(2*z1 - 2*z2)/8 - exp(2*z1 - z2)/24 + exp(3*z1 - 2*z2)/8 for z1
    <= 0 <= z2.
    """
    z1, z2 = 1.0 * z1, 1.0 * z2
    if max(abs(z1), abs(z2)) > 1000.0:
        return 0.0
    if z1 > z2:
        z1, z2 = z2, z1
    if z2 < 0:
        z1, z2 = -z2, -z1
    if z1 >= 0:
        gap1, gap2 = z1, z2 - z1
        total = -1 / 24 * math.exp(-gap1 - gap2)
        total -= 1 / 12 * math.exp(-gap1 - 2 * gap2)
        total += 1 / 24 * math.exp(-2 * gap1 - 2 * gap2)
        total += 1 / 8 * math.exp(-gap1 - 3 * gap2)
        return total
    gap1, gap2 = -z1, z2
    total = -1 / 24 * math.exp(-gap1 - 2 * gap2)
    total -= 1 / 24 * math.exp(-2 * gap1 - gap2)
    total -= 1 / 8 * math.exp(-2 * gap1 - 2 * gap2)
    total += 1 / 8 * math.exp(-2 * gap1 - 3 * gap2)
    total += 1 / 8 * math.exp(-3 * gap1 - 2 * gap2)
    return total


@_elementwise
def k_2_1_1(z1: Any) -> Any:
    """k[2, 1, 1] = -exp(-2*Abs(z1))/2."""
    z1 = 1.0 * z1
    if abs(z1) > 1000.0:
        return 0.0
    if z1 < 0:
        z1 = -z1
    gap1 = z1
    return -1 / 2 * math.exp(-2 * gap1)


@_elementwise
def k_2_1_2(z1: Any, z2: Any) -> Any:
    """k[2, 1, 2] = exp(-Abs(z1) - Abs(z2) - Abs(z1 - z2))/4."""
    z1, z2 = 1.0 * z1, 1.0 * z2
    if max(abs(z1), abs(z2)) > 1000.0:
        return 0.0
    if z1 > z2:
        z1, z2 = z2, z1
    if z2 < 0:
        z1, z2 = -z2, -z1
    if z1 >= 0:
        gap1, gap2 = z1, z2 - z1
        return 1 / 4 * math.exp(-2 * gap1 - 2 * gap2)
    gap1, gap2 = -z1, z2
    return 1 / 4 * math.exp(-2 * gap1 - 2 * gap2)

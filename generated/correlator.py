"""Order 2: the covariance at two times on a flat curve.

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
def correlator(nu: Any, z: Any) -> Any:
    """The covariance of x(0) and x(z) on a flat curve: nu**2*((Abs(z)/6 + 1/18)*exp(-Abs(z)) + exp(-2*Abs(z))/18) +
    nu*exp(-Abs(z)).
    """
    nu, z = 1.0 * nu, 1.0 * z
    _lag = abs(z)
    if _lag == math.inf:
        return 0.0
    total = 0.0
    _series = 1 / 18
    _series = _series * nu + 1.0
    _series *= nu
    total += _series * math.exp(-_lag)
    _series = 1 / 6
    _series *= nu
    _series *= nu
    total += _series * _lag * math.exp(-_lag)
    _series = 1 / 18
    _series *= nu
    _series *= nu
    total += _series * math.exp(-2 * _lag)
    return total

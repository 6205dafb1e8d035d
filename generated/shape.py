"""Order 2: cumulants for a sampled phi.

Written by `bftsym generate`: do not edit.
With z = t / tau, a path weighs exp(-integral of [x'^2 / 2 + (1 + phi) U(x)] dz / (2 nu)), and cumulant n of x(0)
is the sum of nu^a times the integral of k[n, a, b] against b factors of phi.
U(x) = -x + exp(x) - 1.
"""

import functools
import math
from typing import Any

import numba
import numpy as np
from bftsym.generated.caching import disk_cache

Array = np.ndarray


def _compiled(function: Any) -> Any:
    """Compile a function on first use, and keep it on disk where that is possible."""
    made: Any = numba.njit(nogil=True)(function)
    made._cache = disk_cache(function)
    return made


# State i obeys d(state)/dz = source - rate * state. Its source is an earlier state, times phi if the flag is set.
# State 0 is the constant 1. The comments give the factor of each gap g between the phi, from the outside in.
FILTERS = np.array(
    [  # rate, source, flag
        [0, 0, 0],  # 0: 1
        [1, 0, 1],  # 1: e^-1g
        [2, 0, 1],  # 2: e^-2g
        [3, 0, 1],  # 3: e^-3g
        [1, 1, 1],  # 4: e^-1g, e^-1g
        [1, 2, 1],  # 5: e^-2g, e^-1g
        [2, 2, 1],  # 6: e^-2g, e^-2g
        [1, 3, 1],  # 7: e^-3g, e^-1g
    ]
)


@_compiled
def _steps(dz: float) -> Array:
    """For each state, the weights of its old value and of its old and new source, if that is linear over the step."""
    steps = np.empty((len(FILTERS), 3))
    for i in range(1, len(FILTERS)):
        rate = FILTERS[i, 0]
        gain = -math.expm1(-rate * dz)
        late = (1 - gain / (rate * dz)) / rate
        steps[i, 0] = 1 - gain
        steps[i, 1] = gain / rate - late
        steps[i, 2] = late
    return steps


@_compiled
def _filtered(phi: Array, steps: Array) -> Array:
    """The states at the last sample. They start at rest, as if phi had always had its first value."""
    states, sources = np.ones(len(FILTERS)), np.ones(len(FILTERS))
    for i in range(1, len(FILTERS)):
        sources[i] = states[FILTERS[i, 1]] * (phi[0] if FILTERS[i, 2] else 1.0)
        states[i] = sources[i] / FILTERS[i, 0]
    for j in range(1, len(phi)):
        for i in range(1, len(FILTERS)):
            source = states[FILTERS[i, 1]] * (phi[j] if FILTERS[i, 2] else 1.0)
            states[i] = steps[i, 0] * states[i] + steps[i, 1] * sources[i] + steps[i, 2] * source
            sources[i] = source
    return states


@_compiled
def _cumulants(nu: Array, phi: Array, dz: float, terms: Array, coefficients: Array, count: int) -> Array:
    """Sweep each curve from both ends to its centre, and sum the terms."""
    out, steps, centre = np.zeros((len(phi), count)), _steps(dz), phi.shape[1] // 2
    for row in range(len(phi)):
        left = _filtered(phi[row, : centre + 1], steps)
        right = _filtered(phi[row, centre:][::-1].copy(), steps)
        for i in range(len(terms)):
            n, a, on_left, on_right = terms[i, 0], terms[i, 1], terms[i, 2], terms[i, 3]
            out[row, n - 1] += coefficients[i] * nu[row] ** a * left[on_left] * right[on_right]
    return out


@functools.lru_cache
def _terms() -> tuple[Array, Array]:
    """Rows (n, a, i, j, c): cumulant n holds c nu^a times state i from the left and state j from the right."""
    rows: list[tuple[int, int, int, int, float]] = [
        # k[1, 1, 0] = -1/2.
        (1, 1, 0, 0, -1 / 2),
        # k[1, 1, 1] = exp(-Abs(z1))/6 - exp(-2*Abs(z1))/12.
        (1, 1, 0, 1, 1 / 6),
        (1, 1, 0, 2, -1 / 12),
        (1, 1, 1, 0, 1 / 6),
        (1, 1, 2, 0, -1 / 12),
        # k[1, 1, 2] = -exp(z1 - 2*z2)/12 + exp(2*z1 - 3*z2)/8 - exp(-z2)/24 + exp(-2*z2)/24 for 0 <= z1 <= z2;
        # -exp(z1 - 2*z2)/24 + exp(2*z1 - 3*z2)/8 - exp(2*z1 - 2*z2)/8 - exp(2*z1 - z2)/24 + exp(3*z1 - 2*z2)/8 for z1
        # <= 0 <= z2.
        (1, 1, 0, 4, -1 / 12),
        (1, 1, 0, 5, -1 / 6),
        (1, 1, 0, 6, 1 / 12),
        (1, 1, 0, 7, 1 / 4),
        (1, 1, 1, 2, -1 / 12),
        (1, 1, 4, 0, -1 / 12),
        (1, 1, 2, 1, -1 / 12),
        (1, 1, 2, 2, -1 / 4),
        (1, 1, 2, 3, 1 / 4),
        (1, 1, 5, 0, -1 / 6),
        (1, 1, 6, 0, 1 / 12),
        (1, 1, 3, 2, 1 / 4),
        (1, 1, 7, 0, 1 / 4),
        # k[2, 1, 0] = 1.
        (2, 1, 0, 0, 1.0),
        # k[2, 1, 1] = -exp(-2*Abs(z1))/2.
        (2, 1, 0, 2, -1 / 2),
        (2, 1, 2, 0, -1 / 2),
        # k[2, 1, 2] = exp(-Abs(z1) - Abs(z2) - Abs(z1 - z2))/4.
        (2, 1, 0, 6, 1 / 2),
        (2, 1, 2, 2, 1 / 2),
        (2, 1, 6, 0, 1 / 2),
        # k[2, 2, 0] = 1/9.
        (2, 2, 0, 0, 1 / 9),
        # k[3, 2, 0] = -1/3.
        (3, 2, 0, 0, -1 / 3),
    ]  # fmt: skip
    table = np.array(rows).reshape(-1, 5)
    return table[:, :4].astype(np.int64), table[:, 4].copy()


def cumulants_of_shapes(nu: Any, phi: Any, dz: float) -> Array:
    """As `cumulants_of_shape` for each nu[i] and row phi[i], in an array of shape (rows, 4)."""
    nu, phi = np.array(nu, dtype=np.float64), np.require(phi, np.float64, ["C", "W"])
    if phi.ndim != 2 or phi.shape[1] % 2 == 0:
        raise ValueError("each curve phi needs an odd number of samples, so that one lies at the centre")
    if nu.shape not in ((), phi.shape[:1]):
        raise ValueError("nu must be one number, or one for each curve")
    if not 0 < dz < math.inf:
        raise ValueError("dz, the spacing of the samples in units of tau, must be positive and finite")
    dz = float(dz)
    terms, coefficients = _terms()
    return _cumulants(nu * np.ones(len(phi)), phi, dz, terms, coefficients, 4)


def cumulants_of_shape(nu: Any, phi: Any, dz: float) -> Array:
    """Cumulants 1 to 4 of x at the centre of phi.

    phi has an odd number of samples, dz apart in units of tau, and is continued at its end values. The error
    falls as dz^2, and is zero for a constant phi.
    """
    return cumulants_of_shapes(nu, np.asarray(phi)[np.newaxis], dz)[0]

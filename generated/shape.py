"""Order 2: cumulants for a sampled phi.

Written by `bftsym generate`: do not edit.
With z = t / tau, a path weighs exp(-integral of [x'^2 / 2 + (1 + phi) U(x)] dz / (2 nu)), and cumulant n of x(0)
is the sum of nu^a times the integral of k[n, a, b] against b factors of phi.
U(x) = -x + exp(x) - 1.
"""

import math
import sys
from typing import Any

import numba
import numpy as np

Array = np.ndarray


def _compiled(function: Any) -> Any:
    """Compile a function on first use, with a disk cache if this module is importable and a folder writable."""
    importable = getattr(sys.modules.get(function.__module__), "__dict__", None) is globals()
    try:
        return numba.njit(cache=importable, nogil=True)(function)
    except RuntimeError:
        return numba.njit(cache=False, nogil=True)(function)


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
def _k_1_1_1(left: Array, right: Array) -> float:
    """The integral against phi of k[1, 1, 1] = exp(-Abs(z1))/6 - exp(-2*Abs(z1))/12."""
    total = 1 / 6 * right[1]
    total -= 1 / 12 * right[2]
    total += 1 / 6 * left[1]
    total -= 1 / 12 * left[2]
    return total


@_compiled
def _k_1_1_2(left: Array, right: Array) -> float:
    """The integral against phi of k[1, 1, 2] = -exp(z1 - 2*z2)/12 + exp(2*z1 - 3*z2)/8 - exp(-z2)/24 + exp(-2*z2)/24
    for 0 <= z1 <= z2;
    -exp(z1 - 2*z2)/24 + exp(2*z1 - 3*z2)/8 - exp(2*z1 - 2*z2)/8 - exp(2*z1 - z2)/24 + exp(3*z1 - 2*z2)/8 for z1
    <= 0 <= z2.
    """
    total = -1 / 12 * right[4]
    total -= 1 / 6 * right[5]
    total += 1 / 12 * right[6]
    total += 1 / 4 * right[7]
    total -= 1 / 12 * left[1] * right[2]
    total -= 1 / 12 * left[4]
    total -= 1 / 12 * left[2] * right[1]
    total -= 1 / 4 * left[2] * right[2]
    total += 1 / 4 * left[2] * right[3]
    total -= 1 / 6 * left[5]
    total += 1 / 12 * left[6]
    total += 1 / 4 * left[3] * right[2]
    total += 1 / 4 * left[7]
    return total


@_compiled
def _k_2_1_1(left: Array, right: Array) -> float:
    """The integral against phi of k[2, 1, 1] = -exp(-2*Abs(z1))/2."""
    total = -1 / 2 * right[2]
    total -= 1 / 2 * left[2]
    return total


@_compiled
def _k_2_1_2(left: Array, right: Array) -> float:
    """The integral against phi of k[2, 1, 2] = exp(-Abs(z1) - Abs(z2) - Abs(z1 - z2))/4."""
    total = 1 / 2 * right[6]
    total += 1 / 2 * left[2] * right[2]
    total += 1 / 2 * left[6]
    return total


@_compiled
def _cumulants(nu: Array, phi: Array, dz: float) -> Array:
    """Sum nu^a times the integral of k[n, a, b] against b factors of phi."""
    out, _step, _centre = np.zeros((len(phi), 4)), _steps(dz), phi.shape[1] // 2
    for row in range(len(phi)):
        left = _filtered(phi[row, : _centre + 1], _step)
        right = _filtered(phi[row, _centre:][::-1].copy(), _step)
        out[row, 0] -= 1 / 2 * nu[row]
        out[row, 0] += nu[row] * _k_1_1_1(left, right)
        out[row, 0] += nu[row] * _k_1_1_2(left, right)
        out[row, 1] += nu[row]
        out[row, 1] += nu[row] * _k_2_1_1(left, right)
        out[row, 1] += nu[row] * _k_2_1_2(left, right)
        out[row, 1] += 1 / 9 * nu[row] ** 2
        out[row, 2] -= 1 / 3 * nu[row] ** 2
    return out


def cumulants_of_shapes(nu: Any, phi: Any, dz: float) -> Array:
    """As `cumulants_of_shape` for each nu[i] and row phi[i], in an array of shape (rows, 4)."""
    nu, phi = np.array(nu, dtype=np.float64), np.require(phi, np.float64, ["C", "W"])
    if phi.ndim != 2 or phi.shape[1] % 2 == 0:
        raise ValueError("each curve phi needs an odd number of samples, so that one lies at the centre")
    if nu.shape not in ((), phi.shape[:1]):
        raise ValueError("nu must be one number, or one for each curve")
    if not 0 < dz < math.inf:
        raise ValueError("dz, the spacing of the samples in units of tau, must be positive and finite")
    return _cumulants(nu * np.ones(len(phi)), phi, float(dz))


def cumulants_of_shape(nu: Any, phi: Any, dz: float) -> Array:
    """Cumulants 1 to 4 of x at the centre of phi.

    phi has an odd number of samples, dz apart in units of tau, and is continued at its end values. The error
    falls as dz^2, and is zero for a constant phi.
    """
    return cumulants_of_shapes(nu, np.asarray(phi)[np.newaxis], dz)[0]

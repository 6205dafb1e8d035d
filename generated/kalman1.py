# Written by `bftsym generate` from bftsym.symbolic.kalman. Do not edit.
"""The Kalman smoother of Laplace's method, for a state of size 1."""

# fmt: off
import math

import numba
import numpy as np
from bftsym.generated.caching import compiled

LARGEST = 1e100  # that a product of determinants may reach before its logarithm is taken
KEPT = 0.995  # of a running sum, from one site to the next


@numba.njit(error_model="numpy", forceinline=True)
def pivot(rest: float, whole: float) -> float:
    return math.sqrt(max(rest, 1e-15 * whole, 1e-300))


@compiled
def smooth(
    a: np.ndarray, q: np.ndarray, steps: np.ndarray, flat: bool, sigmas: np.ndarray, baselines: np.ndarray,
    s: np.ndarray, slope: np.ndarray, bend: np.ndarray, store: np.ndarray, path: np.ndarray, sums: np.ndarray,
    sd: np.ndarray, r: np.ndarray, ends: np.ndarray
) -> None:
    """For each curve, the most likely `path` where the log likelihood is the parabola with this slope and bend at s.

    Site i is reached by A = a[curve, steps[i]] and Q = sigma^2 q[curve, steps[i]], or by those of curve 0 if they are
    the only ones. `sums` gets the path's energy under the prior, the log determinant that the evidence needs, the
    parabolas' gain, the largest running sum of |bend| (path - s)^2, and minus the whole sum with its signs. If `r` has
    room, it gets each site's correlation with the one before, `sd` that of s, and `ends` the state's mean and variance
    at both ends.
    """
    count = steps.size
    for curve in range(sigmas.size):
        own, square, baseline = curve if a.shape[0] > 1 else 0, sigmas[curve] * sigmas[curve], baselines[curve]
        product, logarithm, total, gain, running, size, signed = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        h00 = b0 = 0.0
        y0 = l00 = 0.0
        for back in range(count):
            i = np.uint64(count - 1 - back)
            h00 -= bend[curve, i]
            b0 += slope[curve, i] - bend[curve, i] * (s[curve, i] - baseline)
            store[i, 0] = h00
            store[i, 1] = b0
            if flat and i == 0:
                break
            step = np.uint64(steps[i])
            a00 = a[own, step, 0, 0]
            q00 = square * q[own, step, 0, 0]
            d00 = h00*q00 + 1
            j00 = 1
            determinant = d00*j00
            inverse = 1/determinant
            n00 = inverse*j00
            e00 = h00*j00
            f00 = a00*e00
            g00 = a00*f00
            h00 = g00*inverse
            c0 = b0*n00
            b0 = a00*c0
            product *= determinant
            if not 1 / LARGEST < product < LARGEST:  # at once where a determinant is below 0, which leaves NaN
                logarithm, product = logarithm + np.log(product), 1.0
        for site in range(count):
            i = np.uint64(site)
            h00 = store[i, 0]
            b0 = store[i, 1]
            if flat and i == 0:
                j00 = 1
                determinant = h00*j00
                inverse = 1/determinant
                n00 = inverse*j00
                y0 = b0*n00
                logarithm += np.log(determinant if n00 > 0 else np.nan) - 1 * math.log(2 * math.pi)
                if r.size:
                    l00 = pivot(n00, n00)
            else:
                step = np.uint64(steps[i])
                a00 = a[own, step, 0, 0]
                q00 = square * q[own, step, 0, 0]
                d00 = h00*q00 + 1
                j00 = 1
                determinant = d00*j00
                inverse = 1/determinant
                n00 = inverse*j00
                x0 = a00*y0
                c0 = b0 - h00*x0
                u0 = c0*n00
                z0 = q00*u0
                energy = u0*z0/2
                m00 = a00*n00
                c0 = b0*n00
                z0 = c0*q00
                x0 = m00*y0 + z0
                y0 = x0
                total += energy
                if r.size:
                    k00 = l00*m00
                    v00 = k00**2 + n00*q00
                    l00 = pivot(v00, v00)
                    r00 = k00/l00
                    r[curve, i, 0] = r00
            path[curve, i] = y0 + baseline
            move = y0 + baseline - s[curve, i]
            loss = bend[curve, i] * move * move
            gain, signed = gain + (slope[curve, i] * move + loss / 2), signed - loss
            running = KEPT * running + abs(loss)
            size = running if running > size else size
            if r.size:
                sd[curve, i] = l00
                if site == 0 or site == count - 1:
                    end = 1 if site else 0
                    ends[curve, end, 0, 0], ends[curve, end, 0, 1] = y0, l00 * l00
        sums[0, curve], sums[1, curve] = total, logarithm + np.log(product)
        sums[2, curve], sums[3, curve], sums[4, curve] = gain, size, signed

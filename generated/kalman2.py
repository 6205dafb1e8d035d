# Written by `bftsym generate` from bftsym.symbolic.kalman. Do not edit.
"""The Kalman smoother of Laplace's method, for a state of size 2."""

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
        h00 = h01 = h11 = b0 = b1 = 0.0
        y0 = y1 = l00 = l10 = l11 = 0.0
        for back in range(count):
            i = np.uint64(count - 1 - back)
            h00 -= bend[curve, i]
            b0 += slope[curve, i] - bend[curve, i] * (s[curve, i] - baseline)
            store[i, 0] = h00
            store[i, 1] = h01
            store[i, 2] = h11
            store[i, 3] = b0
            store[i, 4] = b1
            if flat and i == 0:
                break
            step = np.uint64(steps[i])
            a00 = a[own, step, 0, 0]
            a01 = a[own, step, 0, 1]
            a10 = a[own, step, 1, 0]
            a11 = a[own, step, 1, 1]
            q00 = square * q[own, step, 0, 0]
            q01 = square * q[own, step, 0, 1]
            q11 = square * q[own, step, 1, 1]
            d00 = h00*q00 + h01*q01 + 1
            d01 = h00*q01 + h01*q11
            d10 = h01*q00 + h11*q01
            d11 = h01*q01 + h11*q11 + 1
            j00 = d11
            j01 = -d01
            j10 = -d10
            j11 = d00
            determinant = d00*j00 + d01*j10
            inverse = 1/determinant
            n00 = inverse*j00
            n01 = inverse*j01
            n10 = inverse*j10
            n11 = inverse*j11
            e00 = h00*j00 + h01*j01
            e01 = h01*j00 + h11*j01
            e11 = h01*j10 + h11*j11
            f00 = a00*e00 + a10*e01
            f01 = a01*e00 + a11*e01
            f10 = a00*e01 + a10*e11
            f11 = a01*e01 + a11*e11
            g00 = a00*f00 + a10*f10
            g01 = a00*f01 + a10*f11
            g11 = a01*f01 + a11*f11
            h00 = g00*inverse
            h01 = g01*inverse
            h11 = g11*inverse
            c0 = b0*n00 + b1*n01
            c1 = b0*n10 + b1*n11
            b0 = a00*c0 + a10*c1
            b1 = a01*c0 + a11*c1
            product *= determinant
            if not 1 / LARGEST < product < LARGEST:  # at once where a determinant is below 0, which leaves NaN
                logarithm, product = logarithm + np.log(product), 1.0
        for site in range(count):
            i = np.uint64(site)
            h00 = store[i, 0]
            h01 = store[i, 1]
            h11 = store[i, 2]
            b0 = store[i, 3]
            b1 = store[i, 4]
            if flat and i == 0:
                j00 = h11
                j01 = -h01
                j10 = -h01
                j11 = h00
                determinant = h00*j00 + h01*j10
                inverse = 1/determinant
                n00 = inverse*j00
                n01 = inverse*j01
                n10 = inverse*j10
                n11 = inverse*j11
                y0 = b0*n00 + b1*n01
                y1 = b0*n10 + b1*n11
                logarithm += np.log(determinant if n00 > 0 else np.nan) - 2 * math.log(2 * math.pi)
                if r.size:
                    l00 = pivot(n00, n00)
                    l10 = n10/l00
                    l11 = pivot(-l10**2 + n11, n11)
            else:
                step = np.uint64(steps[i])
                a00 = a[own, step, 0, 0]
                a01 = a[own, step, 0, 1]
                a10 = a[own, step, 1, 0]
                a11 = a[own, step, 1, 1]
                q00 = square * q[own, step, 0, 0]
                q01 = square * q[own, step, 0, 1]
                q11 = square * q[own, step, 1, 1]
                d00 = h00*q00 + h01*q01 + 1
                d01 = h00*q01 + h01*q11
                d10 = h01*q00 + h11*q01
                d11 = h01*q01 + h11*q11 + 1
                j00 = d11
                j01 = -d01
                j10 = -d10
                j11 = d00
                determinant = d00*j00 + d01*j10
                inverse = 1/determinant
                n00 = inverse*j00
                n01 = inverse*j01
                n10 = inverse*j10
                n11 = inverse*j11
                x0 = a00*y0 + a01*y1
                x1 = a10*y0 + a11*y1
                c0 = b0 - h00*x0 - h01*x1
                c1 = b1 - h01*x0 - h11*x1
                u0 = c0*n00 + c1*n01
                u1 = c0*n10 + c1*n11
                z0 = q00*u0 + q01*u1
                z1 = q01*u0 + q11*u1
                energy = u0*z0/2 + u1*z1/2
                m00 = a00*n00 + a10*n10
                m01 = a01*n00 + a11*n10
                m10 = a00*n01 + a10*n11
                m11 = a01*n01 + a11*n11
                c0 = b0*n00 + b1*n01
                c1 = b0*n10 + b1*n11
                z0 = c0*q00 + c1*q01
                z1 = c0*q01 + c1*q11
                x0 = m00*y0 + m01*y1 + z0
                x1 = m10*y0 + m11*y1 + z1
                y0 = x0
                y1 = x1
                total += energy
                if r.size:
                    k00 = l00*m00 + l10*m01
                    k01 = l11*m01
                    k10 = l00*m10 + l10*m11
                    k11 = l11*m11
                    v00 = k00**2 + k01**2 + n00*q00 + n10*q01
                    v01 = k00*k10 + k01*k11 + n00*q01 + n10*q11
                    v11 = k10**2 + k11**2 + n01*q01 + n11*q11
                    l00 = pivot(v00, v00)
                    l10 = v01/l00
                    l11 = pivot(-l10**2 + v11, v11)
                    r00 = k00/l00
                    r01 = k01/l00
                    r10 = (k10 - l10*r00)/l11
                    r11 = (k11 - l10*r01)/l11
                    r[curve, i, 0] = r00
                    r[curve, i, 1] = r01
                    r[curve, i, 2] = r10
                    r[curve, i, 3] = r11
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
                    ends[curve, end, 1, 0], ends[curve, end, 1, 1] = y1, l10 * l10 + l11 * l11
        sums[0, curve], sums[1, curve] = total, logarithm + np.log(product)
        sums[2, curve], sums[3, curve], sums[4, curve] = gain, size, signed

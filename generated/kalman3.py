# Written by `bftsym generate` from bftsym.symbolic.kalman. Do not edit.
"""The Kalman smoother of Laplace's method, for a state of size 3."""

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
        h00 = h01 = h02 = h11 = h12 = h22 = b0 = b1 = b2 = 0.0
        y0 = y1 = y2 = l00 = l10 = l11 = l20 = l21 = l22 = 0.0
        for back in range(count):
            i = np.uint64(count - 1 - back)
            h00 -= bend[curve, i]
            b0 += slope[curve, i] - bend[curve, i] * (s[curve, i] - baseline)
            store[i, 0] = h00
            store[i, 1] = h01
            store[i, 2] = h02
            store[i, 3] = h11
            store[i, 4] = h12
            store[i, 5] = h22
            store[i, 6] = b0
            store[i, 7] = b1
            store[i, 8] = b2
            if flat and i == 0:
                break
            step = np.uint64(steps[i])
            a00 = a[own, step, 0, 0]
            a01 = a[own, step, 0, 1]
            a02 = a[own, step, 0, 2]
            a10 = a[own, step, 1, 0]
            a11 = a[own, step, 1, 1]
            a12 = a[own, step, 1, 2]
            a20 = a[own, step, 2, 0]
            a21 = a[own, step, 2, 1]
            a22 = a[own, step, 2, 2]
            q00 = square * q[own, step, 0, 0]
            q01 = square * q[own, step, 0, 1]
            q02 = square * q[own, step, 0, 2]
            q11 = square * q[own, step, 1, 1]
            q12 = square * q[own, step, 1, 2]
            q22 = square * q[own, step, 2, 2]
            d00 = h00*q00 + h01*q01 + h02*q02 + 1
            d01 = h00*q01 + h01*q11 + h02*q12
            d02 = h00*q02 + h01*q12 + h02*q22
            d10 = h01*q00 + h11*q01 + h12*q02
            d11 = h01*q01 + h11*q11 + h12*q12 + 1
            d12 = h01*q02 + h11*q12 + h12*q22
            d20 = h02*q00 + h12*q01 + h22*q02
            d21 = h02*q01 + h12*q11 + h22*q12
            d22 = h02*q02 + h12*q12 + h22*q22 + 1
            j00 = d11*d22 - d12*d21
            j01 = -d01*d22 + d02*d21
            j02 = d01*d12 - d02*d11
            j10 = -d10*d22 + d12*d20
            j11 = d00*d22 - d02*d20
            j12 = -d00*d12 + d02*d10
            j20 = d10*d21 - d11*d20
            j21 = -d00*d21 + d01*d20
            j22 = d00*d11 - d01*d10
            determinant = d00*j00 + d01*j10 + d02*j20
            inverse = 1/determinant
            n00 = inverse*j00
            n01 = inverse*j01
            n02 = inverse*j02
            n10 = inverse*j10
            n11 = inverse*j11
            n12 = inverse*j12
            n20 = inverse*j20
            n21 = inverse*j21
            n22 = inverse*j22
            e00 = h00*j00 + h01*j01 + h02*j02
            e01 = h01*j00 + h11*j01 + h12*j02
            e02 = h02*j00 + h12*j01 + h22*j02
            e11 = h01*j10 + h11*j11 + h12*j12
            e12 = h02*j10 + h12*j11 + h22*j12
            e22 = h02*j20 + h12*j21 + h22*j22
            f00 = a00*e00 + a10*e01 + a20*e02
            f01 = a01*e00 + a11*e01 + a21*e02
            f02 = a02*e00 + a12*e01 + a22*e02
            f10 = a00*e01 + a10*e11 + a20*e12
            f11 = a01*e01 + a11*e11 + a21*e12
            f12 = a02*e01 + a12*e11 + a22*e12
            f20 = a00*e02 + a10*e12 + a20*e22
            f21 = a01*e02 + a11*e12 + a21*e22
            f22 = a02*e02 + a12*e12 + a22*e22
            g00 = a00*f00 + a10*f10 + a20*f20
            g01 = a00*f01 + a10*f11 + a20*f21
            g02 = a00*f02 + a10*f12 + a20*f22
            g11 = a01*f01 + a11*f11 + a21*f21
            g12 = a01*f02 + a11*f12 + a21*f22
            g22 = a02*f02 + a12*f12 + a22*f22
            h00 = g00*inverse
            h01 = g01*inverse
            h02 = g02*inverse
            h11 = g11*inverse
            h12 = g12*inverse
            h22 = g22*inverse
            c0 = b0*n00 + b1*n01 + b2*n02
            c1 = b0*n10 + b1*n11 + b2*n12
            c2 = b0*n20 + b1*n21 + b2*n22
            b0 = a00*c0 + a10*c1 + a20*c2
            b1 = a01*c0 + a11*c1 + a21*c2
            b2 = a02*c0 + a12*c1 + a22*c2
            product *= determinant
            if not 1 / LARGEST < product < LARGEST:  # at once where a determinant is below 0, which leaves NaN
                logarithm, product = logarithm + np.log(product), 1.0
        for site in range(count):
            i = np.uint64(site)
            h00 = store[i, 0]
            h01 = store[i, 1]
            h02 = store[i, 2]
            h11 = store[i, 3]
            h12 = store[i, 4]
            h22 = store[i, 5]
            b0 = store[i, 6]
            b1 = store[i, 7]
            b2 = store[i, 8]
            if flat and i == 0:
                j00 = h11*h22 - h12**2
                j01 = -h01*h22 + h02*h12
                j02 = h01*h12 - h02*h11
                j10 = -h01*h22 + h02*h12
                j11 = h00*h22 - h02**2
                j12 = -h00*h12 + h01*h02
                j20 = h01*h12 - h02*h11
                j21 = -h00*h12 + h01*h02
                j22 = h00*h11 - h01**2
                determinant = h00*j00 + h01*j10 + h02*j20
                inverse = 1/determinant
                n00 = inverse*j00
                n01 = inverse*j01
                n02 = inverse*j02
                n10 = inverse*j10
                n11 = inverse*j11
                n12 = inverse*j12
                n20 = inverse*j20
                n21 = inverse*j21
                n22 = inverse*j22
                y0 = b0*n00 + b1*n01 + b2*n02
                y1 = b0*n10 + b1*n11 + b2*n12
                y2 = b0*n20 + b1*n21 + b2*n22
                logarithm += np.log(determinant if n00 > 0 else np.nan) - 3 * math.log(2 * math.pi)
                if r.size:
                    l00 = pivot(n00, n00)
                    l10 = n10/l00
                    l11 = pivot(-l10**2 + n11, n11)
                    l20 = n20/l00
                    l21 = (-l10*l20 + n21)/l11
                    l22 = pivot(-l20**2 - l21**2 + n22, n22)
            else:
                step = np.uint64(steps[i])
                a00 = a[own, step, 0, 0]
                a01 = a[own, step, 0, 1]
                a02 = a[own, step, 0, 2]
                a10 = a[own, step, 1, 0]
                a11 = a[own, step, 1, 1]
                a12 = a[own, step, 1, 2]
                a20 = a[own, step, 2, 0]
                a21 = a[own, step, 2, 1]
                a22 = a[own, step, 2, 2]
                q00 = square * q[own, step, 0, 0]
                q01 = square * q[own, step, 0, 1]
                q02 = square * q[own, step, 0, 2]
                q11 = square * q[own, step, 1, 1]
                q12 = square * q[own, step, 1, 2]
                q22 = square * q[own, step, 2, 2]
                d00 = h00*q00 + h01*q01 + h02*q02 + 1
                d01 = h00*q01 + h01*q11 + h02*q12
                d02 = h00*q02 + h01*q12 + h02*q22
                d10 = h01*q00 + h11*q01 + h12*q02
                d11 = h01*q01 + h11*q11 + h12*q12 + 1
                d12 = h01*q02 + h11*q12 + h12*q22
                d20 = h02*q00 + h12*q01 + h22*q02
                d21 = h02*q01 + h12*q11 + h22*q12
                d22 = h02*q02 + h12*q12 + h22*q22 + 1
                j00 = d11*d22 - d12*d21
                j01 = -d01*d22 + d02*d21
                j02 = d01*d12 - d02*d11
                j10 = -d10*d22 + d12*d20
                j11 = d00*d22 - d02*d20
                j12 = -d00*d12 + d02*d10
                j20 = d10*d21 - d11*d20
                j21 = -d00*d21 + d01*d20
                j22 = d00*d11 - d01*d10
                determinant = d00*j00 + d01*j10 + d02*j20
                inverse = 1/determinant
                n00 = inverse*j00
                n01 = inverse*j01
                n02 = inverse*j02
                n10 = inverse*j10
                n11 = inverse*j11
                n12 = inverse*j12
                n20 = inverse*j20
                n21 = inverse*j21
                n22 = inverse*j22
                x0 = a00*y0 + a01*y1 + a02*y2
                x1 = a10*y0 + a11*y1 + a12*y2
                x2 = a20*y0 + a21*y1 + a22*y2
                c0 = b0 - h00*x0 - h01*x1 - h02*x2
                c1 = b1 - h01*x0 - h11*x1 - h12*x2
                c2 = b2 - h02*x0 - h12*x1 - h22*x2
                u0 = c0*n00 + c1*n01 + c2*n02
                u1 = c0*n10 + c1*n11 + c2*n12
                u2 = c0*n20 + c1*n21 + c2*n22
                z0 = q00*u0 + q01*u1 + q02*u2
                z1 = q01*u0 + q11*u1 + q12*u2
                z2 = q02*u0 + q12*u1 + q22*u2
                energy = u0*z0/2 + u1*z1/2 + u2*z2/2
                m00 = a00*n00 + a10*n10 + a20*n20
                m01 = a01*n00 + a11*n10 + a21*n20
                m02 = a02*n00 + a12*n10 + a22*n20
                m10 = a00*n01 + a10*n11 + a20*n21
                m11 = a01*n01 + a11*n11 + a21*n21
                m12 = a02*n01 + a12*n11 + a22*n21
                m20 = a00*n02 + a10*n12 + a20*n22
                m21 = a01*n02 + a11*n12 + a21*n22
                m22 = a02*n02 + a12*n12 + a22*n22
                c0 = b0*n00 + b1*n01 + b2*n02
                c1 = b0*n10 + b1*n11 + b2*n12
                c2 = b0*n20 + b1*n21 + b2*n22
                z0 = c0*q00 + c1*q01 + c2*q02
                z1 = c0*q01 + c1*q11 + c2*q12
                z2 = c0*q02 + c1*q12 + c2*q22
                x0 = m00*y0 + m01*y1 + m02*y2 + z0
                x1 = m10*y0 + m11*y1 + m12*y2 + z1
                x2 = m20*y0 + m21*y1 + m22*y2 + z2
                y0 = x0
                y1 = x1
                y2 = x2
                total += energy
                if r.size:
                    k00 = l00*m00 + l10*m01 + l20*m02
                    k01 = l11*m01 + l21*m02
                    k02 = l22*m02
                    k10 = l00*m10 + l10*m11 + l20*m12
                    k11 = l11*m11 + l21*m12
                    k12 = l22*m12
                    k20 = l00*m20 + l10*m21 + l20*m22
                    k21 = l11*m21 + l21*m22
                    k22 = l22*m22
                    v00 = k00**2 + k01**2 + k02**2 + n00*q00 + n10*q01 + n20*q02
                    v01 = k00*k10 + k01*k11 + k02*k12 + n00*q01 + n10*q11 + n20*q12
                    v02 = k00*k20 + k01*k21 + k02*k22 + n00*q02 + n10*q12 + n20*q22
                    v11 = k10**2 + k11**2 + k12**2 + n01*q01 + n11*q11 + n21*q12
                    v12 = k10*k20 + k11*k21 + k12*k22 + n01*q02 + n11*q12 + n21*q22
                    v22 = k20**2 + k21**2 + k22**2 + n02*q02 + n12*q12 + n22*q22
                    l00 = pivot(v00, v00)
                    l10 = v01/l00
                    l11 = pivot(-l10**2 + v11, v11)
                    l20 = v02/l00
                    l21 = (-l10*l20 + v12)/l11
                    l22 = pivot(-l20**2 - l21**2 + v22, v22)
                    r00 = k00/l00
                    r01 = k01/l00
                    r02 = k02/l00
                    r10 = (k10 - l10*r00)/l11
                    r11 = (k11 - l10*r01)/l11
                    r12 = (k12 - l10*r02)/l11
                    r20 = (k20 - l20*r00 - l21*r10)/l22
                    r21 = (k21 - l20*r01 - l21*r11)/l22
                    r22 = (k22 - l20*r02 - l21*r12)/l22
                    r[curve, i, 0] = r00
                    r[curve, i, 1] = r01
                    r[curve, i, 2] = r02
                    r[curve, i, 3] = r10
                    r[curve, i, 4] = r11
                    r[curve, i, 5] = r12
                    r[curve, i, 6] = r20
                    r[curve, i, 7] = r21
                    r[curve, i, 8] = r22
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
                    ends[curve, end, 2, 0], ends[curve, end, 2, 1] = y2, l20 * l20 + l21 * l21 + l22 * l22
        sums[0, curve], sums[1, curve] = total, logarithm + np.log(product)
        sums[2, curve], sums[3, curve], sums[4, curve] = gain, size, signed

"""Newton's method for the smooth prior's ML curve, as a banded solve that is stable for any sigma, 0 included.

On a cell of width h that starts at (x, v), s(u) = x + v h u + σ h^(3/2) (ξ u²/2 + η √3 (u³/3 − u²/2)), and the prior
is a standard normal on each ξ and η. Eliminating them from the right leaves a parabola in (x, v) at each edge.
The stiffness matrix of the same elements would lose (τ/h)⁴ of its precision.
"""

import math

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel

ROOT3 = math.sqrt(3)
MAX_STEPS = 200
PRECISION = 3e-5  # of the last step, which is the relative error of the determinant's factors
HARMLESS = 0.05  # the expected count up to which a node may rise in one step
SLIGHT = 1e-3  # the expected count below which a node's step counts for less
# For each cell, ξ = [0] − [1] x − [2] v with the variance [3], and then η = [4] − [5] x − [6] v − [7] ξ with [8].
# The last row holds the first edge in the same way: x = [0] with [3], and v = [4] − [7] x with [8].
# Its [5] and [6] are the mean and the variance of v at the last edge.
GAINS = 9


@kernel
def minimise(
    sigma: float, widths: Floats, sources: Floats, nodes: Floats, exposure: Floats, s: Floats, counts: Floats,
    gains: Floats, cubics: Floats, variance: Floats,
) -> float:  # fmt: skip
    """From the log rate `s` and the expected `counts` at the nodes, which it updates, fill the last three arrays.

    Returns the log of the Gaussian integral about the minimum, without its 2π; or NaN if the steps do not settle.
    """
    cells = widths.size
    for _ in range(MAX_STEPS):
        m00 = m01 = m11 = g0 = g1 = log_determinant = 0.0
        for cell in range(cells - 1, -1, -1):
            h = widths[cell]
            kick = sigma * math.sqrt(h)
            a, b = kick * h / 2, kick * h * ROOT3 / 6
            # The parabola at the cell's end, where x → x + h v + a ξ − b η and v → v + kick ξ.
            m02, m03, pull = m00 * a + m01 * kick, -m00 * b, m01 * a + m11 * kick
            m12, m13, m22, m23, m33 = (
                h * m02 + pull,
                -b * (h * m00 + m01),
                1 + a * m02 + kick * pull,
                -b * m02,
                1 - b * m03,
            )
            m01, m11 = m01 + h * m00, m11 + h * (2 * m01 + h * m00)
            g0 += sources[cell, 0]
            g2 = a * (g0 - sources[cell, 0] + sources[cell, 2]) + kick * g1
            g3 = b * (2 * sources[cell, 3] - 3 * sources[cell, 2] - g0 + sources[cell, 0])
            g1 += h * (g0 - sources[cell, 0] + sources[cell, 1])
            for node in range(3):
                u, m = nodes[cell, node], counts[cell, node]
                p1, p2, p3, force = h * u, a * u * u, b * u * u * (2 * u - 3), m * (s[cell, node] - 1)
                m00, m01, m02, m03 = m00 + m, m01 + m * p1, m02 + m * p2, m03 + m * p3
                m11, m12, m13 = m11 + m * p1 * p1, m12 + m * p1 * p2, m13 + m * p1 * p3
                m22, m23, m33 = m22 + m * p2 * p2, m23 + m * p2 * p3, m33 + m * p3 * p3
                g0, g1, g2, g3 = g0 + force, g1 + force * p1, g2 + force * p2, g3 + force * p3
            second = 1 / m33
            e, ex, ev, ek = g3 * second, m03 * second, m13 * second, m23 * second
            m02, m12, m22, g2 = m02 - m23 * ex, m12 - m23 * ev, m22 - m23 * ek, g2 - m23 * e
            first = 1 / m22
            k, kx, kv = g2 * first, m02 * first, m12 * first
            m00, m01, m11 = m00 - m03 * ex - m02 * kx, m01 - m03 * ev - m02 * kv, m11 - m13 * ev - m12 * kv
            g0, g1 = g0 - m03 * e - m02 * k, g1 - m13 * e - m12 * k
            log_determinant += math.log(m22 * m33)
            gains[cell, 0], gains[cell, 1], gains[cell, 2], gains[cell, 3], gains[cell, 4] = k, kx, kv, first, e
            gains[cell, 5], gains[cell, 6], gains[cell, 7], gains[cell, 8] = ex, ev, ek, second
        determinant = m00 * m11 - m01 * m01
        if not determinant > 0:
            break
        xx, xv, vv = m11 / determinant, -m01 / determinant, m00 / determinant
        x, v = xx * g0 + xv * g1, xv * g0 + vv * g1
        gains[cells, 0], gains[cells, 3], gains[cells, 4] = x, xx, g1 / m11
        gains[cells, 7], gains[cells, 8] = m01 / m11, 1 / m11
        total, change, variance[0] = -(log_determinant + math.log(determinant)) / 2, 0.0, xx
        for cell in range(cells):
            h, kx, kv, ek = widths[cell], gains[cell, 1], gains[cell, 2], gains[cell, 7]
            kick = sigma * math.sqrt(h)
            a, b = kick * h / 2, kick * h * ROOT3 / 6
            xi = gains[cell, 0] - kx * x - kv * v
            eta = gains[cell, 4] - gains[cell, 5] * x - gains[cell, 6] * v - ek * xi
            c1, c2, c3 = h * v, a * xi - 3 * b * eta, 2 * b * eta
            cubics[cell, 0], cubics[cell, 1], cubics[cell, 2], cubics[cell, 3] = x, c1, c2, c3
            total += x * sources[cell, 0] + c1 * sources[cell, 1] + c2 * sources[cell, 2] + c3 * sources[cell, 3]
            total -= (xi * xi + eta * eta) / 2
            for node in range(3):
                if exposure[cell, node] > 0:
                    u, before = nodes[cell, node], counts[cell, node]
                    new = x + u * (c1 + u * (c2 + u * c3))
                    rise = new - s[cell, node]
                    if rise > 0.5:  # a step in the rate, not in its logarithm, cannot overshoot
                        limit, free = s[cell, node] + math.log(1 + rise), math.log(HARMLESS / exposure[cell, node])
                        limit = limit if limit > free else free
                        new = new if new < limit else limit
                    m = exposure[cell, node] * math.exp(new)
                    s[cell, node], counts[cell, node], total = new, m, total - m
                    moved = rise * rise * (1.0 if m + before > SLIGHT else (m + before) / SLIGHT)
                    change = change if moved <= change else moved
            x, v = x + c1 + c2 + c3, v + kick * xi
            # How the next (x, v) moves with ξ, and with this x and v.
            a += b * ek
            p1, p2, q1, q2 = 1 + b * gains[cell, 5] - a * kx, h + b * gains[cell, 6] - a * kv, -kick * kx, 1 - kick * kv
            r1, r2, first = xx * p1 + xv * p2, xv * p1 + vv * p2, gains[cell, 3]
            vv = xx * q1 * q1 + 2 * xv * q1 * q2 + vv * q2 * q2 + kick * kick * first
            xx, xv = r1 * p1 + r2 * p2 + a * a * first + b * b * gains[cell, 8], r1 * q1 + r2 * q2 + a * kick * first
            variance[cell + 1] = xx
        if change < PRECISION * PRECISION:
            gains[cells, 5], gains[cells, 6] = v, vv
            return total
    return math.nan


@kernel
def fluctuations(sigma: float, widths: Floats, gains: Floats, noise: Floats, cubics: Floats) -> None:
    """Turn standard normal `noise`, as (draws, cells + 1, 2), into the `cubics` of Gaussian paths about the curve."""
    cells = widths.size
    for draw in range(noise.shape[0]):
        x = math.sqrt(gains[cells, 3]) * noise[draw, cells, 0]
        v = math.sqrt(gains[cells, 8]) * noise[draw, cells, 1] - gains[cells, 7] * x
        for cell in range(cells):
            h, own = widths[cell], gains[cell]
            xi = math.sqrt(own[3]) * noise[draw, cell, 0] - own[1] * x - own[2] * v
            eta = math.sqrt(own[8]) * noise[draw, cell, 1] - own[5] * x - own[6] * v - own[7] * xi
            kick = sigma * math.sqrt(h)
            c1, c2, c3 = h * v, kick * h * (xi - ROOT3 * eta) / 2, kick * h * eta / ROOT3
            cubics[draw, cell, 0], cubics[draw, cell, 1], cubics[draw, cell, 2], cubics[draw, cell, 3] = x, c1, c2, c3
            x, v = x + c1 + c2 + c3, v + kick * xi

"""Damped Newton steps towards the minimum of the action on one mesh.

The curve is quadratic in each cell and is stored at the edges and midpoints, in order. The integral of the rate uses
Simpson's rule. Eliminating the midpoints leaves a tridiagonal system, which is solved in terms of the cells'
variances σ²h and not their inverses, so that it stays accurate for cells as short as a near tie, and for σ = 0.
"""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.exponential import rate_of
from bftsym.runtime.curve.mesh import Mesh
from bftsym.runtime.jit import kernel

MAX_STEPS = 500
NEGLIGIBLE = 1e-3  # expected events in the whole window: below that, a rate may rise without damping


def minimise(mesh: Mesh, sigma: float, guess: Floats, precision: float) -> Floats:
    """The ML curve on this mesh. Stops after a step below `precision`, which leaves an error of half its square."""
    data = mesh.data
    floor = math.log(NEGLIGIBLE / (data.exposure.integral * (1 + sigma**2 * data.duration)))
    log_rate, work, drift = guess.copy(), np.empty((mesh.cells, 4)), data.drift / 2
    for _ in range(MAX_STEPS):
        step = rate_of(log_rate)
        weights = weights_of(sigma, mesh.widths, mesh.grain, step)
        size, rise = _newton_step(sigma, drift, mesh.widths, weights, mesh.sums, log_rate, floor, step, work)
        if not math.isfinite(size):
            break
        # Along a step that raises s by `rise`, the Hessian grows by at most e^rise: this length lowers the action.
        log_rate += step if rise < 1 else step * (math.log1p(rise) / rise)
        if size < precision:
            return log_rate
    raise ValueError(f"the ML curve does not converge at sigma = {sigma:g}; check sigma against the unit of time")


def action(mesh: Mesh, sigma: float, log_rate: Floats, rate: Floats) -> float:
    """V[s*] but for the prior's drift, with the energy of the kinks in each cell, which the quadratics cannot carry."""
    return _action(sigma, mesh.widths, mesh.grain, mesh.sums, log_rate, rate)


@kernel
def weights_of(sigma: float, widths: Floats, grain: Floats, rate: Floats) -> Floats:
    """Rate × exposure at each cell's start, middle and end. The middle takes what the kinks add to its integral."""
    weights = np.empty((widths.size, 3))
    for cell in range(widths.size):
        middle, exposure = rate[2 * cell + 1], grain[cell, 1]
        kinks = 1.5 * sigma * sigma * (grain[cell, 3] - middle * grain[cell, 4])
        weights[cell, 0] = grain[cell, 0] * rate[2 * cell]
        weights[cell, 1] = (exposure + max(min(kinks, exposure / 8), -exposure / 8)) * middle  # bounded far from s*
        weights[cell, 2] = grain[cell, 2] * rate[2 * cell + 2]
    return weights


@kernel
def _newton_step(
    sigma: float,
    drift: float,
    widths: Floats,
    weights: Floats,
    sums: Floats,
    s: Floats,
    floor: float,
    step: Floats,
    work: Floats,
) -> tuple[float, float]:
    """Fill `step`. Return its size, and how far it raises an observed rate above `floor`."""
    curvature, force = 0.0, drift  # what the past exerts on the current edge; the prior's drift pulls at the two ends
    for cell in range(widths.size):
        variance, sixth = sigma * sigma * widths[cell], widths[cell] / 6
        left, middle, right = sixth * weights[cell, 0], 4 * sixth * weights[cell, 1], sixth * weights[cell, 2]
        count, linear, square = sums[0, cell], sums[1, cell], sums[2, cell]
        rise, bend = s[2 * cell + 2] - s[2 * cell], s[2 * cell + 1] - (s[2 * cell] + s[2 * cell + 2]) / 2
        excess = 4 * (linear - square) - middle
        give = 1 / (1 + 3 / 16 * variance * middle)
        mass, pull = give * middle / 2, give * (excess + middle * bend) / 2
        coupling = 1 - mass * variance / 2
        curvature += left + mass
        force += count - 3 * linear + 2 * square - left + pull
        pivot = 1 / (coupling + curvature * variance)
        work[cell, 0] = (force * variance + rise) * pivot
        work[cell, 1] = coupling * pivot
        work[cell, 2] = give * (3 / 16 * variance * excess - bend)
        work[cell, 3] = give / 2
        force = (coupling * force - curvature * rise) * pivot + (2 * square - linear - right + pull)
        curvature = coupling * curvature * pivot + (right + mass)
    after = step[-1] = (force - drift) / curvature
    size, highest = abs(after), 0.0
    for cell in range(widths.size - 1, -1, -1):
        before = step[2 * cell] = work[cell, 0] + work[cell, 1] * after
        within = step[2 * cell + 1] = work[cell, 2] + work[cell, 3] * (before + after)
        size = max(size, max(abs(before), abs(within)))
        if weights[cell, 1] > 0:
            ends = max(before + min(s[2 * cell] - floor, 0.0), after + min(s[2 * cell + 2] - floor, 0.0))
            highest = max(highest, max(ends, within + min(s[2 * cell + 1] - floor, 0.0)))
        after = before
    return size + 0 * after, highest  # a NaN anywhere reaches `after`, but max() would drop it


@kernel
def _action(sigma: float, widths: Floats, grain: Floats, sums: Floats, s: Floats, rate: Floats) -> float:
    total = 0.0
    for cell in range(widths.size):
        variance = sigma * sigma * widths[cell]
        count, linear, square, pairs = sums[0, cell], sums[1, cell], sums[2, cell], sums[3, cell]
        rise, bend = s[2 * cell + 2] - s[2 * cell], s[2 * cell + 1] - (s[2 * cell] + s[2 * cell + 2]) / 2
        prior = (rise * rise + 16 / 3 * bend * bend) / (2 * variance) if variance > 1e-24 else 0.0
        middle = rate[2 * cell + 1]
        ends = grain[cell, 0] * rate[2 * cell] + grain[cell, 2] * rate[2 * cell + 2]
        expected = widths[cell] / 6 * (ends + 4 * grain[cell, 1] * middle)
        seen = count * s[2 * cell] + linear * rise + 4 * (linear - square) * bend
        kinks = variance / 2 * (pairs - linear * linear - 3 * (linear - square) ** 2)
        kinks += variance / 2 * middle * (middle * grain[cell, 4] - 2 * grain[cell, 3])
        total += prior + expected - seen - kinks
    return total

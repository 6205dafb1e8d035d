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


def minimise(mesh: Mesh, sigma: float, guess: Floats, precision: float) -> Floats:
    """The ML curve on this mesh. Stops after a step below `precision`, which leaves an error of half its square."""
    data = mesh.data
    negligible = -math.log(1e3 * data.exposure.integral * (1 + sigma**2 * data.duration))
    log_rate, work = guess.copy(), np.empty((mesh.cells, 4))
    for _ in range(MAX_STEPS):
        step = rate_of(log_rate)
        size, rise = _newton_step(sigma, mesh.widths, mesh.exposure, mesh.sums, log_rate, negligible, step, work)
        if not math.isfinite(size):
            break
        # Along a step that raises s by `rise`, the Hessian grows by at most e^rise: this length lowers the action.
        log_rate += step if rise < 1 else step * (math.log1p(rise) / rise)
        if size < precision:
            return log_rate
    raise ValueError(f"the ML curve does not converge at sigma = {sigma:g}; check sigma against the unit of time")


def action(mesh: Mesh, sigma: float, log_rate: Floats, rate: Floats) -> float:
    """V[s*], with the energy of the events' kinks inside each cell, which the quadratics cannot carry."""
    return _action(sigma, mesh.widths, mesh.exposure, mesh.sums, log_rate, rate)


@kernel
def _newton_step(
    sigma: float, widths: Floats, exposure: Floats, sums: Floats, s: Floats, floor: float, rate: Floats, work: Floats
) -> tuple[float, float]:
    """Overwrite `rate` with the step. Return its size, and how far it raises an observed rate above `floor`."""
    curvature, force = 0.0, 0.5  # what the past exerts on the current edge; the prior's drift pulls at the two ends
    for cell in range(widths.size):
        variance, weight = sigma * sigma * widths[cell], exposure[cell] * widths[cell] / 6
        left, middle, right = weight * rate[2 * cell], 4 * weight * rate[2 * cell + 1], weight * rate[2 * cell + 2]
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
    after = rate[-1] = (force - 0.5) / curvature
    size, highest = abs(after), 0.0
    for cell in range(widths.size - 1, -1, -1):
        before = rate[2 * cell] = work[cell, 0] + work[cell, 1] * after
        within = rate[2 * cell + 1] = work[cell, 2] + work[cell, 3] * (before + after)
        size = max(size, max(abs(before), abs(within)))
        if exposure[cell] > 0:
            ends = max(before + min(s[2 * cell] - floor, 0.0), after + min(s[2 * cell + 2] - floor, 0.0))
            highest = max(highest, max(ends, within + min(s[2 * cell + 1] - floor, 0.0)))
        after = before
    return size + 0 * after, highest  # a NaN anywhere reaches `after`, but max() would drop it


@kernel
def _action(sigma: float, widths: Floats, exposure: Floats, sums: Floats, s: Floats, rate: Floats) -> float:
    total = (s[-1] - s[0]) / 2
    for cell in range(widths.size):
        variance = sigma * sigma * widths[cell]
        count, linear, square, pairs = sums[0, cell], sums[1, cell], sums[2, cell], sums[3, cell]
        rise, bend = s[2 * cell + 2] - s[2 * cell], s[2 * cell + 1] - (s[2 * cell] + s[2 * cell + 2]) / 2
        prior = (rise * rise + 16 / 3 * bend * bend) / (2 * variance) if variance > 1e-24 else 0.0
        expected = exposure[cell] * widths[cell] / 6 * (rate[2 * cell] + 4 * rate[2 * cell + 1] + rate[2 * cell + 2])
        seen = count * s[2 * cell] + linear * rise + 4 * (linear - square) * bend
        kinks = variance / 2 * (pairs - linear * linear - 3 * (linear - square) ** 2)
        total += prior + expected - seen - kinks
    return total

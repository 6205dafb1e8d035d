"""Damped Newton steps towards the minimum of the action on one mesh.

The curve is quadratic in each cell and is stored at the edges and midpoints, in order. The integral of the rate uses
Simpson's rule. Eliminating the midpoints leaves a tridiagonal system, which is solved in terms of the cells'
variances σ²h and not their inverses, so that it stays accurate for cells as short as a near tie, and for σ = 0.

Each function takes one sigma and one curve, or a rising array of sigmas with a curve in each row.
"""

import math
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.mesh import Mesh
from bftsym.runtime.jit import kernel

MAX_NEWTON_STEPS = 500
UNDAMPED_COUNT = 1e-3  # expected events in the whole window: below that, a rate may rise without damping
LOG_RANGE = -700.0, 400.0  # the top is reached only far into a gap, where the rate is multiplied by zero
FLAT_CELL_VARIANCE = 1e-24  # a cell of less variance than this has no rise but round-off


def rate_of(log_rate: Floats) -> Floats:
    held = np.minimum(log_rate, LOG_RANGE[1])
    return np.exp(np.maximum(held, LOG_RANGE[0], out=held), out=held)


def minimise(mesh: Mesh, sigma: Any, guess: Floats, precision: float) -> Floats:
    """The ML curve on this mesh. Stops after a step below `precision`, which leaves an error of half its square."""
    data, sigmas = mesh.data, np.array(sigma, dtype=np.float64, ndmin=1)
    floor = math.log(UNDAMPED_COUNT / (data.exposure.integral * (1 + float(sigmas[-1]) ** 2 * data.duration)))
    log_rate, work = np.array(guess, ndmin=2, order="C"), np.empty((mesh.cells, 4))
    rate = rate_of(log_rate)
    for _ in range(MAX_NEWTON_STEPS):
        size = _newton_step(sigmas, data.drift / 2, mesh.widths, mesh.subgrid, mesh.sums, log_rate, rate, floor, work)
        if not math.isfinite(size):
            break
        if size < precision:
            return log_rate.reshape(guess.shape)
        np.exp(rate, out=rate)  # numpy's is several times as fast as a kernel's
    raise ValueError(f"the ML curve does not converge at sigma = {sigmas[-1]:g}; check sigma against the unit of time")


def weighed(mesh: Mesh, sigma: Any, s: Floats, rate: Floats) -> tuple[Floats, Any]:
    """Rate × exposure at each cell's start, middle and end; and V[s*] but for the prior's drift."""
    sigmas, rows = np.array(sigma, dtype=np.float64, ndmin=1), (-1, s.shape[-1])
    weights, actions = np.empty((sigmas.size, mesh.cells, 3)), np.empty(sigmas.size)
    curves, rates = np.ascontiguousarray(s.reshape(rows)), np.ascontiguousarray(rate.reshape(rows))
    _weigh(sigmas, mesh.widths, mesh.subgrid, mesh.sums, curves, rates, weights, actions)
    return (weights, actions) if s.ndim == 2 else (weights[0], actions[0])


@kernel
def _central(exposure: float, kinks: float, rate: float) -> float:
    """The weight at a cell's middle, with what the subgrid `kinks` add to its integral. Far from s* that is bounded."""
    added, most = 1.5 * kinks, exposure / 8
    return rate * (exposure + (most if added > most else -most if added < -most else added))


@kernel
def _weigh(
    sigmas: Floats, widths: Floats, subgrid: Floats, sums: Floats, curves: Floats, rates: Floats, weights: Floats,
    actions: Floats,
) -> None:  # fmt: skip
    """The action includes the energy of the kinks in each cell, which the quadratics cannot carry."""
    for member in range(sigmas.size):
        squared, total, lost = sigmas[member] * sigmas[member], 0.0, 0.0
        for cell in range(widths.size):
            start, centre, end = curves[member, 2 * cell], curves[member, 2 * cell + 1], curves[member, 2 * cell + 2]
            left, right = subgrid[0, cell] * rates[member, 2 * cell], subgrid[2, cell] * rates[member, 2 * cell + 2]
            rate, exposure, cross = rates[member, 2 * cell + 1], subgrid[1, cell], subgrid[3, cell]
            uneven, variance = cross - rate * subgrid[4, cell], squared * widths[cell]
            weights[member, cell, 0], weights[member, cell, 2] = left, right
            weights[member, cell, 1] = _central(exposure, squared * uneven, rate)
            linear, rise, bend = sums[1, cell], end - start, 2 * centre - start - end
            bulge = linear - sums[2, cell]
            kinks = sums[3, cell] - linear * linear - 3 * bulge * bulge - rate * (cross + uneven)
            own = (rise * rise + 4 / 3 * bend * bend) / (2 * variance) if variance > FLAT_CELL_VARIANCE else 0.0
            own += widths[cell] * (left + 4 * exposure * rate + right) * (1 / 6) - variance * kinks / 2
            own -= start * sums[0, cell] + rise * linear + 2 * bend * bulge + lost
            total, lost = total + own, (total + own) - total - own  # Kahan's sum, for the sake of huge counts
        actions[member] = total


@kernel
def _newton_step(
    sigmas: Floats, drift: float, widths: Floats, subgrid: Floats, sums: Floats, curves: Floats, rates: Floats,
    floor: float, work: Floats,
) -> float:  # fmt: skip
    """Move each sigma's curve by one step, damped by how far that raises an observed rate above `floor`.

    Returns the largest step, and leaves in `rates` the logarithms of the new ones.
    """
    size = 0.0
    for member in range(sigmas.size):
        squared, s, step = sigmas[member] * sigmas[member], curves[member], rates[member]
        curvature, force = 0.0, drift  # what the past exerts on the current edge; the drift pulls at the two ends
        for cell in range(widths.size):
            variance, sixth, rate = squared * widths[cell], widths[cell] * (1 / 6), step[2 * cell + 1]
            left, right = sixth * subgrid[0, cell] * step[2 * cell], sixth * subgrid[2, cell] * step[2 * cell + 2]
            middle = (
                4 * sixth * _central(subgrid[1, cell], squared * (subgrid[3, cell] - rate * subgrid[4, cell]), rate)
            )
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
        for cell in range(widths.size - 1, -1, -1):
            before = step[2 * cell] = work[cell, 0] + work[cell, 1] * after
            middle = step[2 * cell + 1] = work[cell, 2] + work[cell, 3] * (before + after)
            own = abs(after) if abs(after) > abs(middle) else abs(middle)
            size, after = own if own > size else size, before
        size, highest = abs(after) if not abs(after) <= size else size, 0.0  # a NaN anywhere reaches `after`
        if not size < np.inf:
            break
        for cell in range(widths.size if size > 1 else 0):
            for node in range(2 * cell, 2 * cell + 3):
                raised = step[node] + (s[node] - floor if s[node] < floor else 0.0)
                highest = raised if raised > highest and subgrid[1, cell] > 0 else highest
        # Along a step that raises s by `highest`, the Hessian grows by at most e^highest: this lowers the action.
        length = 1.0 if highest < 1 else math.log1p(highest) / highest
        for node in range(s.size):
            new = s[node] = s[node] + length * step[node]
            step[node] = LOG_RANGE[0] if new < LOG_RANGE[0] else LOG_RANGE[1] if new > LOG_RANGE[1] else new
    return size

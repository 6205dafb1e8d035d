"""Damped Newton steps towards the minimum of the action on one mesh.

The curve is quadratic in each cell and is stored at the edges and midpoints, in order. The integral of the rate uses
Simpson's rule. Eliminating the midpoints leaves a tridiagonal system, which is solved in terms of the cells'
variances σ²h and not their inverses, so that it stays accurate for cells as short as a near tie, and for σ = 0.

Each function takes one sigma and one curve, or a rising array of sigmas with a curve in each row.
"""

import math
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.mesh import Mesh
from bftsym.runtime.jit import kernel

MAX_STEPS = 500
NEGLIGIBLE = 1e-3  # expected events in the whole window: below that, a rate may rise without damping
LOG_RANGE = -700.0, 400.0  # the top is reached only far into a gap, where the rate is multiplied by zero
FLAT = 1e-24  # a cell of less variance than this has no rise but round-off


def rate_of(log_rate: Floats) -> Floats:
    held = np.minimum(log_rate, LOG_RANGE[1])
    return np.exp(np.maximum(held, LOG_RANGE[0], out=held), out=held)


def weights_of(mesh: Mesh, sigma: Any, rate: Floats) -> Floats:
    """Rate × exposure at each cell's start, middle and end. The middle takes what the kinks add to its integral."""
    weights, exposure, middle = np.empty((*rate.shape[:-1], mesh.cells, 3)), mesh.grain[1], rate[..., 1::2]
    if not mesh.even:
        kinks = 1.5 * np.square(sigma)[..., None] * (mesh.grain[3] - middle * mesh.grain[4])
        exposure = exposure + np.maximum(np.minimum(kinks, exposure / 8), exposure / -8)  # bounded far from s*
    np.multiply(mesh.grain[0], rate[..., :-1:2], out=weights[..., 0])
    np.multiply(exposure, middle, out=weights[..., 1])
    np.multiply(mesh.grain[2], rate[..., 2::2], out=weights[..., 2])
    return weights


def minimise(mesh: Mesh, sigma: Any, guess: Floats, precision: float) -> Floats:
    """The ML curve on this mesh. Stops after a step below `precision`, which leaves an error of half its square."""
    data, sigmas = mesh.data, np.array(sigma, dtype=np.float64, ndmin=1)
    floor = math.log(NEGLIGIBLE / (data.exposure.integral * (1 + sigmas[-1] ** 2 * data.duration)))
    log_rate, work = np.array(guess, ndmin=2, order="C"), np.empty((mesh.cells, 4))
    for _ in range(MAX_STEPS):
        step = rate_of(log_rate)
        weights = weights_of(mesh, sigmas, step)
        size = _newton_step(sigmas, data.drift / 2, mesh.widths, weights, mesh.sums, log_rate, floor, step, work)
        if not math.isfinite(size):
            break
        if size < precision:
            return log_rate.reshape(guess.shape)
    raise ValueError(f"the ML curve does not converge at sigma = {sigmas[-1]:g}; check sigma against the unit of time")


def action(mesh: Mesh, sigma: Any, s: Floats, rate: Floats) -> Any:
    """V[s*] but for the prior's drift, with the energy of the kinks in each cell, which the quadratics cannot carry."""
    squared, left, right, middle = np.square(sigma), s[..., :-1:2], s[..., 2::2], rate[..., 1::2]
    rise, bend = right - left, 2 * s[..., 1::2] - left - right
    stiff = squared[..., None] * mesh.widths > FLAT
    prior = dot((rise * rise + 4 / 3 * bend * bend) * stiff, 0.5 / mesh.widths) / np.maximum(squared, 1e-300)
    kinks = dot(mesh.kinks, mesh.widths)
    if not mesh.even:
        kinks = kinks + dot(middle * (middle * mesh.grain[4] - 2 * mesh.grain[3]), mesh.widths)
    return prior + dot(rate, mesh.on_nodes[1]) - dot(s, mesh.on_nodes[0]) - squared / 2 * kinks


@kernel
def _newton_step(
    sigmas: Floats,
    drift: float,
    widths: Floats,
    weights: Floats,
    sums: Floats,
    curves: Floats,
    floor: float,
    steps: Floats,
    work: Floats,
) -> float:
    """Move each sigma's curve by one step, damped by how far that raises an observed rate above `floor`."""
    size = 0.0
    for lane in range(sigmas.size):
        squared, s, step = sigmas[lane] * sigmas[lane], curves[lane], steps[lane]
        curvature, force = 0.0, drift  # what the past exerts on the current edge; the drift pulls at the two ends
        for cell in range(widths.size):
            variance, sixth = squared * widths[cell], widths[cell] / 6
            left, right = sixth * weights[lane, cell, 0], sixth * weights[lane, cell, 2]
            middle = 4 * sixth * weights[lane, cell, 1]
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
        highest = 0.0
        for cell in range(widths.size - 1, -1, -1):
            before = step[2 * cell] = work[cell, 0] + work[cell, 1] * after
            step[2 * cell + 1] = work[cell, 2] + work[cell, 3] * (before + after)
            for node in range(2 * cell, 2 * cell + 3):
                raised = step[node] + (s[node] - floor if s[node] < floor else 0.0)
                highest = raised if raised > highest and weights[lane, cell, 1] > 0 else highest
            after = before
        # Along a step that raises s by `highest`, the Hessian grows by at most e^highest: this lowers the action.
        length = 1.0 if highest < 1 else math.log1p(highest) / highest
        for node in range(s.size):
            s[node] += length * step[node]
            size = abs(step[node]) if abs(step[node]) > size else size
        size += 0 * after  # a NaN anywhere reaches `after`, but a comparison would drop it
    return size

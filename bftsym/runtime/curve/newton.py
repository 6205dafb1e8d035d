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
MAX_FORESEEN_MOVE = 0.5  # of s, from one sigma to the next
UNDAMPED_COUNT = 1e-3  # expected events in the whole window: below that, a rate may rise without damping
LOG_RANGE = -700.0, 400.0  # the top is reached only far into a gap, where the rate is multiplied by zero
FLAT_CELL_VARIANCE = 1e-24  # a cell of less variance than this has no rise but round-off
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in a float's lowest bits
_LOG_TWO = 0.693147180369123816490, 1.90821492927058770002e-10  # in two parts, of which the first is short
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


def rate_of(log_rate: Floats) -> Floats:
    rate = np.empty(log_rate.shape)
    _exponentiate(log_rate.ravel(), rate.ravel())
    return rate


def minimise(mesh: Mesh, sigma: Any, guess: Floats, precision: float, in_turn: bool = False) -> Floats:
    """The ML curve on this mesh. Stops after a step below `precision`, which leaves an error of half its square.

    `in_turn`, each curve of an evenly spaced family starts from those before it, and not from its guess.
    """
    data, sigmas = mesh.data, np.array(sigma, dtype=np.float64, ndmin=1)
    floor = math.log(UNDAMPED_COUNT / (data.exposure.integral * (1 + float(sigmas[-1]) ** 2 * data.duration)))
    log_rate = np.array(guess, ndmin=2, order="C")
    cells = mesh.widths, mesh.subgrid, mesh.sums
    room = np.empty(log_rate.shape[1]), np.empty((mesh.cells, 4))  # numpy's large arrays are quicker to touch first
    if not _minimise(sigmas, data.drift / 2, *cells, log_rate, floor, precision, in_turn, *room):
        raise ValueError(
            f"the ML curve does not converge at sigma = {sigmas[-1]:g}; check sigma against the unit of time"
        )
    return log_rate.reshape(guess.shape)


def weighed(mesh: Mesh, sigma: Any, s: Floats, rate: Floats) -> tuple[Floats, Any]:
    """Rate × exposure at each cell's start, middle and end; and −V[s*] − σ²T/8, the log evidence but for the integral
    over the fluctuations."""
    data = mesh.data
    per_variance = data.drift * data.duration / 8 + data.sigma_scale**-2 / 2 + data.box_energy
    sigmas, rows = np.array(sigma, dtype=np.float64, ndmin=1), (-1, s.shape[-1])
    weights, actions = np.empty((sigmas.size, mesh.cells, 3)), np.empty(sigmas.size)
    curves, rates = np.ascontiguousarray(s.reshape(rows)), np.ascontiguousarray(rate.reshape(rows))
    _weigh(sigmas, mesh.widths, mesh.subgrid, mesh.sums, curves, rates, data.drift / 2, per_variance, weights, actions)
    return (weights, data.constant - actions) if s.ndim == 2 else (weights[0], data.constant - actions[0])


@kernel
def _exponentiate(log_rate: Floats, rate: Floats) -> None:
    """exp(s) = 2ᵏ exp(s − k ln 2), within LOG_RANGE. Unlike a call of `exp`, this loop vectorises."""
    for node in range(rate.size):
        s = log_rate[node]
        s = LOG_RANGE[0] if s < LOG_RANGE[0] else LOG_RANGE[1] if s > LOG_RANGE[1] else s
        shifted = s * (1 / math.log(2)) + _ROUNDER
        k, series = shifted - _ROUNDER, 0.0
        rest = s - k * _LOG_TWO[0] - k * _LOG_TWO[1]
        for factor in _TAYLOR:
            series = series * rest + factor
        rate[node] = series * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@kernel
def _central(exposure: float, kinks: float, rate: float) -> float:
    """The weight at a cell's middle, with what the subgrid `kinks` add to its integral. Far from s* that is bounded."""
    added, most = 1.5 * kinks, exposure / 8
    return rate * (exposure + (most if added > most else -most if added < -most else added))


@kernel
def _weigh(
    sigmas: Floats, widths: Floats, subgrid: Floats, sums: Floats, curves: Floats, rates: Floats, drift: float,
    per_variance: float, weights: Floats, actions: Floats,
) -> None:  # fmt: skip
    """The action includes the energy of the kinks in each cell, which the quadratics cannot carry."""
    for member in range(sigmas.size):
        squared, total, lost = sigmas[member] * sigmas[member], 0.0, 0.0
        for cell in range(widths.size):
            first, second, third = np.uint64(2 * cell), np.uint64(2 * cell + 1), np.uint64(2 * cell + 2)
            start, centre, end = curves[member, first], curves[member, second], curves[member, third]
            left, right = subgrid[0, cell] * rates[member, first], subgrid[2, cell] * rates[member, third]
            rate, exposure, cross = rates[member, second], subgrid[1, cell], subgrid[3, cell]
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
        actions[member] = total + drift * (curves[member, -1] - curves[member, 0]) + per_variance * squared


@kernel
def _minimise(
    sigmas: Floats, drift: float, widths: Floats, subgrid: Floats, sums: Floats, curves: Floats, floor: float,
    precision: float, in_turn: bool, step: Floats, work: Floats,
) -> bool:  # fmt: skip
    """Move each sigma's curve by steps that are damped by how far they raise an observed rate above `floor`."""
    for member in range(sigmas.size):
        s = curves[member]
        for node in range(s.size if in_turn and member else 0):  # along the parabola through the three before
            last, second = curves[member - 1, node], curves[max(member - 2, 0), node]
            bend = last - 2 * second + curves[member - 3, node] if member > 2 else 0.0
            s[node] = last + min(max(last - second + bend, -MAX_FORESEEN_MOVE), MAX_FORESEEN_MOVE)
        for _ in range(MAX_NEWTON_STEPS):
            _exponentiate(s, step)
            size, highest = _newton_step(sigmas[member] ** 2, drift, widths, subgrid, sums, s, step, work), 0.0
            if not size < np.inf:
                return False
            for cell in range(widths.size if size > 1 else 0):
                for node in range(2 * cell, 2 * cell + 3):
                    raised = step[node] + (s[node] - floor if s[node] < floor else 0.0)
                    highest = raised if raised > highest and subgrid[1, cell] > 0 else highest
            # Along a step that raises s by `highest`, the Hessian grows by at most e^highest: this lowers the action.
            length = 1.0 if highest < 1 else math.log1p(highest) / highest
            for node in range(s.size):
                s[node] += length * step[node]
            if size < precision:
                break
        else:
            return False
    return True


@kernel
def _newton_step(
    squared: float, drift: float, widths: Floats, subgrid: Floats, sums: Floats, s: Floats, step: Floats, work: Floats
) -> float:
    """Replace the rates in `step` by Newton's step at this σ², and return its size."""
    curvature, force = 0.0, drift  # what the past exerts on the current edge; the drift pulls at the two ends
    for cell in range(widths.size):
        start, centre, end = np.uint64(2 * cell), np.uint64(2 * cell + 1), np.uint64(2 * cell + 2)
        variance, sixth, rate = squared * widths[cell], widths[cell] * (1 / 6), step[centre]
        left, right = sixth * subgrid[0, cell] * step[start], sixth * subgrid[2, cell] * step[end]
        middle = 4 * sixth * _central(subgrid[1, cell], squared * (subgrid[3, cell] - rate * subgrid[4, cell]), rate)
        count, linear, square = sums[0, cell], sums[1, cell], sums[2, cell]
        rise, bend = s[end] - s[start], s[centre] - (s[start] + s[end]) / 2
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
    size = 0.0
    for back in range(widths.size):
        row = np.uint64(widths.size - 1 - back)
        before = step[row + row] = work[row, 0] + work[row, 1] * after
        middle = step[row + row + np.uint64(1)] = work[row, 2] + work[row, 3] * (before + after)
        own = abs(after) if abs(after) > abs(middle) else abs(middle)
        size, after = own if own > size else size, before
    return abs(after) if not abs(after) <= size else size  # a NaN anywhere reaches `after`

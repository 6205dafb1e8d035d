"""The exact smoother's sweeps: ∂ₜψ = (σ²/2) ∂ₓ²ψ − r*(t) U(x) ψ, forward and backward.

In x = s − s* the events have left the equation, and both messages stay near x = 0, so that a burst after a silence
costs no digits. A step is Chin's fourth-order splitting (Phys. Lett. A 226, 344), whose parts all run forward in time.
"""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.exact_plan import MAX_TILTED_VARIANCE, WINDOW_PER_RIM, Plan

STENCIL_HALF_WIDTH = 8  # of the stencils, in grid points to each side


def _lagrange(nodes: Floats) -> Floats:
    """The coefficients of each node's Lagrange polynomial, from the lowest power up."""
    return np.array([np.poly(nodes[nodes != node])[::-1] / np.prod(node - nodes[nodes != node]) for node in nodes])


# Diffusion over less than a grid spacing: the mean of the interpolating polynomial, as a polynomial in the variance.
_NORMAL_MOMENTS = np.cumprod(np.r_[1.0, np.arange(1, 2 * STENCIL_HALF_WIDTH, 2)])
_SHORT_DIFFUSION = np.ascontiguousarray(
    _lagrange(np.arange(-STENCIL_HALF_WIDTH, STENCIL_HALF_WIDTH + 1.0))[STENCIL_HALF_WIDTH:, ::2] * _NORMAL_MOMENTS
)
_MIDPOINT = np.ascontiguousarray(
    _lagrange(np.arange(0.5 - STENCIL_HALF_WIDTH, STENCIL_HALF_WIDTH, dtype=np.float64))[:, 0]
)


@kernel
def _taps(variance: float, spacing: float, size: int) -> Floats:
    """One side of the diffusion kernel. A sampled Gaussian is exact to 1e-8 once it is a spacing wide."""
    ratio = variance / (spacing * spacing)
    if ratio < 1:
        taps = np.zeros(STENCIL_HALF_WIDTH + 1)
        for j in range(STENCIL_HALF_WIDTH + 1):
            for power in range(STENCIL_HALF_WIDTH, -1, -1):
                taps[j] = taps[j] * ratio + _SHORT_DIFFUSION[j, power]
        return taps
    taps = np.empty(min(int(7.5 * math.sqrt(ratio) + min(variance, MAX_TILTED_VARIANCE) / spacing), size) // 4 * 4 + 5)
    height, fall, squeeze = 1 / math.sqrt(2 * math.pi * ratio), math.exp(-0.5 / ratio), math.exp(-1 / ratio)
    for j in range(taps.size):
        taps[j], height, fall = height, height * fall, fall * squeeze
    return taps


@kernel
def _diffuse(psi: Floats, taps: Floats, padded: Floats) -> None:
    size, pad = np.uint64(psi.size), np.uint64(taps.size)  # unsigned indices let the loops vectorise
    centre, one, two, three = taps[0], np.uint64(1), np.uint64(2), np.uint64(3)
    for i in range(size):
        padded[pad + np.uint64(i)] = psi[i]
        psi[i] *= centre
    for j in range(1, taps.size, 4):  # four taps to a pass, which saves loads and stores
        before, after = pad - np.uint64(j + 3), pad + np.uint64(j)
        p, q, r, s = taps[j], taps[j + 1], taps[j + 2], taps[j + 3]
        for i in range(size):
            a, b = before + np.uint64(i), after + np.uint64(i)
            near = p * (padded[a + three] + padded[b]) + q * (padded[a + two] + padded[b + one])
            psi[i] += near + (r * (padded[a + one] + padded[b + two]) + s * (padded[a] + padded[b + three]))


@kernel
def _damp(psi: Floats, potential: Floats, force: Floats, mass: float, gradient: float) -> None:
    """Multiply by exp(−mass U − gradient U′²), as a power of a polynomial, which vectorises where exp does not."""
    for i in range(psi.size):
        y = -min(mass * potential[i] + gradient * force[i], 300.0) / 256
        y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))))))
        for _ in range(8):
            y *= y
        psi[i] = psi[i] * y if psi[i] > 1e-150 else 0.0  # no negative weight, and no slow denormal


@kernel
def _potential(plan: Plan, step: int) -> tuple[Floats, Floats]:
    """U and U′² on a step's grid."""
    potential, force = np.empty(plan.size[step]), np.empty(plan.size[step])
    for way in (1, -1):  # outward from x = 0, so that eˣ − 1 keeps its digits
        spacing, slope = way * plan.spacing[step], 0.0
        growth, centre = math.expm1(min(spacing, 300.0)), -plan.low[step]
        for i in range(potential.size - centre if way > 0 else centre + 1):
            potential[centre + way * i], force[centre + way * i] = slope - i * spacing, slope * slope
            slope = min(slope * (1 + growth) + growth, 1e130)
    return potential, force


@kernel
def _advance(psi: Floats, plan: Plan, step: int, start: float, stop: float, potential: Floats, force: Floats) -> None:
    """Carry ψ between two shares of a step, in either direction."""
    length = abs(stop - start)
    left, middle, right = plan.log_rate[step, 0], plan.log_rate[step, 1], plan.log_rate[step, 2]
    first, central, last = plan.exposure[step, 0], plan.exposure[step, 1], plan.exposure[step, 2]
    variance = length * plan.spread[step]
    taps = _taps(variance / 2, plan.spacing[step], psi.size)
    padded = np.zeros(psi.size + 2 * taps.size)
    for stage in range(3):
        u = start + stage * (stop - start) / 2
        log_rate = left + u * (right - left + (4 * middle - 2 * (left + right)) * (1 - u))
        exposure = length * (first + u * (last - first + (4 * central - 2 * (first + last)) * (1 - u)))
        mass = exposure * math.exp(log_rate) if exposure > 0 else 0.0
        if stage == 1:
            _damp(psi, potential, force, 2 * mass / 3, variance * mass * mass / 72)
        else:
            _damp(psi, potential, force, mass / 6, 0.0)
        if stage < 2:
            _diffuse(psi, taps, padded)


@kernel
def _same_grid(plan: Plan, one: int, other: int) -> bool:
    same_window = plan.low[one] == plan.low[other] and plan.size[one] == plan.size[other]
    return same_window and plan.spacing[one] == plan.spacing[other]


@kernel
def _regrid(psi: Floats, plan: Plan, old: int, new: int) -> Floats:
    moved = np.zeros(plan.size[new])
    stride = round(2 * plan.spacing[new] / plan.spacing[old])  # in half spacings of the old grid
    for i in range(moved.size):
        halves = (plan.low[new] + i) * stride - 2 * plan.low[old]
        if 0 <= halves < 2 * psi.size - 1:
            if halves % 2 == 0:
                moved[i] = psi[halves // 2]
            else:
                first = halves // 2 + 1 - STENCIL_HALF_WIDTH
                for j in range(max(0, -first), min(2 * STENCIL_HALF_WIDTH, psi.size - first)):
                    moved[i] += _MIDPOINT[j] * psi[first + j]
    return moved


@kernel
def _rescale(psi: Floats, plan: Plan, step: int) -> float:
    """Make ψ(0) = 1, and return what it was."""
    centre = psi[-plan.low[step]]
    inverse = 1 / centre
    for i in range(psi.size):
        psi[i] *= inverse
    return centre


@kernel
def forward(plan: Plan, first: int, last: int, start: Floats, store: Floats) -> tuple[Floats, float]:
    """Take steps `first` to `last` − 1, storing ψ before each unless `store` is empty. Return ψ and its log scale."""
    psi, log_scale, filled = start.copy(), 0.0, 0
    potential, force = _potential(plan, first)
    for step in range(first, last):
        if store.size:
            for i in range(psi.size):
                store[filled + i] = psi[i]
            filled += psi.size
        _advance(psi, plan, step, 0.0, 1.0, potential, force)
        log_scale += math.log(_rescale(psi, plan, step))
        if step + 1 < plan.size.size and not _same_grid(plan, step, step + 1):
            psi = _regrid(psi, plan, step, step + 1)
            potential, force = _potential(plan, step + 1)
    return psi, log_scale


@kernel
def backward(
    plan: Plan, first: int, last: int, psi: Floats, store: Floats, at: Floats, tails: Floats, results: Floats
) -> tuple[Floats, float]:
    """Go back over the same steps, and fill `results` for the times `at` within them.

    Return ψ, and the largest share of a marginal that lay on its window's rim.
    """
    filled, output, spill = store.size, at.size - 1, 0.0
    potential, force = _potential(plan, last - 1)
    for step in range(last - 1, first - 1, -1):
        filled -= psi.size
        earlier = store[filled : filled + psi.size]
        while output >= 0 and at[output] >= plan.knots[step]:
            u = (at[output] - plan.knots[step]) / (plan.knots[step + 1] - plan.knots[step])
            past, future = earlier.copy(), psi.copy()
            _advance(past, plan, step, 0.0, u, potential, force)
            _advance(future, plan, step, 1.0, u, potential, force)
            for i in range(past.size):
                past[i] *= future[i]
            on_rim = _summarise(past, plan.low[step], plan.spacing[step], results[output])
            spill = max(spill, on_rim if at[output] <= plan.settled else 0.0)
            if tails.size:
                _tabulate(past, plan.low[step], plan.spacing[step], tails, results[output, 4:])
            output -= 1
        _advance(psi, plan, step, 1.0, 0.0, potential, force)
        _rescale(psi, plan, step)
        spill = max(spill, _on_rim(earlier, psi, -plan.low[step]))
        if step > 0 and not _same_grid(plan, step, step - 1):
            psi = _regrid(psi, plan, step, step - 1)
            potential, force = _potential(plan, step - 1)
    return psi, spill


@kernel
def _on_rim(past: Floats, future: Floats, centre: int) -> float:
    """The marginal where the rims begin, against its value at x = 0. It is log-concave, so it only falls from there."""
    left, right = centre // WINDOW_PER_RIM, past.size - 1 - (past.size - centre) // WINDOW_PER_RIM
    return max(past[left] * future[left], past[right] * future[right]) / (past[centre] * future[centre])


@kernel
def _summarise(marginal: Floats, low: int, spacing: float, result: Floats) -> float:
    """Write three cumulants of x and ln⟨eˣ⟩. Return the share of ⟨eˣ⟩ on the rim, weighted as it matters less."""
    total = mean = second = third = tilted = rim = 0.0
    for i in range(marginal.size):
        total += marginal[i]
        mean += marginal[i] * (low + i) * spacing
    mean /= total
    rate, growth = 0.0, math.exp(spacing)
    for i in range(marginal.size):
        x = (low + i) * spacing
        second += marginal[i] * (x - mean) ** 2
        third += marginal[i] * (x - mean) ** 3
        rate = rate * growth if 1e-290 < rate < 1e290 and growth < 1e10 else math.exp(min(x, 700.0))
        share = marginal[i] * rate
        tilted += share
        rim += share if i >= marginal.size - (marginal.size + low) // WINDOW_PER_RIM else 0.0
    result[0], result[1], result[2], result[3] = mean, second / total, third / total, math.log(tilted / total)
    return 1e-3 * rim / tilted if second / total < MAX_TILTED_VARIANCE else 0.0


@kernel
def _tabulate(marginal: Floats, low: int, spacing: float, tails: Floats, table: Floats) -> None:
    """The quantiles of x with probabilities `tails` below them, then the same above, in increasing order.

    The log density is interpolated by cubics onto a grid 4 times as fine, and taken as straight between those points.
    """
    peak = first = last = np.argmax(marginal)
    while first > 0 and marginal[first - 1] > 1e-13 * marginal[peak]:
        first -= 1
    while last < marginal.size - 1 and marginal[last + 1] > 1e-13 * marginal[peak]:
        last += 1
    logs, count = np.log(marginal[first : last + 1]), 4 * (last - first)
    fine, levels, masses = np.empty(count + 1), np.empty(count + 1), np.empty(count)
    for i in range(count + 1):
        j = max(min(i // 4, logs.size - 3), 1)
        u = i / 4 - j
        inner = (u + 1) * (u - 2) * ((u - 1) * logs[j] - u * logs[j + 1]) / 2
        levels[i] = inner + u * (u - 1) * ((u + 1) * logs[j + 2] - (u - 2) * logs[j - 1]) / 6
        fine[i] = math.exp(levels[i])
    total = 0.0
    for i in range(count):
        rise = levels[i + 1] - levels[i]
        masses[i] = (fine[i + 1] - fine[i]) / rise if abs(rise) > 1e-6 else fine[i]
        total += masses[i]
    for side in (1, -1):
        piece, passed = (0 if side == 1 else count - 1), 0.0
        for k in range(tails.size):
            while passed + masses[piece] < tails[k] * total:
                passed, piece = passed + masses[piece], piece + side
            entry = piece if side == 1 else piece + 1
            share, growth = (tails[k] * total - passed) / masses[piece], fine[entry + side] / fine[entry] - 1
            if abs(growth) > 1e-6:
                share = math.log1p(share * growth) / (levels[entry + side] - levels[entry])
            table[k if side == 1 else table.size - 1 - k] = (low + first + (entry + side * share) / 4) * spacing

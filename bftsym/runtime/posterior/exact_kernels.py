"""The exact smoother's sweeps: ∂ₜψ = (σ²/2) ∂ₓ²ψ − r*(t) U(x) ψ, forward and backward.

In x = s − s* the events have left the equation, and both messages stay near x = 0, so that a burst after a silence
costs no digits. A step is Chin's fourth-order splitting (Phys. Lett. A 226, 344), whose parts all run forward in time.
"""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.exact_plan import MAX_TILTED_VARIANCE, WINDOW_PER_RIM, Plan
from bftsym.runtime.posterior.quantiles import TAIL_PROBABILITIES

STENCIL_HALF_WIDTH = 8  # of the stencils, in grid points to each side
LEAST_TABULATED_DENSITY = 1e-8  # over the peak's: the outermost quantile lies at some 1e-6
# The rows of a sweep's workspace, which spares each step its allocations.
POTENTIAL, FORCE, TAPS, PADDED = range(4)


def _lagrange(nodes: Floats) -> Floats:
    """The coefficients of each node's Lagrange polynomial, from the lowest power up."""
    return np.array([np.poly(nodes[nodes != node])[::-1] / np.prod(node - nodes[nodes != node]) for node in nodes])


# Diffusion over less than a grid spacing: the mean of the interpolating polynomial, as a polynomial in the variance.
_NORMAL_MOMENTS = np.cumprod(np.r_[1.0, np.arange(1, 2 * STENCIL_HALF_WIDTH, 2)])
_SHORT_DIFFUSION = np.ascontiguousarray(
    _lagrange(np.arange(-STENCIL_HALF_WIDTH, STENCIL_HALF_WIDTH + 1.0))[STENCIL_HALF_WIDTH:, ::2] * _NORMAL_MOMENTS
)
_TAIL_LOGITS = np.log(TAIL_PROBABILITIES / (1 - TAIL_PROBABILITIES))
_MIDPOINT = np.ascontiguousarray(
    _lagrange(np.arange(0.5 - STENCIL_HALF_WIDTH, STENCIL_HALF_WIDTH, dtype=np.float64))[:, 0]
)


@kernel
def _workspace(size: int) -> Floats:
    return np.empty((4, 3 * (size + STENCIL_HALF_WIDTH)))


@kernel
def _taps(variance: float, spacing: float, size: int, work: Floats) -> int:
    """Write one side of the diffusion kernel, and return its reach. A sampled Gaussian is exact to 1e-8 once it is a
    spacing wide."""
    ratio = variance / (spacing * spacing)
    if ratio < 1:
        for j in range(STENCIL_HALF_WIDTH + 1):
            tap = 0.0
            for power in range(STENCIL_HALF_WIDTH + 1):
                tap = tap * ratio + _SHORT_DIFFUSION[j, STENCIL_HALF_WIDTH - power]
            work[TAPS, j] = tap
        return STENCIL_HALF_WIDTH
    reach = min(int(6 * math.sqrt(ratio) + min(variance, MAX_TILTED_VARIANCE) / spacing), size) // 4 * 4 + 4
    height, fall = 1 / math.sqrt(2 * math.pi * ratio), math.exp(-0.5 / ratio)
    squeeze = fall * fall
    for j in range(reach + 1):
        work[TAPS, j], height, fall = height, height * fall, fall * squeeze
    return reach


@kernel
def _diffuse(psi: Floats, reach: int, work: Floats) -> None:
    """Add to each point the shares of its neighbours, which `_damp` has left in the workspace."""
    for j in range(1, reach, 4):  # four taps to a pass, which saves loads and stores
        before, after = work[PADDED, reach - j - 3 :], work[PADDED, reach + j :]  # as slices, so that it vectorises
        p, q, r, s = work[TAPS, j], work[TAPS, j + 1], work[TAPS, j + 2], work[TAPS, j + 3]
        for i in range(psi.size):
            near = p * (before[i + 3] + after[i]) + q * (before[i + 2] + after[i + 1])
            psi[i] += near + (r * (before[i + 1] + after[i + 2]) + s * (before[i] + after[i + 3]))


@kernel
def _damp(psi: Floats, mass: float, gradient: float, kept: float, reach: int, work: Floats) -> None:
    """Multiply by exp(−mass U − gradient U′²), as a power of a polynomial, which vectorises where exp does not.

    The result goes to the workspace, and the share `kept` of it stays in ψ.
    """
    for i in range(psi.size):
        y = -min(mass * work[POTENTIAL, i] + gradient * work[FORCE, i], 300.0) / 256
        y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120)))))
        for _ in range(8):
            y *= y
        y = psi[i] * y if psi[i] > 1e-150 else 0.0  # no negative weight, and no slow denormal
        work[PADDED, np.uint64(reach + i)], psi[i] = y, kept * y


@kernel
def _potential(low: int, size: int, spacing: float, work: Floats) -> None:
    """Write U and U′² on a grid."""
    for way in (1, -1):  # outward from x = 0, so that eˣ − 1 keeps its digits
        growth, slope = math.expm1(min(way * spacing, 300.0)), 0.0
        for i in range(size + low if way > 0 else 1 - low):
            work[POTENTIAL, way * i - low], work[FORCE, way * i - low] = slope - i * way * spacing, slope * slope
            slope = min(slope * (1 + growth) + growth, 1e130)


@kernel
def _split(psi: Floats, variance: float, spacing: float, masses: tuple[float, float, float], work: Floats) -> None:
    """One step. `masses` are the factor of U at its start, middle and end, times its length."""
    reach = _taps(variance / 2, spacing, psi.size, work)
    for i in range(reach):
        work[PADDED, i] = work[PADDED, reach + psi.size + i] = 0.0
    for stage in range(3):
        mass, gradient = (2 * masses[1] / 3, variance * masses[1] ** 2 / 72) if stage == 1 else (masses[stage] / 6, 0.0)
        _damp(psi, mass, gradient, work[TAPS, 0] if stage < 2 else 1.0, reach, work)
        if stage < 2:
            _diffuse(psi, reach, work)


@kernel
def _masses(exposure: Floats, log_rate: Floats, step: int, start: float, stop: float) -> tuple[float, float, float]:
    """Those of the part of a step between two shares of it, in either direction."""
    first = central = last = 0.0
    for stage in range(3):
        u = start + stage * (stop - start) / 2
        left, middle, right = (1 - u) * (1 - 2 * u), 4 * u * (1 - u), u * (2 * u - 1)
        own = left * exposure[step, 0] + middle * exposure[step, 1] + right * exposure[step, 2]
        level = left * log_rate[step, 0] + middle * log_rate[step, 1] + right * log_rate[step, 2]
        first, central, last = central, last, abs(stop - start) * own * math.exp(level) if own > 0 else 0.0
    return first, central, last


@kernel
def _regrid(psi: Floats, old_low: int, low: int, size: int, ratio: float) -> Floats:
    """Onto a grid whose spacing is `ratio` times the old one: 1/2, 1 or 2."""
    moved, stride = np.zeros(size), round(2 * ratio)
    for i in range(size):
        halves = (low + i) * stride - 2 * old_low  # half spacings from the old grid's first point
        if 0 <= halves < 2 * psi.size - 1:
            if halves % 2 == 0:
                moved[i] = psi[halves // 2]
            else:
                first, total = halves // 2 + 1 - STENCIL_HALF_WIDTH, 0.0
                for j in range(max(0, -first), min(2 * STENCIL_HALF_WIDTH, psi.size - first)):
                    total += _MIDPOINT[np.uint64(j)] * psi[np.uint64(first + j)]
                moved[i] = total
    return moved


@kernel
def _rescale(psi: Floats, centre: int) -> float:
    """Make ψ 1 at a point, and return what it was."""
    height = psi[centre]
    inverse = 1 / height
    for i in range(psi.size):
        psi[i] *= inverse
    return height


@kernel
def forward(plan: Plan, first: int, last: int, start: Floats, store: Floats) -> tuple[Floats, float]:
    """Take steps `first` to `last` − 1, storing ψ before each unless `store` is empty. Return ψ and its log scale."""
    _, spread, exposure, log_rate, spacing, low, size = plan[:7]
    psi, log_scale, filled, work = start.copy(), 0.0, 0, _workspace(size.max())
    _potential(low[first], psi.size, spacing[first], work)
    for step in range(first, last):
        if store.size:
            for i in range(psi.size):
                store[np.uint64(filled + i)] = psi[i]
            filled += psi.size
        _split(psi, spread[step], spacing[step], _masses(exposure, log_rate, step, 0.0, 1.0), work)
        log_scale += math.log(_rescale(psi, -low[step]))
        new = min(step + 1, size.size - 1)
        if low[new] != low[step] or size[new] != size[step] or spacing[new] != spacing[step]:
            psi = _regrid(psi, low[step], low[new], size[new], spacing[new] / spacing[step])
            _potential(low[new], psi.size, spacing[new], work)
    return psi, log_scale


@kernel
def backward(
    plan: Plan, first: int, last: int, psi: Floats, store: Floats, at: Floats, results: Floats
) -> tuple[Floats, float]:
    """Go back over the same steps, and fill `results` for the times `at` within them, with quantiles if it has room.

    Return ψ, and the largest share of a marginal that lay on its window's rim.
    """
    knots, spread, exposure, log_rate, spacing, low, size = plan[:7]
    filled, output, spill, work = store.size, at.size - 1, 0.0, _workspace(size.max())
    past, future = psi.copy(), psi.copy()
    _potential(low[last - 1], psi.size, spacing[last - 1], work)
    for step in range(last - 1, first - 1, -1):
        filled -= psi.size
        earlier = store[filled : filled + psi.size]
        while output >= 0 and at[output] >= knots[step]:
            u = (at[output] - knots[step]) / (knots[step + 1] - knots[step])
            for i in range(psi.size):
                past[i], future[i] = earlier[i], psi[i]
            _split(past, u * spread[step], spacing[step], _masses(exposure, log_rate, step, 0.0, u), work)
            _split(future, (1 - u) * spread[step], spacing[step], _masses(exposure, log_rate, step, 1.0, u), work)
            for i in range(past.size):
                past[i] *= future[i]
            on_rim = _summarise(past, low[step], spacing[step], results[output], work)
            spill = max(spill, on_rim if at[output] <= plan.settled else 0.0)
            if results.shape[1] > 4:
                _tabulate(past, low[step], spacing[step], results[output, 4:], work)
            output -= 1
        _split(psi, spread[step], spacing[step], _masses(exposure, log_rate, step, 1.0, 0.0), work)
        _rescale(psi, -low[step])
        spill = max(spill, _on_rim(earlier, psi, -low[step]))
        new = max(step - 1, 0)
        if low[new] != low[step] or size[new] != size[step] or spacing[new] != spacing[step]:
            psi = _regrid(psi, low[step], low[new], size[new], spacing[new] / spacing[step])
            past, future = psi.copy(), psi.copy()
            _potential(low[new], psi.size, spacing[new], work)
    return psi, spill


@kernel
def _on_rim(past: Floats, future: Floats, centre: int) -> float:
    """The marginal where the rims begin, against its value at x = 0. It is log-concave, so it only falls from there."""
    left, right = centre // WINDOW_PER_RIM, past.size - 1 - (past.size - centre) // WINDOW_PER_RIM
    return max(past[left] * future[left], past[right] * future[right]) / (past[centre] * future[centre])


@kernel
def _summarise(marginal: Floats, low: int, spacing: float, result: Floats, work: Floats) -> float:
    """Write three cumulants of x and ln⟨eˣ⟩. Return the share of ⟨eˣ⟩ on the rim, weighted as it matters less."""
    total = mean = second = third = tilted = rim = 0.0
    for i in range(marginal.size):
        x, p = (low + i) * spacing, marginal[i]
        total, mean, second, third = total + p, mean + p * x, second + p * x * x, third + p * x * x * x
        tilted += p * (work[POTENTIAL, i] + 1 + x)
    for i in range(marginal.size - (marginal.size + low) // WINDOW_PER_RIM, marginal.size):
        rim += marginal[i] * (work[POTENTIAL, i] + 1 + (low + i) * spacing)
    mean /= total
    variance = second / total - mean * mean
    result[0], result[1], result[2] = mean, variance, third / total - mean * (3 * variance + mean * mean)
    result[3] = math.log(tilted / total)
    return 1e-3 * rim / tilted if variance < MAX_TILTED_VARIANCE else 0.0


@kernel
def _tabulate(marginal: Floats, low: int, spacing: float, table: Floats, work: Floats) -> None:
    """The quantiles of x with `TAIL_PROBABILITIES` below them, then the same above, in increasing order.

    Between two points ln p = ln p₀ + r u + c u (1 − u)/2. That integrates to (p₁ − p₀)/r × (1 + b + 0.6 b²),
    with b = c (r coth(r/2) − 2)/2r². Then x is a cubic in the logit ℓ of the tail F, with dx/dℓ = F (1 − F)/p.
    """
    first = last = int(np.argmax(marginal))
    least = LEAST_TABULATED_DENSITY * marginal[first]
    while first > 0 and marginal[first] > least and marginal[first - 1] > 0:
        first -= 1
    while last < marginal.size - 1 and marginal[last] > least and marginal[last + 1] > 0:
        last += 1
    cells = last - first
    p, logs, masses = marginal[first : last + 1], work[TAPS], work[PADDED]
    for i in range(cells + 1):
        logs[i] = math.log(p[i])
    outside = p[0] / abs(logs[1] - logs[0]), p[cells] / abs(logs[cells - 1] - logs[cells])
    total = outside[0] + outside[1]
    for i in range(cells):
        j, rise = max(min(i, cells - 2), 1), logs[i + 1] - logs[i]
        bend = (logs[j] + logs[j + 1] - logs[j - 1] - logs[j + 2]) / 2
        straight = (p[i + 1] - p[i]) / rise if abs(rise) > 1e-3 else (p[i + 1] + p[i]) / 2
        bulge = bend / 2 * (((p[i + 1] + p[i]) / straight - 2) / (rise * rise) if abs(rise) > 1e-3 else 1 / 6)
        masses[i] = straight * (1 + bulge * (1 + bulge * 0.6))
        total += masses[i]
    for side in range(2):
        way, point, beyond = 1 - 2 * side, side * cells, outside[side]
        before, known, upper, lower = beyond, -2, 0.0, 0.0
        for k in range(TAIL_PROBABILITIES.size):
            while point == side * cells or beyond < TAIL_PROBABILITIES[k] * total:
                before, beyond, point = beyond, beyond + masses[point - side], point + way
            if known != point:
                lower = upper if known == point - way else math.log(before / (total - before))
                upper, known = math.log(beyond / (total - beyond)), point
            rise = upper - lower
            u = max((_TAIL_LOGITS[k] - lower) / rise, 0.0)
            start = min(rise * before * (1 - before / total) / p[point - way], 3.0)
            end = min(rise * beyond * (1 - beyond / total) / p[point], 3.0)
            share = u * (start + u * (3 - 2 * start - end + u * (start + end - 2)))
            table[table.size - 1 - k if side else k] = (low + first + point + way * (share - 1)) * spacing


@kernel
def near_wall(phi: Floats, z: Floats, spreads: Floats, masses: Floats, rim: int) -> Floats:
    """Sweep a last silence on the fixed grid z, from the forward message φ, as `exact_rate` sets out.

    Return, at each end of a step, ln⟨exp z⟩ and its slope in θ. The lowest `rim` points of g are held at the
    value exp(−z/2) that it has far from the wall.
    """
    spacing, work, store = z[1] - z[0], _workspace(z.size), np.empty((spreads.size + 1, z.size))
    free, results = np.empty(z.size), np.empty((2, spreads.size + 1))
    for i in range(z.size):
        rate = math.exp(z[i])
        work[POTENTIAL, i], work[FORCE, i], free[i], store[0, i] = rate, rate * rate, 1 / math.sqrt(rate), phi[i]
    for step in range(spreads.size):
        _split(phi, spreads[step], spacing, (masses[step], masses[step], masses[step]), work)
        for i in range(z.size):
            store[step + 1, i] = phi[i]
    g, growth = free.copy(), 1.0
    for step in range(spreads.size, -1, -1):
        total = slope = 0.0
        for i in range(2, z.size - 2):
            weight = store[step, i] * work[POTENTIAL, i]
            total += weight * g[i]
            slope += weight * (8 * (g[i + 1] - g[i - 1]) - (g[i + 2] - g[i - 2]))
        results[0, step], results[1, step] = math.log(total), slope / (12 * spacing * total) + 1 / 2
        if step:
            _split(g, spreads[step - 1], spacing, (masses[step - 1], masses[step - 1], masses[step - 1]), work)
            growth *= math.exp(spreads[step - 1] / 8)
            for i in range(rim):
                g[i] = growth * free[i]
    total = 0.0
    for i in range(z.size):
        total += store[0, i] * g[i]
    for step in range(spreads.size + 1):
        results[0, step] -= math.log(total)
    return results

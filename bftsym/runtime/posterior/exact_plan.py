"""The exact smoother's steps in time, and its grid in x = s − s* for each step.

The Laplace variance sets the scales. Grids are x = spacing × (low, low + 1, ...), and the spacings of neighbouring
steps differ by a factor of 2 at most.
"""

import math
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.silence import WALL_FADING_VARIANCE, Silence, exposure_knots, last_silence

WALL_SPACING = 0.3  # resolves exp(−eˣ)
MAX_TILTED_VARIANCE = 150.0  # ⟨eˣ⟩ draws on x near the variance; the windows reach that far up to this one
USUAL_STEP = 0.25  # in τ, at which the spacings are as given; they follow its fourth root
WINDOW_SDS = 8  # of a window, in sd: the marginal has then fallen by 1e-14
LEFT_TAIL_DEPTH = 24  # nats that exp(count × x) falls within the window
WALL_HEIGHT = 60  # the rate over σ² at which a message, like exp(−√(8r)/σ), has fallen by 3e-10
WINDOW_PER_RIM = 8  # the outer 1/WINDOW_PER_RIM of a window on either side must be empty
WALL_COUNT = 25  # events expected in one cell, at which a message has fallen by 1e-11
# Steps: the change in the log variance that a cubic spans; more after the last event.
LOG_VARIANCE_PER_CUBIC, LAST_LOG_VARIANCE_PER_CUBIC = 0.5, 1
SILENT_GRAIN = 0.2  # of the curve's step: the fading θ within which a last silence's exposure is taken by its mean
MAX_EXACT_STEPS, MAX_SMOOTHER_POINTS = 20_000_000, 4e9  # the second over all steps: a few minutes' work


class OutOfReach(ValueError):
    """The exact smoother would need more time or memory than is reasonable."""


class Plan(NamedTuple):
    knots: Floats  # the steps' ends
    spread: Floats  # σ² × the step
    exposure: Floats  # (steps, 3): the exposure at the start, middle and end, times the step
    log_rate: Floats  # (steps, 3): s* at the start, middle and end
    spacing: Floats
    low: Integers
    size: Integers
    breakpoints: Floats  # between two of these knots, the marginal changes smoothly and little
    settled: float  # from this knot on, the grids need not hold ⟨eˣ⟩


def plan_for(curve: MLCurve, widening: float = 1.0) -> Plan:
    """Steps and grids that are as fine as the curve's mesh, with windows `widening` times their usual size.

    They end where a last silence lets the paths go free.
    """
    mesh, sigma = curve.mesh, curve.sigma
    silence = last_silence(mesh.data, sigma)
    edges, exposures, split = _stretches(curve, silence)
    knots = _knots(curve, edges, exposures, silence)
    widths, stretch = np.diff(knots), np.searchsorted(edges, knots[:-1], side="right") - 1
    nodes, rates = curve.nodes, curve.node_rates
    log_rate = _on_steps(curve, knots, *(nodes[node : nodes.size - 2 + node : 2] for node in range(3)))
    profile = _on_steps(curve, knots, mesh.subgrid[0], curve.weights[:, 1] / rates[1::2], mesh.subgrid[2])
    profile = np.maximum(profile, 0) * (exposures[stretch, None] > 0)
    profile = np.where(stretch[:, None] < split, profile, exposures[stretch, None])
    exposure, spread, profile = profile[:, 1], sigma**2 * widths, profile * widths[:, None]
    laplace = _laplace(spread, profile * np.exp(log_rate))
    least, most = np.minimum(laplace[:-1], laplace[1:]), np.maximum(laplace[:-1], laplace[1:])

    depth = np.minimum(knots[:-1] - edges[stretch], edges[stretch + 1] - knots[1:])
    smooth = np.sqrt(WALL_SPACING**2 + sigma**2 * np.where(exposure > 0, 0, depth) / 4)  # a gap blurs the wall
    smooth = np.where(least < MAX_TILTED_VARIANCE, np.minimum(smooth, 2 * WALL_SPACING), smooth)  # ⟨eˣ⟩ must resolve eˣ
    smooth = np.maximum(smooth, WALL_SPACING * np.hypot(1, _faded(knots[:-1], sigma, silence)))
    spacing = _spacings(np.minimum(np.sqrt(least) / 2, smooth), (curve.step / USUAL_STEP) ** (1 / 4))

    # To the left the tail is heavier than Laplace's: exp(count × x) at worst. To the right, r* eˣ is a wall.
    sd = np.sqrt(most)
    below = WINDOW_SDS * (1 + np.minimum(most, 1) / 2) * sd + LEFT_TAIL_DEPTH / mesh.data.count
    above = WINDOW_SDS * sd + np.minimum(most, MAX_TILTED_VARIANCE)
    height = np.maximum(WALL_HEIGHT * sigma**2, WALL_COUNT / np.diff(edges)[stretch])  # a bin's box ends too soon
    with np.errstate(divide="ignore"):
        wall = np.log(height) - np.log(exposure) - log_rate.min(axis=1)
    above = np.minimum(above, np.maximum(wall * WINDOW_PER_RIM / (WINDOW_PER_RIM - 1), WINDOW_SDS * np.minimum(sd, 1)))
    low, high = (_rounded_up(widening * reach / spacing) for reach in (below, above))
    if (low + high).sum() > MAX_SMOOTHER_POINTS:
        raise _out_of_reach(curve)
    changes = np.log(most / least) / np.where(
        knots[:-1] < mesh.data.last, LOG_VARIANCE_PER_CUBIC, LAST_LOG_VARIANCE_PER_CUBIC
    )
    change = np.floor(np.cumsum(changes) / curve.step)
    breakpoints = knots[np.concatenate([[True], (stretch[1:] != stretch[:-1]) | (change[1:] != change[:-1]), [True]])]
    return Plan(knots, spread, profile, log_rate, spacing, -low, low + high, breakpoints, silence.settled)


@kernel
def _laplace(spreads: Floats, masses: Floats) -> Floats:
    """The Gaussian variance at the ends of steps, from each one's σ²t, and r* e t at its start, middle and end.

    A message's precision gains those masses by Simpson's rule, and between them its inverse gains σ²t/2.
    """
    total = np.zeros(spreads.size + 1)
    for back in range(2):
        precision = 0.0
        for i in range(spreads.size):
            step = spreads.size - 1 - i if back else i
            precision += masses[step, 2 * back] / 6
            precision = precision / (1 + precision * spreads[step] / 2) + 2 * masses[step, 1] / 3
            precision = precision / (1 + precision * spreads[step] / 2) + masses[step, 2 - 2 * back] / 6
            total[step + 1 - back] += precision
    for i in range(total.size):
        total[i] = 1 / total[i]
    return total


def _faded(times: Floats, sigma: float, silence: Silence) -> Floats:
    return np.maximum(times - silence.settled, 0) * (sigma**2 / WALL_FADING_VARIANCE)


def _clock(times: Floats, sigma: float, silence: Silence) -> Floats:
    """Time that slows down as the wall fades."""
    slowed = np.arctan(_faded(times, sigma, silence)) * WALL_FADING_VARIANCE / sigma**2
    return np.minimum(times, silence.settled) + slowed


def _stretches(curve: MLCurve, silence: Silence) -> tuple[Floats, Floats, int]:
    """The mesh's edges, the exposure between them, and the cell in which a last silence settles.

    From that cell on the exposure's own knots are added: s* hardly feels those gaps, but the paths near the wall do.
    """
    mesh, sigma = curve.mesh, curve.sigma
    if silence.settled == math.inf:
        return mesh.edges, mesh.subgrid[1], mesh.cells
    stop, pace = min(silence.free, mesh.edges[-1]), sigma**2 / (SILENT_GRAIN * curve.step)
    first, last = mesh.edges.searchsorted([silence.settled, stop]) - 1
    own = exposure_knots(mesh.data, mesh.edges[first], stop, lambda times: pace * _clock(times, sigma, silence))
    late = np.unique(np.concatenate([[silence.settled, stop], own, mesh.edges[first : last + 1]]))
    means = np.diff(mesh.data.exposure.up_to(late)) / np.diff(late)
    return np.concatenate([mesh.edges[:first], late]), np.concatenate([mesh.subgrid[1, :first], means]), first


def _knots(curve: MLCurve, edges: Floats, exposure: Floats, silence: Silence) -> Floats:
    """Observed cells are cut until x moves little against the wall, on the `_clock`. In a gap, steps double away from
    each end."""
    widths, squared, fades = np.diff(edges), curve.sigma**2, silence.settled < math.inf
    clock = _clock(edges, curve.sigma, silence) if fades else edges
    variances, lengths = squared * widths, np.diff(clock)
    pieces = np.where(exposure > 0, np.maximum(np.ceil(squared * lengths / (2 * curve.step)), 1), 1).astype(np.int64)
    if pieces.sum() > MAX_EXACT_STEPS:
        raise _out_of_reach(curve)
    cells = np.repeat(np.arange(widths.size), pieces)
    shares = (np.arange(cells.size) - (np.cumsum(pieces) - pieces)[cells]) / pieces[cells]
    inner = (clock[cells] + shares * lengths[cells])[shares > 0]
    if fades:
        inner = (
            np.minimum(inner, silence.settled)
            + np.tan(_faded(inner, curve.sigma, silence)) * WALL_FADING_VARIANCE / squared
        )
    knots, mesh = [edges, inner], curve.mesh
    gaps, share = np.flatnonzero(exposure == 0), 0.5
    if not gaps.size:
        return np.unique(np.concatenate(knots))
    ends = np.interp(edges, mesh.edges, _laplace(squared * mesh.widths, curve.weights * mesh.widths[:, None]))
    wall = WALL_SPACING**2 * (1 + _faded(edges[:-1], curve.sigma, silence) ** 2)
    smallest = np.minimum(np.minimum(ends[:-1], ends[1:]), wall) / 2
    while (gaps := gaps[2 * share * variances[gaps] > smallest[gaps]]).size:
        knots += [edges[gaps] + share * widths[gaps], edges[gaps + 1] - share * widths[gaps]]
        share /= 2
    return np.unique(np.concatenate(knots))


def _on_steps(curve: MLCurve, knots: Floats, *values: Floats) -> Floats:
    """The quadratics through three values in each cell, at each step's start, middle and end."""
    mesh, cells = curve.mesh, curve.mesh.cells_of(knots[:-1])
    left, middle, right = (value[cells, None] for value in values)
    u = ((knots[:-1] - mesh.edges[cells])[:, None] + np.diff(knots)[:, None] * [0, 0.5, 1]) / mesh.widths[cells, None]
    return left + u * (right - left + (4 * middle - 2 * (left + right)) * (1 - u))


def _spacings(allowed: Floats, fineness: float) -> Floats:
    halvings = np.ceil(np.log2(WALL_SPACING / allowed) - 1e-9)
    index = np.arange(halvings.size)
    halvings = np.maximum.accumulate(halvings + index) - index
    halvings = np.maximum.accumulate((halvings - index)[::-1])[::-1] + index
    return np.ldexp(fineness * WALL_SPACING, -halvings.astype(np.int32))


def _rounded_up(points: Floats) -> Integers:
    """To a multiple of 8 with few significant bits, so that loops vectorise and neighbouring steps share a grid."""
    unit = 2 ** np.maximum(np.floor(np.log2(points)) - 3, 3)
    return (unit * np.ceil(points / unit)).astype(np.int64)


def _out_of_reach(curve: MLCurve) -> OutOfReach:
    return OutOfReach(
        f"the exact smoother is out of reach at sigma = {curve.sigma:g}, where sigma² × the window is "
        f"{curve.sigma**2 * curve.mesh.data.duration:.3g}; check sigma against the unit of time, or split the record"
    )

"""A silence that lasts to the end of the window. It alone can be long in θ = σ²t, since the prior lets a rate die.

In z = ln(exposure × rate/σ²) and θ, every such silence is the same: z drifts by −1/2, and paths end at the rate exp z.
Soon most paths lie far below that wall, which loses its hold on them whatever gaps there are, and they diffuse freely.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.quantiles import SCORES

SETTLING_VARIANCE = 4.0  # observed θ after which z has left the wall's steep part, however high the rate was
LEAST_OBSERVED_VARIANCE = 1e-8  # with less observed θ, or none, z is still taken to lie below −ln of this
WALL_FADING_VARIANCE = 10.0  # θ over which the wall loses its hold; the steps grow as the square of θ over it
FREE_VARIANCE = 140.0  # θ after which the wall is 6 standard deviations above the mean
HORIZON_VARIANCE = 400.0  # θ after which the mean rate is negligible
SURVEYED_VARIANCES = np.arange(600.0)  # the θ at which the exposure is looked at
# The growth from breakpoint to breakpoint, over the step; and the θ over which the end shows.
BREAKPOINT_GROWTH, END_EFFECT_VARIANCE = 0.9, 60.0


class Silence(NamedTuple):
    settled: float  # from this time on, the steps grow and the mean rate has its own grid; infinite if never
    free: float  # from this time on, the wall is ignored
    exposure: float  # that places the wall: the highest mean over a unit of θ


def last_silence(data: Observations, sigma: float) -> Silence:
    """Once θ′ has been observed, z lies below about z₀ = ln(4/θ′). A further θ puts the wall (θ/2 − z₀)/√θ, or at least
    √(θ − 4z₀)/2, standard deviations above the mean. So a silence with gaps settles 4z₀ later than one without.

    It does not settle in a gap: the paths that rule the mean rate rise there, and meet the wall at its end.
    """
    steps, squared, never = data.exposure, sigma**2, Silence(math.inf, math.inf, 0.0)
    if not data.drift or squared * (data.duration - data.last) < 2 * SETTLING_VARIANCE:
        return never
    exposed = squared * steps.up_to(data.last + SURVEYED_VARIANCES / squared)
    exposure = float(np.diff(exposed).max()) or data.mean_exposure
    observed = ((exposed - exposed[0]) / exposure).clip(LEAST_OBSERVED_VARIANCE, SETTLING_VARIANCE)
    settled = data.last + float((SURVEYED_VARIANCES + 4 * np.log(SETTLING_VARIANCE / observed)).min()) / squared
    piece = int(steps.cumulative.searchsorted(steps.up_to(np.array(settled)), side="right")) - 1  # the next observed
    if piece < steps.heights.size and squared * (steps.knots[piece] - data.last) < HORIZON_VARIANCE:
        settled = max(settled, float(steps.knots[piece]))
    if squared * (data.duration - settled) < SETTLING_VARIANCE:
        return never
    return Silence(settled, settled + (FREE_VARIANCE - SETTLING_VARIANCE) / squared, exposure)


def exposure_knots(data: Observations, start: float, stop: float, clock: Callable[[Floats], Floats]) -> Floats:
    """Where the exposure changes between two times; of many within one unit of the clock, the first and the last."""
    knots = data.exposure.knots
    knots = knots[knots.searchsorted(start, side="right") : knots.searchsorted(stop)]
    if not knots.size:
        return knots
    ticks = np.diff(np.floor(clock(knots)), prepend=-np.inf, append=np.inf) > 0
    return knots[ticks[:-1] | ticks[1:]]


def last_observed(data: Observations, time: float) -> float:
    """That time, or the start of the gap that it lies in."""
    steps = data.exposure
    piece = int(steps.knots.searchsorted(time)) - 1
    while piece > 0 and steps.heights[piece] == 0:
        time, piece = float(steps.knots[piece]), piece - 1
    return time


def breakpoints(data: Observations, sigma: float, step: float) -> Floats:
    """From where a last silence has settled to the window's end, times between which a cubic follows the marginals.

    They change with the logarithm of the time since the last event or gap, and of that to the end. The mean rate feels
    each gap, so they begin after the last one, or where that rate has become negligible.
    """
    silence, steps, ratio = last_silence(data, sigma), data.exposure, 1 + BREAKPOINT_GROWTH * step
    if silence.settled == math.inf:
        return np.empty(0)
    since = max(int(steps.knots.searchsorted(data.last)) - 1, 0)
    changes = np.flatnonzero(abs(steps.heights[since:] - steps.heights[-1]) > 1e-6 * steps.heights[-1])
    origin = max(data.last, steps.knots[since + changes[-1] + 1]) if changes.size else data.last
    start = max(silence.settled, origin + SETTLING_VARIANCE / sigma**2)
    if start > (horizon := silence.settled + HORIZON_VARIANCE / sigma**2):
        origin, start = data.last, horizon
    if start >= data.duration:
        return np.empty(0)
    after = (start - origin) * ratio ** np.arange(math.log((data.duration - origin) / (start - origin), ratio))
    before = data.duration - ratio ** np.arange(0, math.log(END_EFFECT_VARIANCE, ratio), 2) / sigma**2
    return np.unique(np.concatenate([origin + after, before, [data.duration]]).clip(start, data.duration))


def diffused(row: Floats, spreads: Floats) -> Floats:
    """A row of the smoother's results, after each further θ of free diffusion. x = s − s* has no drift there."""
    rows = np.tile(row, (spreads.size, 1))
    rows[:, 1] += spreads
    rows[:, 3] += spreads / 2
    if row.size > 4:  # the third cumulant's part of a quantile falls as 1/variance, and the fourth's as its power 3/2
        normal, skewed = math.sqrt(row[1]) * SCORES, row[2] / (6 * row[1]) * (SCORES**2 - 1)
        growth = np.sqrt(rows[:, 1] / row[1])
        factors = np.array([growth, 1 / growth**2, 1 / growth**3])
        rows[:, 4:] = row[0] + factors.T @ np.array([normal, skewed, row[4:] - row[0] - normal - skewed])
    return rows

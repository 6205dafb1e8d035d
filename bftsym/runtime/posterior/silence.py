"""A silence that lasts to the end of the window. It alone can be long in θ = σ²t, since the prior lets a rate die.

In z = ln(exposure × rate/σ²) and θ, every such silence is the same: z drifts by −1/2, and paths end at the rate exp z.
Soon most paths lie far below that wall and diffuse freely. The mean rate is owed to the few that stay near it, and
comes from the modes of −∂²/2 + exp z + 1/8, which is the generator with the drift taken out by a factor exp(z/2).
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.links import NORMAL
from bftsym.runtime.posterior.quantiles import SCORES

SETTLED = 4.0  # θ after which z has left the wall's steep part, however high the rate was
LATEST_STEADY = 16.0  # θ by which the exposure must stop changing, while all paths still lie within BOX
FADING = 10.0  # θ over which the wall loses its hold; the smoother's steps grow as the square of θ over it
FREE, FREE_AMID_GAPS = 100.0, 600.0  # θ after which the wall is 5 and 12 standard deviations above the mean
BOX, SPACING = (-60.0, 5.0), 0.3  # of z; the far side shows only from θ = 600, where the rate is under 1e-35
SEAM, FELT = 0.9, 60.0  # the growth from seam to seam, over the step; and the θ over which the end shows
LEAD, HIGHEST_MODE = 1.0, 12.0  # θ, and the energy above which a mode has by then fallen to 1e-5


class Silence(NamedTuple):
    """Times from the window's start; infinite if they never come."""

    settled: float  # from here, the steps grow and the modes give the mean rate
    free: float  # from here, the wall is ignored


def last_silence(data: Observations, sigma: float) -> Silence:
    last, heights = data.last, data.exposure.heights
    if not data.drift or sigma**2 * (data.duration - last) < 2 * SETTLED:
        return Silence(math.inf, math.inf)
    since = max(int(data.exposure.knots.searchsorted(last)) - 1, 0)
    changes = np.flatnonzero(abs(heights[since:] - heights[-1]) > 1e-6 * heights[-1])
    steady = max(last, data.exposure.knots[since + changes[-1] + 1]) if changes.size else last
    if heights[-1] == 0 or sigma**2 * (steady - last) > LATEST_STEADY:
        return Silence(math.inf, last + FREE_AMID_GAPS / sigma**2)
    return Silence(steady + SETTLED / sigma**2, steady + FREE / sigma**2)


def seams(data: Observations, sigma: float, step: float) -> Floats:
    """From where a last silence has settled to the window's end, times between which a cubic follows the marginals.

    They change with the logarithm of the time since the last event, and of that to the end.
    """
    start, ratio = min(last_silence(data, sigma)), 1 + SEAM * step
    if start >= data.duration:
        return np.empty(0)
    since = (start - data.last) * ratio ** np.arange(math.log((data.duration - data.last) / (start - data.last), ratio))
    before = data.duration - ratio ** np.arange(0, math.log(FELT, ratio), 2) / sigma**2
    return np.unique(np.concatenate([data.last + since, before, [data.duration]]).clip(start, data.duration))


def diffused(row: Floats, spreads: Floats) -> Floats:
    """A row of the smoother's results, after each further θ of free diffusion. x = s − s* has no drift there."""
    rows = np.tile(row, (spreads.size, 1))
    rows[:, 1] += spreads
    rows[:, 3] += spreads / 2
    if row.size > 4:  # the third cumulant's part of a quantile falls as 1/variance, and the fourth's as its power 3/2
        shrink, skewed = np.sqrt(row[1] / rows[:, 1:2]), row[2] / (6 * row[1]) * (SCORES**2 - 1)
        normal = math.sqrt(row[1]) * SCORES
        rows[:, 4:] = row[0] + normal / shrink + shrink**2 * (skewed + shrink * (row[4:] - row[0] - normal - skewed))
    return rows


def log_mean_rate(table: Floats, spreads: Floats, whole: float) -> Floats:
    """ln⟨exp z⟩ after each θ of at least `LEAD`, from the quantiles of z at the start. The silence lasts `whole`."""
    z, energies, modes, spared, endless, coupling = _modes()
    near = table.clip(z[0], z[-1])
    values = np.exp(near / 2)[:, None] * (np.sinc((near[:, None] - z) / SPACING) @ modes)
    silent = _silent_for_good(near) + values @ (spared * _decays(energies, whole))
    later = (NORMAL / silent) @ values * _decays(energies - energies[0], spreads)
    ahead = endless + (spared * _decays(energies, whole - spreads)) @ coupling
    return np.log((later * ahead).sum(axis=1)) - energies[0] * spreads


def _decays(energies: Floats, spreads: Floats | float) -> Floats:
    return np.exp(-np.minimum(np.multiply.outer(spreads, energies), 100))  # an underflow is slow


def _silent_for_good(z: Floats) -> Floats:
    """The chance of no event ever again, by Dufresne's law for the integral of a geometric Brownian motion."""
    from scipy import special

    argument = np.sqrt(8 * np.exp(z))
    return argument * special.k1(argument)


@cache
def _modes() -> tuple[Floats, ...]:
    """The grid, the energies and the modes. Then, in their basis: the chance that the next event is due to each mode;
    the rate times the chance of none; and the rate as a matrix."""
    z = np.arange(*BOX, SPACING)
    apart = abs(np.arange(z.size)[:, None] - np.arange(z.size))
    kinetic = np.where(apart, (-1.0) ** apart / np.maximum(apart, 1) ** 2, math.pi**2 / 6) / SPACING**2  # between sincs
    energies, modes = np.linalg.eigh(kinetic + np.diag(np.exp(z) + 1 / 8))
    energies, modes = energies[energies < HIGHEST_MODE], modes[:, energies < HIGHEST_MODE]
    weighed = modes.T * np.exp(z / 2)
    chances, endless = weighed.sum(axis=1) / energies, weighed @ _silent_for_good(z)
    return z, energies, modes, chances, endless, (modes.T * np.exp(z)) @ modes

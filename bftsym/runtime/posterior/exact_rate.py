"""The mean rate in a last silence. It is owed to the few paths that stay near the wall, so it has a grid of its own.

In z and θ, as in `silence`, the factor exp(z/2) takes the drift out. With e the exposure over the wall's, the forward
message times that factor, φ, and the backward one over it, g, both obey ∂φ = φ″/2 − e exp(z) φ in their own direction
of θ. The rate is proportional to R = ∫φ g exp z dz, and dR/dθ = ∫φ (g′ + g/2) exp z dz.
"""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.exact_kernels import near_wall
from bftsym.runtime.posterior.exact_plan import Plan
from bftsym.runtime.posterior.silence import (
    END_EFFECT_VARIANCE,
    HORIZON_VARIANCE,
    exposure_knots,
    last_observed,
    last_silence,
)

RATE_SPACING, RATE_STEP = 0.62, 1.0  # the most, in z and in θ
SIMPSON = np.array([1, 4, 1]) / 6
RATE_GRAIN = 0.05  # the θ within which the exposure is taken by its mean
RIM_WIDTH = 8.0  # in z: how far one step carries the grid's lower end
EXCURSION_SDS, GAP_SDS = 2.3, 4.0  # how far below the wall the paths that return go, and how far above it in a gap
WALL_TOP, HIGHEST_Z = 4.0, 300.0  # the z that a unit of observed θ rules out; and the most that floats hold


def log_rate_change(plan: Plan, curve: MLCurve, message: Floats, offsets: Floats) -> Floats:
    """How much ln⟨eˣ⟩ has risen at later times since the silence settled, from the smoother's forward message there.

    That is the density of s over exp(m x), where m is the number of events that s* still expects.
    """
    step, ml = plan.knots.searchsorted(plan.settled), curve.at(np.r_[plan.settled, offsets])
    x = plan.spacing[step] * (plan.low[step] + np.arange(message.size))
    expected = ((plan.exposure[step:] * np.exp(plan.log_rate[step:])) @ SIMPSON).sum()
    density = message * np.exp(expected * x)
    return _from_density(curve.mesh.data, curve.sigma, ml[0] + x, density, offsets) - (ml[1:] - ml[0])


def _from_density(data: Observations, sigma: float, s: Floats, density: Floats, offsets: Floats) -> Floats:
    """The same for ln⟨exp s⟩, from the forward density on an even grid in s."""
    silence = last_silence(data, sigma)
    squared, start = sigma**2, silence.settled
    offsets = np.minimum(offsets, last_observed(data, data.duration))  # after that, the rate is a martingale
    horizon = min(offsets[-1], start + HORIZON_VARIANCE / squared) + END_EFFECT_VARIANCE / squared
    stop = last_observed(data, min(horizon, data.duration))
    change = -np.where(offsets > horizon, squared * (offsets - stop) / 8, 0.0)  # the slowest decay
    if data.exposure.up_to(np.array(stop)) <= data.exposure.up_to(np.array(start)):
        return change
    edges = np.r_[start, exposure_knots(data, start, stop, lambda times: times * (squared / RATE_GRAIN)), stop]
    variances = squared * np.diff(edges)
    cuts = np.r_[0, np.ceil(variances / RATE_STEP).cumsum()]
    knots = np.interp(np.arange(cuts[-1] + 1), cuts, edges)
    spreads, masses = squared * np.diff(knots), np.diff(data.exposure.up_to(knots)) * (squared / silence.exposure)

    stride = max(int(RATE_SPACING / (s[1] - s[0])), 1)
    known, spacing = s[::stride] + math.log(silence.exposure / squared), stride * (s[1] - s[0])
    gap = np.diff(np.r_[0, spreads.cumsum()[masses > 0]]).max()
    top = max(known[-1], WALL_TOP - math.log(masses[masses > 0].min())) + gap / 4 + GAP_SDS * math.sqrt(gap)
    bottom = (
        min(known[density[::stride].argmax()], 0) - RIM_WIDTH - EXCURSION_SDS * math.sqrt(squared * (stop - data.last))
    )
    places = np.arange(math.floor((bottom - known[0]) / spacing), (min(top, HIGHEST_Z) - known[0]) / spacing)
    z = known[0] + spacing * places
    phi = np.interp(places, np.arange(known.size), density[::stride], 0, 0) * np.exp(z / 2)
    logs, slopes = near_wall(phi, z, spreads, masses, math.ceil(RIM_WIDTH / spacing))
    return change + _hermite(knots, logs - logs[0], squared * slopes, np.minimum(offsets, stop))


def _hermite(knots: Floats, values: Floats, slopes: Floats, times: Floats) -> Floats:
    i = knots[1:-1].searchsorted(times)
    width, rise = np.diff(knots)[i], np.diff(values)[i]
    u = (times - knots[i]) / width
    return values[i] + u * (
        rise + (1 - u) * ((1 - u) * (width * slopes[i] - rise) - u * (width * slopes[i + 1] - rise))
    )

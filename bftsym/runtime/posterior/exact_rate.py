"""The mean rate in a last silence. It is owed to the few paths that stay near the wall, so it has a grid of its own.

In z and θ, as in `silence`, the factor exp(z/2) takes the drift out. With e the exposure over the wall's, the forward
message times that factor, φ, and the backward one over it, g, both obey ∂φ = φ″/2 − e exp(z) φ in their own direction
of θ. Then ⟨exp z⟩ = ∫φ g exp z dz / ∫φ g dz, whose denominator is constant and numerator has the slope
∫φ (g′ + g/2) exp z dz.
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


def log_mean_rate(plan: Plan, curve: MLCurve, message: Floats, offsets: Floats) -> Floats:
    """ln⟨eˣ⟩ at times after the silence has settled, from the smoother's forward message at that time."""
    data, squared = curve.mesh.data, curve.sigma**2
    silence, step = last_silence(data, curve.sigma), plan.knots.searchsorted(plan.settled)
    ml = curve.at(np.r_[plan.settled, offsets]) + math.log(silence.exposure / squared)  # as z
    # After the last observation the rate is a martingale.
    offsets = np.minimum(offsets, max(last_observed(data, data.duration), plan.settled))
    horizon = plan.settled + (HORIZON_VARIANCE + END_EFFECT_VARIANCE) / squared
    stop = max(last_observed(data, min(horizon, data.duration)), plan.settled + RATE_STEP / squared)
    knots = _knots(data, plan.settled, stop, squared)
    spreads, masses = squared * np.diff(knots), np.diff(data.exposure.up_to(knots)) * (squared / silence.exposure)

    # The message is the density over exp(m x), where m is the number of events that s* still expects.
    stride = max(int(RATE_SPACING / plan.spacing[step]), 1)
    x = plan.spacing[step] * (plan.low[step] + np.arange(0, message.size, stride))
    expected = ((plan.exposure[step:] * np.exp(plan.log_rate[step:])) @ SIMPSON).sum()
    z = _grid(ml[0] + x, spreads, masses)
    phi = np.interp(z, ml[0] + x, message[::stride] * np.exp(expected * x), 0, 0) * np.exp(z / 2)
    logs, slopes = near_wall(phi, z, spreads, masses, math.ceil(RIM_WIDTH / (x[1] - x[0])))
    beyond = np.where(offsets > horizon, squared * (offsets - stop) / 8, 0.0)  # exp(−θ/8) is the slowest decay
    return _hermite(knots, logs, squared * slopes, np.minimum(offsets, stop)) - beyond - ml[1:]


def _knots(data: Observations, start: float, stop: float, squared: float) -> Floats:
    """Even steps between the changes of the exposure."""
    edges = np.r_[start, exposure_knots(data, start, stop, lambda times: times * (squared / RATE_GRAIN)), stop]
    cuts = np.r_[0, np.ceil(squared * np.diff(edges) / RATE_STEP).cumsum()]
    return np.interp(np.arange(cuts[-1] + 1), cuts, edges)


def _grid(known: Floats, spreads: Floats, masses: Floats) -> Floats:
    """The even points `known`, continued as far as paths can go and still return to the wall."""
    spacing, seen = known[1] - known[0], masses > 0
    gap = np.diff(np.r_[0, spreads.cumsum()[seen]]).max(initial=0)
    top = max(known[-1], WALL_TOP - math.log(masses[seen].min(initial=1))) + gap / 4 + GAP_SDS * math.sqrt(gap)
    bottom = min(known[0], min(known.mean(), 0) - RIM_WIDTH - EXCURSION_SDS * math.sqrt(spreads.sum()))
    return known[0] + spacing * np.arange((bottom - known[0]) // spacing, (min(top, HIGHEST_Z) - known[0]) / spacing)


def _hermite(knots: Floats, values: Floats, slopes: Floats, times: Floats) -> Floats:
    i = knots[1:-1].searchsorted(times)
    width, rise = np.diff(knots)[i], np.diff(values)[i]
    u = (times - knots[i]) / width
    bend = (1 - u) * (width * slopes[i] - rise) - u * (width * slopes[i + 1] - rise)
    return values[i] + u * (rise + (1 - u) * bend)

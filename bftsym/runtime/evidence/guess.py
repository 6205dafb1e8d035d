"""Where to look for sigma. A rhythm or a second time scale gives the evidence several peaks, and one search finds one.

Take 2m consecutive gaps between events. The share f of their duration D that the first m fill has the variance
1/(4 (2m + 1)) at a constant rate, and a Brownian log rate adds σ²D/48. Treating these shares as independent and
Gaussian, for m = 1, 2, 4, ..., gives a rough likelihood for sigma at a cost that does not grow with the record.
"""

import numpy as np

from bftsym.runtime.arrays import dot
from bftsym.runtime.observations.likelihood import Observations

BLOCKS = 1000  # sampled for each m
MAX_PEAKS = 3
TICKS = 4  # a block that is shorter than this says more of the clock than of the rate


def likely_sigmas(data: Observations, smallest: float) -> list[float]:
    """The peaks of the rough likelihood, best first. Below `smallest`, sigma is as good as 0."""
    halves = [2**level for level in range(((data.times.size - 1) // 2).bit_length())]
    levels = [level for half in halves if (level := _level(data, half)) is not None]
    if not levels:
        return [smallest]
    blocks, excess, response = np.array(levels).T
    sigmas = smallest * np.sinh(np.arange(0, np.arcsinh(5 / np.sqrt(response.min()) / smallest) + 0.1, 0.04))
    expected = 1 + sigmas[:, None] ** 2 * response
    likelihood = -dot(np.log(expected) + excess / expected, blocks)
    padded = np.r_[-np.inf, likelihood, -np.inf]
    peaks = np.flatnonzero((likelihood >= padded[:-2]) & (likelihood > padded[2:]))
    return sigmas[peaks[np.argsort(-likelihood[peaks])][:MAX_PEAKS]].tolist()


def _level(data: Observations, half: int) -> tuple[float, float, float] | None:
    """The number of blocks, their variance over a constant rate's, and how much each unit of σ² adds to that."""
    size = data.times.size
    starts = np.arange(0, size - 2 * half, 2 * half * (1 + size // (2 * half * BLOCKS)))
    marks = starts + half * np.arange(3)[:, None]
    times = data.times[marks] - data.t_start
    exposures = np.diff(data.exposure.up_to(times), axis=0)
    weights = np.diff(data.passed[marks], axis=0) if data.passed.size else np.full(exposures.shape, half * data.weights)
    durations = exposures.sum(axis=0) / data.mean_exposure
    usable = durations > TICKS * data.tick
    if not usable.any():
        return None
    early, late = (exposures * weights[::-1])[:, usable]
    imbalance, events = (late - early) / (late + early), (weights.sum(axis=0) + data.weights.min())[usable]
    blocks = size / (2 * half) * usable.mean()
    return blocks, float(np.mean(events * imbalance**2)), float(np.mean(events * durations[usable])) / 12

"""Where to look for sigma. A rhythm or a second time scale gives the evidence several peaks, and one search finds one.

Take 2m consecutive gaps between events. The share f of their duration D that the first m fill has the variance
1/(4 (2m + 1)) at a constant rate, and a Brownian log rate adds σ²D/48. Treating these shares as independent and
Gaussian, for m = 1, 2, 4, ..., gives a rough likelihood for sigma at a cost that does not grow with the record.
"""

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.observations.likelihood import Observations

BLOCKS = 1000  # sampled for each m
MAX_PEAKS = 3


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
    stride, end = 2 * half * (1 + data.times.size // (2 * half * BLOCKS)), data.times.size - 2 * half
    first, middle, last = (_observed(data, data.times[i : end + i : stride]) for i in (0, half, 2 * half))
    durations = last - first
    usable = durations > 4 * data.tick
    if not usable.any():
        return None
    imbalance = (first - middle + (last - middle))[usable] / durations[usable]
    blocks, weight = data.count / (2 * half) * usable.mean(), 2 * half + 1
    return blocks, weight * float(imbalance @ imbalance) / imbalance.size, weight * durations[usable].mean() / 12


def _observed(data: Observations, times: Floats) -> Floats:
    """Times on a clock that stops in the gaps."""
    if data.intervals.shape[0] == 1:
        return times
    elapsed = np.r_[0, np.repeat(np.cumsum(np.diff(data.intervals)), 2)[:-1]]
    return np.interp(times, data.intervals.ravel(), elapsed)

"""Where to look for sigma. A rhythm or a second time scale gives the evidence several peaks, and one search finds one.

Take 2m consecutive gaps between events. The share f of their duration D that the first m fill has the variance
1/(4 (2m + 1)) at a constant rate, and a Brownian log rate adds σ²D/48. Treating these shares as independent and
Gaussian, for m = 1, 2, 4, ..., gives a rough likelihood for sigma at a cost that does not grow with the record.
"""

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.solvers.solver import Guess

SAMPLED_BLOCKS = 1000  # sampled for each m
MIN_BLOCK_TICKS = 4  # a block that is shorter than this says more of the clock than of the rate
FEWEST_MISSING = 10  # events, for the end of a record to count as a silence
GUESSED_SIGMA_SPACING = 0.04  # of the sigmas tried, in asinh(σ/smallest)
MAX_SIGMA_FACTOR = 5.0  # the largest sigma tried, over that at which the shortest blocks feel it


def likely_sigmas(data: Observations, smallest: float) -> list[float]:
    return guess(data, smallest).peaks()


def guess(data: Observations, smallest: float) -> Guess:
    """The rough likelihood. Below `smallest`, sigma is as good as 0."""
    blocks, excess, response = _levels(data)
    if not blocks.size:
        return Guess(np.array([smallest]), np.zeros(1))
    sigmas = smallest * np.sinh(
        np.arange(0, np.arcsinh(MAX_SIGMA_FACTOR / np.sqrt(response.min()) / smallest) + 0.1, GUESSED_SIGMA_SPACING)
    )
    expected = 1 + sigmas[:, None] ** 2 * response
    return Guess(sigmas, _of_silence(data, sigmas) - dot(np.log(expected) + excess / expected, blocks) / 2)


def _of_silence(data: Observations, sigmas: Floats) -> Floats | float:
    """A last silence lies in no gap. It costs the events that it should hold, or if less, the rate's fall: √(8r)/σ."""
    before = float(data.exposure.up_to(np.array(data.last)))
    missing = data.count * (data.exposure.integral / before - 1) if before else 0.0
    if missing < FEWEST_MISSING:
        return 0.0
    return -1 / np.hypot(1 / missing, sigmas * np.sqrt(data.last / (8 * data.count)))


def _levels(data: Observations) -> Floats:
    """For each m: the number of blocks, their variance over a constant rate's, and what each unit of σ² adds to it."""
    size = data.times.size
    halves = 2 ** np.arange(((size - 1) // 2).bit_length())
    strides = 2 * halves * (1 + size // (2 * halves * SAMPLED_BLOCKS))
    taken = -(-(size - 2 * halves) // strides)
    level = np.arange(halves.size).repeat(taken)
    half = halves[level]
    marks = (np.arange(level.size) - (taken.cumsum() - taken)[level]) * strides[level] + half * np.arange(3)[:, None]
    times = data.times[marks] - data.t_start
    plain = data.exposure.heights.size == 1
    first, middle, last = times * data.exposure.heights[0] if plain else data.exposure.up_to(times)
    early = late = half * data.weights[0]
    if data.passed.size:
        early, late = np.diff(data.passed[marks], axis=0)
    durations, events = (last - first) / data.mean_exposure, early + late + data.weights.min()
    usable = durations > MIN_BLOCK_TICKS * data.tick
    before, after = (middle - first) * late, (last - middle) * early
    imbalance = (after - before) / np.where(usable, after + before, 1.0)
    parts = 1.0, events * imbalance**2, events * durations / 12
    used, excess, response = (np.bincount(level, usable * part, halves.size) for part in parts)
    some, blocks = used > 0, size / (2 * halves) * used / taken
    return np.array([blocks[some], excess[some] / used[some], response[some] / used[some]])

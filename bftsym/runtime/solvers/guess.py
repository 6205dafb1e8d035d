"""Where to look for sigma. A rhythm or a second time scale gives the evidence several peaks, and one search finds one.

Take 2m consecutive gaps between events. The share f of their duration D that the first m fill has the variance
1/(4 (2m + 1)) at a constant rate, and a Brownian log rate adds σ²D/48. Treating these shares as independent and
Gaussian, for m = 1, 2, 4, ..., gives a rough likelihood for sigma from a sample of the blocks.
"""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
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
    exposure = data.exposure
    clock = data.times if exposure.heights.size == 1 else exposure.up_to(data.times - data.t_start) / data.mean_exposure
    levels = _levels(clock, data.weights, data.passed, MIN_BLOCK_TICKS * data.tick)
    sigmas, log_likelihood = _rough_likelihood(levels, smallest)
    return Guess(sigmas, log_likelihood + _of_silence(data, sigmas) if levels.size else log_likelihood)


def _of_silence(data: Observations, sigmas: Floats) -> Floats | float:
    """A last silence lies in no gap. It costs the events that it should hold, or if less, the rate's fall: √(8r)/σ."""
    before = float(data.exposure.up_to(np.array(data.last)))
    missing = data.count * (data.exposure.integral / before - 1) if before else 0.0
    if missing < FEWEST_MISSING:
        return 0.0
    return -1 / np.hypot(1 / missing, sigmas * np.sqrt(data.last / (8 * data.count)))


@kernel
def _levels(clock: Floats, weights: Floats, passed: Floats, shortest: float) -> Floats:
    """A row for each m: the number of blocks, their variance over a constant rate's, and what each unit of σ² adds to
    it. The `clock` is the time observed before each source."""
    levels, made, half, lightest = np.empty((64, 3)), 0, 1, np.inf
    for weight in weights:
        lightest = min(lightest, weight)
    while 2 * half < clock.size:
        taken, used, excess, response = 0, 0, 0.0, 0.0
        for first in range(0, clock.size - 2 * half, 2 * half * (1 + clock.size // (2 * half * SAMPLED_BLOCKS))):
            middle, last, taken = first + half, first + 2 * half, taken + 1
            early = passed[middle] - passed[first] if passed.size else half * lightest
            late = passed[last] - passed[middle] if passed.size else early
            if clock[last] - clock[first] > shortest:
                before, after = (clock[middle] - clock[first]) * late, (clock[last] - clock[middle]) * early
                excess += (early + late + lightest) * ((after - before) / (after + before)) ** 2
                response += (early + late + lightest) * (clock[last] - clock[first]) / 12
                used += 1
        if used:
            levels[made, 0] = clock.size / (2 * half) * used / taken
            levels[made, 1], levels[made, 2], made = excess / used, response / used, made + 1
        half *= 2
    return levels[:made]


@kernel
def _rough_likelihood(levels: Floats, smallest: float) -> tuple[Floats, Floats]:
    """Sigmas, and −Σ blocks (ln v + excess/v)/2 over the levels, where v = 1 + σ² response."""
    highest = 0.0
    for level in range(len(levels)):
        highest = max(highest, math.asinh(MAX_SIGMA_FACTOR / math.sqrt(levels[level, 2]) / smallest) + 0.1)
    sigmas = np.full(max(math.ceil(highest / GUESSED_SIGMA_SPACING), 1), smallest)
    values = np.zeros(sigmas.size)
    for i in range(sigmas.size if len(levels) else 0):
        sigmas[i] *= math.sinh(i * GUESSED_SIGMA_SPACING)
        for level in range(len(levels)):
            expected = 1 + sigmas[i] ** 2 * levels[level, 2]
            values[i] -= levels[level, 0] * (math.log(expected) + levels[level, 1] / expected) / 2
    return sigmas, values

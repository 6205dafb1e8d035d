"""Quantiles from four or five cumulants: Cornish and Fisher's polynomial in the normal score."""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel

MIN_QUANTILE_SLOPE = 0.04  # in sd for a unit of score: where the skew is too large for it, the polynomial turns back
# Scores: to which the polynomials are used, and to which a mixture's quantile is sought.
MAX_POLYNOMIAL_SCORE, MAX_MIXTURE_SCORE = 5.0, 3.5
TAIL_PROBABILITY_TOL, MAX_HALLEY_STEPS = 0.05, 6  # of the tail's probability: Halley's step from so near leaves 1e-4 sd
# The normal's tail over its density, as a polynomial in 1/(1 + |z|/4) that is right to 1e-6 within reach.
_FITTED = np.linspace(0, MAX_POLYNOMIAL_SCORE, 41)
_RATIOS = [math.erfc(z / math.sqrt(2)) * math.exp(z * z / 2) * math.sqrt(math.pi / 2) for z in _FITTED]
_MILLS = tuple(np.polyfit(1 / (1 + _FITTED / 4), _RATIOS, 6).tolist())


def _polynomials(cumulants: Floats) -> tuple[Floats, np.ndarray]:
    """From cumulants along the first axis to the coefficients, lowest power first; and where they may turn back."""
    sd = np.maximum(np.sqrt(cumulants[1]), 1e-12)
    variance, powers = sd * sd, np.zeros((5, *sd.shape))
    skew, excess = cumulants[2] / (variance * sd), cumulants[3] / (variance * variance) / 24
    square = skew * skew
    first, second, third = 1 - square / 36, skew / 6, excess - square / 18  # of the Hermite polynomials He₁ to He₃
    least = first - 72 * abs(third)  # the numbers here are those polynomials' steepest slopes within reach
    if len(cumulants) > 4:
        known = ~np.isnan(cumulants[4])
        second += known * skew * (19 / 324 * square - excess)
        fourth = cumulants[4] / (variance * variance * sd) / 120 + skew * (square / 27 - excess)
        powers[4] = np.where(known, fourth, 0.0)
        least -= 440 * abs(powers[4])
    powers[0], powers[1] = 3 * powers[4] - second, first - 3 * third
    powers[2], powers[3] = second - 6 * powers[4], third
    powers *= sd
    powers[0] += cumulants[0]
    return powers, least - 10 * abs(second) < MIN_QUANTILE_SLOPE


def quantile_table(cumulants: Floats, scores: Floats) -> Floats:
    """From cumulants along the first axis, to rising quantiles along the last. The middle score is 0."""
    powers, doubtful = _polynomials(cumulants)
    table: Floats = (powers.reshape(5, -1).T @ scores ** np.arange(5)[:, None]).reshape(*doubtful.shape, -1)
    if doubtful.any():
        sd, middle = np.maximum(np.sqrt(cumulants[1][doubtful]), 1e-12), scores.size // 2
        least = sd[:, None] * (MIN_QUANTILE_SLOPE * scores)
        rest = table[doubtful] - least
        rest[:, middle:] = np.maximum.accumulate(rest[:, middle:], axis=1)
        rest[:, middle::-1] = np.minimum.accumulate(rest[:, middle::-1], axis=1)
        table[doubtful] = rest + least
    return table


def mixture_quantiles(weights: Floats, cumulants: Floats, scores: tuple[float, ...]) -> Floats:
    """As (scores, times), from cumulants as (cumulants, components, times). NaN where it takes more care."""
    powers, doubtful = _polynomials(cumulants)
    own = (np.array(scores)[:, None] ** np.arange(5) @ powers.reshape(5, -1)).reshape(-1, *doubtful.shape)
    found = weights @ own
    for score, values in zip(scores, found, strict=True):
        if not abs(score) <= MAX_MIXTURE_SCORE:
            values[:] = np.nan
        elif weights.size > 1:
            tail = math.erfc(abs(score) / math.sqrt(2)) / 2
            places, sums = np.full(doubtful.shape, float(score)), np.zeros((5, values.size))
            _seek(weights, powers, -1.0 if score > 0 else 1.0, tail, places, sums, values)
    found[:, doubtful.any(axis=0)] = np.nan
    return found


@kernel
def _seek(
    weights: Floats, powers: Floats, side: float, target: float, places: Floats, sums: Floats, values: Floats
) -> None:
    """Move `values` to where the tail on one side has the `target` probability, and `places` to the scores there.

    The loops over times call no function, so that they vectorise. `sums` holds the tail, the density, its slope, how
    far the places still moved, and whether a time is done.
    """
    for _ in range(MAX_HALLEY_STEPS):
        for part in range(weights.size):
            weight = weights[part]
            for time in range(values.size):
                c0, c1 = powers[0, part, time] - values[time], powers[1, part, time]
                c2, c3, c4 = powers[2, part, time], powers[3, part, time], powers[4, part, time]
                z = before = rise = places[part, time]
                for _ in range(2):
                    before, rise = z, 1 / (c1 + z * (2 * c2 + z * (3 * c3 + z * 4 * c4)))
                    z -= (c0 + z * (c1 + z * (c2 + z * (c3 + z * c4)))) * rise
                    z = (
                        MAX_POLYNOMIAL_SCORE
                        if z > MAX_POLYNOMIAL_SCORE
                        else -MAX_POLYNOMIAL_SCORE
                        if z < -MAX_POLYNOMIAL_SCORE
                        else z
                    )
                places[part, time], fall, near = z, -z * z / 128, 1 / (1 + abs(z) / 4)
                height = 1 + fall * (1 + fall * (1 / 2 + fall * (1 / 6 + fall * (1 / 24 + fall * (1 / 120)))))
                for _ in range(6):
                    height *= height
                height, ratio = height * weight * (1 / math.sqrt(2 * math.pi)), 0.0
                for factor in _MILLS:
                    ratio = ratio * near + factor
                sums[0, time] += height * ratio if side * z < 0 else weight - height * ratio
                sums[1, time] += height * rise
                sums[2, time] -= height * rise * rise * z
                sums[3, time] += height * (z - before) * (z - before)
        left = 0
        for time in range(values.size):
            excess, slope = side * (sums[0, time] - target), sums[1, time]
            bent = excess * sums[2, time] / (2 * slope)
            values[time] -= 0.0 if sums[4, time] else excess / (slope - bent)
            close = (
                max(abs(excess), sums[3, time] / TAIL_PROBABILITY_TOL) < TAIL_PROBABILITY_TOL * target
                and abs(bent) < TAIL_PROBABILITY_TOL * slope
            )
            done = sums[4, time] > 0 or close
            sums[0, time] = sums[1, time] = sums[2, time] = sums[3, time] = 0.0
            sums[4, time], left = done, left + (not done)
        if not left:
            return
    for time in range(values.size):
        values[time] = values[time] if sums[4, time] else np.nan

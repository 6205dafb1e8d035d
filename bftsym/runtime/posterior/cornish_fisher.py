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
    powers, doubtful = np.empty((5, *cumulants.shape[1:])), np.empty(cumulants.shape[1:], np.bool_)
    _coefficients(np.ascontiguousarray(cumulants).reshape(len(cumulants), -1), powers.reshape(5, -1), doubtful.ravel())
    return powers, doubtful


@kernel
def _coefficients(cumulants: Floats, powers: Floats, doubtful: np.ndarray) -> None:
    for i in range(doubtful.size):
        sd = np.maximum(math.sqrt(cumulants[1, i]), 1e-12)
        scale = 1 / sd
        skew, excess = cumulants[2, i] * scale**3, cumulants[3, i] * scale**4 * (1 / 24)
        square = skew * skew
        # Of the Hermite polynomials He₁ to He₄. The last, and a part of the second, need the fifth cumulant.
        first, second, third, fourth = 1 - square * (1 / 36), skew * (1 / 6), excess - square * (1 / 18), 0.0
        if len(cumulants) > 4 and not math.isnan(cumulants[4, i]):
            second += skew * (19 / 324 * square - excess)
            fourth = cumulants[4, i] * scale**5 * (1 / 120) + skew * (square * (1 / 27) - excess)
        powers[0, i], powers[1, i] = cumulants[0, i] + sd * (3 * fourth - second), sd * (first - 3 * third)
        powers[2, i], powers[3, i], powers[4, i] = sd * (second - 6 * fourth), sd * third, sd * fourth
        # The numbers here are those polynomials' steepest slopes within reach.
        doubtful[i] = first - 10 * abs(second) - 72 * abs(third) - 440 * abs(fourth) < MIN_QUANTILE_SLOPE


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
    found = np.full((len(scores), cumulants.shape[2]), np.nan)
    for score, values in zip(scores, found, strict=True):
        if abs(score) <= MAX_MIXTURE_SCORE:
            _seek(weights, powers, float(score), values)
    found[:, doubtful.any(axis=0)] = np.nan
    return found


@kernel
def _seek(weights: Floats, powers: Floats, score: float, values: Floats) -> None:
    """From the mean of the components' own quantiles, move `values` to where the tail has the score's probability.

    The loops over times call no function, so that they vectorise. `places` are the components' scores there. `sums`
    holds the tail, the density, its slope, how far the places still moved, and whether a time is done.
    """
    values[:] = 0.0
    for part in range(weights.size):
        for power in range(5):
            factor = weights[part] * score**power
            for time in range(values.size):
                values[time] += factor * powers[power, part, time]
    if weights.size == 1:
        return
    side, target = -1.0 if score > 0 else 1.0, math.erfc(abs(score) / math.sqrt(2)) / 2
    places, sums = np.full((weights.size, values.size), score), np.zeros((5, values.size))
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

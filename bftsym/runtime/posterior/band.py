"""Quantiles and densities of a distribution of s."""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.cornish_fisher import mixture_quantiles
from bftsym.runtime.posterior.quantiles import (
    SCORES,
    TIMES_PER_BLOCK,
    Distribution,
    Interpolated,
    Linked,
    Mixture,
    Reordered,
    Rows,
    cumulants_of,
)

MIN_TAIL_SHARE = 1e-3  # of a tail's probability: a component of less weight is left out of it
LOG_TAIL_TOL = 0.05  # in the log of the tail's probability: Halley's step from so near leaves 1e-4 sd


def quantiles(distribution: Distribution, size: int, scores: tuple[float, ...]) -> Floats:
    """The quantiles at some normal scores, as (scores, times)."""
    if isinstance(distribution, Reordered):
        return quantiles(distribution.whole, int(distribution.rows.max()) + 1, scores)[:, distribution.rows[:size]]
    if isinstance(distribution, Linked):
        return distribution.function(quantiles(distribution.whole, size, scores))
    if isinstance(distribution, Interpolated):
        return distribution.few.spread(quantiles(distribution.known, distribution.few.times.size, scores))[:, :size]
    return np.hstack(
        [
            _block(distribution, start, min(start + TIMES_PER_BLOCK, size), scores)
            for start in range(0, size, TIMES_PER_BLOCK)
        ]
    )


def _block(distribution: Distribution, start: int, stop: int, scores: tuple[float, ...]) -> Floats:
    """Straight from the cumulants where that can be done, and from the tables elsewhere."""
    series = cumulants_of(distribution, slice(start, stop))
    if series is None:
        return _from_tables(distribution, slice(start, stop), scores)
    found = mixture_quantiles(distribution.weights if isinstance(distribution, Mixture) else np.ones(1), series, scores)
    if (left := np.flatnonzero(np.isnan(found.sum(axis=0)))).size:
        found[:, left] = _from_tables(distribution, start + left, scores)
    return found


def _from_tables(distribution: Distribution, rows: Rows, scores: tuple[float, ...]) -> Floats:
    weights, tables = distribution.tables(rows)
    return np.array([_quantile(weights, tables, score) for score in scores])


def _quantile(weights: Floats, tables: Floats, score: float) -> Floats:
    if weights.size > 1 or not abs(score) < SCORES[-2]:
        return _solved(weights, tables, score)[:, 0]
    i = int(SCORES.searchsorted(score, side="right")) - 1
    u, (a, b, c, d) = (score - SCORES[i]) / (SCORES[1] - SCORES[0]), tables[0, :, i - 1 : i + 3].T
    cubic = (u + 1) * (u - 2) / 2 * ((u - 1) * b - u * c) + u * (u - 1) / 6 * ((u + 1) * d - (u - 2) * a)
    return np.minimum(np.maximum(cubic, b), c)


def density(distribution: Distribution, size: int, values: Floats) -> Floats:
    """The density at `values`, as (times, values)."""
    blocks = (distribution.tables(slice(i, i + TIMES_PER_BLOCK)) for i in range(0, size, TIMES_PER_BLOCK))
    return np.concatenate([_solved(*block, math.nan, values) for block in blocks])


def _solved(weights: Floats, tables: Floats, score: float, values: Floats = SCORES[:1]) -> Floats:
    results = np.tile(values, (tables.shape[1], 1))
    _solve(weights, np.ascontiguousarray(tables), SCORES[0], SCORES[1] - SCORES[0], float(score), results)
    return results


def gram_charlier(mean: Floats, variance: Floats, third_cumulant: Floats, values: Floats) -> Floats:
    """The paper's density, as (times, values). It turns negative far to the right, since the skew is negative."""
    sd = np.sqrt(variance)[:, None]
    z = (values - mean[:, None]) / sd
    correction = 1 + third_cumulant[:, None] / sd**3 * (z**3 - 3 * z) / 6
    return np.exp(-(z**2) / 2) / (math.sqrt(2 * math.pi) * sd) * correction


@kernel
def _solve(weights: Floats, tables: Floats, lowest: float, spacing: float, score: float, values: Floats) -> None:
    """Without a `score` (NaN), overwrite each row of `values` with the density there; with one, with that quantile.

    The score at a value is the cubic through the four nearest quantiles: a straight line past the ends, or where the
    cubic would turn back. The quantile is found by Halley's method, kept between the components' own.
    """
    last, seeking = tables.shape[2] - 2, score == score
    side, target = (-1.0 if score > 0 else 1.0), math.erfc(abs(score) / math.sqrt(2)) / 2 if seeking else 0.0
    near = int((score - lowest) / spacing) if abs(score) < -lowest else (last if score > 0 else 0)
    share, one = (score - lowest) / spacing - near, np.uint64(1)  # unsigned indices need no test for a negative value
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            low, high, at = np.inf, -np.inf, 0.0 if seeking else values[row, column]
            for part in range(weights.size if seeking else 0):
                below, above = tables[part, row, np.uint64(near)], tables[part, row, np.uint64(near + 1)]
                own = below + share * (above - below)
                at += weights[part] * own
                low = own - (above - below) if own - (above - below) < low else low
                high = own + (above - below) if own + (above - below) > high else high
            for _ in range(60):
                probability = height = turn = 0.0
                for part in range(weights.size):
                    if weights[part] < MIN_TAIL_SHARE * target:
                        continue
                    i = np.uint64(near)
                    while i < last and tables[part, row, i + one] < at:
                        i += one
                    while i > 0 and tables[part, row, i] >= at:
                        i -= one
                    left, right = at - tables[part, row, i], at - tables[part, row, i + one]
                    width = left - right
                    slope = 1 / width
                    z = i + left * slope
                    if 0 < i < last:
                        before = tables[part, row, i] - tables[part, row, i - one]
                        after = tables[part, row, i + one + one] - tables[part, row, i + one]
                        if width < 2 * before < 4 * width and width < 2 * after < 4 * width:
                            second = (before - width) * slope / (before * (before + width))
                            third = (width - after) * slope / (after * (after + width)) - second
                            third /= before + width + after
                            bend = second + third * (left + before)
                            z, slope = z + left * right * bend, slope + (left + right) * bend + left * right * third
                    z, slope = side * (lowest + spacing * z), spacing * slope
                    own = weights[part] * math.exp(-z * z / 2) * slope / math.sqrt(2 * math.pi)
                    probability += weights[part] * math.erfc(-z / math.sqrt(2)) / 2
                    height, turn = height + own, turn - own * z * slope
                if not seeking:
                    at = height
                    break
                excess, rise = math.log(probability / target), height / probability
                low, high = (at, high) if side * excess < 0 else (low, at)
                bent = excess * (turn / height - rise) / 2
                at -= side * excess / (rise - bent)
                if not (low <= at <= high and abs(bent) < rise):  # between two parts the tail is flat, and steps creep
                    at = (low + high) / 2
                elif abs(excess) < LOG_TAIL_TOL and abs(bent) < LOG_TAIL_TOL * rise:
                    break
            values[row, column] = at

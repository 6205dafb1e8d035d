"""The distribution of s at each output time, for quantiles and densities.

Each kind reduces to a table of its quantiles at fixed normal scores. For a log-concave density that is a smooth and
nearly straight function, so cubic interpolation is accurate, and so is a straight line beyond the table.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel

SCORES = np.linspace(-5, 5, 21)
BLOCK = 4096  # output times at a time, to bound the memory of a mixture's tables
HERMITE = np.polynomial.hermite_e.hermevander(SCORES, 4).T.astype(np.float64, order="C")
LEAST_RISE = 0.02  # in sd, from one score to the next: where the skew is too large for it, the polynomial turns back
NEGLIGIBLE = 1e-3  # of a tail's probability: a component of less weight is left out of it
SETTLED = 0.05  # of the tail's probability: Halley's step from so near leaves 1e-4 sd
Rows = Integers | slice


class Distribution(Protocol):
    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        """The weights of the components, and their quantiles as (components, rows, scores)."""


@dataclass(frozen=True, eq=False)
class Tabulated:
    table: Floats

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        return np.ones(1), self.table[rows][None]


@dataclass(frozen=True, eq=False)
class CornishFisher:
    """Quantiles from four or five cumulants, given as (times, cumulants)."""

    cumulants: Floats

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        return np.ones(1), _cornish_fisher(self.cumulants[rows].T)[None]


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats
    parts: tuple[Distribution, ...]

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        series = [part.cumulants[rows].T for part in self.parts if isinstance(part, CornishFisher)]
        if len(series) == len(self.parts) and len({len(own) for own in series}) == 1:  # all in one pass
            return self.weights, _cornish_fisher(np.stack(series, axis=1))
        shares, tables = zip(*(part.tables(rows) for part in self.parts), strict=True)
        return np.concatenate([a * b for a, b in zip(self.weights, shares, strict=True)]), np.concatenate(tables)


@dataclass(frozen=True, eq=False)
class Blend:
    """A mixture whose components' quantiles are interpolated between those of a smaller one."""

    weights: Floats
    matrix: Floats  # (components, the other's components)
    other: Distribution

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        known = self.other.tables(rows)[1]
        tables = (self.matrix @ known.reshape(len(known), -1)).reshape(-1, *known.shape[1:])
        if (fallen := tables[..., 1:] <= tables[..., :-1]).any():  # far outside the others, the nearest stands in
            parts, times = np.nonzero(fallen.any(axis=2))
            tables[parts, times] = known[np.where(2 * parts < len(tables), 0, -1), times]
        return self.weights, tables


@dataclass(frozen=True, eq=False)
class Reordered:
    """Another distribution's rows, in the caller's order."""

    whole: Distribution
    rows: Integers

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        return self.whole.tables(self.rows[rows])


def quantiles(distribution: Distribution, size: int, scores: tuple[float, ...]) -> Floats:
    """The quantiles at some normal scores, as (scores, times)."""
    blocks = (distribution.tables(slice(i, i + BLOCK)) for i in range(0, size, BLOCK))
    return np.hstack([[_quantile(*block, score) for score in scores] for block in blocks])


def _quantile(weights: Floats, tables: Floats, score: float) -> Floats:
    if weights.size > 1 or not abs(score) < SCORES[-2]:
        return _solved(weights, tables, score)[:, 0]
    i = int(SCORES.searchsorted(score, side="right")) - 1
    u, (a, b, c, d) = (score - SCORES[i]) / (SCORES[1] - SCORES[0]), tables[0, :, i - 1 : i + 3].T
    cubic = (u + 1) * (u - 2) / 2 * ((u - 1) * b - u * c) + u * (u - 1) / 6 * ((u + 1) * d - (u - 2) * a)
    return np.minimum(np.maximum(cubic, b), c)


def density(distribution: Distribution, size: int, values: Floats) -> Floats:
    """The density at `values`, as (times, values)."""
    blocks = (distribution.tables(slice(i, i + BLOCK)) for i in range(0, size, BLOCK))
    return np.concatenate([_solved(*block, math.nan, values) for block in blocks])


def _solved(weights: Floats, tables: Floats, score: float, values: Floats = SCORES[:1]) -> Floats:
    results = np.tile(values, (tables.shape[1], 1))
    _solve(weights, np.ascontiguousarray(tables), SCORES[0], SCORES[1] - SCORES[0], float(score), results)
    return results


def at_scores(table: Floats, scores: Floats) -> Floats:
    """Overwrite normal scores, as (times, draws), with the quantiles there."""
    _at_scores(np.ascontiguousarray(table), SCORES[0], 1 / (SCORES[1] - SCORES[0]), scores)
    return scores


def gram_charlier(mean: Floats, variance: Floats, third_cumulant: Floats, values: Floats) -> Floats:
    """The paper's density, as (times, values). It turns negative far to the right, since the skew is negative."""
    sd = np.sqrt(variance)[:, None]
    z = (values - mean[:, None]) / sd
    correction = 1 + third_cumulant[:, None] / sd**3 * (z**3 - 3 * z) / 6
    return np.exp(-(z**2) / 2) / (math.sqrt(2 * math.pi) * sd) * correction


def _cornish_fisher(cumulants: Floats) -> Floats:
    """From cumulants along the first axis, to quantiles along the last."""
    sd = np.maximum(np.sqrt(cumulants[1]), 1e-12)
    variance, factors = sd * sd, np.zeros((5, *sd.shape))  # of the Hermite polynomials He₀ to He₄
    skew, excess = cumulants[2] / (variance * sd), cumulants[3] / (variance * variance)
    square = skew * skew
    factors[1], factors[2], factors[3] = 1 - square / 36, skew / 6, excess / 24 - square / 18
    if len(cumulants) > 4:
        factors[2] += skew * (19 / 324 * square - excess / 24)
        factors[4] = cumulants[4] / (variance * variance * sd) / 120 + skew * (square / 27 - excess / 24)
    doubtful = factors[1] - 10 * abs(factors[2]) - 72 * abs(factors[3]) - 440 * abs(factors[4]) < 2 * LEAST_RISE
    factors *= sd
    factors[0] = cumulants[0]
    table: Floats = (factors.reshape(5, -1).T @ HERMITE).reshape(*sd.shape, -1)
    if doubtful.any():  # those numbers are the polynomials' steepest slopes
        least, middle = sd[doubtful, None] * (2 * LEAST_RISE * SCORES), SCORES.size // 2
        rest = table[doubtful] - least
        rest[:, middle:] = np.maximum.accumulate(rest[:, middle:], axis=1)
        rest[:, middle::-1] = np.minimum.accumulate(rest[:, middle::-1], axis=1)
        table[doubtful] = rest + least
    return table


@kernel
def _solve(weights: Floats, tables: Floats, lowest: float, spacing: float, score: float, values: Floats) -> None:
    """Without a `score` (NaN), overwrite each row of `values` with the density there; with one, with that quantile.

    The score at a value is the cubic through the four nearest quantiles: a straight line past the ends, or where the
    cubic would turn back. The quantile is found by Halley's method, kept between the components' own.
    """
    last, seeking = tables.shape[2] - 2, score == score
    side, target = (-1.0 if score > 0 else 1.0), math.erfc(abs(score) / math.sqrt(2)) / 2 if seeking else 0.0
    near = int((score - lowest) / spacing) if abs(score) < -lowest else (last if score > 0 else 0)
    share = (score - lowest) / spacing - near
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            low, high, at = -np.inf, np.inf, 0.0 if seeking else values[row, column]
            for part in range(weights.size if seeking else 0):
                below, above = tables[part, row, near], tables[part, row, near + 1]
                own = below + share * (above - below)
                at += weights[part] * own
                low = own - (above - below) if part == 0 or own - (above - below) < low else low
                high = own + (above - below) if part == 0 or own + (above - below) > high else high
            for _ in range(60):
                probability = height = turn = 0.0
                for part in range(weights.size):
                    if weights[part] < NEGLIGIBLE * target:
                        continue
                    i = near
                    while i < last and tables[part, row, i + 1] < at:
                        i += 1
                    while i > 0 and tables[part, row, i] >= at:
                        i -= 1
                    left, right = at - tables[part, row, i], at - tables[part, row, i + 1]
                    width = left - right
                    slope = 1 / width
                    z = i + left * slope
                    if 0 < i < last:
                        before = tables[part, row, i] - tables[part, row, i - 1]
                        after = tables[part, row, i + 2] - tables[part, row, i + 1]
                        if width < 2 * before < 4 * width and width < 2 * after < 4 * width:
                            second = (before - width) * slope / (before * (before + width))
                            third = (width - after) * slope / (after * (after + width)) - second
                            third /= before + width + after
                            bend = second + third * (left + before)
                            z, slope = z + left * right * bend, slope + (left + right) * bend + left * right * third
                    z, slope = lowest + spacing * z, spacing * slope
                    own = weights[part] * math.exp(-z * z / 2) * slope / math.sqrt(2 * math.pi)
                    probability += weights[part] * math.erfc(-side * z / math.sqrt(2)) / 2
                    height, turn = height + own, turn - own * z * slope
                if not seeking:
                    at = height
                    break
                excess = side * (probability - target)
                low, high = (at, high) if excess < 0 else (low, at)
                at -= excess / (height - excess * turn / (2 * height))
                if not low <= at <= high:
                    at = (low + high) / 2
                elif abs(excess) < SETTLED * target:
                    break
            values[row, column] = at


@kernel
def _at_scores(table: Floats, lowest: float, density: float, scores: Floats) -> None:
    """By the parabola through the three nearest entries, and straight past the ends."""
    last = table.shape[1] - 1
    for row in range(scores.shape[0]):
        for draw in range(scores.shape[1]):
            place = (scores[row, draw] - lowest) * density
            i = min(max(int(place + 0.5), 1), last - 1)
            u, before, after = place - i, table[row, i - 1], table[row, i + 1]
            bend = (before + after) / 2 - table[row, i]
            scores[row, draw] = table[row, i] + u * ((after - before) / 2 + bend * min(max(u, -1.0), 1.0))

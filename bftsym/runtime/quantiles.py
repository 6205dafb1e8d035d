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
        mean, variance, third, fourth, *more = self.cumulants[rows].T[:, :, None]
        variance, z = np.maximum(variance, 1e-24), SCORES
        skew, excess = third / variance**1.5, fourth / variance**2
        shape = z + skew * (z**2 - 1) / 6 + excess * (z**3 - 3 * z) / 24 - skew**2 * (2 * z**3 - 5 * z) / 36
        if more:
            shape += more[0] / variance**2.5 * (z**4 - 6 * z**2 + 3) / 120 - skew * excess * (z**4 - 5 * z**2 + 2) / 24
            shape += skew**3 * (12 * z**4 - 53 * z**2 + 17) / 324
        # Where the skew is too large for it, the polynomial turns back; quantiles must not.
        rises, middle = np.maximum(np.diff(shape), 0.02), z.size // 2
        ladder = np.cumsum(np.pad(rises, ((0, 0), (1, 0))), axis=1)
        shape = ladder + (shape - ladder)[:, middle : middle + 1]
        return np.ones(1), (mean + np.sqrt(variance) * shape)[None]


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats
    parts: tuple[Distribution, ...]

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        return self.weights, np.concatenate([part.tables(rows)[1] for part in self.parts])


@dataclass(frozen=True, eq=False)
class Reordered:
    """Another distribution's rows, in the caller's order."""

    whole: Distribution
    rows: Integers

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        return self.whole.tables(self.rows[rows])


def quantile(distribution: Distribution, size: int, score: float) -> Floats:
    """The quantile at a normal score, for each of `size` output times."""
    blocks = (distribution.tables(slice(i, i + BLOCK)) for i in range(0, size, BLOCK))
    return np.concatenate([_quantiles(weights, tables, SCORES, score) for weights, tables in blocks])


def density(distribution: Distribution, size: int, values: Floats) -> Floats:
    """The density at `values`, as (times, values)."""
    blocks = (distribution.tables(slice(i, i + BLOCK)) for i in range(0, size, BLOCK))
    return np.concatenate([_densities(weights, tables, SCORES, values) for weights, tables in blocks])


def gram_charlier(mean: Floats, variance: Floats, third_cumulant: Floats, values: Floats) -> Floats:
    """The paper's density, as (times, values). It turns negative far to the right, since the skew is negative."""
    sd = np.sqrt(variance)[:, None]
    z = (values - mean[:, None]) / sd
    correction = 1 + third_cumulant[:, None] / sd**3 * (z**3 - 3 * z) / 6
    return np.exp(-(z**2) / 2) / (math.sqrt(2 * math.pi) * sd) * correction


@kernel
def _interpolate(knots: Floats, values: Floats, at: float) -> tuple[float, float]:
    """The value and slope of the local cubic; a straight line past the ends, or where the cubic would turn back."""
    i = 0
    while i < knots.size - 2 and knots[i + 1] < at:
        i += 1
    chord = (values[i + 1] - values[i]) / (knots[i + 1] - knots[i])
    left, right = at - knots[i], at - knots[i + 1]
    if 0 < i < knots.size - 2:
        before = (values[i] - values[i - 1]) / (knots[i] - knots[i - 1])
        after = (values[i + 2] - values[i + 1]) / (knots[i + 2] - knots[i + 1])
        if max(before, after) < 2 * chord and min(before, after) > chord / 2:
            second = (chord - before) / (knots[i + 1] - knots[i - 1])
            third = ((after - chord) / (knots[i + 2] - knots[i]) - second) / (knots[i + 2] - knots[i - 1])
            bend = second + third * (at - knots[i - 1])
            return values[i] + left * (chord + right * bend), chord + (left + right) * bend + left * right * third
    return values[i] + left * chord, chord


@kernel
def _tail(weights: Floats, tables: Floats, row: int, scores: Floats, at: float, side: float) -> tuple[float, float]:
    """The probability below `at` (or above it, with side = −1), and the density there."""
    probability = height = 0.0
    for part in range(weights.size):
        score, slope = _interpolate(tables[part, row], scores, at)
        probability += weights[part] * math.erfc(-side * score / math.sqrt(2)) / 2
        height += weights[part] * math.exp(-score * score / 2) * slope / math.sqrt(2 * math.pi)
    return probability, height


@kernel
def _quantiles(weights: Floats, tables: Floats, scores: Floats, score: float) -> Floats:
    result = np.empty(tables.shape[1])
    side, target = (1.0 if score < 0 else -1.0), math.erfc(abs(score) / math.sqrt(2)) / 2
    for row in range(result.size):
        low, high, guess = np.inf, -np.inf, 0.0
        for part in range(weights.size):
            own = _interpolate(scores, tables[part, row], score)[0]
            low, high, guess = min(low, own), max(high, own), guess + weights[part] * own
        for _ in range(60 if high > low else 0):  # Newton's method, kept between the components' own quantiles
            probability, height = _tail(weights, tables, row, scores, guess, side)
            if abs(probability - target) < 1e-7 * target:
                break
            low, high = (guess, high) if side * (probability - target) < 0 else (low, guess)
            guess -= side * (probability - target) / height
            if not low < guess < high:
                guess = (low + high) / 2
        result[row] = guess
    return result


@kernel
def _densities(weights: Floats, tables: Floats, scores: Floats, values: Floats) -> Floats:
    result = np.empty((tables.shape[1], values.size))
    for row in range(tables.shape[1]):
        for i in range(values.size):
            result[row, i] = _tail(weights, tables, row, scores, values[i], 1.0)[1]
    return result

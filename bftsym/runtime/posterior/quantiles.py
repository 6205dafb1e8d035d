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
        return np.ones(1), _cornish_fisher(np.ascontiguousarray(self.cumulants[rows]), SCORES)[None]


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


def quantiles(distribution: Distribution, size: int, scores: tuple[float, ...]) -> Floats:
    """The quantiles at some normal scores, as (scores, times)."""
    blocks = (distribution.tables(slice(i, i + BLOCK)) for i in range(0, size, BLOCK))
    return np.hstack([[_quantiles(weights, tables, SCORES, score) for score in scores] for weights, tables in blocks])


def density(distribution: Distribution, size: int, values: Floats) -> Floats:
    """The density at `values`, as (times, values)."""
    blocks = (distribution.tables(slice(i, i + BLOCK)) for i in range(0, size, BLOCK))
    return np.concatenate([_densities(weights, tables, SCORES, values) for weights, tables in blocks])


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


@kernel
def _cornish_fisher(cumulants: Floats, scores: Floats) -> Floats:
    table, middle = np.empty((cumulants.shape[0], scores.size)), scores.size // 2
    for row in range(table.shape[0]):
        sd = max(math.sqrt(cumulants[row, 1]), 1e-12)
        skew, excess = cumulants[row, 2] / sd**3, cumulants[row, 3] / sd**4
        # The coefficients of the Hermite polynomials He₁ to He₄.
        first, second, third, fourth = 1 - skew**2 / 36, skew / 6, excess / 24 - skew**2 / 18, 0.0
        if cumulants.shape[1] > 4:
            second += 19 / 324 * skew**3 - skew * excess / 24
            fourth = cumulants[row, 4] / sd**5 / 120 - skew * excess / 24 + skew**3 / 27
        for i in range(scores.size):
            z, square = scores[i], scores[i] ** 2
            odd, even = z * (first + third * (square - 3)), second * (square - 1) + fourth * (square * (square - 6) + 3)
            table[row, i] = cumulants[row, 0] + sd * (odd + even)
        for i in range(1, middle + 1):  # where the skew is too large for it, the polynomial turns back
            table[row, middle + i] = max(table[row, middle + i], table[row, middle + i - 1] + 0.02 * sd)
            table[row, middle - i] = min(table[row, middle - i], table[row, middle - i + 1] - 0.02 * sd)
    return table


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
            if abs(probability - target) < 1e-5 * target:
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

"""The distribution of s at each output time, for quantiles and densities.

Each kind reduces to a table of its quantiles at fixed normal scores. For a log-concave density that is a smooth and
nearly straight function, so cubic interpolation is accurate, and so is a straight line beyond the table.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.cornish_fisher import quantile_table
from bftsym.runtime.posterior.interpolation import Thinning

SCORES = np.linspace(-5, 5, 21)
TAIL_PROBABILITIES = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in SCORES[SCORES <= 0]])
TIMES_PER_BLOCK = 4096  # output times at a time, to bound the memory of a mixture's tables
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
    """Quantiles from four or five cumulants, given as (cumulants, times)."""

    cumulants: Floats

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        return np.ones(1), quantile_table(self.cumulants[:, rows], SCORES)[None]


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats
    parts: tuple[Distribution, ...]

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        if (series := cumulants_of(self, rows)) is not None:  # all in one pass
            return self.weights, quantile_table(series, SCORES)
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
class Interpolated:
    """Another distribution, at more times than it is known at."""

    known: Distribution
    few: Thinning

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        needed, sources = np.unique(self.few.sources[:, rows], return_inverse=True)
        weights, known = self.known.tables(needed)
        parts = zip(sources.reshape(4, -1), self.few.weights[:, rows], strict=True)
        tables = np.asarray(sum(known[:, own] * shares[:, None] for own, shares in parts))
        return weights, np.maximum.accumulate(tables, axis=2) + 1e-12 * SCORES


@dataclass(frozen=True, eq=False)
class Linked:
    """That of a rising function of s."""

    whole: Distribution
    function: Callable[[Floats], Floats]

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        weights, tables = self.whole.tables(rows)
        return weights, self.function(tables)


@dataclass(frozen=True, eq=False)
class Reordered:
    """Another distribution's rows, in the caller's order."""

    whole: Distribution
    rows: Integers

    def tables(self, rows: Rows) -> tuple[Floats, Floats]:
        return self.whole.tables(self.rows[rows])


def cumulants_of(distribution: Distribution, rows: Rows) -> Floats | None:
    """As (cumulants, components, rows), if every component is known by them. NaN where one lacks the fifth."""
    parts = distribution.parts if isinstance(distribution, Mixture) else (distribution,)
    series = [part.cumulants[:, rows] for part in parts if isinstance(part, CornishFisher)]
    if len(series) < len(parts):
        return None
    stacked = np.full((max(map(len, series)), len(series), series[0].shape[1]), np.nan)
    for place, own in enumerate(series):
        stacked[: len(own), place] = own
    return stacked


def at_scores(table: Floats, scores: Floats) -> Floats:
    """Overwrite normal scores, as (times, draws), with the quantiles there."""
    _at_scores(np.ascontiguousarray(table), SCORES[0], 1 / (SCORES[1] - SCORES[0]), scores)
    return scores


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

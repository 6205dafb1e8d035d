"""Cycles and covariates as columns: s = x + Xβ, where x is the trend and β is Gaussian, with the precisions `ridge`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers

MOST_HARMONICS = 10
HARMONICS_PER_INNER_CYCLE = 4  # harmonics for each day of a week, so that the days can differ in shape
EFFECT_PRIOR_SD = 10.0  # the sd of a covariate's effect over its own sd, in units of `reach`
FIRST_AMPLITUDE = 0.3  # in the same unit


class Design(NamedTuple):
    """X, by its distinct rows, of which a week of hours has only 168."""

    distinct: Floats
    places: Integers  # of each site's row among those

    @classmethod
    def of(cls, rows: Floats) -> "Design":
        keys = np.round(rows @ np.random.default_rng(0).uniform(1, 2, (rows.shape[1], 2)), 10).view(np.complex128)
        _, firsts, places = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        return cls(rows, np.arange(len(rows))) if 2 * firsts.size > len(rows) else cls(rows[firsts], places)

    @property
    def rows(self) -> Floats:
        return self.distinct[self.places]

    def times(self, coefficients: Floats) -> Floats:
        """Xβ, for each row of these."""
        return np.asarray((coefficients @ self.distinct.T).take(self.places, axis=-1))

    def summed(self, forces: Floats) -> Floats:
        """Xᵀ times each row of these."""
        return np.array([np.bincount(self.places, own, len(self.distinct)) for own in forces]) @ self.distinct

    def only(self, sites: Integers) -> "Design":
        used, places = np.unique(self.places[sites], return_inverse=True)
        return Design(self.distinct[used], places)

    def spread(self, observed: Integers, size: int) -> "Design":
        """On a longer chain, with 0 at its empty sites."""
        places = np.full(size, len(self.distinct))
        places[observed] = self.places
        return Design(np.pad(self.distinct, ((0, 1), (0, 0))), places)


@dataclass(frozen=True, eq=False)
class Cycle:
    """The cosine and the sine of harmonic k each have the prior sd amplitude/k^decay."""

    name: str
    period: float
    phase: Callable[[Floats], Floats]  # in turns, at times on the runtime's clock
    optional: bool  # whether the evidence decides on it
    harmonics: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    amplitude: float = FIRST_AMPLITUDE
    decay: float = 1.0

    def columns(self, turns: Floats) -> Floats:
        angles = 2 * math.pi * turns[:, None] * self.harmonics
        return np.hstack([np.cos(angles), np.sin(angles)])

    def sds(self, amplitude: Any, decay: Any) -> Floats:
        return np.tile(amplitude / self.harmonics**decay, 2)


@dataclass(frozen=True, eq=False)
class Covariates:
    """Row i holds from change i − 1 to change i."""

    names: tuple[str, ...] = ()
    changes: Floats = field(default_factory=lambda: np.empty(0))
    rows: Floats = field(default_factory=lambda: np.empty((1, 0)))  # less their means, and over their sds
    sds: Floats = field(default_factory=lambda: np.empty(0))
    reference: Floats = field(default_factory=lambda: np.empty(0))  # the row at which the trend is given


@dataclass(frozen=True, eq=False)
class Terms:
    """The columns are those of each cycle, and then the covariates."""

    t_start: float
    cycles: tuple[Cycle, ...] = ()
    covariates: Covariates = field(default_factory=Covariates)
    reach: float = 1.0  # a large change of s
    estimate: Floats | None = None  # of β, about which a count of several bins is linearised
    trend_only: bool = False  # whether the outputs leave the terms out
    _last: list[Any] = field(default_factory=list, init=False, repr=False)

    def __bool__(self) -> bool:
        return bool(self.cycles or self.covariates.names)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": []}

    def design(self, offsets: Floats) -> Floats:
        """X at these times from the window's start. The last is kept, since each sigma asks again."""
        if not (self._last and np.array_equal(self._last[0], offsets)):
            t, own = offsets + self.t_start, self.covariates
            columns = [cycle.columns(cycle.phase(t)) for cycle in self.cycles]
            self._last[:] = offsets, np.hstack([*columns, own.rows[own.changes.searchsorted(t, side="right")]])
        return np.asarray(self._last[1])

    def outputs(self, offsets: Floats) -> Floats:
        """The rows that give what is reported."""
        if not self.trend_only:
            return self.design(offsets)
        row = np.r_[np.zeros(self.blocks[-1].start), self.covariates.reference]
        return np.broadcast_to(row, (offsets.size, row.size))

    @cached_property
    def blocks(self) -> list[slice]:
        """The columns of each cycle, and last those of the covariates."""
        ends = np.cumsum([0, *(2 * cycle.harmonics.size for cycle in self.cycles), len(self.covariates.names)]).tolist()
        return [slice(*ends[place : place + 2]) for place in range(len(ends) - 1)]

    @cached_property
    def ridge(self) -> Floats:
        sds = [
            *(c.sds(c.amplitude, c.decay) for c in self.cycles),
            np.full(len(self.covariates.names), EFFECT_PRIOR_SD),
        ]
        return (self.reach * np.concatenate(sds)) ** -2.0

    def resolved(self, step: float, span: float) -> "Terms":
        """With the harmonics that data so far apart can show. An optional cycle needs two periods in the record."""
        kept: list[Cycle] = []
        for cycle in sorted(self.cycles, key=lambda cycle: cycle.period):
            highest = math.floor(cycle.period / (2 * step) + 0.15)  # a month may be a little over a twelfth of a year
            if cycle.optional and (highest < 2 or span < 1.99 * cycle.period):
                continue
            if not highest:
                raise ValueError(
                    f"the cycle {cycle.name} has the period {cycle.period:g}, and the data are {step:g} apart; it "
                    'takes two to a period. With dates, a number counts seconds, so write a period as "28d"'
                )
            kept.append(replace(cycle, harmonics=_harmonics(cycle.period, highest, kept)))
        return replace(self, cycles=tuple(cycle for cycle in kept if cycle.harmonics.size))


def _harmonics(period: float, highest: int, shorter: Sequence[Cycle]) -> Integers:
    """Without those that a shorter cycle has, as the day has the week's seventh."""
    ratios = [period / cycle.period for cycle in shorter]
    inner = [round(ratio) for ratio in ratios if abs(ratio - round(ratio)) < 1e-9 and ratio < MOST_HARMONICS]
    harmonics = np.arange(
        1, min(highest, max([MOST_HARMONICS, *(HARMONICS_PER_INNER_CYCLE * own for own in inner)])) + 1
    )
    return harmonics[np.all([harmonics > 0, *(harmonics % own > 0 for own in inner)], axis=0)]

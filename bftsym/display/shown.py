"""A fit, with all that decides how it is shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bftsym.display.units import factor, natural
from bftsym.readers.clock import Clock
from bftsym.runtime.result import PEOPLE, Posterior


@dataclass(frozen=True, eq=False)
class Shown:
    fit: Posterior
    clock: Clock
    level: float = 0.95
    per: str | None = None  # the unit of the rates, if not the clock's
    comparison: Mapping[str, Any] | None = None  # `first` and `second`, and what `Fit.compare` gives for them
    extended: bool | None = None  # whether the trend, growth and the data's band are stored; by default `has_outlook`
    with_sigma: bool = False  # whether a CSV has the column `local_sigma`

    @property
    def is_dated(self) -> bool:
        """Whether these are counts or values on a calendar."""
        return self.clock.origin is not None and self.fit._kind != "events" and not self.fit._is_density

    @property
    def has_outlook(self) -> bool:
        """Whether growth is worth a line: with dates, with terms, or with bins or values past the last observation."""
        fit = self.fit
        ahead = fit._kind != "events" and not fit._is_density and fit._offsets.max() > fit._now + 0.9 * (fit._step or 0)
        return self.is_dated or fit._has_terms or bool(ahead)

    @property
    def unit(self) -> str | None:
        """Of time, for people: as asked, or that of the bins; None for the clock's own."""
        return self.per or (natural(self.fit._step or 0) if self.is_dated else None)

    @property
    def measure(self) -> str:
        """Of a rate in that unit."""
        return f"per {PEOPLE:,} " * self.fit._per_people + f"per {self.unit or self.clock.unit or 'unit of time'}"

    @property
    def scale(self) -> float:
        return factor(self.clock, self.per)

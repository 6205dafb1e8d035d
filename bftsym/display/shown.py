"""A fit, with all that decides how it is shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bftsym.display.units import factor
from bftsym.readers.clock import Clock
from bftsym.runtime.result import Posterior


@dataclass(frozen=True, eq=False)
class Shown:
    fit: Posterior
    clock: Clock
    level: float = 0.95
    per: str | None = None  # the unit of the rates, if not the clock's
    comparison: Mapping[str, Any] | None = None  # `first` and `second`, and what `Fit.compare` gives for them

    @property
    def scale(self) -> float:
        return factor(self.clock, self.per)

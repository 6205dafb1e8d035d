"""Noisy values at known times, under any likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.likelihood import Likelihood
from bftsym.runtime.observations.sites import Sites


@dataclass(frozen=True, eq=False)
class Series:
    """Values that lie in the likelihood's range, at sorted times within the window."""

    likelihood: Likelihood
    times: Floats
    columns: Mapping[str, Any]  # y and the given symbols, each one number or one for each value
    stamps: Floats  # the distinct times, those of missing values included
    t_start: float
    t_stop: float
    name: str | None = None  # of the values

    trials = 1

    @property
    def count(self) -> int:
        return self.times.size

    @property
    def intervals(self) -> Floats:
        """From the first value to the last."""
        return np.array([[self.times[0], self.times[-1]]])

    def sites(self) -> Sites:
        return Sites.of(self.likelihood, self.times - self.t_start, self.columns)

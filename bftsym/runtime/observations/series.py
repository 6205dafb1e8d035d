"""Noisy values at known times, under any likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.likelihood import Likelihood
from bftsym.runtime.model.terms import Design, Terms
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
    given: Mapping[str, Any] = field(default_factory=dict)  # the given symbols again, at each of `stamps`

    trials = 1

    @property
    def count(self) -> int:
        return self.times.size

    @property
    def intervals(self) -> Floats:
        """From the first value to the last."""
        return np.array([[self.times[0], self.times[-1]]])

    def sites(self, terms: Terms | None = None) -> Sites:
        sites = Sites.of(self.likelihood, self.times - self.t_start, self.columns)
        return sites if terms is None else replace(sites, terms=terms, design=Design.of(terms.design(sites.times)))

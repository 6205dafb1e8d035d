"""The parameters of a model, for several curves at once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Parameters:
    """One of each for every curve; or one for all of them."""

    sigma: Floats
    memory: Floats = field(default_factory=lambda: np.ones(1))
    baseline: Floats = field(default_factory=lambda: np.zeros(1))
    symbols: Mapping[str, Floats] = field(default_factory=dict)  # the likelihood's own that were not given

    def only(self, curves: Any) -> "Parameters":
        def own(values: Floats) -> Floats:
            return values if values.size == 1 else values[curves]

        symbols = {name: own(values) for name, values in self.symbols.items()}
        return Parameters(self.sigma[curves], own(self.memory), own(self.baseline), symbols)

    def at(self, sigmas: Any) -> "Parameters":
        """The other parameters, which are one for all, at each of these sigmas."""
        return replace(self, sigma=np.array(sigmas, dtype=np.float64, ndmin=1))

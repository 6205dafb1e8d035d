"""Counts whose variance is 1 + `excess` times their mean: Poisson's log likelihood, divided by that factor.

That is no probability, so the evidence takes that of the negative binomial of the same variance on the ML curve. The
extended quasi-likelihood would take its saddle point, which is far off where counts are small.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bftsym.runtime.model.likelihood import Likelihood, named_likelihood

# Past it, the negative binomial's factorials cancel to too few digits, and it is Poisson's anyway.
MAX_SIZE_PARAMETER = 1e9


@cache
def quasi_poisson() -> Likelihood:
    poisson, clustered = named_likelihood("poisson"), named_likelihood("negative_binomial")

    def derivatives(s: Any, y: Any, excess: Any, exposure: Any) -> Iterator[Any]:
        return poisson.derivatives(s, y / (1 + excess), exposure / (1 + excess))

    def rescore(s: Any, y: Any, excess: Any, exposure: Any) -> Any:
        size = np.clip(exposure * np.exp(s) / excess, 1e-300, MAX_SIZE_PARAMETER * (1 + y))
        probability = next(clustered.derivatives(s, y, exposure, size)) + clustered.constant(y, exposure, size)
        return probability - next(derivatives(s, y, excess, exposure))

    return replace(
        poisson,
        symbols=("excess", "exposure"),
        derivatives=derivatives,
        rescore=rescore,
        draw=None,
        remake=(quasi_poisson, ()),
    )

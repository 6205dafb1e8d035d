"""Array types for annotations, and a product that stays on one core."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def dot(rows: Floats, weights: ArrayLike) -> Floats:
    """rows @ weights without BLAS, whose idle threads spin and would slow the other processes of a batch."""
    return np.einsum("...i,i", rows, np.asarray(weights, dtype=np.float64))

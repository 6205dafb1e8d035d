"""Array types for annotations, and the few helpers that numpy lacks."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def dot(rows: Floats, weights: ArrayLike) -> Floats:
    """rows @ weights without BLAS, whose idle threads spin and would slow the other processes of a batch."""
    return np.einsum("...i,i", rows, np.asarray(weights, dtype=np.float64))


def evenly(start: float, stop: float, size: int) -> Floats:
    """The values of `np.linspace`, in a quarter of its time."""
    values = np.arange(size, dtype=np.float64)
    values *= (stop - start) / max(size - 1, 1)
    values += start
    values[1:][-1:] = stop
    return values


def real_array(values: ArrayLike, name: str) -> Floats:
    """`values` as contiguous floats, with no copy where they are that already."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"they are of type {array.dtype}")
        return np.ascontiguousarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from error

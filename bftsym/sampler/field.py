"""The field of a given ν, potential and φ on the whole line, cut to the stretch that x(0) can feel."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid

from bftsym.runtime.arrays import Floats
from bftsym.sampler.lattice import Field, refinement
from bftsym.sampler.mesh import flat_moments, value_grid
from bftsym.sampler.potential import Slope

Shape = Callable[[Floats], Floats]  # φ(z)

MAX_REACH = 2.0**16  # in τ
MAX_JUMPS = 100
END_SHARE = 0.1  # of the tolerance, left to the ends


def line_field(nu: float, slope: Slope, phi: Shape, tolerance: float) -> Field:
    """In the units z = t/τ, σ² = 2ν and r* = (1 + φ)/2ν."""

    def weight(z: Floats) -> Floats:
        return 1 + _checked(phi, z)

    # U″ averages to less or more than 1, which stretches the correlation time by about the variance over ν.
    cell = 0.5 / float(refinement(nu))
    stretch = flat_moments(nu, cell, *value_grid(slope, nu, cell))[1] / nu
    # An end n correlation times away moves the variance by 2 exp(−2n), and through U‴ the mean by about √ν exp(−n).
    end_bias = END_SHARE * min(tolerance, 0.01)
    lengths = stretch * np.log(max(np.sqrt(2 / end_bias), 2 * min(np.sqrt(nu), 1) / end_bias))
    left, right = (_survey(weight, side, lengths) for side in (-1, 1))
    survey = np.concatenate([left[:0:-1], right])
    if not weight(survey).any():
        raise ValueError("phi is -1 everywhere, so nothing holds the field; it must exceed -1")
    jumps = _jumps(weight, survey)
    return Field((2 * nu) ** 0.5, lambda z: weight(z) / (2 * nu), slope, survey, jumps, np.zeros(1), end_bias)


def _jumps(weight: Shape, survey: Floats) -> Floats:
    """Bisect φ's largest changes between neighbours. Those that survive are jumps, and a cell must end there."""
    change = np.abs(np.diff(weight(survey)))
    largest = np.argsort(change)[-MAX_JUMPS:]
    low, high = survey[largest], survey[largest + 1]
    for _ in range(30):
        middle = (low + high) / 2
        in_left = np.abs(weight(middle) - weight(low)) > np.abs(weight(high) - weight(middle))
        low, high = np.where(in_left, low, middle), np.where(in_left, middle, high)
    return high[np.abs(weight(high) - weight(low)) > np.maximum(change[largest] / 2, 1e-9)]


def _survey(weight: Shape, side: int, lengths: float) -> Floats:
    """Points from 0 outwards until ∫√(1 + φ) dz reaches `lengths`. φ is asked for little beyond that."""
    pieces, start, passed = [np.zeros(1)], 0.0, 0.0
    while start < MAX_REACH and passed < lengths:
        z = np.linspace(start, start + max(start / 4, 1), 513)
        distance = passed + cumulative_trapezoid(np.sqrt(weight(side * z)), z)
        pieces.append(side * z[1 : np.searchsorted(distance, lengths) + 2])
        start, passed = z[-1], distance[-1]
    return np.concatenate(pieces)


def _checked(phi: Shape, z: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            values = np.broadcast_to(phi(z), z.shape)
        except (TypeError, ValueError):  # written for one number at a time
            values = np.array([phi(point) for point in z])
    if values.dtype.kind not in "biuf" or values.shape != z.shape:
        raise ValueError("phi must return one real number for each z")
    bad = ~(np.isfinite(values) & (values >= -1))
    if bad.any():
        raise ValueError(f"phi({z[bad][0]:.4g}) is {values[bad][0]:.4g}; phi must be finite and never below -1")
    return values.astype(float)

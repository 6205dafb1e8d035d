"""Moments of linear functionals of the true rate and of its events, given r(0) = 1, by quadrature. Time is in τ."""

from collections.abc import Callable

import numpy as np

from bftsym.runtime.arrays import Floats

Weight = Callable[[Floats], Floats]

QUADRATURE_STEP = 0.001
# Midpoints, so kinks at multiples of QUADRATURE_STEP fall between them.
Z = QUADRATURE_STEP * (np.arange(-40_000, 40_000) + 0.5)


def rate_moments(weight: Weight, nu: float) -> tuple[float, float]:
    """The mean and variance of ∫ weight(z) (r(z) − 1) dz.

    E r is 1 ahead and exp(2ν|z|) behind. The two sides are independent, and on one of them the covariance is
    E r(z) E r(z′) (exp(2ν min(|z|, |z′|)) − 1).
    """
    weights, growth = weight(Z) * QUADRATURE_STEP, np.expm1(-2 * nu * np.minimum(Z, 0))
    shared = np.expm1(2 * nu * Z[Z > 0])
    behind, ahead = np.split(weights * (1 + growth), 2)
    variance = sum(shared @ (side * (2 * np.cumsum(side[::-1])[::-1] - side)) for side in (behind[::-1], ahead))
    return float(weights @ growth), float(variance)


def event_moments(weight: Weight, nu: float) -> tuple[float, float]:
    """The mean and mean square of Σ weight(z) / τ over the events, of which there are τ = 1/2ν in unit z."""
    weights = weight(Z)
    drift, variance = rate_moments(weight, nu)
    mean = drift + weights.sum() * QUADRATURE_STEP
    shot_noise = 2 * nu * weights**2 @ np.exp(-2 * nu * np.minimum(Z, 0)) * QUADRATURE_STEP
    return float(mean), float(mean**2 + variance + shot_noise)


def smoother(z: Floats) -> Floats:
    """The weight of Eq. (11)."""
    return np.exp(-np.abs(z)) / 2


def ml_mean_square(weight: Weight) -> float:
    """E[(Σ weight / τ)²]/ν as ν → 0, where the ML curve is the Kalman smoother, for a weight of zero integral."""
    nu = 1e-5
    mean, square = event_moments(weight, nu)
    return (square - mean**2) / nu

"""Methods "local" and "shape": the paper's Gaussian reference, and its corrections through ν² (Eqs. 14 and 16)."""

import math
from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.observations.likelihood import Observations, Steps
from bftsym.runtime.posterior.marginals import Marginals, Query, measured_error
from bftsym.runtime.posterior.quantiles import CornishFisher

DZ, HALF_SAMPLES = 0.025, 480  # φ is sampled over 12 τ to each side, where the slowest kernel has fallen to 6e-6
SHAPE_TIMES_PER_BLOCK = 512  # output times at a time
LARGE_NU, NEAR_BORDER = 0.15, 3.0


def paper_marginals(query: Query, curve: MLCurve, reference: Marginals, shape: bool) -> Marginals:
    """Apply the paper's formulas around `curve`. The error and the evidence come from a better answer."""
    data, ml = query.data, reference.ml
    typical = math.log(data.count / data.exposure.integral)
    alpha = data.mean_exposure * np.exp(np.clip(ml, typical - 100, typical + 100))
    nu, speed = curve.sigma / (2 * np.sqrt(alpha)), curve.sigma * np.sqrt(alpha)  # the speed is 1/τ
    corrected, damping = _shape_corrections(curve, query.offsets, alpha, nu, speed)
    cumulants = np.zeros((ml.size, 4))
    cumulants[:, 1] = nu
    if shape:
        cumulants = np.where(corrected[:, 1:2] > 0, corrected, cumulants)
    with np.errstate(over="ignore"):
        rate = np.exp(ml + dot(cumulants, [1 / math.factorial(n) for n in range(1, 5)]))
    cumulants[:, 0] += ml
    result = replace(
        reference,
        mean=cumulants[:, 0],
        variance=cumulants[:, 1],
        third_cumulant=cumulants[:, 2],
        rate=rate,
        distribution=CornishFisher(cumulants.T),
        method="shape" if shape else "local",
        order=None,
        effective_damping=damping / data.mean_exposure,
    )
    return replace(result, error=measured_error(result, reference))


def caveats(data: Observations, sigma: float, offsets: Floats, ml: Floats) -> list[str]:
    """Why the paper's formulas do not hold at some of these times."""
    root = np.sqrt(data.mean_exposure * np.exp(np.clip(ml, -300, 300)))
    nu, borders = sigma / (2 * root), data.intervals.ravel() - data.t_start
    after = np.clip(np.searchsorted(borders, offsets), 1, borders.size - 1)
    distance = np.minimum(abs(offsets - borders[after - 1]), abs(offsets - borders[after]))
    unobserved = (after % 2 == 0) | (offsets < borders[0]) | (offsets > borders[-1])
    near, found = unobserved | (distance * sigma * root < NEAR_BORDER), []
    if nu.max() > LARGE_NU:
        found.append(f"the paper's formulas need a small ν (nu), but it reaches {nu.max():.3g}")
    if near.any():
        found.append(
            f"the paper's formulas do not hold within {NEAR_BORDER:g} τ of a border or in a gap, "
            f"where {near.sum():,} of the {near.size:,} output times lie"
        )
    return found


def _shape_corrections(
    curve: MLCurve, offsets: Floats, alpha: Floats, nu: Floats, speed: Floats
) -> tuple[Floats, Floats]:
    """The cumulants of x, and the effective damping: the ML rate averaged with the kernel J."""
    from bftsym.generated import kernels, shape  # here, since the other methods need not load them

    z = DZ * np.arange(-HALF_SAMPLES, HALF_SAMPLES + 1)
    average = kernels.k_2_1_1(z)
    average /= average.sum()
    # One table of s*, eight points to a cell, makes the cost of an output time independent of the events near it.
    mesh = curve.mesh
    knots = np.r_[(mesh.edges[:-1, None] + mesh.widths[:, None] * np.arange(8) / 8).ravel(), mesh.edges[-1]]
    table, tau = curve.at(knots), 1 / np.maximum(speed, 1e-100 / mesh.edges[-1])
    spans = mesh.data.intervals - mesh.data.t_start  # the formulas know nothing finer than what was observed
    exposure = Steps.total(spans, np.full(len(spans), mesh.data.mean_exposure), mesh.data.duration)
    cumulants, damping = np.empty((offsets.size, 4)), np.empty(offsets.size)
    for first in range(0, offsets.size, SHAPE_TIMES_PER_BLOCK):
        rows = slice(first, first + SHAPE_TIMES_PER_BLOCK)
        around = np.clip(offsets[rows, None] + tau[rows, None] * z, 0, knots[-1])
        ratio = np.exp(np.minimum(np.interp(around, knots, table) - np.log(alpha[rows, None]), 100))
        ratio *= exposure.at(around)
        cumulants[rows] = shape.cumulants_of_shapes(nu[rows], ratio - 1, DZ)
        damping[rows] = alpha[rows] * dot(ratio, average)
    return cumulants, damping

"""Lone wild bins: counts that all the others rule out, and that neither neighbour shares."""

import numpy as np

from bftsym.runtime.arrays import Integers
from bftsym.runtime.sites.joint import site_variance
from bftsym.runtime.sites.laplace import laplace
from bftsym.runtime.sites.newton import Curves

WILD_SCORE = 5.0  # chance gives it to one bin in 1.7 million
MASKED_SCORE, MASKED_SPREADS = 3.5, 7.0  # several wild bins widen the noise, but not the scores' own robust spread
FEWEST_COUNTS = 10.0  # in the median bin, for that spread to mean anything
MOST_WILD = 0.05  # of the bins; more are the noise itself


def wild_bins(curves: Curves) -> Integers:
    """Sites, by their signed root deviance from the prediction of all the others."""
    gaussian, sites = laplace(curves), curves.sites
    variance = site_variance(gaussian)
    (value, slope, bend), counts, exposure = gaussian.terms[:, 0], sites.columns["y"], sites.columns["exposure"]
    others = 1 / np.maximum(1 / variance + bend, 1e-9 / variance)  # the variance without the site's own count
    saturated = sites.derivatives(np.log(np.maximum(counts, 1e-9) / exposure)[None], curves.parameters, 0)[0, 0]
    scores = np.sqrt(np.maximum(2 * (saturated - value), 0) + slope**2 * others)
    limit = WILD_SCORE
    if np.median(counts) >= FEWEST_COUNTS:
        limit = min(limit, max(MASKED_SCORE, MASKED_SPREADS * float(np.median(scores)) / 0.6745))
    departures = np.log((counts + 0.5) / exposure) - (gaussian.ml[0] - slope * others)
    own = np.log((counts + 0.5) / exposure) - (
        0 if sites.design is None else sites.design.times(gaussian.coefficients[0])
    )
    jumps = np.r_[np.nan, np.diff(own)], np.r_[-np.diff(own), np.nan]
    shared = np.any([jump * np.sign(slope) < abs(departures) / 2 for jump in jumps], axis=0)
    rows = np.flatnonzero((scores > limit) & ~shared)
    return rows[: rows.size * (rows.size <= 1 + MOST_WILD * sites.size)]

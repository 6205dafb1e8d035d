"""Calls that name their model, and so keep their numbers to 1%. `second.json` holds what the second release gave."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np

import bftsym

EXAMPLES = Path(__file__).parents[2] / "examples"
COAL = np.loadtxt(EXAMPLES / "coal.csv", skiprows=1)
YEARS, FOUND = np.loadtxt(EXAMPLES / "discoveries.csv", delimiter=",", skiprows=1, unpack=True)
EDGES, AT = np.append(YEARS, 1960), [1860, 1871.25, 1885.5, 1910, 1959.5, 1960]
WITH_HOLES = np.where(np.arange(100) % 30 > 22, np.nan, FOUND)
BURSTS = np.array([0, 0, 40, 55, 3, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 90, 2, 0, 0, 0, 0, 0, 0, 0])

counts = partial(bftsym.estimate_counts, edges=EDGES, at=AT, model="paper")
coal = partial(bftsym.estimate, COAL, t_start=1851, t_stop=1963, points=7)
CALLS = {
    "counts": partial(counts, FOUND),
    "counts at the maximum": partial(counts, FOUND, sigma="max"),
    "counts with holes and live times": partial(counts, WITH_HOLES, exposure=1 + YEARS % 3 / 4),
    "counts in a wider window": partial(counts, FOUND, sigma=0.2, t_start=1840, t_stop=1990, at=[1840, 1900, 1990]),
    "counts in bursts": partial(counts, BURSTS, edges=np.arange(25), at=[0.5, 3.5, 8, 15.5, 17.5, 23.5], sigma=1.5),
    "counts with a dispersion": partial(counts, FOUND, sigma=0.1, dispersion=2.5),
    "counts in trials": partial(counts, FOUND.reshape(4, 25), edges=EDGES[:26], at=AT[:2]),
    "counts, smooth": partial(counts, FOUND, prior="smooth"),
    "counts, smooth, with a dispersion": partial(counts, WITH_HOLES, sigma=0.01, dispersion=1.5, prior="smooth"),
    "counts by the exact smoother": partial(counts, FOUND, sigma=0.3, method="exact"),
    "counts by one loop": partial(counts, FOUND, sigma=0.3, method="loops", order=1),
    "counts by the paper's formulas": partial(counts, FOUND, sigma=0.1, method="shape", at=AT[2:4]),
    "events": coal,
    "events, smooth": partial(coal, prior="smooth"),
    "events, smooth, at the maximum": partial(coal, "max", prior="smooth"),
    "events, smooth, with a gap": partial(coal, 0.01, prior="smooth", intervals=[[1851, 1885], [1905, 1963]]),
    "events, smooth, on a coarse clock": partial(coal, 0.01, prior="smooth", resolution=0.5),
    "a density": partial(bftsym.estimate_density, COAL, (1851, 1963), model="paper", points=7),
    "a density, smooth": partial(bftsym.estimate_density, COAL, (1851, 1963), sigma=0.01, prior="smooth", points=7),
}


def numbers(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bftsym.AccuracyWarning)
        fit = CALLS[name]()
    low, high = fit.interval()
    arrays = {"t": fit.t, "rate": fit.rate, "low": low, "high": high, "ml": np.exp(fit.ml), "variance": fit.variance}
    found = {key: values.tolist() for key, values in arrays.items()}
    return found | {"sigma": fit.sigma, "sigma_mode": fit.sigma_mode, "evidence": fit.log_evidence, "count": fit.count}

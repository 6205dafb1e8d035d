"""How often the 95% band holds the true rate, on records drawn from the model itself."""

import warnings

import numpy as np

import bftsym
from benchmarks import scipy_laplace
from benchmarks.measuring import header, row
from benchmarks.records import RATE, SIGMA

SEEDS, POINTS = 200, 101
DURATIONS = (5, 50, 250)


def covered(duration: float, seed: int) -> list[float]:
    run, t = bftsym.simulate(SIGMA, RATE, duration, seed=seed), np.linspace(0, duration, POINTS)
    bands = [np.log(bftsym.estimate(run.events, sigma, 0, duration, t).interval()) for sigma in ("auto", "max", SIGMA)]
    centres, log_rate, variance, _ = scipy_laplace.fit(run.events, 0, duration, SIGMA)
    bands.append([np.interp(t, centres, log_rate + side * np.sqrt(variance)) for side in (-1.96, 1.96)])
    truth = np.interp(t, run.t, run.log_rate)
    return [float(np.mean((low < truth) & (truth < high))) for low, high in bands]


def main() -> None:
    warnings.simplefilter("ignore", bftsym.AccuracyWarning)
    header("Events, about", '`sigma="auto"`', '`sigma="max"`', "the true sigma", "SciPy baseline")
    for duration in DURATIONS:
        shares = 100 * np.array([covered(duration, seed) for seed in range(SEEDS)])
        cells = (f"{column.mean():.1f} ± {column.std() / np.sqrt(SEEDS):.1f}%" for column in shares.T)
        row(f"{RATE * duration:,.0f}", *cells)

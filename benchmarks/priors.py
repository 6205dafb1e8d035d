"""The two priors and the choice between them, beside mgcv's splines: error and coverage, and then time."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import bftsym
from benchmarks import mgcv
from benchmarks.measuring import duration, header, row, seconds, verdict
from benchmarks.records import Floats, Record, simulated

SEEDS, POINTS, FACTORS = 20, 400, (1, 10, 100)
# The first three are from Adams, Murray and MacKay (2009), "Tractable nonparametric Bayesian inference in Poisson
# processes with Gaussian process intensities". Each comes with the end of its window.
RATES: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "decay and bump": (lambda t: 2 * np.exp(-t / 15) + np.exp(-(((t - 25) / 10) ** 2)), 50),
    "chirp": (lambda t: 5 * np.sin(t**2) + 6, 5),
    "straight lines": (lambda t: np.interp(t, [0, 25, 50, 75, 100], [2, 3, 1, 2.5, 3]), 100),
    "steps": (lambda t: np.where(t % 40 < 20, 0.5, 1.5), 100),
    "onset": (lambda t: 0.5 + np.where(t > 30, 5 * np.exp(-(t - 30) / 4), 0), 100),
}
OPTIONS: list[dict[str, Any]] = [{}, {"prior": "smooth"}, {"model": "auto"}]


def drawn(name: str, factor: float, seed: int) -> Record:
    (rate, stop), generator = RATES[name], np.random.default_rng(seed)
    grid = np.linspace(0, stop, 20_001)
    rates = factor * rate(grid)
    clock = np.r_[0, np.cumsum((rates[1:] + rates[:-1]) / 2 * np.diff(grid))]
    arrivals = np.sort(generator.random(generator.poisson(clock[-1]))) * clock[-1]
    return Record(np.interp(arrivals, clock, grid), stop, grid, np.log(rates))


def scores(truth: Floats, curves: list[tuple[Floats, Floats]]) -> tuple[float, float]:
    """The RMSE of the log rate, and its band's coverage."""
    means, bands = (np.array(part) for part in zip(*curves, strict=True))
    return float(np.sqrt(np.mean((means - truth) ** 2))), float(np.mean((bands[:, 0] < truth) & (truth < bands[:, 1])))


def accuracy() -> None:
    names = ["Brownian", "Smooth", '`model="auto"`', *["mgcv"] * mgcv.available()]
    header("Rate", "Times", *(f"{name}: RMSE, cover" for name in names), "Smooth chosen", "Auto over the better")
    ratios, covers = [], []
    for name, (_, stop) in RATES.items():
        t = (np.arange(POINTS) + 0.5) / POINTS * stop
        for factor in FACTORS:
            records = [drawn(name, factor, seed) for seed in range(SEEDS)]
            fits = [[bftsym.estimate(r.times, "auto", 0, stop, t, **options) for r in records] for options in OPTIONS]
            curves = [[(fit.mean, np.log(fit.interval())) for fit in own] for own in fits]
            curves += [[fit[1:] for fit in mgcv.fits(records, [t] * SEEDS)]] if mgcv.available() else []
            brownian, _, auto, *splines = found = [scores(records[0].truth(t), own) for own in curves]
            ratios.append(auto[0] / min(error for error, _ in (brownian, *splines)))
            covers.append(auto[1] >= min([0.92, *(cover for _, cover in splines)]))
            cells = (f"{error:.3f}, {cover:.1%}" for error, cover in found)
            row(name, factor, *cells, sum(fit.prior == "smooth" for fit in fits[2]), f"{ratios[-1]:.3f}")
    if not mgcv.available():
        print("\nR or its mgcv is absent, so the last column compares with the Brownian prior alone.")
        return
    print(f"\n- worst ratio {max(ratios):.3f}, {verdict('≤ 1.08', max(ratios) <= 1.08)}")
    print(f"- mean ratio {np.mean(ratios):.3f}, {verdict('≤ 1.02', bool(np.mean(ratios) <= 1.02))}")
    print(f"- coverage, {verdict('92%, or that of mgcv', all(covers))}\n")


def speed() -> None:
    header("Rate", "Events", "Brownian", "Smooth", "Ratio", "Target")
    for kind in ("wandering", "steps", "sinusoid"):
        for count in (10**3, 10**5):
            record = simulated(kind, count)

            def fit(prior: str, record: Record = record) -> None:
                bftsym.estimate(record.times, "auto", 0, record.stop, prior=prior).interval()

            rough, smooth = seconds(partial(fit, "brownian"), partial(fit, "smooth"), repeats=5)
            target = verdict("≤ 3", smooth <= 3 * rough) if count == 10**5 else ""
            row(kind, f"{count:,}", duration(rough), duration(smooth), f"{smooth / rough:.2f}", target)


def main() -> None:
    warnings.simplefilter("ignore", bftsym.AccuracyWarning)
    accuracy()
    speed()

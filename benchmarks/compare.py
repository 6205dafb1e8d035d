"""Time, error and coverage on simulated truth, beside the SciPy baseline and Elephant's automatic kernel."""

import time
import warnings
from collections.abc import Callable

import numpy as np

import bftsym
from benchmarks import scipy_laplace
from benchmarks.measuring import duration, header, row
from benchmarks.records import SIGMA, Floats, Record, simulated

SEEDS = {10**2: 40, 10**3: 20, 10**4: 5, 10**5: 2, 10**6: 1}
POINTS = 2000
FLOOR = 0.1  # events a second; a kernel estimate can be 0, which has no logarithm
Curve = tuple[Floats, Floats | None]  # the log rate, and its 95% band if there is one


def ours(record: Record, t: Floats) -> Curve:
    fit = bftsym.estimate(record.times, t_start=0, t_stop=record.stop, at=t)
    return fit.mean, np.log(fit.interval())


def baseline(record: Record, t: Floats) -> Curve:
    centres, log_rate, variance, _ = scipy_laplace.fit(record.times, 0, record.stop, SIGMA)
    mean, sd = np.interp(t, centres, log_rate), np.sqrt(np.interp(t, centres, variance))
    return mean, np.array([mean - 1.96 * sd, mean + 1.96 * sd])


def elephant(record: Record, t: Floats) -> Curve:
    import neo
    import quantities
    from elephant.statistics import instantaneous_rate

    train = neo.SpikeTrain(record.times, units="s", t_stop=record.stop)
    period = min(0.1, record.stop / POINTS)
    rate = instantaneous_rate(train, period * quantities.s, kernel="auto", border_correction=True)
    centres = rate.times.rescale("s").magnitude + period / 2
    return np.log(np.maximum(np.interp(t, centres, rate.magnitude[:, 0]), FLOOR)), None


def score(method: Callable[[Record, Floats], Curve], records: list[Record]) -> list[str]:
    """The median time, the RMSE of the log rate, and the band's coverage."""
    times, squares, covered = [], [], []
    for record in records:
        t = np.sort(np.random.default_rng(0).random(POINTS)) * record.stop  # an even grid could lock onto the period
        start = time.perf_counter()
        mean, band = method(record, t)
        times.append(time.perf_counter() - start)
        truth = record.truth(t)
        squares.append(np.mean((mean - truth) ** 2))
        covered += [] if band is None else [np.mean((band[0] < truth) & (truth < band[1]))]
    coverage = [f"{np.mean(covered):.0%}"] if covered else []
    return [duration(float(np.median(times))), f"{np.sqrt(np.mean(squares)):.3f}", *coverage]


def main() -> None:
    warnings.simplefilter("ignore")
    methods = (ours, baseline, elephant)
    header("Rate", "Events", "Ours: time", "RMSE", "Cover", "Baseline: time", "RMSE", "Cover", "Elephant: time", "RMSE")
    for method in methods:
        score(method, [simulated("wandering", count) for count in (30, 100, 10_000)])
    for kind in ("wandering", "steps", "sinusoid"):
        for count, seeds in SEEDS.items():
            records = [simulated(kind, count, seed) for seed in range(seeds)]
            row(kind, f"{count:,}", *(cell for method in methods for cell in score(method, records)))

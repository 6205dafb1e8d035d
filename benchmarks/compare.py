"""Time, error and coverage on simulated truth, beside the SciPy baseline, Elephant's automatic kernel and mgcv."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import bftsym
from benchmarks import mgcv, scipy_laplace
from benchmarks.measuring import duration, header, row, seconds
from benchmarks.records import SIGMA, Floats, Record, simulated

SEEDS = {10**2: 40, 10**3: 20, 10**4: 5, 10**5: 2, 10**6: 1}
POINTS = 2000
FLOOR = 0.1  # events a second; a kernel estimate can be 0, which has no logarithm
SPLINE_EVENTS = 1000  # longer records have more turns than mgcv's 40 splines can follow
Run = tuple[float, Floats, Floats | None]  # the seconds taken, and a curve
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


def output_times(record: Record) -> Floats:
    return np.sort(np.random.default_rng(0).random(POINTS)) * record.stop  # an even grid could lock onto the period


def timed(methods: Sequence[Callable[[Record, Floats], Curve]], record: Record) -> list[Run]:
    tasks = [partial(method, record, output_times(record)) for method in methods]
    return [(time, *task()) for time, task in zip(seconds(*tasks, repeats=3), tasks, strict=True)]


def score(runs: Sequence[Run], records: list[Record]) -> list[str]:
    """The median time, the RMSE of the log rate, and the band's coverage."""
    squares, covered = [], []
    for (_, mean, band), record in zip(runs, records, strict=True):
        truth = record.truth(output_times(record))
        squares.append(np.mean((mean - truth) ** 2))
        covered += [] if band is None else [np.mean((band[0] < truth) & (truth < band[1]))]
    coverage = [f"{np.mean(covered):.0%}"] if covered else []
    return [duration(float(np.median([run[0] for run in runs]))), f"{np.sqrt(np.mean(squares)):.3f}", *coverage]


def main() -> None:
    warnings.simplefilter("ignore")
    methods = (ours, baseline, elephant)
    names = ["Ours: time", "RMSE", "Cover", "Baseline: time", "RMSE", "Cover", "Elephant: time", "RMSE"]
    header("Rate", "Events", *names, *["mgcv: time", "RMSE", "Cover"] * mgcv.available())
    for kind in ("wandering", "steps", "sinusoid"):
        for count, seeds in SEEDS.items():
            records = [simulated(kind, count, seed) for seed in range(seeds)]
            runs = zip(*(timed(methods, record) for record in records), strict=True)
            cells = [cell for own in runs for cell in score(own, records)]
            if mgcv.available():
                fits = mgcv.fits(records, [*map(output_times, records)]) if count <= SPLINE_EVENTS else None
                cells += score(fits, records) if fits else [""] * 3
            row(kind, f"{count:,}", *cells)
    if not mgcv.available():
        print("\nR or its package mgcv is absent, so that is skipped.")

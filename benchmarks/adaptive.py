"""A sigma that varies, beside one sigma and mgcv's adaptive splines: error and coverage, and then time."""

import warnings
from functools import partial

import numpy as np

import bftsym
from benchmarks import mgcv
from benchmarks.measuring import duration, header, row, seconds, verdict
from benchmarks.priors import POINTS, RATES, SEEDS, drawn, scores
from benchmarks.records import Record, simulated

JUMPS = {"onset": [30], "steps": [20, 40, 60, 80]}
TARGETS = {("onset", 10): 0.165, ("onset", 100): 0.075, ("steps", 10): 0.185, ("steps", 100): 0.095}


def accuracy() -> None:
    names = ["One sigma", '`model="auto"`', *['mgcv, `bs="ad"`'] * mgcv.available()]
    header("Rate", "Times", *(f"{name}: RMSE, cover, at a jump" for name in names), "Varying chosen", "Target")
    for (name, factor), most in TARGETS.items():
        stop, records = RATES[name][1], [drawn(name, factor, seed) for seed in range(SEEDS)]
        truth = records[0].truth(t := (np.arange(POINTS) + 0.5) / POINTS * stop)
        fits = [
            [bftsym.estimate(r.times, "auto", 0, stop, t, model="auto", adaptive=adaptive) for r in records]
            for adaptive in (False, None)
        ]
        curves = [[(fit.mean, np.log(fit.interval())) for fit in own] for own in fits]
        curves += [[fit[1:] for fit in mgcv.fits(records, [t] * SEEDS, mgcv.ADAPTIVE)]] if mgcv.available() else []
        tau = 1 / (np.median([fit.sigma for fit in fits[0]]) * np.exp(truth / 2))  # that of one sigma
        near = abs(t[:, None] - JUMPS[name]).min(axis=1) < 2 * tau
        found = [
            (*scores(truth, own), scores(truth[near], [(mean[near], band[:, near]) for mean, band in own])[1])
            for own in curves
        ]
        met = found[1][0] <= most and found[1][1] >= 0.92 and found[1][2] >= 0.85
        cells = (f"{error:.3f}, {cover:.1%}, {at_jump:.0%}" for error, cover, at_jump in found)
        row(name, factor, *cells, sum(fit.adaptive for fit in fits[1]), verdict(f"≤ {most}, 92%, 85%", met))


def speed() -> None:
    def fit(adaptive: bool, record: Record) -> None:
        bftsym.estimate(record.times, "auto", 0, record.stop, adaptive=adaptive).interval()

    header("Events, on steps", "One sigma", "`adaptive=True`", "Ratio", "Target")
    for count in (10**3, 10**4, 10**5, 10**6):
        record = simulated("steps", count)
        one, varying = seconds(partial(fit, False, record), partial(fit, True, record), repeats=3)
        row(f"{count:,}", duration(one), duration(varying), f"{varying / one:.2f}", verdict("≤ 5", varying <= 5 * one))


def main() -> None:
    warnings.simplefilter("ignore", bftsym.AccuracyWarning)
    accuracy()
    print()
    speed()

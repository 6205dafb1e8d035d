"""Real series of counts: forecasts beside AutoETS's, filled bins beside mgcv's, and the speed targets for cycles."""

import io
import subprocess
import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import signal

import bftsym
from benchmarks import mgcv
from benchmarks.count_tasks import AHEAD, score, tasks
from benchmarks.measuring import duration, header, peak_bytes, row, seconds, verdict
from benchmarks.records import DATA, Floats

DRAWS = 2000
SEASONS = {"taxi": 168, "italy": 7, "campylobacter": 52, "drivers": 12}  # in bins; the other tools must be told
TARGETS = {"forecast": [0.049, 0.157, 0.080, 0.080], "fill": [0.035, 0.045, 0.064, 0.061]}  # a prototype's scores
# A line with the season and the counts comes in. Out go the seconds and the size, and then the log means and their sds.
GAM = """
suppressMessages(library(mgcv))
values <- scan("stdin", quiet = TRUE); season <- values[1]
bins <- data.frame(y = values[-1], t = seq_along(values[-1])); bins$phase <- bins$t %% season
seconds <- system.time({
  model <- bam(y ~ s(t, k = 40) + s(phase, bs = "cc", k = min(season, 60)), nb(), bins,
               knots = list(phase = c(0, season)), discrete = TRUE)
  curve <- predict(model, bins, se.fit = TRUE)
})[["elapsed"]]
cat(seconds, model$family$getTheta(TRUE), "\\n"); cat(curve$fit, curve$se.fit, "\\n")
"""


def ours(shown: pd.Series, hidden: np.ndarray, season: int) -> Floats:
    return bftsym.estimate_counts(shown).replicates(DRAWS, seed=0)[:, hidden].T


def auto_ets(shown: pd.Series, hidden: np.ndarray, season: int) -> Floats:
    """On ln(1 + count), with its normal band."""
    from statsforecast.models import AutoETS

    found = AutoETS(season).forecast(np.log1p(shown.dropna().to_numpy()), hidden.size, level=[95])
    sd = (found["hi-95"] - found["lo-95"]) / 3.92
    return np.expm1(np.random.default_rng(0).normal(found["mean"], sd, (DRAWS, hidden.size)).T.clip(0))


def gam(shown: pd.Series, season: int) -> tuple[float, float, Floats]:
    text = " ".join(map(str, [season, *shown])).replace("nan", "NA")
    run = subprocess.run(["Rscript", "-e", GAM], input=text, capture_output=True, text=True, check=True)
    (took, size), curve = (np.loadtxt(io.StringIO(line)) for line in run.stdout.splitlines())
    return took, size, curve.reshape(2, -1)


def by_gam(shown: pd.Series, hidden: np.ndarray, season: int) -> Floats:
    (_, size, (mean, sd)), generator = gam(shown, season), np.random.default_rng(0)
    means = np.exp(generator.normal(mean[hidden], sd[hidden], (DRAWS, hidden.size)).T)
    return generator.negative_binomial(size, size / (size + means))


def scores() -> None:
    rivals = {
        "forecast": ("AutoETS", find_spec("statsforecast") and auto_ets),
        "fill": ("mgcv", mgcv.available() and by_gam),
    }
    for kind, (rival, predict) in rivals.items():
        header(f"Series, {kind}", "bftsym: CRPS, cover", f"{rival}: CRPS, cover")
        found = []
        for name, ahead in AHEAD.items():
            own = [task[1:] for task in tasks(DATA / f"{name}.csv", ahead) if task[0] == kind]
            methods = filter(None, [ours, predict])
            found.append(
                [np.mean([score(f(y, rows, SEASONS[name]), truth) for y, rows, truth in own], axis=0) for f in methods]
            )
            row(name, *(f"{crps:.3f}, {cover:.1%}" for crps, cover in found[-1]))
        means = np.exp(np.log(found)[..., 0].mean(axis=0)), np.mean(found, axis=0)[:, 1]
        row("all four", *(f"{crps:.3f}, {cover:.1%}" for crps, cover in zip(*means, strict=True)))
        ratio = means[0][0] / np.exp(np.log(TARGETS[kind]).mean())
        print(f"\n{ratio:.3f} times the prototype. {verdict('Within 5%', ratio < 1.05)}. ", end="")
        print(f"{verdict('Cover of 90% to 98%', 0.9 <= means[1][0] <= 0.98)}.\n")


def drawn(size: int, freq: str, seed: int = 0) -> pd.Series:
    """With a day, a weekend, a year and a reverting trend."""
    generator, index = (
        np.random.default_rng(seed),
        pd.date_range("2010-01-04", periods=size, freq=freq, tz="Europe/Rome"),
    )
    day, year = 2 * np.pi * index.hour.to_numpy() / 24, 2 * np.pi * index.day_of_year.to_numpy() / 365.25
    s = 0.8 * np.sin(day) + 0.3 * (index.day_of_week > 4) * np.cos(day) + 0.3 * np.cos(year)
    s += signal.lfilter([1], [1, -0.99], generator.normal(0, 0.02, size))
    return pd.Series(generator.poisson(generator.gamma(50, 4 * np.exp(s))), index)


def speed() -> None:
    header("Everything chosen automatically", "Time", "Target")
    if DATA.is_dir():
        taxi = pd.read_csv(DATA / "taxi.csv", parse_dates=["date"], index_col="date")["count"]
        (took,) = seconds(lambda: bftsym.estimate_counts(taxi).interval())
        beside = f"; mgcv, told the cycle, {duration(gam(taxi, 168)[0])}" if mgcv.available() else ""
        row("the taxi's 1,176 hours", duration(took) + beside, verdict("0.4 s", took <= 0.4))
    hours, start = drawn(87_660, "h"), time.perf_counter()
    bftsym.estimate_counts(hours).interval()
    took = time.perf_counter() - start
    peak = peak_bytes("from benchmarks.forecasts import *; bftsym.estimate_counts(drawn(87_660, 'h')).interval()") / 1e9
    row(
        "ten years of hours", f"{duration(took)}, {peak:.2f} GB", verdict("a minute and 1 GB", took <= 60 and peak <= 1)
    )
    weekly = {seed: bftsym.read(drawn(520, "7D", seed).rename("count").to_frame())["events"] for seed in range(100)}
    (took,) = seconds(lambda: bftsym.estimate_many(weekly, model="auto"), repeats=1)
    row("100 series of 520 weeks", duration(took), verdict("20 s", took <= 20))


def main() -> None:
    warnings.simplefilter("ignore")
    if DATA.is_dir():
        scores()
    speed()

"""Series under any likelihood: the speed targets, the error of each order, glmmTMB beside us, and the band's
coverage."""

import io
import shutil
import subprocess
import sys
import warnings

import numpy as np
from scipy import signal, special
from scipy.linalg.lapack import dptsv

import bftsym
from benchmarks.measuring import duration, header, peak_bytes, row, seconds, verdict
from benchmarks.records import DATA, Floats

SIGMA, PATHS, LENGTH = 0.05, 60, 500
FORMULA = """
import time; start = time.perf_counter()
import bftsym, numpy
values = numpy.sin(numpy.arange(500) / 40) + numpy.random.default_rng(0).gumbel(0, 0.5, 500)
bftsym.estimate_series(values, likelihood="(s - y)/b - exp((s - y)/b) - log(b)").interval()
print(time.perf_counter() - start)
"""
# Rows of y and n come in. Out go the seconds, the baseline, the sd and the correlation; then the curve and its sd.
GLMMTMB = """
suppressMessages(library(glmmTMB))
d <- read.table("stdin", col.names = c("y", "n"))
d$time <- factor(seq_len(nrow(d))); d$all <- factor(1)
fitting <- system.time(model <- glmmTMB(cbind(y, n - y) ~ 1 + ar1(time + 0 | all), d, binomial))[["elapsed"]]
spread <- VarCorr(model)$cond$all
band <- system.time(curve <- predict(model, se.fit = TRUE))[["elapsed"]]
hessian <- model$obj$env$spHess(model$obj$env$last.par.best, random = TRUE)
cat(fitting + band, fixef(model)$cond, attr(spread, "stddev")[1], attr(spread, "correlation")[1, 2], "\\n")
cat(curve$fit, diag(as.matrix(Matrix::solve(hessian))), "\\n")
"""


def successes(size: int) -> Floats:
    generator = np.random.default_rng(0)
    odds = signal.lfilter([1], [1, -0.999], generator.normal(0, SIGMA, size))
    return generator.binomial(2, special.expit(odds)).astype(float)


def two_loops(values: Floats) -> bftsym.Fit:
    return bftsym.estimate_series(values, None, "binomial", {"n": 2}, sigma=SIGMA, method="loops", order=2)


def long_records() -> None:
    header("Binomial values", "Two loops", "Over one `dptsv`", "Bytes a value")
    code = "from benchmarks.series import *; values = successes({}); two_loops(values[:{}])"
    found = {}
    for size in (10**5, 10**6, 10**7):
        values, system = successes(size), (np.full(size, 3.0), np.full(size - 1, -1.0), np.ones(size))
        ours, solve = seconds(
            lambda v=values: two_loops(v), lambda s=system: dptsv(*s), repeats=9 if size < 10**7 else 3
        )
        found[size] = (
            ours,
            ours / solve,
            (peak_bytes(code.format(size, size)) - peak_bytes(code.format(size, 999))) / size,
        )
        row(f"{size:,}", duration(ours), f"{found[size][1]:.1f}", f"{found[size][2]:.0f}")
    print(
        f"\n{verdict('10^6 within 25 solves', found[10**6][1] <= 25)}. {verdict('500 bytes', found[10**6][2] <= 500)}."
    )
    print(f"{verdict('Linear to 10^7, within a fifth', found[10**7][0] < 12 * found[10**6][0])}.")
    first = float(subprocess.run([sys.executable, "-c", FORMULA], capture_output=True, check=True).stdout)
    print(f"A new formula's first answer, with the imports, takes {duration(first)}. {verdict('5 s', first <= 5)}.\n")


def missed(mean: Floats, variance: Floats, truth: bftsym.Fit) -> str:
    """The larger of the mean's error over the sd and the variance's relative error."""
    errors = abs(mean - truth.mean) / np.sqrt(truth.variance), abs(variance / truth.variance - 1)
    return f"{np.max(errors):.1e}"


def real_series() -> None:
    (_, rain, years), (_, returns) = (
        np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1).T for name in ("tokyo", "sp500")
    )
    series = {"Tokyo": (rain, None, "binomial", {"n": years}), "S&P 500": (returns, None, "variance")}
    header("Series", "Prior", "Everything fitted", "1 loop", "2", "3", "4")
    for name, arguments in series.items():
        for prior in ("auto", "brownian", "reverting"):
            (time,) = seconds(lambda a=arguments, p=prior: bftsym.estimate_series(*a, prior=p).interval(), repeats=25)
            errors = [""] * 4
            if prior != "auto":
                given = {"prior": prior} | bftsym.estimate_series(*arguments, prior=prior).parameters
                truth = bftsym.estimate_series(*arguments, method="exact", tol=1e-7, **given)
                fits = (bftsym.estimate_series(*arguments, method="loops", order=k, **given) for k in range(1, 5))
                errors = [missed(fit.mean, fit.variance, truth) for fit in fits]
            target = f" ({verdict('30 ms', time <= 0.03)})" * ((name, prior) == ("Tokyo", "auto"))
            row(name, prior, duration(time) + target, *errors)
    print()
    against_glmmtmb({"Tokyo": (rain, years), "drawn, 1,000": (successes(1000), np.full(1000, 2.0))})


def against_glmmtmb(series: dict[str, tuple[Floats, Floats]]) -> None:
    """Its `ar1` is the reverting prior. Both errors are at its own parameters, against the exact posterior there."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(glmmTMB)"], capture_output=True).returncode
    ):
        return print("R or its package glmmTMB is absent, so that comparison is skipped.\n")
    header("Binomial series", "glmmTMB: time", "error", "bftsym: time", "error")
    for name, (values, tries) in series.items():
        np.savetxt(text := io.StringIO(), np.column_stack([values, tries]))
        run = subprocess.run(
            ["Rscript", "-e", GLMMTMB], input=text.getvalue(), capture_output=True, text=True, check=True
        )
        (theirs, baseline, sd, correlation), curve = (np.array(line.split(), float) for line in run.stdout.splitlines())
        arguments, memory = (values, None, "binomial", {"n": tries}), -1 / np.log(correlation)
        given = {"sigma": sd * np.sqrt(2 / memory), "memory": memory, "baseline": baseline}
        truth, fit = (
            bftsym.estimate_series(*arguments, **given, **own) for own in ({"method": "exact", "tol": 1e-7}, {})
        )
        (ours,) = seconds(lambda a=arguments: bftsym.estimate_series(*a, prior="reverting").interval())
        row(
            name,
            duration(theirs),
            missed(*curve.reshape(2, -1), truth),
            duration(ours),
            missed(fit.mean, fit.variance, truth),
        )
    print()


def coverage() -> None:
    """Paths with an sd of 0.8 from each prior, with the prior and every parameter left to the fit."""
    generator = np.random.default_rng(0)
    laws = {
        "gaussian": (lambda s: generator.normal(s, 0.7), lambda s: s),
        "student": (lambda s: s + 0.5 * generator.standard_t(4, s.size), lambda s: s),
        "binomial": (lambda s: generator.binomial(1, special.expit(s)), special.expit),
        "poisson": (lambda s: generator.poisson(np.exp(s)), np.exp),
        "negative_binomial": (lambda s: generator.negative_binomial(3, 3 / (3 + np.exp(s))), np.exp),
        "gamma": (lambda s: generator.gamma(2.5, np.exp(s) / 2.5), np.exp),
        "variance": (lambda s: generator.normal(0, np.exp(s / 2)), lambda s: np.exp(s / 2)),
    }
    filters = {"brownian": [1, -1], "smooth": [1, -2, 1], "reverting": [1, -0.95]}
    header("The 95% band covers", *(f"{name} paths" for name in filters))
    for name, (draw, quantity) in laws.items():
        cells = []
        for poles in filters.values():
            shares = []
            for _ in range(PATHS):
                s = signal.lfilter([1], poles, generator.normal(size=LENGTH))
                s = 0.8 * (s - s.mean()) / s.std()
                low, high = bftsym.estimate_series(draw(s), likelihood=name).interval()
                shares.append(np.mean((low < quantity(s)) & (quantity(s) < high)))
            cells.append(f"{100 * np.mean(shares):.1f} ± {100 * np.std(shares) / np.sqrt(PATHS):.1f}%")
        row(name, *cells)


def main() -> None:
    warnings.simplefilter("ignore", bftsym.AccuracyWarning)
    long_records()
    if DATA.is_dir():
        real_series()
    coverage()

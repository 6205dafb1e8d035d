"""Penalised splines by R's mgcv, on binned counts."""

import functools
import io
import shutil
import subprocess

import numpy as np

from benchmarks.records import Floats, Record

BINS, SPLINES = 1000, 40
# One line a record comes in: the window's end, the counts, the output times. Out go the seconds, the fit and its sd.
ADAPTIVE = f'bs = "ad", k = {2 * SPLINES}'
SCRIPT = f"""
suppressMessages(library(mgcv))
for (line in readLines("stdin")) {{
  values <- scan(text = line, quiet = TRUE)
  width <- values[1] / {BINS}
  bins <- data.frame(y = values[1 + 1:{BINS}], t = (1:{BINS} - 0.5) * width)
  seconds <- system.time({{
    model <- suppressWarnings(bam(y ~ s(t, BASIS), family = poisson, data = bins))
    curve <- predict(model, data.frame(t = values[-(1:({BINS} + 1))]), se.fit = TRUE)
  }}, gcFirst = FALSE)[["elapsed"]]
  cat(seconds, curve$fit - log(width), curve$se.fit, "\\n")
}}
"""


@functools.cache
def available() -> bool:
    words = ["Rscript", "-e", "library(mgcv)"]
    return shutil.which("Rscript") is not None and subprocess.run(words, capture_output=True).returncode == 0


def fits(
    records: list[Record], times: list[Floats], basis: str = f'bs = "cr", k = {SPLINES}'
) -> list[tuple[float, Floats, Floats]]:
    """For each record, the seconds that R took, the log rate, and its 95% band."""
    rows = ([r.stop, *np.histogram(r.times, BINS, (0, r.stop))[0], *t] for r, t in zip(records, times, strict=True))
    text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    run = subprocess.run(
        ["Rscript", "-e", SCRIPT.replace("BASIS", basis)], input=text, capture_output=True, text=True, check=True
    )
    table = np.loadtxt(io.StringIO(run.stdout), ndmin=2)
    curves = (row[1:].reshape(2, -1) for row in table)
    return [(row[0], mean, mean + np.outer([-1.96, 1.96], sd)) for row, (mean, sd) in zip(table, curves, strict=True)]

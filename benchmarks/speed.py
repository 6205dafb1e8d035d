"""`estimate` beside the SciPy baseline and LAPACK, its growth with the record, and the exact smoother."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg.lapack import dptsv

import bftsym
from benchmarks import scipy_laplace
from benchmarks.measuring import duration, header, peak_bytes, row, seconds, verdict
from benchmarks.records import SIGMA, Record, real, simulated

POINTS = 2000


def estimate(record: Record, **options: Any) -> Any:
    fit = bftsym.estimate(record.times, t_start=0, t_stop=record.stop, points=POINTS, **options)
    assert fit.error.max() <= 1e-3
    return fit.interval()


def memory(record: Record, options: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "times.npy", record.times)
        arguments = f"numpy.load({str(path)!r}), t_start=0, t_stop={record.stop}, {options}"
        return peak_bytes(f"import bftsym, numpy; bftsym.estimate({arguments}).interval()")


def compare(work: str, beside: str, times: list[float], most: float) -> None:
    ours, theirs = times
    ratio = ours / theirs
    row(work, duration(ours), f"{beside}, {duration(theirs)}", f"{ratio:.2f}", verdict(f"≤ {most:g}", ratio <= most))


def main() -> None:
    header("Work", "Ours", "Beside", "Ratio", "Target")
    small, large, huge = (simulated("wandering", 10**power) for power in (5, 6, 7))
    for name, record in (("10⁵", small), ("10⁶", large)):
        baseline = partial(scipy_laplace.fit, record.times, 0, record.stop, SIGMA)
        compare(f"default options, {name} events", "SciPy baseline", seconds(partial(estimate, record), baseline), 1)
    size = large.times.size
    solve = partial(dptsv, np.full(size, 3.0), np.full(size - 1, -1.0), np.ones(size))
    loops = partial(estimate, large, sigma=SIGMA, method="loops", order=2)
    compare("fixed sigma, 2 loops, 10⁶ events", "one `dptsv`", seconds(loops, solve), 10)
    compare("default options, 10⁷ events", "10⁶ events", seconds(partial(estimate, huge), partial(estimate, large)), 12)
    each = memory(huge, f"points={POINTS}") / huge.times.size
    row("memory, 10⁷ events", f"{each:.0f} bytes an event", "", "", verdict("≤ 100", each <= 100))

    for name, events, options in real():
        if name == "bursty neuron":
            (time,) = seconds(partial(bftsym.estimate, events, method="exact", **options), repeats=3)
            row("exact, bursty neuron", duration(time), "", "", verdict("≤ 2 s", time <= 2))
    for sigma in (SIGMA, 3.0):
        peak = memory(small, f"sigma={sigma}, method='exact'") / 1e9
        row(f"memory, exact, 10⁵ events, σ = {sigma:g}", f"{peak:.2f} GB", "", "", verdict("≤ 1 GB", peak <= 1))

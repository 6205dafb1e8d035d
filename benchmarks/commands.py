"""How soon the command answers, and what a second process gains."""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import bftsym
from benchmarks.measuring import ROOT, duration, header, row, seconds, verdict
from benchmarks.records import simulated
from benchmarks.speed import compare

UNITS, GAIN = 200, 1.7


def run(*words: object) -> None:
    subprocess.run([str(word) for word in words], capture_output=True, check=True)


def main() -> None:
    header("Work", "Ours", "Beside", "Ratio", "Target")
    command, python = partial(run, Path(sys.executable).with_name("bftsym")), partial(run, sys.executable, "-c")
    coal = seconds(
        partial(command, "estimate", ROOT / "examples/coal.csv"), partial(python, "import numba, scipy.linalg")
    )
    compare("`bftsym estimate` on coal", "`import numba, scipy.linalg`", coal, 3)
    compare(
        "`bftsym --help`", "`import numpy`", seconds(partial(command, "--help"), partial(python, "import numpy")), 1
    )

    counts = np.geomspace(1000, 50_000, UNITS).astype(int)
    units = {unit: simulated("wandering", count, unit).times for unit, count in enumerate(counts)}
    with ProcessPoolExecutor(2) as pool:
        two, one = seconds(*(partial(bftsym.estimate_many, units, executor) for executor in (pool, None)))
    target = verdict(f"≥ {GAIN}", one / two >= GAIN)
    row(f"{UNITS} units on two processes", duration(two), f"one, {duration(one)}", f"{one / two:.2f} as fast", target)

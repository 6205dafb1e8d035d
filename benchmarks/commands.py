"""How soon the command answers, what a second process gains, and a whole recording."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import bftsym
from benchmarks.measuring import ROOT, duration, header, row, seconds, verdict
from benchmarks.records import simulated
from benchmarks.speed import compare

UNITS, GAIN = 200, 1.7
SORTED_UNITS, SAMPLE_RATE = 400, 30_000


def run(*words: object, cache: str | None = None) -> None:
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    subprocess.run([str(word) for word in words], capture_output=True, check=True, env=environment)


def first_run(*words: object) -> None:
    with tempfile.TemporaryDirectory() as cache:
        run(*words, cache=cache)


def write_kilosort(folder: Path) -> int:
    """Ten minutes of units with log-normal rates about 3 a second, a third of them bursty. Returns the spikes."""
    rates = np.exp(np.random.default_rng(0).normal(np.log(3), 1, SORTED_UNITS))
    trains = [
        bftsym.simulate(0.05, rate, 600, unit, relaxation=80, burst_size=1 if unit % 3 else 2.5).events
        for unit, rate in enumerate(rates)
    ]
    samples, units = np.concatenate(trains) * SAMPLE_RATE, np.arange(len(trains)).repeat([*map(len, trains)])
    order = np.argsort(samples)
    np.save(folder / "spike_times.npy", samples[order].astype(np.uint64))
    np.save(folder / "spike_clusters.npy", units[order].astype(np.int32))
    (folder / "params.py").write_text(f"sample_rate = {SAMPLE_RATE}\n")
    return samples.size


def main() -> None:
    header("Work", "Ours", "Beside", "Ratio", "Target")
    program, python = Path(sys.executable).with_name("bftsym"), partial(run, sys.executable, "-c")
    coal, imports = (program, "estimate", ROOT / "examples/coal.csv"), partial(python, "import numba, scipy.linalg")
    beside = "`import numba, scipy.linalg`"
    compare("`bftsym estimate` on coal", beside, seconds(partial(run, *coal), imports), 3)
    compare("the same with empty caches", beside, seconds(partial(first_run, *coal), imports), 10)
    times = seconds(partial(first_run, *coal, "--model", "auto"), imports, repeats=5)
    compare("the same with `--model auto`", beside, times, 5)
    times = seconds(partial(run, program, "--help"), partial(python, "import numpy"))
    compare("`bftsym --help`", "`import numpy`", times, 1)

    counts = np.geomspace(1000, 50_000, UNITS).astype(int)
    units = {unit: simulated("wandering", count, unit).times for unit, count in enumerate(counts)}
    with ProcessPoolExecutor(2) as pool:
        two, one = seconds(*(partial(bftsym.estimate_many, units, executor) for executor in (pool, None)), repeats=5)
    target = verdict(f"≥ {GAIN}", one / two >= GAIN)
    row(f"{UNITS} units on two processes", duration(two), f"one, {duration(one)}", f"{one / two:.2f} as fast", target)

    with tempfile.TemporaryDirectory() as name:
        spikes = write_kilosort(folder := Path(name))
        for model in ("auto", "paper"):
            start = time.perf_counter()
            run(program, "estimate", folder, "--model", model, "--jobs", 2, "-o", folder / "rates.csv")
            work = f"Kilosort to CSV, {SORTED_UNITS} units, {spikes:,} spikes, `--model {model}`, two processes"
            spent = time.perf_counter() - start
            row(work, duration(spent), "", "", verdict("≤ 5 s", spent <= 5) if model == "auto" else "")

"""Simulated records with their true rates, and the real ones."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

import bftsym
from benchmarks.measuring import ROOT

RATE, SIGMA, RELAXATION, STEP = 20.0, 0.08, 78.0, 0.05
DATA = Path(os.environ.get("BFTSYM_DATA", ROOT.parent / "shared" / "data"))
Floats = NDArray[np.float64]


class Record(NamedTuple):
    times: Floats
    stop: float
    grid: Floats
    log_rate: Floats

    def truth(self, t: Floats) -> Floats:
        return np.interp(t, self.grid, self.log_rate)


def simulated(kind: str, count: int, seed: int = 0) -> Record:
    """About `count` events, at about 20 a second.

    "wandering": an Ornstein–Uhlenbeck log rate. "steps": 10 and 30 a second, in turns of 10 s. "sinusoid": a log rate
    of amplitude 0.7 and period 10 s.
    """
    generator, stop = np.random.default_rng(seed), count / RATE
    grid = np.linspace(0, stop, round(stop / STEP) + 1)
    if kind == "wandering":
        memory, sd = np.exp(-STEP / RELAXATION), SIGMA * np.sqrt(RELAXATION / 2)
        kicks = generator.normal(size=grid.size) * np.where(grid > 0, sd * np.sqrt(1 - memory**2), sd)
        shape = lfilter([1], [1, -memory], kicks) - sd**2 / 2
    elif kind == "steps":
        shape = np.log(np.where((grid + generator.uniform(0, 20)) % 20 < 10, 0.5, 1.5))
    else:
        shape = 0.7 * np.sin(2 * np.pi * (grid / 10 + generator.random())) - np.log(np.i0(0.7))
    clock = np.r_[0, np.cumsum(RATE * STEP * np.exp((shape[1:] + shape[:-1]) / 2))]
    arrivals = np.sort(generator.random(generator.poisson(clock[-1]))) * clock[-1]
    return Record(np.interp(arrivals, clock, grid), stop, grid, np.log(RATE) + shape)


def real() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """(name, events, options) for the examples, and for the public data sets that lie in the folder BFTSYM_DATA."""
    (coal,) = bftsym.read(ROOT / "examples" / "coal.csv").values()
    yield "coal", coal, {"sigma": 0.14, "t_start": 1851, "t_stop": 1963}
    yield "coal with a gap", coal, {"sigma": 0.14, "intervals": [[1851, 1885], [1905, 1963]]}
    if (DATA / "A8604-211122.nwb").exists():
        steady, bursty, _ = bftsym.read(DATA / "A8604-211122.nwb").values()
        yield "steady neuron", steady, {"sigma": 0.2}
        yield "bursty neuron", bursty, {"sigma": 1.5}
    if (DATA / "sample_comcat_catalog.csv").exists():
        (quakes,) = bftsym.read(DATA / "sample_comcat_catalog.csv").values()
        yield "aftershocks", quakes, {"sigma": 0.0022, "t_start": 0, "t_stop": 604_800}

"""Effective samples per second of the default sampler and of the paper's scheme, on the paper's case."""

import time

import numpy as np

from benchmarks.measuring import header, row
from bftsym import sample
from bftsym.validation.records import PAPER_LENGTH, PAPER_SIGMA, Record

TARGET = 100
MESH_TOL = 1e-3  # the same mesh for both, and far coarser than the authors' 251 points
DRAWS = {"crank-nicolson": 2_000_000, "implicit-euler": 8000}


def main() -> None:
    record = Record.draw(PAPER_SIGMA, PAPER_LENGTH, np.random.default_rng(0))
    case = record.truth.events, record.sigma, 0, record.duration, [record.centre]
    header("Scheme", "Nodes", "Step's bias", "Draws", "Effective", "CPU seconds", "Effective per second")
    speeds = []
    for scheme, count in DRAWS.items():
        sample(*case, draws=1000, seed=0, scheme=scheme, mesh_tol=MESH_TOL)  # compiles
        start = time.process_time()
        draws = sample(*case, draws=count, seed=0, scheme=scheme, mesh_tol=MESH_TOL, threads=1)
        seconds = time.process_time() - start
        # Implicit Euler keeps one draw per relaxation time; keeping every step would give one effective draw in two.
        ess = max(draws.ess[0], count / 2 if draws.step else 0)
        speeds.append(ess / seconds)
        cells = f"{draws.step_bias:.0%}", f"{count:,}", f"{ess:,.0f}", f"{seconds:.1f}", f"{speeds[-1]:,.0f}"
        row(scheme, draws.nodes, *cells)
    ratio = speeds[0] / speeds[1]
    print(f"\nThe ratio is {ratio:.0f}, which {'meets' if ratio >= TARGET else 'MISSES'} the target of {TARGET}.")

"""Run chains on threads. Each has its own stream of the seed, so the draws do not depend on the thread count."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.sampler.schemes import Scheme

WARM_UP = 30  # draws, from a start that is already a draw from the Gaussian reference
SHORTEST = 8
WORK_PER_CALL = 5_000_000  # node updates between looks at Ctrl-C


def chain_shape(draws: int) -> tuple[int, int]:
    """The number of chains and their length, which depend on `draws` alone."""
    chains = 4 * min(max(draws // 2000, 1), 16)
    return chains, max(-(-draws // chains), SHORTEST)


def run_chains(scheme: Scheme, outputs: Integers, draws: int, seed: np.random.SeedSequence, threads: int) -> Floats:
    """x at the outputs, as (chains, draws of each, points)."""
    x = np.empty((*chain_shape(draws), outputs.size))
    batch, stop = max(1, WORK_PER_CALL // scheme.work), Event()

    def run(rows: Floats, stream: np.random.SeedSequence) -> None:
        generator = np.random.Generator(np.random.SFC64(stream))
        y = scheme.start(generator)
        for part in (np.empty((WARM_UP, outputs.size)), rows):
            for first in range(0, len(part), batch):
                if stop.is_set():
                    return
                scheme.advance(y, generator, part[first : first + batch])
        rows += scheme.centre[outputs]

    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(run, x, seed.spawn(len(x))))
        finally:
            stop.set()
    return x

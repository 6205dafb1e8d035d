"""`python -m bftsym.api.precompiling [FOLDER]`: compile the kernels that most estimates need, and keep them with the
package. Installing runs this."""

import os
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any


def main(folder: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty  # a kernel that was loaded from a cache cannot be saved again
        from bftsym.runtime import jit

        jit.keep_compiled(_use_kernels, folder or jit.PRECOMPILED)


def _use_kernels() -> None:
    import numpy as np

    import bftsym
    from bftsym.runtime.posterior.marginals import SHIPPED_LOOPS

    warnings.simplefilter("ignore")
    generator = np.random.default_rng(0)
    short, long = (np.cumsum(generator.gamma(3, 1 + 0.5 * np.sin(np.arange(n) / 20))) for n in (300, 100_000))
    options: dict[str, Any]
    exact = {"method": "exact", "sigma": 0.1, "t_stop": 3 * short[-1]}  # with a last silence
    for options in ({}, {"prior": "smooth"}, {"history": True, "adaptive": True}, exact):
        fit = bftsym.estimate(short, **options)
        fit.interval()
        fit.density([0.0])
        fit.draws(2, seed=0)
    bftsym.estimate(long).interval()
    for order in range(1, SHIPPED_LOOPS):
        bftsym.estimate(short, sigma=0.02, method="loops", order=order)
    counts = generator.poisson(3 + 2 * np.sin(np.arange(600) / 9))
    for options in ({"cycles": [7]}, {"prior": "brownian", "method": "exact", "sigma": 0.1}):
        bftsym.estimate_counts(counts, np.arange(601), **options).interval()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))

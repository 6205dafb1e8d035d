"""Cumulants of correlated draws with their standard errors, the effective sample size and R-hat."""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel

MAX_LAG = 2000


def summarise(chains: Floats, draws: int) -> Floats:
    """Of the first `draws` values in (chains, length): cumulants 1 to 4, their errors, the ESS and R-hat.

    A cumulant's error is that of the mean of its influence function. The ESS and R-hat are the worse of the mean's
    and the variance's.
    """
    mean = chains.ravel()[:draws].mean()
    d = chains - mean
    square = d * d
    cube, fourth = square * d, square * square
    m2, m3, m4 = (power.ravel()[:draws].mean() for power in (square, cube, fourth))
    influences = d, square, cube - 3 * m2 * d, fourth - 4 * m3 * d - 6 * m2 * square
    variance, time, rhat = np.array([_mixing(values) for values in influences]).T
    cumulants = mean, m2 * draws / (draws - 1), m3, m4 - 3 * m2**2
    return np.array([*cumulants, *np.sqrt(variance * time / draws), draws / time[:2].max(), rhat[:2].max()])


@kernel
def _mixing(chains: Floats) -> tuple[float, float, float]:
    """The variance, the draws per independent one, and R-hat, with each chain split in two.

    Autocorrelations are summed in pairs while these stay positive and falling (Geyer's initial monotone sequence).
    They are taken about the common mean, so chains that disagree count as slow.
    """
    n = chains.shape[1] // 2
    halves = np.empty((2 * len(chains), n))
    between, common = 0.0, chains.mean()
    for half in range(len(halves)):
        for i in range(n):
            halves[half, i] = chains[half // 2, half % 2 * n + i] - common
        between += halves[half].mean() ** 2 / len(halves)
    variance = _autocovariance(halves, 0)
    if not variance > between:  # every chain is stuck
        return variance, float(chains.size), math.inf
    rhat = math.sqrt((n - 1) / n * (1 + between * len(halves) / (len(halves) - 1) / (variance - between)))
    time, previous = -1.0, math.inf
    for lag in range(0, min(n - 1, MAX_LAG), 2):
        pair = (_autocovariance(halves, lag) + _autocovariance(halves, lag + 1)) / variance
        if pair <= 0:
            break
        previous = min(pair, previous)
        time += 2 * previous
    # That sum can stop short of one long stay in a tail; the halves' scatter, less twice its noise, cannot.
    scatter = n * between / variance / (1 + 2 * math.sqrt(2 / len(halves)))
    return variance, max(time, scatter, 1.0), rhat


@kernel
def _autocovariance(rows: Floats, lag: int) -> float:
    total = 0.0
    for row in rows:
        for i in range(row.size - lag):
            total += row[i] * row[i + lag]
    return total / rows.size

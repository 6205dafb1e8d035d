"""Runs of equal values, such as the zeros of a silence, which the exact grid crosses in steps of many sites.

The sites that it keeps stand for those between them by the trapezoid rule, whose error falls as the square of the step.
"""

from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.sites.laplace import Laplace

RUN_STEP = 0.1  # the prior's variance over a step of the first grid, as a share of the posterior's
# The mean of exp(x) is owed to paths near the likelihood's wall, so for it a variance counts as this, or this share.
WALL_VARIANCE, WALL_VARIANCE_SHARE = 12.0, 0.12
EQUAL_VALUES_TOL = 1e-9


class Kept(NamedTuple):
    places: Integers  # in the chain
    weights: Floats  # the number of sites that each stands for
    before: Integers  # for each place of the chain, the last kept one that is not after it
    shares: Floats  # and how far it lies towards the next

    def spread(self, rows: Floats) -> Floats:
        """From the kept places to all, by straight lines."""
        if self.places.size == self.before.size:
            return rows
        found, (between,) = rows[self.before], self.shares.nonzero()
        found[between] += self.shares[between, None] * (rows[self.before[between] + 1] - found[between])
        return found


def within_runs(gaussian: Laplace) -> np.ndarray:
    """For each place of the chain, whether it and both of its neighbours hold the same value."""
    sites, inner = gaussian.curves.sites, np.zeros(gaussian.chain.times.size, dtype=bool)
    if sites.bounds is None and sites.terms is None:
        own = (np.broadcast_to(column, sites.size) for column in sites.columns.values())
        values = gaussian.on_chain(np.array([np.ones(sites.size), *own]))
        same = np.asarray((abs(np.diff(values)) <= EQUAL_VALUES_TOL * abs(values[:, 1:])).all(axis=0))
        inner[1:-1] = same[1:] & same[:-1]
    return inner


def kept(inner: np.ndarray, steps: Floats, variances: Floats, growth: float, fineness: float) -> Kept:
    """`steps` are the prior's variances from each place before, and `variances` the posterior's."""
    if growth:
        variances = np.minimum(variances, np.maximum(WALL_VARIANCE / growth**2, WALL_VARIANCE_SHARE * variances))
    ticks = np.floor(np.cumsum(inner * steps / variances) * (fineness / RUN_STEP))
    chosen = ~inner | (np.diff(ticks, prepend=0) > 0)
    places, before, clock = np.flatnonzero(chosen), np.cumsum(chosen) - 1, np.cumsum(steps)
    lengths = np.append(np.diff(clock[places]), 0)[before]
    shares = np.divide(clock - clock[places][before], lengths, out=np.zeros(clock.size), where=lengths > 0)
    weights = np.bincount(before, 1 - shares) + np.bincount(before + 1, shares)[:-1]
    return Kept(places, np.asarray(weights, np.float64), before, shares)

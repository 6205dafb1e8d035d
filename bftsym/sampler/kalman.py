"""The steady-state Kalman smoother of Eq. (11), h(t) = Σ exp(−|t − w|/τ) / 2τ over the events w."""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel


def smooth(times: Floats, tau: float, at: Floats, derivative: bool = False) -> Floats:
    """h or dh/dt at `at`, by one sweep each way. At an event, dh/dt is the mean of its two sides."""
    times = np.sort(times, kind="stable")  # linear on sorted input
    order = np.argsort(at, kind="stable")
    before = _sum_of_past(times, at[order], tau)
    after = _sum_of_past(-times[::-1], -at[order][::-1], tau)[::-1]
    result = np.empty(at.size)
    result[order] = ((after - before) / tau if derivative else after + before) / (2 * tau)
    return result


@kernel
def _sum_of_past(times: Floats, at: Floats, tau: float) -> Floats:
    """Σ exp(−(t − w)/τ) over w ≤ t. An event at t itself counts half, as it does in the sum over the future."""
    sums = np.empty(at.size)
    total, last, passed, reached = 0.0, -math.inf, 0, 0
    for i in range(at.size):
        while passed < times.size and times[passed] < at[i]:
            total = total * math.exp((last - times[passed]) / tau) + 1.0
            last = times[passed]
            passed += 1
        while reached < times.size and times[reached] <= at[i]:
            reached += 1
        sums[i] = total * math.exp((last - at[i]) / tau) + (reached - passed) / 2
    return sums

"""Events that are not Poisson, at a given rate: regular or irregular gaps, a dead time, and bursts."""

import math
from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel

SPARE = 8  # standard deviations of the count, so that the gaps drawn always reach the end


@dataclass(frozen=True)
class Pattern:
    shape: float = 1.0  # of the gamma distribution of the gaps, in rescaled time
    dead_time: float = 0.0
    burst_size: float = 1.0  # the mean of a geometric distribution
    burst_gap: float = 0.0


def firing_rate(log_drive: Floats, pattern: Pattern) -> Floats:
    """The log rate of the events. A dead time d takes the rate r of starts down to r/(1 + rd)."""
    return log_drive - np.log1p(np.exp(log_drive) / pattern.burst_size * pattern.dead_time)


def patterned(t: Floats, log_drive: Floats, pattern: Pattern, generator: np.random.Generator) -> Floats:
    """Events at the rate exp(log_drive), but for the dead time. Bursts start at that rate over their mean size."""
    clock = np.r_[0, np.cumsum(np.exp((log_drive[1:] + log_drive[:-1]) / 2) / pattern.burst_size * np.diff(t))]
    size = int(clock[-1] + SPARE * (math.sqrt(clock[-1] / pattern.shape) + 1 / pattern.shape) + 2)
    gaps = generator.gamma(pattern.shape, 1 / pattern.shape, size)
    gaps[0] = generator.random() * generator.gamma(pattern.shape + 1, 1 / pattern.shape)  # the train is under way
    times = _after_gaps(t, clock, gaps, pattern.dead_time)
    sizes = generator.geometric(1 / pattern.burst_size, times.size)
    ranks = np.arange(sizes.sum()) - (np.cumsum(sizes) - sizes).repeat(sizes)
    events = np.sort(times.repeat(sizes) + ranks * pattern.burst_gap)
    return events[events <= t[-1]]


@kernel
def _after_gaps(t: Floats, clock: Floats, gaps: Floats, dead_time: float) -> Floats:
    """Each gap is waited on the clock, which stands still for the dead time after an event."""
    times, now, cell = np.empty(gaps.size), 0.0, 0
    for made in range(gaps.size):
        while cell + 2 < t.size and t[cell + 1] < now:
            cell += 1
        due = clock[cell] + (now - t[cell]) / (t[cell + 1] - t[cell]) * (clock[cell + 1] - clock[cell]) + gaps[made]
        if due >= clock[-1]:
            return times[:made]
        while clock[cell + 1] < due:
            cell += 1
        times[made] = t[cell] + (due - clock[cell]) / (clock[cell + 1] - clock[cell]) * (t[cell + 1] - t[cell])
        now = times[made] + dead_time
    return times

"""Events with cycles are counted in bins that are short against each period."""

import math

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.terms import Cycle, Terms
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events

BINS_TO_A_PERIOD, FEWEST_CYCLE_BINS, MOST_CYCLE_BINS = 24, 200, 200_000
SCREENED_HARMONICS, SCREENED_EVENTS = 3, 20_000
NEARBY_FREQUENCIES = np.array(
    [-8, -7, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8]
)  # in turns over the whole record
MIN_POWER_RATIO = 4.0  # a harmonic's power over that beside it; chance gives one of three as much in one record of 12


def in_bins(events: Events, terms: Terms) -> tuple[Counts, Terms] | None:
    """None where no cycle is worth a fit."""
    times = events.times[:: 1 + events.count // SCREENED_EVENTS]
    shortest = max(events.resolution or 0.0, BINS_TO_A_PERIOD * events.duration / MOST_CYCLE_BINS / 2)
    usable = {cycle.name for cycle in terms.resolved(shortest, events.duration).cycles}
    cycles = [
        c for c in terms.cycles if c.name in usable and (not c.optional or _stands_out(c, times, events.duration))
    ]
    if not cycles:
        return None
    width = min(cycle.period for cycle in cycles) / BINS_TO_A_PERIOD
    width /= math.ceil(FEWEST_CYCLE_BINS * width / events.duration)
    width = max(width, events.duration / MOST_CYCLE_BINS)
    ticks = events.resolution and events.resolution * max(round(width / events.resolution), 1)
    counts = Counts.of_ticks(events, ticks or width)
    return counts, Terms(terms.t_start, tuple(cycles))


def _stands_out(cycle: Cycle, times: Floats, duration: float) -> bool:
    """Against the power at nearby frequencies, which a trend and clusters raise as much."""
    turns, periods = cycle.phase(times), duration / cycle.period
    shifts = np.exp(2j * math.pi * np.outer(np.r_[0, NEARBY_FREQUENCIES], times / duration))
    for k in range(1, SCREENED_HARMONICS + 1):
        power = abs(shifts @ np.exp(2j * math.pi * k * turns)) ** 2
        if power[0] > MIN_POWER_RATIO * power[1:][abs(NEARBY_FREQUENCIES) < max(k * periods / 2, 1.5)].mean():
            return True
    return False

"""A geometric Brownian rate and its events: drawn from the model itself, or in a pattern that breaks it."""

import math
from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.sampler.trains import Pattern, firing_rate, patterned

MAX_EVENTS = 3e7
MAX_CELLS = 1_000_000
MAX_SPREAD = 1e5  # of σ²T; beyond it the grid's cells are too long for thinning
HEADROOM = 4.5  # a Brownian bridge passes its higher end by this many σ√Δt with probability below exp(−2 · 4.5²)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A record whose rate is known, from `simulate`.

    Attributes:
        events: The sorted times, from 0 to the duration.
        t, log_rate: An even grid, and the true s = ln r on it.
    """

    events: Floats
    t: Floats
    log_rate: Floats

    def __repr__(self) -> str:
        return f"Simulation({self.events.size} events from 0 to {self.t[-1]:g}, log_rate at {self.t.size} times)"


def simulate_events(
    sigma: float,
    rate: float,
    duration: float,
    generator: np.random.Generator,
    anchor: float = 0.0,
    cells: int = 0,
    relaxation: float | None = None,
    pattern: Pattern | None = None,
) -> Simulation:
    """Draw ds = σ dW − σ² dt/2, and its events. The rate is `rate` at the fraction `anchor` of the record.

    With a `relaxation` time, s is instead pulled back to ln `rate`, and wanders about it from the start.
    """
    spread = sigma * sigma * duration
    if spread > MAX_SPREAD and relaxation is None:
        raise ValueError(
            f"sigma**2 * duration is {spread:.3g}, above {MAX_SPREAD:g}: the rate dies out after a few times "
            "1/sigma**2, so lower sigma or the duration"
        )
    # The grid only shows the path: 20 cells to a correlation time, and s moves by 0.01 in each.
    wanted = max(1000, 20 * sigma * math.sqrt(rate) * duration, 1e4 * spread)
    cells = cells or math.ceil(min(wanted, MAX_CELLS))
    variance = spread / cells
    if relaxation is None:
        walk = np.concatenate([[0], np.cumsum(generator.normal(-variance / 2, math.sqrt(variance), cells))])
        log_rate = math.log(rate) + walk - walk[round(anchor * cells)]
    else:
        log_rate = math.log(rate) + sigma * math.sqrt(relaxation / 2) * _pulled(duration / relaxation, cells, generator)
    t, per_cell = np.linspace(0, duration, cells + 1), log_rate + math.log(duration) - math.log(cells)
    if pattern is None:
        return Simulation(_thinned(per_cell, variance, generator) / cells * duration, t, log_rate)
    _expected(per_cell)
    return Simulation(patterned(t, log_rate, pattern, generator), t, firing_rate(log_rate, pattern))


def _pulled(length: float, cells: int, generator: np.random.Generator) -> Floats:
    """A stationary Ornstein–Uhlenbeck path of unit variance, over so many relaxation times."""
    from scipy.signal import lfilter

    kept, kicks = math.exp(-length / cells), generator.standard_normal(cells + 1)
    kicks[1:] *= math.sqrt(-math.expm1(-2 * length / cells))
    return lfilter([1], [1, -kept], kicks)


def _expected(log_counts: Floats) -> Floats:
    expected = np.exp(np.minimum(log_counts, 600))
    if expected.sum() > MAX_EVENTS:
        raise ValueError(
            f"this path would have about {expected.sum():.2g} events, above the limit of {MAX_EVENTS:.0e}; "
            "lower the rate or the duration"
        )
    return expected


def _thinned(log_rate: Floats, variance: float, generator: np.random.Generator) -> Floats:
    """Events on a grid of unit cells. The path is drawn at each candidate too, so the grid leaves no trace."""
    ceiling = np.maximum(log_rate[:-1], log_rate[1:]) + HEADROOM * math.sqrt(variance)
    cell = np.repeat(np.arange(ceiling.size), generator.poisson(_expected(ceiling)))
    candidates = np.sort(cell + generator.random(cell.size))
    grid = np.arange(log_rate.size, dtype=float)
    path = np.interp(candidates, grid, log_rate) + math.sqrt(variance) * _bridges(candidates, grid, generator)
    return candidates[generator.random(cell.size) < np.exp(path - ceiling[cell])]


def _bridges(points: Floats, grid: Floats, generator: np.random.Generator) -> Floats:
    """A unit Brownian motion at the sorted `points`, pinned to zero on the grid."""
    merged = np.sort(np.concatenate([points, grid]), kind="stable")
    walk = np.cumsum(np.sqrt(np.diff(merged, prepend=0)) * generator.standard_normal(merged.size))
    return np.interp(points, merged, walk) - np.interp(points, grid, np.interp(grid, merged, walk))

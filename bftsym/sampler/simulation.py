"""A geometric Brownian rate and its Poisson events, drawn from the model itself."""

import math
from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats

MAX_EVENTS = 3e7
MAX_CELLS = 1_000_000
MAX_SPREAD = 1e5  # of σ²T; beyond it the grid's cells are too long for thinning
HEADROOM = 4.5  # a Brownian bridge passes its higher end by this many σ√Δt with probability below exp(−2 · 4.5²)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Sorted event times in [0, duration], and the true s = ln r on the even grid `t`."""

    events: Floats
    t: Floats
    log_rate: Floats

    def __repr__(self) -> str:
        return f"Simulation({self.events.size} events from 0 to {self.t[-1]:g}, log_rate at {self.t.size} times)"


def simulate_events(
    sigma: float, rate: float, duration: float, generator: np.random.Generator, anchor: float = 0.0, cells: int = 0
) -> Simulation:
    """Draw ds = σ dW − σ² dt/2, and its events. The rate is `rate` at the fraction `anchor` of the record."""
    spread = sigma * sigma * duration
    if spread > MAX_SPREAD:
        raise ValueError(
            f"sigma**2 * duration is {spread:.3g}, above {MAX_SPREAD:g}: the rate dies out after a few times "
            "1/sigma**2, so lower sigma or the duration"
        )
    # The grid only shows the path: 20 cells to a correlation time, and s moves by 0.01 in each.
    wanted = max(1000, 20 * sigma * math.sqrt(rate) * duration, 1e4 * spread)
    cells = cells or math.ceil(min(wanted, MAX_CELLS))
    variance = spread / cells
    walk = np.concatenate([[0], np.cumsum(generator.normal(-variance / 2, math.sqrt(variance), cells))])
    log_rate = math.log(rate) + walk - walk[round(anchor * cells)]
    positions = _thinned(log_rate + math.log(duration) - math.log(cells), variance, generator)
    return Simulation(positions / cells * duration, np.linspace(0, duration, cells + 1), log_rate)


def _thinned(log_rate: Floats, variance: float, generator: np.random.Generator) -> Floats:
    """Events on a grid of unit cells. The path is drawn at each candidate too, so the grid leaves no trace."""
    ceiling = np.maximum(log_rate[:-1], log_rate[1:]) + HEADROOM * math.sqrt(variance)
    expected = np.exp(np.minimum(ceiling, 600))
    if expected.sum() > MAX_EVENTS:
        raise ValueError(
            f"this path would have about {expected.sum():.2g} events, above the limit of {MAX_EVENTS:.0e}; "
            "lower the rate or the duration"
        )
    cell = np.repeat(np.arange(ceiling.size), generator.poisson(expected))
    candidates = np.sort(cell + generator.random(cell.size))
    grid = np.arange(log_rate.size, dtype=float)
    path = np.interp(candidates, grid, log_rate) + math.sqrt(variance) * _bridges(candidates, grid, generator)
    return candidates[generator.random(cell.size) < np.exp(path - ceiling[cell])]


def _bridges(points: Floats, grid: Floats, generator: np.random.Generator) -> Floats:
    """A unit Brownian motion at the sorted `points`, pinned to zero on the grid."""
    merged = np.sort(np.concatenate([points, grid]), kind="stable")
    walk = np.cumsum(np.sqrt(np.diff(merged, prepend=0)) * generator.standard_normal(merged.size))
    return np.interp(points, merged, walk) - np.interp(points, grid, np.interp(grid, merged, walk))

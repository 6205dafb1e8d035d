"""The output times."""

import numpy as np
from numpy.typing import ArrayLike

from bftsym.runtime.arrays import Floats, Integers, real_array
from bftsym.runtime.evidence.priors import Curve
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.settings import MAX_POINTS

FEWEST, PLENTY, MOST = 500, 5000, 100_000  # of the default grid, which passes PLENTY only with 5 points an event
PER_TAU = 3
PROBES = 33


def checked_times(at: ArrayLike, start: float, stop: float) -> Floats:
    """A copy of the caller's output times, which must lie in the window."""
    t = real_array(at, "the output times").copy()
    if t.ndim != 1 or not 1 <= t.size <= MAX_POINTS:
        raise ValueError(f"the output times must be one list of 1 to {MAX_POINTS:,} times, not of shape {t.shape}")
    slack = max(1e-9 * (stop - start), 4 * float(np.spacing(max(abs(start), abs(stop)))))
    outside = ~((t >= start - slack) & (t <= stop + slack))
    if outside.any():
        raise ValueError(
            f"the output time {t[outside][0]:.12g} lies outside the window {start:.12g} to "
            f"{stop:.12g}; to look beyond what was observed, widen the window and give the observed intervals"
        )
    return t


def even_times(curve: Curve, data: Observations, points: int | None) -> tuple[Floats, list[str]]:
    """An even grid over the window, by default one that resolves the curve, and a note if that cannot be."""
    notes = []
    if points is None:
        needed = max(FEWEST, int(PER_TAU * curve.speed() * data.duration))
        points = min(needed, MOST, max(PLENTY, 5 * data.times.size))
        if needed > PER_TAU * points:
            notes.append(f"the {points:,} output times skip detail; ask for about {needed:,} to resolve the curve")
    return np.linspace(data.t_start, data.t_stop, points), notes


def with_probes(t: Floats, data: Observations) -> tuple[Floats, Integers]:
    """Sorted, distinct offsets from the window's start, and the place of each output time among them.

    They include fixed probes, and the intervals' ends. Errors are judged at these too, so that the choice of mesh and
    method hardly depends on the times asked for.
    """
    probes = np.concatenate([np.linspace(0, data.duration, PROBES), data.stretches.ravel()])
    every = np.concatenate([t - data.t_start, probes]).clip(0, data.duration)
    order = np.argsort(every, kind="stable")  # linear where the times come sorted
    ordered, places = every[order], np.empty(every.size, dtype=np.int64)
    fresh = np.concatenate([[True], ordered[1:] > ordered[:-1]])
    places[order] = np.cumsum(fresh) - 1
    return ordered[fresh], places[: t.size]

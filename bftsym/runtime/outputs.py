"""The output times."""

import numpy as np
from numpy.typing import ArrayLike

from bftsym.runtime.arrays import Floats, Integers, real_array
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.settings import MAX_POINTS

FEWEST, PLENTY, MOST = 500, 5000, 100_000  # of the default grid, which passes PLENTY only with 5 points an event
PER_TAU = 3
PROBES = 33


def checked_times(at: ArrayLike, data: Observations) -> Floats:
    """A copy of the caller's output times, which must lie in the window."""
    t = real_array(at, "the output times").copy()
    if t.ndim != 1 or not 1 <= t.size <= MAX_POINTS:
        raise ValueError(f"the output times must be one list of 1 to {MAX_POINTS:,} times, not of shape {t.shape}")
    slack = max(1e-9 * data.duration, 4 * float(np.spacing(max(abs(data.t_start), abs(data.t_stop)))))
    outside = ~((t >= data.t_start - slack) & (t <= data.t_stop + slack))
    if outside.any():
        raise ValueError(
            f"the output time {t[outside][0]:.12g} lies outside the window {data.t_start:.12g} to "
            f"{data.t_stop:.12g}; to look beyond what was observed, widen the window and give the observed intervals"
        )
    return t


def _resolving_points(curve: MLCurve) -> int:
    """How many even points put three to a correlation time, on all but the fastest tenth of the curve."""
    rates = curve.weights[:: 1 + curve.mesh.cells // 5000, 1]
    speed = curve.sigma * np.sqrt(np.partition(rates, 9 * rates.size // 10)[9 * rates.size // 10])
    return max(FEWEST, int(PER_TAU * speed * curve.mesh.data.duration))


def even_times(curve: MLCurve, points: int | None) -> tuple[Floats, list[str]]:
    """An even grid over the window, by default one that resolves the curve, and a note if that cannot be."""
    data, notes = curve.mesh.data, []
    if points is None:
        needed = _resolving_points(curve)
        points = min(needed, MOST, max(PLENTY, 5 * data.times.size))
        if needed > PER_TAU * points:
            notes.append(f"the {points:,} output times skip detail; ask for about {needed:,} to resolve the curve")
    return np.linspace(data.t_start, data.t_stop, points), notes


def with_probes(t: Floats, data: Observations) -> tuple[Floats, Integers]:
    """Sorted, distinct offsets from the window's start, and the place of each output time among them.

    They include fixed probes, and the intervals' ends. Errors are judged at these too, so that the choice of mesh and
    method hardly depends on the times asked for.
    """
    probes = np.r_[np.linspace(0, data.duration, PROBES), data.intervals.ravel() - data.t_start]
    offsets, places = np.unique(np.clip(np.r_[t - data.t_start, probes], 0, data.duration), return_inverse=True)
    return offsets, places[: t.size]

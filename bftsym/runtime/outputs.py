"""The output times."""

import numpy as np
from numpy.typing import ArrayLike

from bftsym.runtime.arrays import Floats, Integers, evenly, real_array
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.sites import Rows
from bftsym.runtime.settings import MAX_POINTS

# Of the default grid, which passes USUAL_MOST_OUTPUTS only with 5 points an event.
FEWEST_OUTPUTS, USUAL_MOST_OUTPUTS, MOST_OUTPUTS = 500, 5000, 100_000
OUTPUTS_PER_TAU = 3


def checked_times(at: ArrayLike, start: float, stop: float) -> Floats:
    """A copy of the caller's output times, which must lie in the window."""
    t = real_array(at, "the output times").copy()
    if t.ndim != 1 or not 1 <= t.size <= MAX_POINTS:
        raise ValueError(f"the output times must be one list of 1 to {MAX_POINTS:,} times, not of shape {t.shape}")
    slack = max(1e-9 * (stop - start), 4 * float(np.spacing(max(abs(start), abs(stop)))))
    outside = ~((t >= start - slack) & (t <= stop + slack))
    if outside.any():
        raise ValueError(
            f"the output time {t[outside][0]:.12g} lies outside the window {start:.12g} to {stop:.12g}; to look beyond "
            "what was observed, widen the window with its start or stop, and for events give the observed intervals"
        )
    return t


def even_times(start: float, stop: float, speed: float, events: int) -> tuple[Floats, list[str]]:
    """An even grid that resolves a curve of this 1/τ, and a note if that cannot be."""
    needed = max(FEWEST_OUTPUTS, int(OUTPUTS_PER_TAU * speed * (stop - start)))
    points = min(needed, MOST_OUTPUTS, max(USUAL_MOST_OUTPUTS, 5 * events))
    note = f"the {points:,} output times skip detail; ask for about {needed:,} to resolve the curve"
    return evenly(start, stop, points), [note] * (needed > OUTPUTS_PER_TAU * points)


def with_probes(offsets: Floats, probes: list[Floats], duration: float) -> tuple[Floats, Rows]:
    """Sorted, distinct offsets from the window's start that include the probes, and the places of these among them."""
    if all(np.array_equal(offsets, own) for own in probes) and (offsets[1:] > offsets[:-1]).all():
        return probes[0], slice(None)
    every = np.concatenate([offsets, *probes])
    distinct, places = _distinct(every, every.argsort(kind="stable"), duration)  # linear where the times come sorted
    return distinct, places[: offsets.size]


@kernel
def _distinct(offsets: Floats, order: Integers, duration: float) -> tuple[Floats, Integers]:
    distinct, places, made = np.empty(order.size), np.empty(order.size, np.int64), 0
    for place in order:
        distinct[made] = min(max(offsets[place], 0.0), duration)
        made += made == 0 or distinct[made] > distinct[made - 1]
        places[place] = made - 1
    return distinct[:made], places

"""Goodness of fit by time rescaling: on the clock ∫r dt, the gaps between Poisson events are exponential."""

import math
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.observations.events import Events

FEWEST_GAPS, MOST_GAPS = 10, 5000
CLEAR_DISTANCE, CLEAR_PVALUE = 0.05, 1e-3
OVERFIT = 0.1  # the ML curve evens out the gaps that it was fitted to, by up to this distance times ν


class Goodness(NamedTuple):
    distance: float  # Kolmogorov–Smirnov
    pvalue: float
    note: str | None


def time_rescaling(events: Events, curve: MLCurve) -> Goodness | None:
    """Compare an even sample of the rescaled gaps with the exponential distribution."""
    if events.count <= FEWEST_GAPS:
        return None
    times, stride = events.times, 1 + events.count // MOST_GAPS
    if events.resolution is not None:  # undo the rounding, with the same jitter on every run
        times = np.sort(times + events.resolution * (np.random.default_rng(0).random(times.size) - 0.5))
    starts, stops = (np.clip(times[i : times.size - 1 + i : stride] - events.t_start, 0, None) for i in (0, 1))
    clock = _clock(curve, np.concatenate([starts, stops]))
    uniform = np.sort(-np.expm1(clock[: starts.size] - clock[starts.size :]))
    excess = (np.arange(uniform.size) + 0.5) / uniform.size - uniform
    distance = float(abs(excess).max() + 0.5 / uniform.size)
    nu = curve.sigma / 2 * float(dot(curve.mesh.widths, np.sqrt(curve.weights[:, 1]))) / events.count  # over the events
    beyond = max(distance - OVERFIT * nu, 0.0)
    pvalue = _kolmogorov(beyond * (math.sqrt(uniform.size) + 0.12))
    note = None
    if beyond > CLEAR_DISTANCE and pvalue < CLEAR_PVALUE:
        regular = excess[uniform.size // 8] < 0
        kind = "too few short gaps, as with a refractory neuron" if regular else "too many short gaps, as in bursts"
        note = (
            f"the events are clearly not Poisson (time rescaling: KS distance {distance:.2f}): they have {kind}; "
            f"the band assumes Poisson events and may be too {'wide' if regular else 'narrow'}"
        )
    return Goodness(distance, pvalue, note)


def _clock(curve: MLCurve, offsets: Floats) -> Floats:
    """The expected number of events up to each time."""
    mesh, cells = curve.mesh, curve.cells_of(offsets)
    before = np.r_[0, np.cumsum(mesh.widths * dot(curve.weights, [1 / 6, 4 / 6, 1 / 6]))]
    first, middle, last = curve.weights[cells].T
    u = np.minimum((offsets - mesh.edges[cells]) / mesh.widths[cells], 1)
    mean = first + u * ((4 * middle - 3 * first - last) / 2 + u * (2 * (first + last) - 4 * middle) / 3)
    return before[cells] + mesh.widths[cells] * u * mean


def _kolmogorov(scaled: float) -> float:
    """The probability of a larger scaled distance. Its series is 1 to six digits below 0.25, and slow there."""
    if scaled < 0.25:
        return 1.0
    return 2 * sum((-1) ** (k - 1) * math.exp(-2 * (k * scaled) ** 2) for k in range(1, 20))

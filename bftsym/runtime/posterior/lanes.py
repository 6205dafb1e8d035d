"""The smooth prior's loops for many curves at once.

The generated kernel carries sixteen messages in the time of one. So each curve takes a lane, and a long curve takes
several: its stretches run side by side, each begun early enough that the message forgets where it started.
"""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bftsym.generated.tables import LANES
from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.spline import Spline

MEMORY = 14.0  # correlation times, over which a message keeps e^(−14/√2) = 5e-5 of its start
LONGEST = 2000  # cells of a stretch, to bound the memory of the messages
PACE = 1.5  # the Runge-Kutta step over the mesh's: a message forgets √2 times per correlation time
TRACE = 1e-9  # the share of the events that may be expected after the place where the evidence is read


class Stretch(NamedTuple):
    """Of one curve, the edges from `first` to `last` are wanted, and those from `start` to `stop` are swept."""

    curve: int
    start: int
    first: int
    last: int
    stop: int


def spline_loops(module: ModuleType, curves: Sequence[Spline], cumulants: bool = True) -> tuple[list[Floats], Floats]:
    """The terms of each curve's cumulants, as (edges, cumulants, loops), and of the evidences, as (curves, loops)."""
    loops, order = module.LOOPS, module.ORDER
    terms = [np.empty((curve.mesh.cells + 1, order + 1, order)) for curve in curves if cumulants]
    evidence, stretches = np.zeros((len(curves), order)), _stretches(curves, cumulants)
    limits = [_end(curve) for curve in curves]
    for begin in range(0, len(stretches), LANES):
        batch = stretches[begin : begin + LANES]
        lanes, sigmas, widths, weights = np.arange(len(batch)), *_padded(curves, batch)
        edges, step = np.arange(widths.shape[1] + 1.0), PACE * min(curves[own.curve].step for own in batch)
        ends = np.array([np.clip([own.first, own.last], 0, limits[own.curve]) - own.start for own in batch]).clip(0)
        at = edges if cumulants else np.unique(ends).astype(float)
        messages = np.zeros((len(batch), at.size, len(loops.unknowns)))
        loops.carry(sigmas, edges, weights, at, step, True, messages, stretch=widths)
        integrals = loops.marginals(messages[lanes[:, None], np.searchsorted(at, ends)].reshape(2 * len(batch), -1))
        for own, (first, last), (before, after) in zip(batch, ends, integrals[:, 0].reshape(-1, 2, order), strict=True):
            if last > first:
                evidence[own.curve] += after - before if own.first else after
        if cumulants:
            loops.carry(sigmas, edges, weights, at, step, False, messages, stretch=widths)
            for own, message in zip(batch, messages, strict=True):
                wanted = message[own.first - own.start : own.last - own.start + 1]
                terms[own.curve][own.first : own.last + 1] = loops.marginals(wanted)[:, 1:]
    evidence[:, 0] = [curve.laplace for curve in curves]  # whose errors on a mesh cancel those of the action
    return terms, evidence


def _stretches(curves: Sequence[Spline], both_ways: bool) -> list[Stretch]:
    """Cut the curves so as to fill the lanes, where the overlaps leave a gain."""
    found = []
    for index, curve in enumerate(curves):
        cells, distances = curve.mesh.cells, curve.distances
        count = max(min(max(LANES // len(curves), math.ceil(cells / LONGEST)), int(distances[-1] / MEMORY)), 1)
        bounds = np.arange(count + 1) * cells // count
        starts = (np.searchsorted(distances, distances[bounds[:-1]] - MEMORY) - 1).clip(0)
        stops = np.searchsorted(distances, distances[bounds[1:]] + MEMORY).clip(max=cells) if both_ways else bounds[1:]
        found += [Stretch(index, *edges) for edges in zip(starts, bounds, bounds[1:], stops, strict=False)]
    return sorted(found, key=lambda own: own.stop - own.start)


def _padded(curves: Sequence[Spline], batch: list[Stretch]) -> tuple[Floats, Floats, Floats]:
    """Sigmas, widths and weights, padded with empty cells. The window is the unit, lest its powers overflow."""
    unit, longest = curves[0].mesh.data.duration, batch[-1].stop - batch[-1].start
    widths, weights = np.zeros((len(batch), longest)), np.zeros((len(batch), longest, 3))
    for lane, (index, start, _, _, stop) in enumerate(batch):
        widths[lane, : stop - start] = curves[index].mesh.widths[start:stop] / unit
        weights[lane, : stop - start] = curves[index].weights[start:stop] * unit
    return np.array([curves[own.curve].sigma for own in batch]) * unit**1.5, widths, weights


def _end(curve: Spline) -> int:
    """The edge after which nothing is expected. A message that is carried farther only loses precision."""
    return curve.mesh.cells - int(np.argmax(curve.expected[::-1] > TRACE * curve.mesh.data.count / curve.mesh.cells))

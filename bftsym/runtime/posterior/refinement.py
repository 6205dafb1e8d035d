"""Control of the mesh's error: solve on a mesh and on its halves, and halve again until the two agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import SLACK, USUAL_GRAIN, MLCurve, ml_curve
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.marginals import RATE_TOL, USUAL_TOL, Query, discrepancy, leeway

LONGEST_STEP, SHORTEST_STEP = 0.5, 0.05
FREE_CELLS = 1000  # a mesh of this size costs less than the Python around it
MAX_CELLS, MAX_HALVINGS = 40_000_000, 5
GAIN = 5  # errors fall as the cube of the step, so the change on halving is 7 times what is left, give or take
GRAINY_GAIN = 3  # where the exposure changes within cells, they fall only as its square
EVIDENCE_GAIN = 10  # its errors of third order change sign from cell to cell, which leaves the fourth
Detail = TypeVar("Detail")


@dataclass(frozen=True, eq=False)
class Level(Generic[Detail]):
    """One mesh's answer: the figures that are compared between meshes, and whatever else the method keeps."""

    ml: Floats
    mean: Floats
    variance: Floats
    log_mean_rate: Floats  # NaN where it need not converge
    log_evidence: float
    detail: Detail


def step_for(tol: float) -> float:
    """The coarser mesh's step, such that its halves usually meet `tol`."""
    return LONGEST_STEP * min(tol / USUAL_TOL, 1.0) ** (1 / 3)


def grain_for(tol: float) -> float:
    return USUAL_GRAIN * tol / USUAL_TOL


def generous_step(data: Observations, sigma: float, step: float) -> float:
    """`step`, or less on a record so short that finer cells are free."""
    correlation_times = sigma * math.sqrt(data.count * data.observed_time)  # at most
    return min(step, max(correlation_times / FREE_CELLS, SHORTEST_STEP))


def coarse_curve(data: Observations, sigma: float, tol: float, start: MLCurve | None = None) -> MLCurve:
    """The coarser mesh's ML curve: `start`, which is at this sigma, if that is fine enough."""
    step = generous_step(data, sigma, step_for(tol))
    if start is not None and start.step <= SLACK * step and (start.mesh.even or start.grain <= grain_for(tol)):
        return start
    return ml_curve(data, sigma, step, grain_for(tol))


def converge(
    query: Query, curve: MLCurve, first: Level[Detail], solve: Callable[[MLCurve], Level[Detail]]
) -> tuple[MLCurve, Level[Detail], Floats, float]:
    """From the answer `first` on `curve`: the final curve, its answer, and the errors of that and of its evidence."""
    coarse = first
    for _ in range(MAX_HALVINGS):
        curve = curve.halved()
        fine = solve(curve)
        change = discrepancy(fine.mean - coarse.mean, fine.variance - coarse.variance, fine.variance)
        change /= GAIN if curve.mesh.even else GRAINY_GAIN
        error = np.maximum(change, np.median(change))  # two meshes can agree at one time by chance
        if not curve.mesh.even:
            error += curve.grain_error[curve.cells_of(query.offsets)]
        evidence_error = (fine.log_evidence - coarse.log_evidence) / EVIDENCE_GAIN
        met = error.max() <= 0.6 * query.tol and abs(evidence_error) <= 0.7 * query.evidence_tol
        met = met and not (abs(fine.log_mean_rate - coarse.log_mean_rate) > 2 * RATE_TOL * leeway(query.tol)).any()
        if met or 2 * curve.mesh.cells > MAX_CELLS:
            break
        coarse = fine
    return curve, fine, error, evidence_error

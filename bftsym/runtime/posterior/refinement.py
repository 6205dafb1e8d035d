"""Control of the mesh's error: solve on a mesh and on its halves, and halve again until the two agree.

By Richardson's argument, an error that falls as stepᵖ leaves in the finer answer its change over 2ᵖ − 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.curves import USUAL_SUBGRID_TOL, Curves
from bftsym.runtime.curve.ml import MAX_CELL_STEPS, MLCurve, ml_curve
from bftsym.runtime.observations.likelihood import MOST_GAPS, Observations
from bftsym.runtime.posterior.marginals import RATE_TOL, USUAL_TOL, Query, discrepancy, leeway

LONGEST_STEP, SHORTEST_STEP = 0.5, 0.05
CHEAP_MESH_CELLS = 250  # a mesh of this size costs less than the Python around it
MAX_MESH_NODES, MAX_HALVINGS = 40_000_000, 5
# Errors fall as the cube of the step, so the change on halving is 7 times what is left, give or take.
RICHARDSON_FACTOR = 5
SUBGRID_RICHARDSON_FACTOR = 3  # where the exposure changes within cells, they fall only as its square
SUBGRID_STEP_SHARE = 0.65  # of the usual step, which makes up for that
EVIDENCE_RICHARDSON_FACTOR = 10  # its errors of third order change sign from cell to cell, which leaves the fourth
MESH_TOL_SHARE, EVIDENCE_TOL_SHARE = 0.7, 0.7  # of the tolerances; the rest is left for the series
MAX_SINGLE_EXCESS = 5  # how far one sigma may pass its share, where the others leave room
SAMPLED_TIMES = 128  # enough for a median
Detail = TypeVar("Detail")
Solved = TypeVar("Solved", bound=Curves[Any])


@dataclass(frozen=True, eq=False)
class Level(Generic[Detail]):
    """One mesh's answer: the figures that are compared between meshes, and whatever else the method keeps."""

    ml: Floats
    mean: Floats
    variance: Floats
    log_mean_rate: Floats  # NaN where it need not converge
    log_evidence: Any  # one, or one for each sigma of a family
    detail: Detail


def step_for(tol: float) -> float:
    """The coarser mesh's step, such that its halves usually meet `tol`."""
    return LONGEST_STEP * min(tol / USUAL_TOL, 1.0) ** (1 / 3)


def subgrid_tol_for(tol: float) -> float:
    return USUAL_SUBGRID_TOL * tol / USUAL_TOL


def affordable_step(data: Observations, sigma: float, step: float) -> float:
    """`step`, or less on a record so short that finer cells are free."""
    correlation_times = sigma * math.sqrt(data.count * data.observed_time)  # ∫σ√r dt ≤ σ√(N T)
    return min(step, max(correlation_times / CHEAP_MESH_CELLS, SHORTEST_STEP))


def coarse_curve(data: Observations, sigma: float, tol: float, start: MLCurve | None = None) -> MLCurve:
    """The coarser mesh's ML curve: `start`, which is at this sigma, if that is fine enough."""
    uneven = data.exposure.heights.size > 2 * MOST_GAPS + 3 if start is None else not start.mesh.even
    step, subgrid_tol = step_for(tol) * (SUBGRID_STEP_SHARE if uneven else 1), subgrid_tol_for(tol)
    if start is not None and (
        start.step <= step and start.subgrid_tol <= subgrid_tol if uneven else start.step <= MAX_CELL_STEPS * step
    ):
        return start
    return ml_curve(data, sigma, affordable_step(data, sigma, step), subgrid_tol)


def meets_on_average(ratios: Any, shares: Any) -> Any:
    """Whether each error, over what it is allowed, will do. Among many sigmas it may pass 1 if their average, which is
    all that shows, does not. A sigma's weight is inverse to its share of the tolerance, so that average holds
    if Σ (ratio − 1)/share ≤ 0."""
    return ratios <= (MAX_SINGLE_EXCESS if np.sum((ratios - 1) / shares) <= 0 else 1)


def converge(
    query: Query, curve: Solved, first: Level[Detail], solve: Callable[[Solved], Level[Detail]], shares: Any = 1.0
) -> tuple[Solved, Level[Detail], Floats, Any]:
    """From the answer `first` on `curve`: the final curve, its answer, and the errors of that and of its evidence.

    `shares` multiplies the tolerances, and for a family has a value for each sigma.
    """
    coarse, tol = first, query.tol * shares
    for _ in range(MAX_HALVINGS):
        curve = curve.halved()
        fine = solve(curve)
        change = discrepancy(fine.mean - coarse.mean, fine.variance - coarse.variance, fine.variance)
        change /= RICHARDSON_FACTOR if curve.mesh.even else SUBGRID_RICHARDSON_FACTOR
        sample = change[..., :: 1 + change.shape[-1] // SAMPLED_TIMES]
        median = np.partition(sample, sample.shape[-1] // 2)[..., sample.shape[-1] // 2, None]
        error = np.maximum(change, median)  # two meshes can agree at one time by chance
        if not curve.mesh.even:
            error += curve.subgrid_error[..., curve.mesh.cells_of(query.offsets)]
        evidence_error = (fine.log_evidence - coarse.log_evidence) / EVIDENCE_RICHARDSON_FACTOR
        met = meets_on_average(error.max(axis=-1) / (MESH_TOL_SHARE * tol), shares)
        met &= abs(evidence_error) <= EVIDENCE_TOL_SHARE * query.evidence_tol * np.maximum(shares, 1)
        met &= ~(np.fmax.reduce(abs(fine.log_mean_rate - coarse.log_mean_rate), axis=-1) > 2 * RATE_TOL * leeway(tol))
        if met.all() or curve.nodes.size > MAX_MESH_NODES:
            break
        coarse = fine
    return curve, fine, error, evidence_error

"""Method "exact": the forward and backward smoother, with no expansion, on grids that it checks itself."""

import math
from itertools import pairwise

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve, ml_curve
from bftsym.runtime.posterior.exact_kernels import backward, forward
from bftsym.runtime.posterior.exact_plan import MAX_TILTED_VARIANCE, OutOfReach, Plan, plan_for
from bftsym.runtime.posterior.exact_rate import log_mean_rate
from bftsym.runtime.posterior.interpolation import thin
from bftsym.runtime.posterior.marginals import Marginals, Query
from bftsym.runtime.posterior.quantiles import SCORES, Tabulated
from bftsym.runtime.posterior.refinement import Level, affordable_step, converge, step_for, subgrid_tol_for
from bftsym.runtime.posterior.silence import diffused

# Values of the forward message held at once; on longer records it is recomputed block by block.
MAX_STORED_VALUES = 8_000_000
MAX_RIM_DENSITY = 3e-7  # how high a marginal may stand at the rim of its window
WINDOW_GROWTH, MAX_WINDOW_GROWTH = 1.5, 20  # of the windows each time that a marginal spills, and in all
EXACT_CELL_COST = 5  # so many times fewer cells are free as for the loops
MAX_STEP_SHORTENING = 1.5  # the most by which a short record's step is cut for that reason
FEWEST_EXACT_CELLS, MIN_STEP_SHARE = 24, 0.1  # on fewer cells, two meshes may agree by chance
NOTHING = np.empty(0)
WIDE_GAP_WARNING = (
    f"in a gap, where the log rate's sd exceeds {MAX_TILTED_VARIANCE**0.5:.0f}, the mean rate is unreliable; "
    "use the band"
)


def exact_marginals(query: Query, sigma: float) -> Marginals:
    """The posterior at one sigma. Its error is measured by a second run, coarser both in time and in x."""
    widening = 1.0

    def solve(curve: MLCurve, quantiles: bool = True) -> Level[Floats]:
        nonlocal widening
        while True:
            plan = plan_for(curve, widening)
            results, log_integral, spill = _at_times(plan, curve, query.offsets, quantiles)
            if spill <= MAX_RIM_DENSITY:
                ml = curve.at(query.offsets)
                mean, variance = ml + results[:, 0], results[:, 1]
                held = (variance < MAX_TILTED_VARIANCE) & (query.offsets <= plan.settled)
                log_rate = np.where(held, ml + results[:, 3], np.nan)
                return Level(ml, mean, variance, log_rate, curve.log_weight() + log_integral, results)
            widening *= WINDOW_GROWTH
            if widening > MAX_WINDOW_GROWTH:
                raise OutOfReach(f"the exact smoother finds no grid that holds the posterior at sigma = {sigma:g}")

    step = step_for(query.tol)
    step = max(affordable_step(query.data, EXACT_CELL_COST * sigma, step), step / MAX_STEP_SHORTENING)
    # A record holds up to √N times so many τ, and its square in steps.
    spread = sigma * math.sqrt(query.data.duration)
    step = min(step, max(spread * (math.sqrt(query.data.count) + spread) / FEWEST_EXACT_CELLS, step * MIN_STEP_SHARE))
    coarse = ml_curve(query.data, sigma, step, subgrid_tol_for(query.tol))
    curve, level, error, evidence_error = converge(query, coarse, solve(coarse, quantiles=False), solve)
    with np.errstate(over="ignore"):
        rate = np.exp(level.ml + level.detail[:, 3])
    in_gap = ~curve.mesh.observed[curve.mesh.cells_of(query.offsets)]  # elsewhere the wall bounds the tail of eˣ
    return Marginals(
        ml=level.ml,
        mean=level.mean,
        variance=level.variance,
        third_cumulant=level.detail[:, 2],
        rate=rate,
        distribution=Tabulated(level.ml[:, None] + level.detail[:, 4:]),
        error=error,
        log_evidence=level.log_evidence,
        evidence_error=evidence_error,
        method="exact",
        warnings=(WIDE_GAP_WARNING,) if (level.variance[in_gap] > MAX_TILTED_VARIANCE).any() else (),
    )


def exact_log_evidence(curve: MLCurve) -> float:
    """The log evidence on this curve's mesh, from the forward sweep alone."""
    plan = plan_for(curve)
    psi, log_scale = forward(plan, 0, plan.size.size, np.ones(plan.size[0]), NOTHING)
    return curve.log_weight() + log_scale + math.log(psi.sum() * plan.spacing[-1])


def _at_times(plan: Plan, curve: MLCurve, offsets: Floats, quantiles: bool) -> tuple[Floats, float, float]:
    """As `_smooth`, but interpolated where the times crowd, and on through a last silence."""
    end = plan.knots[-1]
    first, last = offsets.searchsorted([plan.settled, end], side="right")
    few = thin(offsets if last == offsets.size else np.append(offsets[:last], end), plan.breakpoints)
    rows, log_integral, spill, message = _smooth(plan, few.times, quantiles)
    rows = few.spread(rows.T).T
    if last < offsets.size:
        rows = np.concatenate([rows[:-1], diffused(rows[-1], curve.sigma**2 * (offsets[last:] - end))])
    if first < offsets.size and quantiles and spill <= MAX_RIM_DENSITY:
        rows[first:, 3] = log_mean_rate(plan, curve, message, offsets[first:])
    return rows, log_integral, spill


def _smooth(plan: Plan, offsets: Floats, quantiles: bool) -> tuple[Floats, float, float, Floats]:
    """Rows of (three cumulants of x, ln⟨eˣ⟩, quantiles); the log of the path integral; the worst spill; and the forward
    message where a last silence has settled."""
    filled = np.r_[0, np.cumsum(plan.size)]
    bounds = np.unique(
        np.r_[np.searchsorted(filled, np.arange(0, filled[-1], MAX_STORED_VALUES)), plan.size.size]
    ).tolist()
    starts = [np.ones(plan.size[0])]
    log_integral = 0.0
    for first, last in pairwise(bounds[:-1]):
        psi, log_scale = forward(plan, first, last, starts[-1], NOTHING)
        starts.append(psi)
        log_integral += log_scale
    results = np.empty((offsets.size, 4 + (SCORES.size if quantiles else 0)))
    future, done, worst = np.ones(plan.size[-1]), offsets.size, 0.0
    settled, message = int(plan.knots.searchsorted(plan.settled)), NOTHING
    for first, last in reversed(list(pairwise(bounds))):
        store = np.empty(filled[last] - filled[first])
        psi, log_scale = forward(plan, first, last, starts.pop(), store)
        if last == bounds[-1]:
            log_integral += log_scale + math.log(psi.sum() * plan.spacing[-1])
        if first <= settled < last:
            message = store[filled[settled] - filled[first] :][: plan.size[settled]].copy()
        rows = slice(int(np.searchsorted(offsets, plan.knots[first])), done)
        future, spill = backward(plan, first, last, future, store, offsets[rows], results[rows])
        done, worst = rows.start, max(worst, spill)
    return results, log_integral, worst if math.isfinite(log_integral) else math.inf, message

"""Method "exact": the forward and backward smoother, with no expansion, on grids that it checks itself."""

import math
from itertools import pairwise

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve, ml_curve
from bftsym.runtime.posterior.exact_kernels import backward, forward
from bftsym.runtime.posterior.exact_plan import MAX_TILT, OutOfReach, Plan, plan_for
from bftsym.runtime.posterior.interpolation import thin
from bftsym.runtime.posterior.marginals import Marginals, Query
from bftsym.runtime.posterior.quantiles import SCORES, Tabulated
from bftsym.runtime.posterior.refinement import Level, converge, generous_step, grain_for, step_for
from bftsym.runtime.posterior.silence import LEAD, diffused, log_mean_rate, seams

STORE = 8_000_000  # values of the forward message held at once; on longer records it is recomputed block by block
SPILL = 3e-7  # how high a marginal may stand at the rim of its window
TAILS = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in SCORES[SCORES <= 0]])
WIDENING, WIDEST = 1.5, 20  # of the windows each time that a marginal spills, and in all
COSTLIER = 5  # so many times fewer cells are free as for the loops
FINER = 1.5  # the most by which a short record's step is cut for that reason
NOTHING = np.empty(0)
VAGUE = f"in a gap, where the log rate's sd exceeds {MAX_TILT**0.5:.0f}, the mean rate is unreliable; use the band"


def exact_marginals(query: Query, sigma: float) -> Marginals:
    """The posterior at one sigma. Its error is measured by a second run, coarser both in time and in x."""
    widening = 1.0

    def solve(curve: MLCurve, tails: Floats = TAILS) -> Level[Floats]:
        nonlocal widening
        while True:
            plan = plan_for(curve, widening)
            few = thin(query.offsets, np.union1d(plan.seams, seams(query.data, sigma, curve.step)))
            rows, log_integral, spill = _at_times(plan, curve, few.times, tails)
            if spill <= SPILL:
                ml, results = curve.at(query.offsets), few.spread(rows.T).T
                mean, variance = ml + results[:, 0], results[:, 1]
                held = (variance < MAX_TILT) & (query.offsets <= plan.settled)
                log_rate = np.where(held, ml + results[:, 3], np.nan)
                return Level(ml, mean, variance, log_rate, curve.log_weight() + log_integral, results)
            widening *= WIDENING
            if widening > WIDEST:
                raise OutOfReach(f"the exact smoother finds no grid that holds the posterior at sigma = {sigma:g}")

    step = step_for(query.tol)
    step = max(generous_step(query.data, COSTLIER * sigma, step), step / FINER)
    coarse = ml_curve(query.data, sigma, step, grain_for(query.tol))
    curve, level, error, evidence_error = converge(query, coarse, solve(coarse, NOTHING), solve)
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
        warnings=(VAGUE,) if (level.variance[in_gap] > MAX_TILT).any() else (),
    )


def exact_log_evidence(curve: MLCurve) -> float:
    """The log evidence on this curve's mesh, from the forward sweep alone."""
    plan = plan_for(curve)
    psi, log_scale = forward(plan, 0, plan.size.size, np.ones(plan.size[0]), NOTHING)
    return curve.log_weight() + log_scale + math.log(psi.sum() * plan.spacing[-1])


def _at_times(plan: Plan, curve: MLCurve, offsets: Floats, tails: Floats) -> tuple[Floats, float, float]:
    """As `_smooth`, but on through a last silence, from the marginals where it has settled and where the plan ends."""
    data, end, squared = curve.mesh.data, plan.knots[-1], curve.sigma**2
    if end == data.duration and plan.settled > end:
        return _smooth(plan, offsets, tails)
    start = min(plan.settled - LEAD / squared, end)
    first, last = offsets.searchsorted([start, end], side="right")
    rows, log_integral, spill = _smooth(plan, np.r_[offsets[:first], start, offsets[first:last], end], tails)
    table, later = rows[first, 4:], offsets > plan.settled
    rows = np.concatenate([rows[:first], rows[first + 1 : -1], diffused(rows[-1], squared * (offsets[last:] - end))])
    if later.any() and tails.size and spill <= SPILL:
        z = curve.at(np.r_[start, offsets[later]]) + math.log(data.exposure.heights[-1] / squared)
        spreads = squared * (offsets[later] - start)
        rows[later, 3] = log_mean_rate(table + z[0], spreads, squared * (data.duration - start)) - z[1:]
    return rows, log_integral, spill


def _smooth(plan: Plan, offsets: Floats, tails: Floats) -> tuple[Floats, float, float]:
    """Rows of (three cumulants of x, ln⟨eˣ⟩, quantiles); the log of the path integral; and the worst spill."""
    filled = np.r_[0, np.cumsum(plan.size)]
    bounds = np.unique(np.r_[np.searchsorted(filled, np.arange(0, filled[-1], STORE)), plan.size.size]).tolist()
    starts = [np.ones(plan.size[0])]
    log_integral = 0.0
    for first, last in pairwise(bounds[:-1]):
        psi, log_scale = forward(plan, first, last, starts[-1], NOTHING)
        starts.append(psi)
        log_integral += log_scale
    results = np.empty((offsets.size, 4 + (SCORES.size if tails.size else 0)))
    future, done, worst = np.ones(plan.size[-1]), offsets.size, 0.0
    for first, last in reversed(list(pairwise(bounds))):
        store = np.empty(filled[last] - filled[first])
        psi, log_scale = forward(plan, first, last, starts.pop(), store)
        if last == bounds[-1]:
            log_integral += log_scale + math.log(psi.sum() * plan.spacing[-1])
        rows = slice(int(np.searchsorted(offsets, plan.knots[first])), done)
        future, spill = backward(plan, first, last, future, store, offsets[rows], tails, results[rows])
        done, worst = rows.start, max(worst, spill)
    return results, log_integral, worst if math.isfinite(log_integral) else math.inf

"""Method "exact": the forward and backward smoother, with no expansion, on grids that it checks itself."""

import math
from itertools import pairwise

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.exact_kernels import backward, forward
from bftsym.runtime.exact_plan import MAX_TILT, OutOfReach, Plan, plan_for
from bftsym.runtime.marginals import Marginals, Request
from bftsym.runtime.ml import MLCurve, ml_curve
from bftsym.runtime.quantiles import SCORES, Tabulated
from bftsym.runtime.refinement import Level, converge, step_for

STORE = 8_000_000  # values of the forward message held at once; on longer records it is recomputed block by block
SPILL = 1e-8  # the share of a marginal that may reach the rim of its window
TAILS = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in SCORES[SCORES <= 0]])
NOTHING = np.empty(0)


def exact_marginals(request: Request, sigma: float) -> Marginals:
    """The posterior at one sigma. Its error is measured by a second run, coarser both in time and in x."""
    widening = 1.0

    def solve(curve: MLCurve, tails: Floats = TAILS) -> Level[Floats]:
        nonlocal widening
        while True:
            results, log_integral, spill = _smooth(plan_for(curve, widening), request.offsets, tails)
            if spill <= SPILL:
                ml = curve.at(request.offsets)
                return Level(ml, ml + results[:, 0], results[:, 1], curve.log_weight() + log_integral, results)
            widening *= 1.5
            if widening > 20:
                raise OutOfReach(f"the exact smoother finds no grid that holds the posterior at sigma = {sigma:g}")

    coarse = ml_curve(request.events, sigma, step_for(request.tol))
    curve, level, error, evidence_error = converge(request, coarse, solve(coarse, NOTHING), solve)
    with np.errstate(over="ignore"):
        rate = np.exp(level.ml + level.detail[:, 3])
    # Between events the wall bounds the tail that ⟨eˣ⟩ draws on. In a gap, or after the last event, nothing does.
    unbounded = curve.mesh.exposure[curve.cells_of(request.offsets)] == 0
    unbounded |= request.offsets > request.events.times[-1] - request.events.t_start
    vague = f"where the log rate's sd exceeds {math.sqrt(MAX_TILT):g}, `rate` is unreliable; use the band there"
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
        warnings=(vague,) if (level.variance[unbounded] > MAX_TILT).any() else (),
    )


def exact_log_evidence(curve: MLCurve) -> float:
    """The log evidence on this curve's mesh, from the forward sweep alone."""
    plan = plan_for(curve)
    psi, log_scale = forward(plan, 0, plan.size.size, np.ones(plan.size[0]), NOTHING)
    return curve.log_weight() + log_scale + math.log(psi.sum() * plan.spacing[-1])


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

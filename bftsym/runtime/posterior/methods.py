"""The posterior at one sigma, by the method asked for; "auto" takes the cheapest that meets the tolerance."""

from dataclasses import replace

import numpy as np

from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.posterior.exact import exact_marginals
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.posterior.local import paper_marginals
from bftsym.runtime.posterior.loops import Series, deepened, loop_series, truncated
from bftsym.runtime.posterior.marginals import RATE_TOL, SKEW_TOL, USUAL_TOL, Marginals, Query, leeway, measured_error
from bftsym.runtime.posterior.refinement import coarse_curve

CHEAP_ORDER, DEEP_ORDER = 2, 4
HOPELESS = 0.05  # an error that two more loops will not bring within a usual tolerance, nor estimate reliably
MAX_SKEW = {CHEAP_ORDER: 0.25, DEEP_ORDER: 0.33}  # up to which the cumulants give the quantiles to 1% of the sd
MAX_VARIANCE = 4.0  # past which eˣ feels a tail that no order of the series sees


def marginals(query: Query, sigma: float, method: str, start: MLCurve | None = None) -> Marginals:
    """`start` is an ML curve at this sigma, if one is at hand."""
    if method == "exact":
        return exact_marginals(query, sigma)
    if method == "loops":
        return _loops(query, sigma, start)
    start = coarse_curve(query.data, sigma, query.tol, start)
    best = _auto(query, sigma, start)
    return best if method == "auto" else paper_marginals(query, start.halved(), best, method == "shape")


def _auto(query: Query, sigma: float, start: MLCurve) -> Marginals:
    series = loop_series(query, sigma, CHEAP_ORDER, start)
    result = cheap = truncated(series, CHEAP_ORDER)
    if _suffices(query, series, result):
        return result
    if cheap.error.max() < max(HOPELESS, query.tol):
        series = deepened(query, series, DEEP_ORDER)
        result = truncated(series, DEEP_ORDER)
        if _suffices(query, series, result):
            return result
    try:
        return exact_marginals(query, sigma)
    except OutOfReach as limit:
        result = min(result, cheap, truncated(series, 1), key=lambda candidate: candidate.error.max())
        return replace(result, warnings=(*result.warnings, f"the series falls short here, and {limit}"))


def _suffices(query: Query, series: Series, result: Marginals) -> bool:
    """Whether the series meets the tolerance, and the promises for the rate, the skew, the band and the evidence."""
    order, slack = result.order or 0, leeway(query.tol)
    if not (result.error.max() <= query.tol and abs(result.evidence_error) <= query.evidence_tol):
        return False
    cubed_sd = result.variance**1.5
    observed = series.curve.mesh.observed[series.curve.cells_of(query.offsets)]
    return bool(
        abs(series.log_mean_rate(order + 1) - series.log_mean_rate(order)).max() <= RATE_TOL * slack
        and (abs(series.terms[:, 2, order]) / cubed_sd).max() <= SKEW_TOL * slack
        and (abs(result.third_cumulant) / cubed_sd).max() <= MAX_SKEW[order] * slack ** (1 / 3)
        and (order == CHEAP_ORDER or (abs(series.terms[:, 3, order]) / result.variance**2).max() <= SKEW_TOL * slack)
        and (result.variance[observed] <= MAX_VARIANCE).all()
    )


def _loops(query: Query, sigma: float, start: MLCurve | None) -> Marginals:
    """A series that diverges cannot judge itself, so there the exact smoother measures its error."""
    result = truncated(loop_series(query, sigma, query.order, start), query.order)
    if result.error.max() <= HOPELESS:
        return result
    try:
        reference = exact_marginals(replace(query, tol=max(query.tol, USUAL_TOL)), sigma)
    except OutOfReach:
        return replace(result, error=np.nan_to_num(result.error, nan=np.finfo(float).max))
    evidence_error = reference.log_evidence - result.log_evidence
    return replace(result, error=measured_error(result, reference), evidence_error=evidence_error)

"""The posterior at one sigma, by the method asked for; "auto" takes the cheapest that meets the tolerance."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.curves import Curves, Family
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.exact import exact_marginals
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.posterior.local import paper_marginals
from bftsym.runtime.posterior.loops import Sum, deepened, expand, loop_series, truncated
from bftsym.runtime.posterior.marginals import RATE_TOL, SKEW_TOL, USUAL_TOL, Marginals, Query, leeway, measured_error
from bftsym.runtime.posterior.refinement import MESH_TOL_SHARE, coarse_curve, meets_on_average
from bftsym.runtime.stages import stage

CHEAP_ORDER, DEEP_ORDER = 2, 4
DIVERGENT_ERROR = 0.05  # an error that two more loops will not bring within a usual tolerance, nor estimate reliably
MAX_SKEW = {CHEAP_ORDER: 0.25, DEEP_ORDER: 0.33}  # up to which the cumulants give the quantiles to 1% of the sd
MAX_VARIANCE = 4.0  # past which eˣ feels a tail that no order of the series sees
SCREENED_TIMES = 64
SKEW_ALLOWANCE = 1.25  # the factor by which two more loops may lower the skew


def marginals(query: Query, sigma: float, method: str, start: MLCurve | None = None) -> Marginals:
    """`start` is an ML curve at this sigma, if one is at hand."""
    if method == "exact":
        return exact_marginals(query, sigma)
    start = coarse_curve(query.data, sigma, query.tol, start)
    alone = Curves(start.mesh, np.array([sigma]), start.step, start.nodes[None], start.subgrid_tol)
    if method == "loops":
        return _loops(query, alone)
    (best,) = cheapest(query, alone, np.ones(1))
    return best if method == "auto" else paper_marginals(query, start.halved(), best, method == "shape")


def cheapest(query: Query, coarse: Family, shares: Floats) -> list[Marginals]:
    """For each sigma, the first of two loops, four loops and the exact smoother that meets its share of `tol`."""
    series = None if _hopeless(query, coarse) else _by_series(query, coarse, shares)
    results = {} if series is None else {member: result for member, (result, met) in enumerate(series) if met}
    for done, member in enumerate(left := [member for member in range(shares.size) if member not in results], 1):
        stage("running the exact smoother" + f", at sigma {done} of {len(left)}" * (len(left) > 1))
        try:
            results[member] = exact_marginals(query.loosened(shares[member]), float(coarse.sigma[member]))
        except OutOfReach as limit:
            series = series or _by_series(query, coarse, shares)
            result = _best(series[member][0], truncated(loop_series(query, coarse, 1, shares), 1).marginals()[member])
            results[member] = replace(result, warnings=(*result.warnings, f"the series falls short here, and {limit}"))
    return [results[member] for member in range(shares.size)]


def _hopeless(query: Query, coarse: Family) -> bool:
    """Whether the first loop, at a few of the times, rules out the series at every sigma."""
    mesh = coarse.mesh
    if coarse.sigma[0] < 2 * MAX_VARIANCE * math.sqrt(coarse.node_rates[0].min() * mesh.data.mean_exposure):
        return False
    offsets = query.offsets[:: 1 + query.offsets.size // SCREENED_TIMES]
    variances = expand(query.loops(1), coarse, offsets)[0][1, 0] * mesh.observed[mesh.cells_of(offsets)]
    return bool(variances.max(axis=1).min() > 2 * MAX_VARIANCE)


def _by_series(query: Query, coarse: Family, shares: Floats) -> list[tuple[Marginals, bool]]:
    """For each sigma, the best of two and four loops, and whether that will do."""
    cheap = truncated(loop_series(query, coarse, CHEAP_ORDER, shares, thrifty=True), CHEAP_ORDER)
    results, (met, hopeful) = cheap.marginals(), _suffices(query, cheap, shares)
    if (members := np.flatnonzero(hopeful & ~met)).size:
        deep = truncated(deepened(query, cheap.series.only(members), DEEP_ORDER), DEEP_ORDER)
        met[members] = _suffices(query, deep, shares[members])[0]
        for member, result in zip(members.tolist(), deep.marginals(), strict=True):
            results[member] = result if met[member] else _best(result, results[member])
    return list(zip(results, met.tolist(), strict=True))


def _best(*results: Marginals) -> Marginals:
    return min(results, key=lambda result: result.error.max())


def _suffices(query: Query, result: Sum, shares: Floats) -> tuple[Any, Any]:
    """For each sigma: whether the series meets the tolerance, and the promises for the rate, the skew, the band and
    the evidence; and whether a deeper one might."""
    order, tol, series = result.order, query.tol * shares, result.series
    mesh, largest = series.curves.mesh, np.zeros((5, shares.size))
    observed = np.ones(query.offsets.size, bool) if mesh.observed.all() else mesh.observed[mesh.cells_of(query.offsets)]
    arrays = result.cumulants, result.omitted, result.error, series.mesh_error
    _largest(*arrays, observed, MESH_TOL_SHARE * tol, order > CHEAP_ORDER, largest)
    (error, skew, variance, of_rate, of_shape), slack = largest, leeway(tol)
    skew, bounded = skew / np.cbrt(slack), variance <= MAX_VARIANCE
    ratios = np.maximum(error / tol, np.maximum(of_rate / RATE_TOL, of_shape / SKEW_TOL) / slack)
    met = bounded & meets_on_average(np.maximum(ratios, (skew / MAX_SKEW[order]) ** 3), shares)
    met &= abs(result.evidence_error) <= query.evidence_tol * np.maximum(shares, 1)
    hopeful = bounded & (error < np.maximum(DIVERGENT_ERROR, tol)) & (skew <= SKEW_ALLOWANCE * MAX_SKEW[DEEP_ORDER])
    return met, hopeful


@kernel
def _largest(
    cumulants: Floats, omitted: Floats, error: Floats, of_mesh: Floats, observed: np.ndarray, for_mesh: Floats,
    deep: bool, largest: Floats,
) -> None:  # fmt: skip
    """Over the times: the error, without any excess of the mesh's, which no loop mends; the skew; the observed
    variance; and what the omitted loop adds to ln⟨eˢ⟩, and to the skew or, if `deep`, the kurtosis."""
    factors = np.array([1 / math.gamma(n + 2) for n in range(len(omitted))])
    for member in range(for_mesh.size):
        own = skew = widest = of_rate = of_shape = unknown = 0.0
        for time in range(observed.size):
            variance, log_rate = cumulants[1, member, time], 0.0
            for n in range(factors.size):
                log_rate += factors[n] * omitted[n, member, time]
            scale = 1 / (variance * math.sqrt(variance))
            own = max(own, error[member, time] - max(of_mesh[member, time] - for_mesh[member], 0.0))
            skew, widest = max(skew, abs(cumulants[2, member, time]) * scale), max(widest, variance * observed[time])
            of_rate, of_shape = max(of_rate, abs(log_rate)), max(of_shape, abs(omitted[2, member, time]) * scale)
            of_shape = max(of_shape, abs(omitted[3, member, time]) / (variance * variance) if deep else 0.0)
            unknown += 0 * (error[member, time] + log_rate + cumulants[2, member, time] * scale)  # `max` may drop a NaN
        for row, value in enumerate((own + unknown, skew, widest, of_rate, of_shape)):
            largest[row, member] = value


def _loops(query: Query, coarse: Family) -> Marginals:
    """A series that diverges cannot judge itself, so there the exact smoother measures its error."""
    (result,) = truncated(loop_series(query, coarse, query.order), query.order).marginals()
    if result.error.max() <= DIVERGENT_ERROR:
        return result
    try:
        reference = exact_marginals(replace(query, tol=max(query.tol, USUAL_TOL)), float(coarse.sigma[0]))
    except OutOfReach:
        return replace(result, error=np.nan_to_num(result.error, nan=np.finfo(float).max))
    evidence_error = reference.log_evidence - result.log_evidence
    return replace(result, error=measured_error(result, reference), evidence_error=evidence_error)

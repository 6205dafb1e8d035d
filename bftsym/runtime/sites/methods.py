"""The posterior on ML curves, by the method asked for; "auto" raises the order until it meets the tolerance."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.posterior.marginals import (
    RATE_TOL,
    SHIPPED_MESSAGES,
    SKEW_TOL,
    Marginals,
    Request,
    leeway,
    measured_error,
)
from bftsym.runtime.posterior.methods import DIVERGENT_ERROR, MAX_SKEW
from bftsym.runtime.posterior.quantiles import CornishFisher, Tabulated
from bftsym.runtime.posterior.refinement import meets_on_average
from bftsym.runtime.sites.exact import MAX_LOG_QUANTITY_VARIANCE, exact, exact_log_evidence
from bftsym.runtime.sites.joint import TERMS_TOL_SHARE, with_terms
from bftsym.runtime.sites.laplace import Laplace, laplace
from bftsym.runtime.sites.newton import Curves
from bftsym.runtime.sites.peaks import Peaks, highest, other_peaks
from bftsym.runtime.sites.series import LARGEST_ERROR, Sum, summed, summed_evidence, unseen
from bftsym.runtime.sites.sweep import expand
from bftsym.runtime.stages import stage

FIRST_ORDER = 2
SPARE_TOL_SHARE = 0.7  # of their tolerances: below this average, one curve may pass its own
LAST_ORDER = {1: 4, 2: 5, 3: 3}  # of "auto", for each size of the state; the next would take over 10 s to derive
HIGHEST_ORDER = {1: 10, 2: 6, 3: 4}  # of "loops"
MAX_TWO_LOOP_VARIANCE = 5.0  # times √tol: up to this mean nonlinearity, two loops may meet tol
DIVERGENCE_WARNING = (
    "the series fails where the data say little or lie far off, so neither the estimate nor its band can be trusted "
    'there; the priors "brownian" and "reverting" have an exact method'
)
WIDE_POSTERIOR_WARNING = "far from the data, where the sd of s is in the dozens, the mean is unreliable; use the band"


@dataclass(frozen=True)
class Shape:
    """What the methods need to know of the likelihood, beyond its derivatives on a curve."""

    level: float  # the constant s that fits best
    unit: float  # the sd that one value leaves
    heavy_tails: bool


def marginals(request: Request, curves: Curves, shares: Floats, method: str, shape: Shape) -> list[Marginals]:
    """For each curve, within its share of the tolerance. Their `rate` is the quantity's mean where that is an
    exponential, whose far tail only a method can know, and is 1 otherwise."""
    has_exact, rivals, whole = curves.process.size == 1, None, request.tol * shares
    shares = shares * (1 - TERMS_TOL_SHARE * (curves.sites.terms is not None))
    if shape.heavy_tails:
        curves, rivals = highest(curves, shape.level, shape.unit)
    order = request.order if method == "loops" else FIRST_ORDER
    gaussian = laplace(curves, request.offsets, 2 if method == "exact" else 2 * order + 2)
    if method == "auto" and order < SHIPPED_MESSAGES[curves.process.size] and _is_wide(gaussian, request.tol * shares):
        gaussian = gaussian.only(slice(None), 2 * (order := order + 1) + 2)
    peaks = None if rivals is None else other_peaks(gaussian, rivals, shape.unit)
    results, met = dict[int, Marginals](), np.zeros(shares.size, dtype=bool)
    if method != "exact":
        results, met = _by_series(request, gaussian, shares, order, method == "auto", peaks)
    for done, curve in enumerate(left := np.flatnonzero(~met).tolist() if has_exact else [], 1):
        if method == "loops" and results[curve].error.max() <= DIVERGENT_ERROR:
            continue
        stage("running the exact smoother" + f", at sigma {done} of {len(left)}" * (len(left) > 1))
        own = None if peaks is None else Peaks(*(part[[curve]] for part in peaks))
        try:
            found = _exact(gaussian.only([curve], 2), own, shape, request.tol * shares[curve])
        except OutOfReach as limit:
            if method == "exact":
                raise
            results[curve] = replace(results[curve], warnings=(f"the series falls short here, and {limit}",))
            continue
        if method == "loops":  # a series that diverges cannot judge itself
            found = replace(results[curve], error=measured_error(results[curve], found), warnings=())
        results[curve] = found
    if curves.sites.terms is not None:
        return [with_terms(results[curve], gaussian, curve, tol) for curve, tol in enumerate(whole.tolist())]
    return [results[curve] for curve in range(shares.size)]


def exact_evidence(curves: Curves, shape: Shape) -> float:
    """Of the only curve."""
    if not shape.heavy_tails:
        return exact_log_evidence(laplace(curves), None, shape.unit)
    curves, rivals = highest(curves, shape.level, shape.unit)
    gaussian = laplace(curves)
    return exact_log_evidence(gaussian, other_peaks(gaussian, rivals, shape.unit), shape.unit)


def _by_series(
    request: Request, gaussian: Laplace, shares: Floats, order: int, auto: bool, peaks: Peaks | None
) -> tuple[dict[int, Marginals], np.ndarray]:
    """Each curve's best sum, and whether that will do."""
    size, growth = gaussian.curves.process.size, gaussian.curves.sites.likelihood.growth or 0.0
    results, ratios, pending = dict[int, Marginals](), np.zeros(shares.size), np.arange(shares.size)
    while True:
        terms, evidences = expand(gaussian, order, request.messages)
        result, tol = summed(gaussian, terms, order, growth, cut_short=auto), request.tol * shares[pending]
        error, (beyond, bounds) = result.error, unseen(gaussian, order, growth) or (None, np.inf)
        for more in (beyond, peaks and peaks.error[pending]):
            error = error if more is None else np.fmin(error + more, LARGEST_ERROR)
        log_evidence, evidence_error = summed_evidence(gaussian, evidences, order)
        worst = error.max(axis=1)
        ratios[pending] = worst / tol
        if size == 1 and auto:  # the exact smoother stands behind the other promises
            of_evidence = abs(evidence_error) / (request.evidence_tol * np.maximum(shares[pending], 1))
            ratios[pending] = np.max([ratios[pending], _shortfall(result, tol), of_evidence], axis=0)
        met = (
            meets_on_average(ratios, shares)
            if (ratios @ (1 / shares) < SPARE_TOL_SHARE * (1 / shares).sum())
            else ratios <= 1
        )
        found = _of_series(gaussian, result, error, growth, bounds, log_evidence, evidence_error, ~met[pending])
        for curve, own in zip(pending.tolist(), found, strict=True):
            if met[curve] or curve not in results or own.error.max() < results[curve].error.max():
                results[curve] = own
        hopeful = ~met[pending] & _worth_another(size, order, result.ratio, worst, tol)
        if not (auto and hopeful.any()):
            return results, met
        pending, order = pending[hopeful], order + 1
        gaussian = gaussian.only(np.flatnonzero(hopeful), 2 * order + 2)


def _is_wide(gaussian: Laplace, tol: Floats) -> bool:
    """Whether the first order is so unlikely to do that it is not worth trying."""
    return bool((gaussian.nonlinearity.mean(axis=1) > MAX_TWO_LOOP_VARIANCE * np.sqrt(tol)).any())


def _worth_another(size: int, order: int, ratio: Floats, error: Floats, tol: Floats) -> Any:
    """Shipped loops are cheap, and any gain counts where no exact method follows. Others must promise to meet `tol`."""
    left = LAST_ORDER[size] - order
    if size > 1 and order < SHIPPED_MESSAGES[size]:
        return (error < np.maximum(10 * DIVERGENT_ERROR, tol)) & (ratio < 1)
    return (left > 0) & (error < np.maximum(DIVERGENT_ERROR, tol)) & (error * ratio**left < tol)


def _shortfall(result: Sum, tol: Floats) -> Floats:
    """The most by which the skew or the mean of an exponential has yet to settle, or the skew is too large for the
    cumulants to give the band; each over what it may be."""
    limit = MAX_SKEW[2 if result.order < 4 else 4]
    ratios = (result.skew / limit) ** 3, result.omitted_skew / SKEW_TOL, result.log_mean_error / RATE_TOL
    return np.asarray(np.max(ratios, axis=0) / leeway(tol))


def _of_series(
    gaussian: Laplace, result: Sum, error: Floats, growth: float, bounds: Any, log_evidence: Floats,
    evidence_error: Floats, exhausted: np.ndarray,
) -> list[Marginals]:  # fmt: skip
    rows, rate = gaussian.wanted, np.broadcast_to(1.0, gaussian.ml.shape)
    if growth:
        with np.errstate(over="ignore"):
            rate = np.exp(growth * gaussian.ml + np.minimum(result.log_mean, bounds))
    result.cumulants[0] += gaussian.ml
    ml, error, rate, cumulants = gaussian.ml[:, rows], error[:, rows], rate[:, rows], result.cumulants[:, :, rows]
    return [
        Marginals(
            ml=ml[curve],
            mean=cumulants[0, curve],
            variance=cumulants[1, curve],
            third_cumulant=cumulants[2, curve],
            rate=rate[curve],
            distribution=CornishFisher(cumulants[:, curve]),
            error=error[curve],
            log_evidence=float(log_evidence[curve]),
            evidence_error=float(evidence_error[curve]),
            method="loops",
            order=result.order,
            warnings=(DIVERGENCE_WARNING,) * bool(exhausted[curve] and error[curve].max() > DIVERGENT_ERROR),
            exhausted=bool(exhausted[curve]),
        )
        for curve in range(len(ml))
    ]


def _exact(gaussian: Laplace, peaks: Peaks | None, shape: Shape, tol: float) -> Marginals:
    growth, rows = gaussian.curves.sites.likelihood.growth or 0.0, gaussian.wanted
    found = exact(gaussian, peaks, shape.unit, growth, tol)
    ml, columns = gaussian.ml[0, rows], found.columns[rows]
    empty = gaussian.on_chain(np.ones(gaussian.curves.sites.size))[rows] == 0  # elsewhere a wall bounds the tail
    with np.errstate(over="ignore"):
        rate = np.exp(growth * ml + columns[:, 3])
    return Marginals(
        ml=ml,
        mean=ml + columns[:, 0],
        variance=columns[:, 1],
        third_cumulant=columns[:, 2],
        rate=rate,
        distribution=Tabulated(ml[:, None] + columns[:, 4:]),
        error=found.error[rows],
        log_evidence=found.log_evidence,
        evidence_error=found.evidence_error,
        method="exact",
        warnings=(WIDE_POSTERIOR_WARNING,)
        * bool((growth * np.sqrt(columns[empty, 1]) > math.sqrt(MAX_LOG_QUANTITY_VARIANCE)).any()),
        exhausted=bool(found.error.max() > tol),
    )

"""The marginals under the smooth prior: the loops at the edges of a mesh, cut off where they stop converging.

No exact smoother stands behind them, so the error counts three things: the mesh, the first loop left out, and the
part of eˣ that no loop sees.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, gammainc

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.spline import MAX_CELLS, Spline, ml_spline
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.lanes import spline_loops
from bftsym.runtime.posterior.loops import MARGIN
from bftsym.runtime.posterior.marginals import SHIPPED_SMOOTH, USUAL_TOL, Marginals, Query, discrepancy
from bftsym.runtime.posterior.methods import HOPELESS
from bftsym.runtime.posterior.quantiles import CornishFisher
from bftsym.runtime.posterior.refinement import EVIDENCE_GAIN, MAX_HALVINGS

STEP, LONGEST_STEP = 0.6, 1.0  # of the coarse mesh, in τ: at the usual tolerance, and at any
GAIN = 10  # errors fall as the fourth power of the step, so the change on halving is 15 times what is left, or so
SMALL_VARIANCE = 6.0  # times √tol: up to this largest variance, two loops usually meet tol
FELT_VARIANCE = 0.5  # below it, what no loop sees is far less than the first loop left out
ROUND_OFF = 1e-11  # of the log evidence, an event
LINES = 3  # in a graph of the first corrections, each of which is off as the Gaussian variance is
LARGEST = 1e6  # stands for an error that overflowed


@dataclass(frozen=True, eq=False)
class Expansion:
    """The posterior at one sigma, at the edges of its curve's mesh."""

    curve: Spline
    order: int
    columns: Floats  # cumulants 1 to 4 of x = s − s*, and ln⟨eˣ⟩
    error: Floats
    log_evidence: float
    evidence_error: float

    def at(self, offsets: Floats) -> Marginals:
        mesh, ml = self.curve.mesh, self.curve.at(offsets)
        values = mesh.interpolated(self.columns, offsets)
        if self.error.max() > HOPELESS:  # where the order changes, a cubic can overshoot
            values[:, 1] = np.maximum(values[:, 1], np.interp(offsets, mesh.edges, self.columns[:, 1]) / 2)
        values[:, 0] += ml
        with np.errstate(over="ignore"):
            rate = np.exp(ml + values[:, 4])
        return Marginals(
            ml=ml,
            mean=values[:, 0],
            variance=values[:, 1],
            third_cumulant=values[:, 2],
            rate=rate,
            distribution=CornishFisher(values[:, :4].T),
            error=np.interp(offsets, mesh.edges, self.error),
            log_evidence=self.log_evidence,
            evidence_error=self.evidence_error,
            method="loops",
            order=self.order,
            sigmas=(self.curve.sigma,),
        )


def coarse_spline(data: Observations, sigma: float, tol: float, start: Spline | None = None) -> Spline:
    """The ML curve on a mesh whose halves usually meet `tol`."""
    return ml_spline(data, sigma, min(STEP * (tol / USUAL_TOL) ** (1 / 4), LONGEST_STEP), start, graded=True)


def expansions(query: Query, curves: Sequence[Spline], tols: Sequence[float], method: str) -> list[Expansion]:
    """Each coarse curve's posterior within its tolerance, if the series allows."""
    auto, coarse, found = method == "auto", dict(enumerate(curves)), {}
    small = all(
        curve.variance.max() < SMALL_VARIANCE * math.sqrt(tol) for curve, tol in zip(curves, tols, strict=False)
    )
    order = query.order if not auto else 2 if small else SHIPPED_SMOOTH - 1
    allowed = EVIDENCE_GAIN * query.evidence_tol + ROUND_OFF * query.data.count
    for _ in range(MAX_HALVINGS):
        fine = {i: curve.halved() for i, curve in coarse.items()}
        terms, evidences = spline_loops(query.loops(order + 1, "smooth"), list(fine.values()))
        deepen, again = False, {}
        for (i, curve), own, evidence in zip(fine.items(), terms, evidences, strict=True):
            columns, of_series = _summed(curve, own, auto)
            of_mesh, shift = _mesh_error(coarse[i], curve, own), (curve.laplace - coarse[i].laplace)
            log_evidence, omitted = summed_evidence(curve, evidence, order)
            error = np.nan_to_num(of_series + of_mesh, nan=LARGEST, posinf=LARGEST)
            found[i] = Expansion(curve, order, columns, error, log_evidence, omitted + shift / EVIDENCE_GAIN)
            rough = error.max() > tols[i] and of_mesh.max() > max(tols[i] / 2, of_series.max() / 2)
            if (rough or abs(shift) > allowed) and 2 * curve.mesh.cells <= MAX_CELLS:
                again[i] = curve
            elif auto and order < SHIPPED_SMOOTH - 1 and error.max() > tols[i]:
                again[i], deepen = coarse[i], True
        coarse, order = again, order + deepen
        if not coarse:
            break
    return [found[i] for i in range(len(curves))]


def summed_evidence(curve: Spline, terms: Floats, order: int) -> tuple[float, float]:
    """The log evidence through `order` loops, or fewer where they grow, and the first one left out."""
    bound = (curve.distances[-1] + 2) / 4  # a loop adds far less than this much a correlation time, if it converges
    total, *rest = terms.tolist()
    for loop, term in enumerate(rest, 2):
        if loop > order or not abs(term) <= bound:
            return total, max(-bound, min(bound, term))
        total, bound = total + term, bound / 2
    return total, 0.0


def _summed(curve: Spline, terms: Floats, cut_short: bool) -> tuple[Floats, Floats]:
    """The columns of an `Expansion`, and the error of the series."""
    order, variance = terms.shape[2] - 1, curve.variance
    with np.errstate(all="ignore"):
        sizes = np.fmin(discrepancy(terms[:, 0], terms[:, 1], variance[:, None]), LARGEST)
    omitted, sums = sizes[:, order], dot(terms[:, :, :order], np.ones(order))
    sums[:, 1] += variance - terms[:, 1, 0]  # the elements place a narrow exposure better than the loops' steps do
    if order == 2:  # the band gains from the fourth cumulant, which starts at the next loop
        sums[:, 3] = terms[:, 3, 2]
    failed = ~(sums[:, 1] > variance / 4) | (cut_short & (omitted > HOPELESS))
    if failed.any():  # an asymptotic series is best cut before its smallest term
        kept = 1 + sizes[failed, 1:].argmin(axis=1)
        kept[sizes[failed, 1:].min(axis=1) > 0.5] = 1
        omitted[failed] = sizes[failed][np.arange(kept.size), kept]
        sums[failed] = np.where(np.arange(order + 1) < kept[:, None, None], terms[failed], 0).sum(axis=2)
        lost = ~(np.isfinite(sums).all(axis=1) & (sums[:, 1] > variance / 4))
        sums[lost], omitted[lost] = np.outer(variance[lost], np.arange(order + 2) == 1), np.fmax(omitted[lost], 1)
    columns = np.zeros((variance.size, 5))
    columns[:, : min(order + 2, 4)] = sums[:, :4]
    columns[:, 4] = dot(sums[:, : order + 1], [1 / math.factorial(n + 1) for n in range(order + 1)])
    error = MARGIN * omitted
    if variance.max() > FELT_VARIANCE:
        unseen, highest = _wall(curve, order)
        error, columns[:, 4] = error + unseen, np.minimum(columns[:, 4], highest)
    return columns, _spread(error, curve.distances, np.maximum)


def _wall(curve: Spline, order: int) -> tuple[Floats, Floats]:
    """The error from where the rate is negligible on the ML curve but not on paths near it, and a bound on ln⟨eˣ⟩.

    A cell that expects e^(−d) events stops the paths that rise by d. Under the Gaussian, it takes the share
    e^(ν/2 − d) of them, or e^(−d²/2ν) once ν > d; and the loops hold only the first powers of ν/2 in that exponential.
    """
    nu = curve.variance
    expected = np.convolve(curve.expected, [0.5, 0.5])
    with np.errstate(divide="ignore"):
        depth = -np.log(expected)
    rise = np.minimum(nu, np.maximum(depth, 1))  # of the paths that matter most
    log_mean = rise - rise**2 / (2 * nu)
    unseen = np.exp(log_mean - depth) * gammainc(order + 1, nu / 2) * (1 + rise**2 / nu)
    below = erfcx((nu - rise) / np.sqrt(2 * nu)) / 2  # ⟨eˣ⟩ over the paths that stay under the wall, over e^log_mean
    return _spread(unseen, curve.distances, np.logaddexp), np.where(rise < nu, log_mean + np.log(below) + 1, np.inf)


def _spread(errors: Floats, distances: Floats, join: np.ufunc) -> Floats:
    """Let each error reach its neighbours, falling by e a correlation time. A loop's term has zeros; its error none."""
    logs = np.log(errors + 1e-300)
    ahead = join.accumulate(logs + distances) - distances
    return np.exp(np.maximum(ahead, join.accumulate((logs - distances)[::-1])[::-1] + distances))


def _mesh_error(coarse: Spline, fine: Spline, terms: Floats) -> Floats:
    """From the change on halving. The loops' own steps err by as much as they miss the Gaussian variance."""
    edges, variance = fine.mesh.edges, fine.variance
    shift = np.append(fine.cubics[:, 0], fine.cubics[-1].sum()) - coarse.at(edges)
    spread = variance - coarse.mesh.interpolated(coarse.variance[:, None], edges)[:, 0]
    missed = abs(terms[:, 1, 0] / variance - 1)
    corrections = discrepancy(terms[:, 0, 0], terms[:, 1, 1], variance)
    error = discrepancy(shift, spread, variance) / GAIN + LINES * missed * corrections
    return _spread(error, fine.distances, np.maximum)

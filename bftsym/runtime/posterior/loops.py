"""Method "loops": the expansion about the whole ML curve, through the generated code."""

import math
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.ml import SLACK, MLCurve
from bftsym.runtime.posterior.marginals import Marginals, Query, discrepancy
from bftsym.runtime.posterior.quantiles import CornishFisher
from bftsym.runtime.posterior.refinement import Level, coarse_curve, converge

MARGIN = 1.5  # the first omitted loop stands for all of them


@dataclass(frozen=True, eq=False)
class Series:
    """Each loop's term in the cumulants of x, as (times, cumulants, loops), and in the log evidence."""

    curve: MLCurve
    ml: Floats
    terms: Floats
    evidence_terms: Floats
    mesh_error: Floats
    mesh_evidence_error: float

    def cumulants(self, order: int) -> Floats:
        return dot(self.terms[:, :, :order], np.ones(order))

    def log_mean_rate(self, order: int) -> Floats:
        """ln⟨eˣ⟩ = Σ κₙ/n!."""
        return dot(self.cumulants(order), [1 / math.factorial(n + 1) for n in range(self.terms.shape[1])])


def expand(module: ModuleType, curve: MLCurve, offsets: Floats) -> tuple[Floats, Floats]:
    """The terms of the cumulants and of the log evidence, on this curve's own mesh."""
    terms, evidence = module.expand(curve.sigma, curve.mesh.edges, curve.weights, offsets, step=SLACK * curve.step)
    evidence[0] += curve.log_weight()
    return terms, evidence


def loop_series(query: Query, sigma: float, order: int, start: MLCurve | None = None) -> Series:
    """The loops through `order`, and the next one for the error, on a mesh that meets the tolerance."""

    def solve(curve: MLCurve, loops: int = order + 1) -> Level[tuple[Floats, Floats]]:
        # Meshes are compared on the first loop, the only one that the coarser can carry at its own step.
        ml, (terms, evidence) = curve.at(query.offsets), expand(query.loops(loops), curve, query.offsets)
        return Level(ml, ml + terms[:, 0, 0], terms[:, 1, 0], ml, evidence[0], (terms, evidence))

    coarse = coarse_curve(query.data, sigma, query.tol, start)
    curve, level, error, evidence_error = converge(query, coarse, solve(coarse, 1), solve)
    return Series(curve, level.ml, *level.detail, error, evidence_error)


def deepened(query: Query, series: Series, order: int) -> Series:
    """The same series on the same mesh, carried to a higher order."""
    terms, evidence = expand(query.loops(order + 1), series.curve, query.offsets)
    return replace(series, terms=terms, evidence_terms=evidence)


def truncated(series: Series, order: int) -> Marginals:
    """Sum the series through `order`. Where that gives no positive variance, it has diverged: keep its first loop."""
    cumulants, log_mean_rate = series.cumulants(order), series.log_mean_rate(order)
    first, omitted = series.terms[:, :, 0], series.terms[:, :, order]
    error = MARGIN * discrepancy(omitted[:, 0], omitted[:, 1], first[:, 1]) + series.mesh_error
    diverged = ~(cumulants[:, 1] > 0)
    warnings: tuple[str, ...] = ()
    if diverged.any():
        cumulants[diverged], log_mean_rate[diverged] = first[diverged], series.log_mean_rate(1)[diverged]
        error[diverged] = np.fmax(error[diverged], 1.0)
        warnings = (f"order {order} gives a negative variance at some times, so order 1 is reported there",)
    cumulants[:, 0] += series.ml
    if order == 2:  # the band gains from the fourth cumulant, which starts at the next loop
        cumulants[:, 3] = np.where(diverged, 0, omitted[:, 3])
    known = np.zeros((series.ml.size, 5 if order >= 4 else 4))
    known[:, : cumulants.shape[1]] = cumulants[:, : known.shape[1]]
    with np.errstate(over="ignore"):
        rate = np.exp(series.ml + log_mean_rate)
    return Marginals(
        ml=series.ml,
        mean=known[:, 0],
        variance=known[:, 1],
        third_cumulant=known[:, 2],
        rate=rate,
        distribution=CornishFisher(known),
        error=error,
        log_evidence=float(series.evidence_terms[:order].sum()),
        evidence_error=float(series.evidence_terms[order]) + series.mesh_evidence_error,
        method="loops",
        order=order,
        warnings=warnings,
    )

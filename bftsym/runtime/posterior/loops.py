"""Method "loops": the expansion about the whole ML curve, through the generated code, for many sigmas at once."""

import math
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.curves import Curves, Family
from bftsym.runtime.curve.ml import MAX_CELL_STEPS
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.interpolation import across
from bftsym.runtime.posterior.marginals import Marginals, Query, discrepancy
from bftsym.runtime.posterior.quantiles import CornishFisher
from bftsym.runtime.posterior.refinement import Level, converge

OMITTED_LOOPS_FACTOR = 1.5  # the first omitted loop stands for all of them
# Times the largest variance: a bound on one loop over the one before, which is near 0.15 times it.
LOOP_RATIO_BOUND = 0.5
MAX_BOUNDED_VARIANCE = 1.3  # times √tol: below it, that bound takes under a fifth of tol
# Cells to an output time, up to which the terms are interpolated between edges.
CELLS_PER_OUTPUT, MAX_CELLS_PER_OUTPUT = 0.75, 1.6
SINGLE_CELLS_PER_OUTPUT = 1 / 16  # the same for one sigma: its cells are longer against τ than those of a family
# Of very many output times, so many to a cell are enough to compare two meshes.
COMPARED_PER_CELL, FEWEST_COMPARED_TIMES = 3, 10_000
MIN_WIDTH_RATIO = 1e-3  # a cell this much shorter than its neighbour would spoil a cubic


@dataclass(frozen=True, eq=False)
class Series:
    """Each loop's term in the cumulants of x, as (cumulants, loops, sigmas, times), and in the log evidence."""

    curves: Family
    ml: Floats
    terms: Floats
    evidence_terms: Floats  # (sigmas, loops)
    mesh_error: Floats
    mesh_evidence_error: Floats
    ratio: Floats | None = None  # for each sigma, a bound on the loop after the last, over that last

    def loop(self, order: int) -> tuple[Floats, Floats]:
        """The terms of the loop after `order`, in the cumulants and in the evidence."""
        if self.ratio is None or order < self.terms.shape[1]:
            return self.terms[:, order], self.evidence_terms[:, order]
        return self.ratio[:, None] * self.terms[:, -1], self.ratio * self.evidence_terms[:, -1]

    def only(self, members: np.ndarray) -> "Series":
        curves = replace(self.curves, sigma=self.curves.sigma[members], nodes=self.curves.nodes[members])
        rest = self.evidence_terms[members], self.mesh_error[members], self.mesh_evidence_error[members]
        return Series(curves, self.ml[members], self.terms[:, :, members], *rest)


@dataclass(frozen=True, eq=False)
class Sum:
    """A series cut off at an order."""

    series: Series
    order: int
    cumulants: Floats  # of s, as (4 or 5, sigmas, times)
    rate: Floats
    error: Floats
    diverged: np.ndarray  # for each sigma, whether the first loop stands in somewhere
    omitted: Floats  # the next loop of the cumulants
    evidence_error: Floats

    def marginals(self) -> list[Marginals]:
        negative = (f"order {self.order} gives a negative variance at some times, so order 1 is reported there",)
        evidences = self.series.evidence_terms[:, : self.order].sum(axis=1).tolist()
        return [
            Marginals(
                ml=self.series.ml[member],
                mean=self.cumulants[0, member],
                variance=self.cumulants[1, member],
                third_cumulant=self.cumulants[2, member],
                rate=self.rate[member],
                distribution=CornishFisher(self.cumulants[:, member]),
                error=self.error[member],
                log_evidence=evidences[member],
                evidence_error=evidence_error,
                method="loops",
                order=self.order,
                warnings=negative if self.diverged[member] else (),
            )
            for member, evidence_error in enumerate(self.evidence_error.tolist())
        ]


def expand(module: ModuleType, curves: Curves[Any], offsets: Floats) -> tuple[Floats, Floats]:
    """The terms of the cumulants and of the log evidence, as in a `Series`, on the curves' own mesh."""
    mesh = curves.mesh
    sigmas = np.array(curves.sigma, dtype=np.float64, ndmin=1)
    crowded = (
        offsets.size * min(CELLS_PER_OUTPUT * (sigmas.size - 1) + SINGLE_CELLS_PER_OUTPUT, MAX_CELLS_PER_OUTPUT)
        > mesh.cells
        > 2
    )
    few = across(offsets, mesh.edges) if crowded and _smooth(mesh.widths, mesh.subgrid[1]) else None
    weights, times = curves.weights.reshape(-1, mesh.cells, 3), offsets if few is None else few.times
    terms, evidence = module.LOOPS.terms(sigmas, mesh.edges, weights, times, MAX_CELL_STEPS * curves.step)
    evidence[:, 0] += curves.log_weight()
    return terms if few is None else few.spread(terms), evidence


@kernel
def _smooth(widths: Floats, exposures: Floats) -> bool:
    """Whether the terms change smoothly from edge to edge. Halving the mesh then measures the cubics' error too."""
    for cell in range(widths.size):
        ratio = widths[cell] / widths[max(cell - 1, 0)]
        if not (exposures[cell] > 0 and MIN_WIDTH_RATIO < ratio < 1 / MIN_WIDTH_RATIO):
            return False
    return True


def loop_series(query: Query, coarse: Family, order: int, shares: Any = 1.0, thrifty: bool = False) -> Series:
    """The loops through `order`, and the next one for the error, on a mesh that meets these shares of the tolerance.

    If `thrifty`, a bound stands for that next one where the variance is so small that it cannot matter.
    """
    stride = max(query.offsets.size // max(COMPARED_PER_CELL * coarse.mesh.cells, FEWEST_COMPARED_TIMES), 1)
    probed = replace(query, offsets=np.ascontiguousarray(query.offsets[::stride]))

    def solve(curves: Family, loops: int, offsets: Floats = probed.offsets) -> Level[tuple[Floats, Floats]]:
        # Meshes are compared on the first loop, the only one that the coarser can carry at its own step.
        ml, (terms, evidence) = curves.at(offsets), expand(query.loops(loops), curves, offsets)
        return Level(ml, ml + terms[0, 0], terms[1, 0], ml, evidence[:, 0], (terms, evidence))

    first, lowest = solve(coarse, 1), coarse.node_rates.min(axis=1) * coarse.mesh.data.mean_exposure
    largest = np.maximum(first.variance.max(axis=1), coarse.sigma / (2 * np.sqrt(lowest)))  # the times may miss a dip
    bounded = thrifty and (largest < MAX_BOUNDED_VARIANCE * np.sqrt(query.tol * shares)).all()
    loops = order if bounded else order + 1
    curves, level, error, evidence_error = converge(
        probed, coarse, first, partial(solve, loops=loops if stride == 1 else 1), shares
    )
    if stride > 1:
        level, after = solve(curves, loops, query.offsets), np.concatenate([error[:, 1:], error[:, -1:]], axis=1)
        error = np.maximum(error, after).repeat(stride, axis=1)[:, : query.offsets.size]
    return Series(
        curves, level.ml, *level.detail, error, evidence_error, LOOP_RATIO_BOUND * largest if bounded else None
    )


def deepened(query: Query, series: Series, order: int) -> Series:
    """The same series on the same mesh, carried to a higher order."""
    terms, evidence = expand(query.loops(order + 1), series.curves, query.offsets)
    return replace(series, terms=terms, evidence_terms=evidence)


def truncated(series: Series, order: int) -> Sum:
    """Sum the series through `order`."""
    (omitted, evidence), terms = series.loop(order), np.ascontiguousarray(series.terms)
    sums, omitted = np.zeros((max(len(terms), 4), *series.ml.shape)), np.ascontiguousarray(omitted)
    rate, error, diverged = np.empty(series.ml.shape), series.mesh_error.copy(), np.zeros(len(series.ml), np.bool_)
    _sum(terms, order, omitted, series.ml, sums, rate, error, diverged)
    with np.errstate(over="ignore"):
        np.exp(rate, out=rate)
    if order == 2 and len(omitted) > 3:  # the band gains from the fourth cumulant, which starts at the next loop
        sums[3] = np.where(error < 1, omitted[3], 0)
    known = sums[: 5 if order >= 4 else 4]
    return Sum(series, order, known, rate, error, diverged, omitted, evidence + series.mesh_evidence_error)


@kernel
def _sum(
    terms: Floats, order: int, omitted: Floats, ml: Floats, sums: Floats, log_rate: Floats, error: Floats,
    diverged: np.ndarray,
) -> None:  # fmt: skip
    """The cumulants of s, ln⟨eˢ⟩ = Σ κₙ/n!, and what the omitted loops add to the error.

    Where the sum gives no positive variance, it has diverged, and its first loop stands in.
    """
    cumulants, _, members, times = terms.shape
    for member in range(members):
        for n in range(cumulants):
            for loop in range(max(n - 1, 0), order):  # cumulant n + 1 starts at loop n
                for time in range(times):
                    sums[n, member, time] += terms[n, loop, member, time]
        for time in range(times):
            own = discrepancy(omitted[0, member, time], omitted[1, member, time], terms[1, 0, member, time])
            error[member, time] += OMITTED_LOOPS_FACTOR * own
        for time in range(times):
            if not sums[1, member, time] > 0:
                diverged[member], error[member, time] = True, error[member, time] if error[member, time] > 1 else 1.0
                for n in range(cumulants):
                    sums[n, member, time] = terms[n, 0, member, time]
        for time in range(times):
            log_rate[member, time] = sums[0, member, time] = sums[0, member, time] + ml[member, time]
        for n in range(1, cumulants):
            factor = 1 / math.gamma(n + 2)
            for time in range(times):
                log_rate[member, time] += factor * sums[n, member, time]

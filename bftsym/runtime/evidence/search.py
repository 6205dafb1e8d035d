"""Sigma's posterior under a flat prior: its mode, its spread and its curve.

A broad one is scanned on one mesh. For any other, a search climbs each peak in y = ln cosh u, with u as in `grid`.
"""

import math
from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve, refined
from bftsym.runtime.curve.spline import Spline
from bftsym.runtime.evidence.grid import CURVE_POINTS, DEPTH, PER_WIDTH, WIDEST_SPACING, Grid, normalised
from bftsym.runtime.evidence.guess import guess
from bftsym.runtime.evidence.log_evidence import Evidence
from bftsym.runtime.evidence.peaks import Peak, climb
from bftsym.runtime.evidence.scan import MODE_TOL, scan
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.exact_plan import OutOfReach

ORDERS = (2, 4, None)  # of the evidence, cheapest first
CLIMBS = 0.1, 0.05, 0.05  # first steps in y; a climb that changed its mesh starts again from its peak
NARROW = 0.05  # below this width in ln σ, the curve is drawn from its peak alone


@dataclass(frozen=True, eq=False)
class SigmaPosterior:
    mode: float
    sd: float
    sigmas: Floats
    density: Floats
    grid: Grid | None  # None where the posterior is narrow and no grid was asked for
    ml: MLCurve | Spline  # at the mode, on a coarse mesh
    warnings: tuple[str, ...]
    log_evidence: float  # at the mode


def sigma_posterior(data: Observations, need_grid: bool) -> SigmaPosterior:
    """Search for the evidence's highest peak, with as many loops as that takes."""
    if data.times[-1] <= data.intervals[0, 0] and data.spread is None:
        raise ValueError("every event lies at the very start of the window, which does not bound sigma; give sigma")
    evidence = Evidence(data, ORDERS[0])
    rough = guess(data, evidence.scale)
    if found := scan(data, rough):
        grid, curve, height = found
        return SigmaPosterior(curve.sigma, grid.sd(), *grid.curve(), grid, curve, (), height)
    starts = [evidence.position_of(sigma) for sigma in rough.peaks()]
    result = None
    for order in ORDERS:
        evidence = evidence if order == evidence.order else Evidence(data, order)
        try:
            peaks = _peaks(evidence, starts)
            if _converged(evidence, peaks[0]):
                return _describe(evidence, peaks, need_grid, ())
        except OutOfReach as limit:
            if result is None:
                raise
            return _describe(*result, need_grid, (f"sigma rests on a series that converges poorly here, and {limit}",))
        result, starts = (evidence, peaks), [peak.position for peak in peaks]
    raise AssertionError("the exact evidence omits nothing")


def _converged(evidence: Evidence, peak: Peak) -> bool:
    """Whether the omitted loops leave the peak in place. They grow about as σ³, and move it by slope over curvature."""
    leverage = 3 * peak.width**2
    if peak.width > NARROW:
        return leverage * evidence.omitted(evidence.sigma_at(peak.position + peak.width)) <= MODE_TOL
    if leverage * evidence.last_loop <= 10 * MODE_TOL:  # then ν is so small that the next is under a tenth of it
        return True
    return leverage * evidence.omitted(evidence.sigma_at(peak.position)) <= MODE_TOL


def _peaks(evidence: Evidence, starts: list[float]) -> list[Peak]:
    """The peaks that carry weight, highest first."""
    found = []
    for start in starts:
        for step in CLIMBS:
            evidence.curve(evidence.sigma_at(start))
            meshes = evidence.meshes
            peak = climb(lambda y: evidence(evidence.sigma_at(y)), start, step, MODE_TOL)
            if evidence.meshes == meshes:
                break
            start = peak.position
        found.append(peak)
    found.sort(key=lambda peak: -peak.height)
    return [peak for peak in found if peak.height + peak.position > found[0].height + found[0].position - DEPTH]


def _describe(evidence: Evidence, peaks: list[Peak], need_grid: bool, warnings: tuple[str, ...]) -> SigmaPosterior:
    best = peaks[0]
    mode = evidence.sigma_at(best.position)
    rough = evidence.curve(mode)
    ml = refined(rough, solved=True)
    alone = all(abs(peak.position - best.position) < best.width for peak in peaks)
    if best.width < NARROW and best.position > 1 and alone and not need_grid:
        z = np.linspace(-5, 5, CURVE_POINTS)
        sigmas = evidence.scale * np.sqrt(np.expm1(2 * (best.position + best.width * z)))
        return SigmaPosterior(
            mode, mode * best.width, *normalised(sigmas, -(z**2) / 2), None, ml, warnings, best.height
        )
    grid = _grid(evidence, peaks)
    return SigmaPosterior(mode, grid.sd(), *grid.curve(), grid, ml, warnings, best.height)


def _grid(evidence: Evidence, peaks: list[Peak]) -> Grid:
    spacing = min(WIDEST_SPACING, *(PER_WIDTH * peak.width for peak in peaks))
    grid, top = Grid(evidence.scale, spacing, {}), -math.inf
    for peak in peaks:
        centre = round(math.acosh(math.exp(peak.position)) / spacing)
        for direction in (1, -1):
            node = centre
            while node >= 0:
                if node not in grid.log_evidence:
                    grid.log_evidence[node] = evidence(grid.sigma(node))
                log_density = grid.log_evidence[node] + math.log(math.cosh(spacing * node))
                top = max(top, log_density)
                if not log_density > top - DEPTH:
                    break
                node += direction
    return grid

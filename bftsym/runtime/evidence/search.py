"""Sigma's posterior, under any prior and for any data: its mode, its spread and its curve.

A broad one is scanned on one mesh. For any other, a search climbs each peak in y = ln cosh u, as in `Axis`.
"""

import math
from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.evidence.grid import CURVE_POINTS, GRID_DEPTH, SPACING_PER_WIDTH, WIDEST_SPACING, Grid, normalised
from bftsym.runtime.evidence.peaks import Peak, climb
from bftsym.runtime.evidence.scan import scan
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.solvers.solver import Curve, Evidence, Solver

MODE_TOL = 3e-4  # in y
CLIMB_STEPS = 0.1, 0.05, 0.05  # first steps in y; a climb that changed its mesh starts again from its peak
NORMAL_PEAK_WIDTH = 0.05  # below this width in y, the curve is drawn from its peak alone
PEAK_HEIGHT_TOL = 0.05  # nats by which a node of the grid may pass the peak, as the mesh changes
# Of the mean root: below it, sigma's own density is drawn flat, lest its spike at 0 dwarf the peak.
FLATTENED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class SigmaPosterior:
    curve: Curve  # at the mode, on a coarse mesh
    log_evidence: float  # there
    sd: float
    roots: Floats  # of sigma, in which its prior is flat
    density: Floats  # of those
    grid: Grid | None  # None where the posterior is narrow and no grid was asked for
    warnings: tuple[str, ...] = ()

    @property
    def mode(self) -> float:
        return float(self.curve.sigma)

    def of_sigma(self, power: int) -> tuple[Floats, Floats]:
        """Sigmas and their own density. Past the first power that is infinite at 0, so the mass there is spread."""
        if power == 1:
            return self.roots, self.density
        roots, masses = self.roots, np.diff(self.roots) * (self.density[1:] + self.density[:-1]) / 2
        density = self.density / (power * np.maximum(roots, roots[1] - roots[0]) ** (power - 1))
        if first := int(np.searchsorted(roots, FLATTENED_SHARE * dot(masses, roots[1:]))):
            density[:first] = masses[:first].sum() / roots[first] ** power
        return normalised(roots**power, np.log(density + 1e-300))


def sigma_posterior(solver: Solver, need_grid: bool) -> SigmaPosterior:
    """Search for the evidence's highest peak, with as many loops as that takes, or else with no expansion."""
    rough = solver.guess()
    if found := scan(solver, rough):
        return SigmaPosterior(found.curve, found.log_evidence, found.grid.sd(), *found.grid.curve(), found.grid)
    starts, result = [solver.axis.position(sigma) for sigma in rough.peaks()], None
    for order in (*solver.orders, None):
        evidence = solver.evidence(order)
        try:
            peaks = _peaks(solver, evidence, starts)
            if order is None or solver.is_last(order) or _converged(solver, evidence, peaks[0]):
                return _describe(solver, evidence, peaks, need_grid, ())
        except OutOfReach as limit:
            if result is None:
                raise
            caveat = f"sigma rests on a series that converges poorly here, and {limit}"
            return _describe(solver, *result, need_grid, (caveat,))
        result, starts = (evidence, peaks), [peak.position for peak in peaks]
    raise AssertionError("the exact evidence omits nothing")


def _converged(solver: Solver, evidence: Evidence, peak: Peak) -> bool:
    """Whether the omitted loops leave the peak in place. They grow about as σ³, and move it by slope over curvature."""
    allowed = solver.mode_tol / (3 * peak.width**2)
    if peak.width > NORMAL_PEAK_WIDTH:
        return evidence.omitted(solver.axis.sigma_at(peak.position + peak.width)) <= allowed
    if evidence.last_loop <= 10 * allowed:  # then ν is so small that the next is under a tenth of it
        return True
    return evidence.omitted(solver.axis.sigma_at(peak.position)) <= allowed


def _peaks(solver: Solver, evidence: Evidence, starts: list[float]) -> list[Peak]:
    """The peaks that carry weight, highest first."""
    found, sigma_at = [], solver.axis.sigma_at
    for start in reversed(starts):  # the likeliest last, whose mesh the evidence then still holds
        for step in CLIMB_STEPS:
            evidence.curve(sigma_at(start))
            meshes = evidence.meshes
            peak = climb(lambda y: evidence(sigma_at(y)), start, step, MODE_TOL)
            if evidence.meshes == meshes:
                break
            start = peak.position
        found.append(peak)
    found.sort(key=lambda peak: -peak.height)
    best, *others = found
    return [best, *(peak for peak in others if peak.height + peak.position > best.height + best.position - GRID_DEPTH)]


def _describe(
    solver: Solver, evidence: Evidence, peaks: list[Peak], need_grid: bool, warnings: tuple[str, ...]
) -> SigmaPosterior:
    best, axis = peaks[0], solver.axis
    curve = solver.refined(evidence.curve(float(axis.sigma_at(best.position))))
    alone = all(abs(peak.position - best.position) < best.width for peak in peaks)
    if best.width < NORMAL_PEAK_WIDTH and best.position > 1 and alone and not need_grid:
        z = np.linspace(-5, 5, CURVE_POINTS)
        density = normalised(axis.root(axis.sigma_at(best.position + best.width * z)), -(z**2) / 2)
        return SigmaPosterior(curve, best.height, axis.power * curve.sigma * best.width, *density, None, warnings)
    grid = _grid(solver, evidence, peaks)
    node = max(grid.log_evidence, key=grid.log_evidence.__getitem__)
    if (
        grid.log_evidence[node] > best.height + PEAK_HEIGHT_TOL
    ):  # the climbs stopped on a lower peak, or on the plateau at 0
        higher = _peaks(solver, evidence, [axis.position(grid.sigma(node))])[0]
        if higher.height > best.height + PEAK_HEIGHT_TOL:
            return _describe(solver, evidence, [higher, *peaks], need_grid, warnings)
    return SigmaPosterior(curve, best.height, grid.sd(), *grid.curve(), grid, warnings)


def _grid(solver: Solver, evidence: Evidence, peaks: list[Peak]) -> Grid:
    spacing = min(WIDEST_SPACING, *(SPACING_PER_WIDTH * peak.width for peak in peaks))
    grid, top = Grid(solver.axis, spacing, {}), -math.inf
    for peak in peaks:
        centre = round(math.acosh(math.exp(peak.position)) / spacing)
        for direction in (1, -1):
            node = centre
            while node >= 0:
                if node not in grid.log_evidence:
                    grid.log_evidence[node] = evidence(grid.sigma(node))
                log_density = grid.log_evidence[node] + math.log(math.cosh(spacing * node))
                top = max(top, log_density)
                if not log_density > top - GRID_DEPTH:
                    break
                node += direction
    return grid

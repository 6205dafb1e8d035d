"""Sigma's posterior under a flat prior: its mode, its spread and its curve.

The evidence is a smooth function of σ², which changes on the scale `a` of `Evidence` near 0, and with ln σ far above
it. So with σ = a sinh u, the search runs in y = ln cosh u, and sums run over an even grid in u, where the trapezoid
rule converges exponentially.
"""

import math
from dataclasses import dataclass

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve, refined
from bftsym.runtime.curve.spline import Spline
from bftsym.runtime.evidence.guess import likely_sigmas
from bftsym.runtime.evidence.log_evidence import Evidence
from bftsym.runtime.evidence.peaks import Peak, climb
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.exact_plan import OutOfReach

ORDERS = (2, 4, None)  # of the evidence, cheapest first
MODE_TOL = 3e-4  # in ln σ
NARROW = 0.05  # below this width in ln σ, the curve is drawn from its peak alone
DEPTH = 18.0  # the grid ends where the log density has fallen this far
CURVE_POINTS = 201


@dataclass(frozen=True, eq=False)
class Grid:
    """The log evidence at σ = scale × sinh(spacing × k), for whole k ≥ 0 wherever the posterior has weight."""

    scale: float
    spacing: float
    log_evidence: dict[int, float]

    def sigma(self, node: int) -> float:
        return self.scale * math.sinh(self.spacing * node)

    def weights(self) -> dict[int, float]:
        top = max(self.log_evidence.values())
        raw = {
            node: math.exp(value - top) * math.cosh(self.spacing * node) * (1 if node else 0.5)
            for node, value in sorted(self.log_evidence.items())
        }
        total = sum(raw.values())
        return {node: weight / total for node, weight in raw.items()}

    def sd(self) -> float:
        sigmas, weights = np.array([(self.sigma(node), weight) for node, weight in self.weights().items()]).T
        return math.sqrt(weights @ (sigmas - weights @ sigmas) ** 2)

    def curve(self) -> tuple[Floats, Floats]:
        """The density of sigma, interpolated by cubics in its logarithm."""
        heavy = [node for node, weight in self.weights().items() if weight > 1e-5]
        first, last = max(heavy[0] - 1, 0), heavy[-1] + 1
        floor = min(self.log_evidence.values())
        logs = np.array([self.log_evidence.get(abs(node), floor) for node in range(first - 1, last + 3)])
        position = np.linspace(0, last - first, max(CURVE_POINTS, 4 * (last - first)))
        i, u = position.astype(int) + 1, position % 1
        inner = (u + 1) * (u - 2) * ((u - 1) * logs[i] - u * logs[i + 1]) / 2
        values = inner + u * (u - 1) * ((u + 1) * logs[i + 2] - (u - 2) * logs[i - 1]) / 6
        return normalised(self.scale * np.sinh(self.spacing * (first + position)), values)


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
    starts = [math.log1p((sigma / evidence.scale) ** 2) / 2 for sigma in likely_sigmas(data, evidence.scale)]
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
        for step in (0.1, 0.05, 0.05):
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
    ml = refined(rough)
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
    spacing = min(0.25, *(0.8 * peak.width for peak in peaks))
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


def normalised(sigmas: Floats, log_density: Floats) -> tuple[Floats, Floats]:
    density = np.exp(log_density - log_density.max())
    return sigmas, density / ((density[1:] + density[:-1]) @ np.diff(sigmas) / 2)

"""Events under any prior but the paper's: the general solver, on sites that stand for the cells of a mesh."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.links import rescaled
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals, Request, discrepancy
from bftsym.runtime.posterior.refinement import MAX_HALVINGS, MESH_TOL_SHARE
from bftsym.runtime.sites.laplace import Laplace, laplace
from bftsym.runtime.sites.mesh import Cells, cells_for
from bftsym.runtime.sites.newton import ROUGH_DECREMENT_TOL
from bftsym.runtime.solvers.general import SiteCurve, SiteSolver
from bftsym.runtime.solvers.guess import guess
from bftsym.runtime.solvers.log_evidence import scale_of
from bftsym.runtime.solvers.solver import Guess, Unbounded

SEARCH_STEP = 1.2  # the longest cell, in τ, of a mesh for the search, whose halves usually meet the usual tolerance
MESH_SPEED_RANGE = 1.25  # a mesh serves speeds up to so many times its own
CORRECTIONS_SHARE = 0.3  # of the tolerance
LINES_PER_GRAPH = 3  # in a graph of the first corrections, each of which is off as the Gaussian variance is
MAX_SITE_CELLS = 3_000_000
MAX_SPEED = 1e3  # the mean time between events over τ; past it, round-off in s* exceeds the solver's precision
MAX_SEARCHED_SPEED = 50.0  # the same in a search; past it, the series makes false peaks in the evidence
# The Brownian τ over that of a path with a slope, on the same data: 0.63 to 0.77 on the benchmarks.
SMOOTH_SPEED_RATIO = 0.7
RICHARDSON_FACTORS = {
    1: 2.5,
    2: 5.0,
    3: 5.0,
}  # by the prior's degree: the change on halving the cells, over the error that is left


class Levels(NamedTuple):
    coarse: Laplace  # on the first mesh that serves the corrections
    fine: Laplace
    errors: Floats  # of that, for each sigma and output time
    evidence_errors: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshSolver(SiteSolver):
    """Its own `sites` are those on which the other parameters were fitted. A family's `sigma` is that of its mesh."""

    data: Observations

    @cached_property
    def largest_sigma(self) -> float:
        return float(self.process.sigma_for(MAX_SPEED * max(self.data.count, 1) / self.observed_time, self.information))

    @property
    def largest_tried(self) -> float:
        return float(self.largest_sigma * (MAX_SEARCHED_SPEED / MAX_SPEED) ** self.process.degree)

    def guess(self) -> Guess:
        rough = guess(self.data, scale_of(self.data))
        speeds = rough.sigmas * math.sqrt(self.information) * (SMOOTH_SPEED_RATIO if self.process.degree > 1 else 1)
        return Guess(self.process.sigma_for(speeds, self.information), rough.log_likelihood)

    def family(self, sigmas: Floats, heavy: float, near: SiteCurve | None) -> SiteCurve | None:
        if sigmas[-1] > self.largest_tried:
            return None
        if near is None or not (self.serves(near, heavy) and self.serves(replace(near, sigma=heavy), near.sigma, 2)):
            near = self._meshed(heavy, SEARCH_STEP, near)
        return replace(near, curves=self.solved(sigmas, near.curves, near.cells.sites))

    def serves(self, family: SiteCurve, sigma: float, times: int = 1) -> bool:
        least = float(self.axis.sigma(1.0))
        return bool(sigma <= max(family.sigma, least) * MESH_SPEED_RANGE ** (times * self.process.degree))

    def one(self, sigma: float, near: SiteCurve | None) -> SiteCurve:
        found = self.family(np.array([sigma]), sigma, near)
        assert found is not None
        return found

    def curve(self, sigma: float, tol: float, near: SiteCurve | None = None) -> SiteCurve:
        if sigma > self.largest_sigma:
            raise Unbounded(self.too_large(sigma))
        return near or self.member(self._meshed(sigma, SEARCH_STEP, None), sigma)

    def ml(self, curve: SiteCurve, request: Request) -> Floats:
        fine = self._converged(request, np.array([curve.sigma]), np.ones(1), curve).fine
        return fine.ml[0, fine.wanted]

    def at_sigma(self, request: Request, curve: SiteCurve, method: str) -> Marginals:
        return self._at_sigmas(request, np.array([curve.sigma]), np.ones(1), method, curve)[0]

    def _at_sigmas(
        self, request: Request, sigmas: Floats, shares: Floats, method: str, near: SiteCurve | None
    ) -> list[Marginals]:
        """Laplace's approximation is from the finest mesh. The corrections are small, so a coarser one serves them."""
        coarse, fine, errors, shifts = self._converged(request, sigmas, shares, near)
        rest = 1 - np.minimum(errors.max(axis=1) / (request.tol * shares), MESH_TOL_SHARE)
        found = self._marginals(request, coarse.curves, shares * rest, method)
        moves, ratios = (
            fine.ml[:, fine.wanted] - coarse.ml[:, coarse.wanted],
            fine.sd[:, fine.wanted] / coarse.sd[:, coarse.wanted],
        )
        results = []
        for curve, own in enumerate(found):
            variance = coarse.sd[curve, coarse.wanted] ** 2
            corrections = discrepancy(own.mean - own.ml, own.variance - variance, variance)
            error = own.error + errors[curve] + LINES_PER_GRAPH * abs(ratios[curve] ** 2 - 1) * corrections
            evidence = own.log_evidence + fine.log_evidence[curve] - coarse.log_evidence[curve]
            results.append(
                replace(
                    rescaled(own, moves[curve], ratios[curve]),
                    error=error,
                    log_evidence=float(evidence),
                    evidence_error=own.evidence_error + shifts[curve],
                )
            )
        return results

    def probes(self) -> Floats:
        return self.data.probes

    def unobserved(self, offsets: Floats) -> Any:
        return self.data.unobserved(offsets)

    def _converged(self, request: Request, sigmas: Floats, shares: Floats, near: SiteCurve | None) -> Levels:
        """Halve the cells until Laplace's approximation settles."""
        step, gain = SEARCH_STEP * min(request.tol / USUAL_TOL, 1) ** 0.3, RICHARDSON_FACTORS[self.process.degree]
        if near is None or near.cells.step > step or not self.serves(near, sigmas[-1]):
            near = self._meshed(float(sigmas[-1]), step, near)
        cells, fine = near.cells, laplace(self.solved(sigmas, near.curves, near.cells.sites), request.offsets)
        enough = None
        for _ in range(MAX_HALVINGS + 2):
            cells, coarse = cells.halved(), fine
            fine = laplace(self.solved(sigmas, coarse.curves, cells.sites), request.offsets)
            (ml, variance), before = ((own.ml[:, own.wanted], own.sd[:, own.wanted] ** 2) for own in (fine, coarse))
            change = np.zeros(fine.sd.shape)
            change[:, fine.wanted] = discrepancy(ml - before[0], variance - before[1], variance) / gain
            errors = fine.spread(change, add=False)[:, fine.wanted]  # two meshes can agree at one time by chance
            shifts = (fine.log_evidence - coarse.log_evidence) / gain
            felt = (
                LINES_PER_GRAPH * abs(before[1] / variance - 1) * np.sqrt(variance)
            )  # by corrections, which are about an sd
            enough = enough or (coarse if (felt.max(axis=1) < CORRECTIONS_SHARE * request.tol * shares).all() else None)
            met = (errors.max(axis=1) <= MESH_TOL_SHARE * request.tol * shares).all()
            if (
                met and (abs(shifts) <= request.evidence_tol * np.maximum(shares, 1)).all()
            ) or cells.count > MAX_SITE_CELLS:
                break
        return Levels(enough or coarse, fine, errors, shifts)

    def _meshed(self, sigma: float, step: float, near: SiteCurve | None) -> SiteCurve:
        """A rough curve, on cells that are at most `step` correlation times long for it."""
        memory = float(self.parameters.memory[0])
        cells: Cells = cells_for(self.data, self.process, sigma, memory, step)
        while True:
            near = SiteCurve(
                curves := self.solved(sigma, near, cells.sites, ROUGH_DECREMENT_TOL), sigma, self.duration, cells
            )
            gaussian = laplace(curves, cells.edges)
            finer = cells.refined(sigma, memory, gaussian.ml[0, gaussian.wanted], curves.s[0])
            if finer is cells:
                return near
            if (cells := finer).count > MAX_SITE_CELLS:
                raise Unbounded(
                    f"the {self.process.name} prior would need over {MAX_SITE_CELLS:,} cells at sigma = {sigma:g}"
                )

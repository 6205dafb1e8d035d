"""Events under any prior but the paper's: the general solver, on sites that stand for the cells of a mesh."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals, Request, discrepancy
from bftsym.runtime.posterior.refinement import MAX_HALVINGS, MESH_SHARE
from bftsym.runtime.sites.laplace import laplace
from bftsym.runtime.sites.mesh import Cells, cells_for
from bftsym.runtime.sites.newton import ROUGH
from bftsym.runtime.solvers.general import SiteCurve, SiteSolver
from bftsym.runtime.solvers.guess import guess
from bftsym.runtime.solvers.log_evidence import scale_of
from bftsym.runtime.solvers.solver import Guess, Unbounded

STEP = 1.3  # the longest cell, in τ, of a mesh for the search, whose halves usually meet the usual tolerance
SLACK = 1.25  # a mesh serves speeds up to so many times its own
MAX_CELLS = 3_000_000
FASTEST = 1e3  # the mean time between events over τ; past it, round-off in s* exceeds the solver's precision
SLOWER = 0.7  # the Brownian τ over that of a path with a slope, on the same data: 0.63 to 0.77 on the benchmarks
GAINS = {1: 2.5, 2: 7.0, 3: 7.0}  # by the prior's degree: the change on halving the cells, over the error that is left


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshSolver(SiteSolver):
    """Its own `sites` are those on which the other parameters were fitted. A family's `sigma` is that of its mesh."""

    data: Observations

    @cached_property
    def largest_sigma(self) -> float:
        return float(self.process.sigma_for(FASTEST * max(self.data.count, 1) / self.observed_time, self.information))

    def guess(self) -> Guess:
        rough = guess(self.data, scale_of(self.data))
        speeds = rough.sigmas * math.sqrt(self.information) * (SLOWER if self.process.degree > 1 else 1)
        return Guess(self.process.sigma_for(speeds, self.information), rough.log_likelihood)

    def family(self, sigmas: Floats, heavy: float, near: SiteCurve | None) -> SiteCurve | None:
        if sigmas[-1] > self.largest_sigma:
            return None
        if near is None or not (self.serves(near, heavy) and self.serves(replace(near, sigma=heavy), near.sigma, 2)):
            near = self._meshed(heavy, STEP, near)
        return replace(near, curves=self.solved(sigmas, near.curves, near.cells.sites))

    def serves(self, family: SiteCurve, sigma: float, times: int = 1) -> bool:
        least = float(self.axis.sigma(1.0))
        return bool(sigma <= max(family.sigma, least) * SLACK ** (times * self.process.degree))

    def one(self, sigma: float, near: SiteCurve | None) -> SiteCurve:
        found = self.family(np.array([sigma]), sigma, near)
        assert found is not None
        return found

    def curve(self, sigma: float, tol: float, near: SiteCurve | None = None) -> SiteCurve:
        if sigma > self.largest_sigma:
            raise Unbounded(self.too_large(sigma))
        return near or self.member(self._meshed(sigma, STEP, None), sigma)

    def ml(self, curve: SiteCurve, request: Request) -> Floats:
        return self._converged(request, np.array([curve.sigma]), np.ones(1), curve)[0].at(request.offsets)

    def at_sigma(self, request: Request, curve: SiteCurve, method: str) -> Marginals:
        return self._at_sigmas(request, np.array([curve.sigma]), np.ones(1), method, curve)[0]

    def _at_sigmas(
        self, request: Request, sigmas: Floats, shares: Floats, method: str, near: SiteCurve | None
    ) -> list[Marginals]:
        fine, errors, shifts = self._converged(request, sigmas, shares, near)
        rest = 1 - np.minimum(errors.max(axis=1) / (request.tol * shares), MESH_SHARE)
        found = self._marginals(request, fine.curves, shares * rest, method)
        return [
            replace(own, error=own.error + error, evidence_error=own.evidence_error + shift)
            for own, error, shift in zip(found, errors, shifts.tolist(), strict=True)
        ]

    def probes(self) -> Floats:
        return self.data.probes

    def unobserved(self, offsets: Floats) -> Any:
        return self.data.unobserved(offsets)

    def _converged(
        self, request: Request, sigmas: Floats, shares: Floats, near: SiteCurve | None
    ) -> tuple[SiteCurve, Floats, Floats]:
        """Halve the cells until Laplace's approximation settles. The curves, their errors, and their evidences'."""
        step, gain = STEP * min(request.tol / USUAL_TOL, 1) ** 0.3, GAINS[self.process.degree]
        if near is None or near.cells.step > step or not self.serves(near, sigmas[-1]):
            near = self._meshed(float(sigmas[-1]), step, near)
        cells, coarse = near.cells, laplace(self.solved(sigmas, near.curves, near.cells.sites), request.offsets)
        for _ in range(MAX_HALVINGS + 2):
            cells = cells.halved()
            fine = laplace(self.solved(sigmas, coarse.curves, cells.sites), request.offsets)
            (ml, variance), before = ((own.ml[:, own.wanted], own.sd[:, own.wanted] ** 2) for own in (fine, coarse))
            change = np.zeros(fine.sd.shape)
            change[:, fine.wanted] = discrepancy(ml - before[0], variance - before[1], variance) / gain
            errors = fine.spread(change, add=False)[:, fine.wanted]  # two meshes can agree at one time by chance
            shifts = (fine.curves.laplace - coarse.curves.laplace) / gain
            met = (errors.max(axis=1) <= MESH_SHARE * request.tol * shares).all()
            if (met and (abs(shifts) <= request.evidence_tol * np.maximum(shares, 1)).all()) or cells.count > MAX_CELLS:
                break
            coarse = fine
        return SiteCurve(fine.curves, float(sigmas[-1]), self.duration, cells), errors, shifts

    def _meshed(self, sigma: float, step: float, near: SiteCurve | None) -> SiteCurve:
        """A rough curve, on cells that are at most `step` correlation times long for it."""
        memory = float(self.parameters.memory[0])
        cells: Cells = cells_for(self.data, self.process, sigma, memory, step)
        while True:
            near = SiteCurve(curves := self.solved(sigma, near, cells.sites, ROUGH), sigma, self.duration, cells)
            gaussian = laplace(curves, cells.edges)
            finer = cells.refined(sigma, memory, gaussian.ml[0, gaussian.wanted], curves.s[0])
            if finer is cells:
                return near
            if (cells := finer).count > MAX_CELLS:
                raise Unbounded(
                    f"the {self.process.name} prior would need over {MAX_CELLS:,} cells at sigma = {sigma:g}"
                )

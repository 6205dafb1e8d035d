"""The tuned path: Poisson events under the paper's prior, in continuous time, at a cost that follows τ."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.axis import Axis
from bftsym.runtime.curve.curves import FAMILY_NEWTON_TOL, Family
from bftsym.runtime.curve.mesh import falls_long
from bftsym.runtime.curve.ml import MAX_PRIOR_VARIANCE, ROUGH_NEWTON_TOL, MLCurve, ml_curve, refined
from bftsym.runtime.model.prior import PAPERS
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.joint import markov_scores
from bftsym.runtime.posterior.loops import expand
from bftsym.runtime.posterior.marginals import Marginals, Query, Request, shipped_loops
from bftsym.runtime.posterior.methods import cheapest, marginals
from bftsym.runtime.posterior.refinement import coarse_curve, step_for
from bftsym.runtime.posterior.silence import breakpoints
from bftsym.runtime.solvers.guess import guess
from bftsym.runtime.solvers.log_evidence import EventEvidence, scale_of
from bftsym.runtime.solvers.solver import NO_TIMES, Guess, Solver, drift_tilt

FAMILY_STEP, FAMILY_SIGMA_RANGE = 0.52, 1.4  # of a family's mesh, in τ, at a sigma that may turn out so much larger
MAX_FAMILY_VALUES = 500_000  # sigmas × times, to bound the memory


class Scanned(NamedTuple):
    curves: Family
    start: MLCurve | None  # that the mesh was made for


class EventSolver(Solver):
    process, mode_tol = PAPERS, 3e-4

    def __init__(self, data: Observations) -> None:
        self.data, self.axis = data, Axis(scale_of(data))
        self.information, self.observed_time = data.count / data.observed_time, data.observed_time

    def guess(self) -> Guess:
        if self.data.times[-1] <= self.data.intervals[0, 0] and self.data.spread is None:
            raise ValueError("every event lies at the very start of the window, which does not bound sigma; give sigma")
        return guess(self.data, self.axis.scale)

    def first_loops(self, reaches_zero: bool) -> int:
        """Only a broad peak is easily moved; for another, `nu` often bounds the next loop."""
        return self.orders[0] + reaches_zero

    def family(self, sigmas: Floats, heavy: float, near: Scanned | None) -> Scanned | None:
        if sigmas[-1] ** 2 * self.data.duration > MAX_PRIOR_VARIANCE / 2:
            return None
        start = near and near.start
        if not (start and start.sigma / FAMILY_SIGMA_RANGE**2 < heavy < start.sigma * FAMILY_SIGMA_RANGE):
            start = ml_curve(self.data, max(float(heavy), self.axis.scale), FAMILY_STEP, precision=ROUGH_NEWTON_TOL)
        return Scanned(start.family(sigmas), start)

    def serves(self, family: Scanned, sigma: float) -> bool:
        return family.start is not None and sigma < family.start.sigma * FAMILY_SIGMA_RANGE

    def evidences(self, family: Scanned, order: int) -> Floats:
        return expand(shipped_loops(order), family.curves, NO_TIMES)[1]

    def member(self, family: Scanned, sigma: float) -> MLCurve:
        one = family.curves.family(np.array([sigma]))
        return MLCurve(one.mesh, sigma, one.step, one.nodes[0], one.subgrid_tol)

    def nu(self, family: Scanned, index: int) -> float:
        lowest = math.sqrt(family.curves.weights[index, :, 1].min())
        return float(family.curves.sigma[index] / (2 * lowest)) if lowest else math.inf

    def lean(self, family: Scanned) -> Scanned:
        return Scanned(replace(family.curves), None)

    def evidence(self, order: int | None) -> EventEvidence:
        return EventEvidence(self.data, order)

    def refined(self, curve: MLCurve) -> MLCurve:
        return refined(curve, FAMILY_NEWTON_TOL, solved=True)

    def curve(self, sigma: float, tol: float, near: MLCurve | None = None) -> MLCurve:
        return coarse_curve(self.data, sigma, tol, near)

    def ml(self, curve: MLCurve, request: Request) -> Floats:
        return coarse_curve(self.data, curve.sigma, request.tol, curve).halved().at(request.offsets)

    def at_sigma(self, request: Request, curve: MLCurve, method: str) -> Marginals:
        return marginals(Query(**vars(request), data=self.data), curve.sigma, method, curve)

    def at_sigmas(
        self, request: Request, shares: dict[float, float], method: str, near: Scanned | None
    ) -> dict[float, Marginals]:
        query, sigmas = Query(**vars(request), data=self.data), sorted(shares)
        if near is None or method != "auto":
            return {sigma: marginals(query.loosened(shares[sigma]), sigma, method) for sigma in sigmas}
        if len(sigmas) > 1 and len(sigmas) * query.offsets.size > MAX_FAMILY_VALUES:
            return {sigma: self.at_sigmas(request, {sigma: shares[sigma]}, method, near)[sigma] for sigma in sigmas}
        found = cheapest(query, near.curves.family(np.array(sigmas)), np.array([shares[sigma] for sigma in sigmas]))
        return dict(zip(sigmas, found, strict=True))

    def scores(self, sigma: float, offsets: Floats, variance: Floats, size: int, rng: np.random.Generator) -> Floats:
        return markov_scores(self.data, sigma, offsets, variance, size, rng)

    def probes(self) -> Floats:
        return self.data.probes

    def unobserved(self, offsets: Floats) -> Any:
        return self.data.unobserved(offsets)

    def reaches_far(self, offsets: Floats, sigma: float) -> bool:
        return self.data.observed_time < self.data.duration or falls_long(self.data, sigma)

    def breakpoints(self, sigma: float, tol: float) -> Floats:
        return breakpoints(self.data, sigma, step_for(tol))

    def log_prior(self, sigma: Any) -> Any:
        return -((sigma / self.data.sigma_scale) ** 2) / 2

    def log_volume(self, curve: MLCurve, sigmas: Floats) -> float:
        ends = self.data.intervals.ravel()[[0, -1]] - self.data.t_start
        return -drift_tilt(*curve.at(ends).tolist()) if self.data.drift else 0.0

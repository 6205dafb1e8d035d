"""The log evidence of events under the paper's prior, on a coarse mesh that is kept while sigma stays near."""

import math

import numpy as np

from bftsym.runtime.curve.curves import USUAL_SUBGRID_TOL
from bftsym.runtime.curve.mesh import falls_long
from bftsym.runtime.curve.ml import MAX_PRIOR_VARIANCE, ROUGH_NEWTON_TOL, MLCurve, ml_curve, refined
from bftsym.runtime.curve.newton import minimise
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.exact import exact_log_evidence
from bftsym.runtime.posterior.loops import expand
from bftsym.runtime.posterior.marginals import shipped_loops
from bftsym.runtime.posterior.refinement import LONGEST_STEP, affordable_step
from bftsym.runtime.solvers.solver import NO_TIMES

MESH_LOG_SIGMA_RANGE = 0.3  # in ln σ
FINER_STEP = 0.3
EVIDENCE_CELL_DISCOUNT = 3.0  # so many times as many cells are free as for the marginals
MAX_KEPT_CELLS = 3000
EVIDENCE_NEWTON_TOL = 5e-3  # of Newton's last step
ACTION_ERROR = 1e-3  # that step leaves under count × its fourth power in the action


def scale_of(data: Observations) -> float:
    """The σ at which τ is about the window."""
    return math.pi / math.sqrt(data.count * data.duration)


class EventEvidence:
    """ln p(events | σ) from `order` loops, or with no expansion if `order` is None.

    A new mesh shifts the values slightly, so a search should end on one mesh; `meshes` counts them.
    """

    def __init__(
        self,
        data: Observations,
        order: int | None,
        subgrid_tol: float = USUAL_SUBGRID_TOL,
        discount: float = EVIDENCE_CELL_DISCOUNT,
    ) -> None:
        self.data, self.order, self.subgrid_tol, self.meshes = data, order, subgrid_tol, 0
        self.scale, self.discount = scale_of(data), discount
        self.last_loop = math.inf  # the size of the highest loop in the latest value
        self._curve: MLCurve | None = None
        self._centre, self._solved = math.inf, False

    def __call__(self, sigma: float) -> float:
        curve = self.curve(sigma)
        if self.order is None:
            return exact_log_evidence(curve)
        terms = expand(shipped_loops(self.order), curve, NO_TIMES)[1][0]
        self.last_loop = abs(float(terms[-1]))
        return float(terms.sum() if np.isfinite(terms).all() else terms[0])

    def omitted(self, sigma: float) -> float:
        """The size of the first loop that is left out."""
        if self.order is None:
            return 0.0
        return abs(float(expand(shipped_loops(self.order + 1), self.curve(sigma), NO_TIMES)[1][0, -1]))

    def curve(self, sigma: float) -> MLCurve:
        if sigma**2 * self.data.duration > MAX_PRIOR_VARIANCE / 2:
            raise ValueError("the events lie so near the start of the window that they do not bound sigma; give sigma")
        effective = math.hypot(sigma, self.scale)
        if self._curve is None or abs(math.log(effective) - self._centre) > MESH_LOG_SIGMA_RANGE:
            before, self._curve = self._curve, self._meshed(effective)
            self._centre, self._solved = math.log(effective), False
            self.meshes += before is None or before.mesh is not self._curve.mesh
        if self._curve.sigma != sigma or not self._solved:
            precision = min(EVIDENCE_NEWTON_TOL, (ACTION_ERROR / self.data.count) ** 0.25)
            nodes = minimise(self._curve.mesh, sigma, self._curve.nodes, precision)
            self._curve = MLCurve(self._curve.mesh, sigma, self._curve.step, nodes, self.subgrid_tol)
            self._solved = True
        return self._curve

    def _meshed(self, sigma: float) -> MLCurve:
        """One loop serves rough searches, which keep a small mesh and only cut it further."""
        old, step = self._curve, self._step(sigma)
        if (
            old
            and self.order == 1
            and old.mesh.cells < MAX_KEPT_CELLS
            and not falls_long(self.data, max(sigma, old.sigma))
        ):
            return refined(MLCurve(old.mesh, sigma, step, old.nodes, self.subgrid_tol), ROUGH_NEWTON_TOL)
        return ml_curve(self.data, sigma, step, self.subgrid_tol, ROUGH_NEWTON_TOL)

    def _step(self, sigma: float) -> float:
        """The longest step moves the peak by about 0.1%, which only a long and steady record needs to accept."""
        if self.order is None:
            return FINER_STEP
        return affordable_step(self.data, sigma / self.discount, LONGEST_STEP if self.order <= 2 else FINER_STEP)

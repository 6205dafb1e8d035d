"""The evidence at its best sigma, roughly and quickly: what the rounds that fit a history or a dispersion need."""

from typing import NamedTuple

from bftsym.runtime.axis import Axis
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.evidence.peaks import climb
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.solvers.guess import likely_sigmas
from bftsym.runtime.solvers.log_evidence import EVIDENCE_CELL_DISCOUNT, EventEvidence

ROUGH_SIGMA_TOL = 0.01  # in ln σ
ROUGH_SUBGRID_TOL = 0.02  # moves the peak by a few percent at worst
COARSE_CELL_DISCOUNT = 0.5
FIRST_CLIMB_STEP = 0.15  # in ln σ


class Best(NamedTuple):
    log_evidence: float
    curve: MLCurve

    @property
    def drive(self) -> Drive:
        return Drive.of(*self.curve.table(), self.curve.mesh.data)


def rough_evidence(data: Observations, coarse: bool) -> EventEvidence:
    """Laplace's. A `coarse` mesh serves where only the evidence and a drive are wanted, and not the curve's τ."""
    return EventEvidence(data, 1, ROUGH_SUBGRID_TOL, COARSE_CELL_DISCOUNT if coarse else EVIDENCE_CELL_DISCOUNT)


def best_fit(data: Observations, near: float | None = None, coarse: bool = False) -> Best:
    """The peak of that evidence that lies `near` a sigma, or the highest."""
    evidence, found = rough_evidence(data, coarse), []
    axis = Axis(evidence.scale)

    def height(y: float) -> float:
        return evidence(axis.sigma_at(y))

    for sigma in likely_sigmas(data, evidence.scale) if near is None else [near]:
        found.append(climb(height, axis.position(sigma), FIRST_CLIMB_STEP, ROUGH_SIGMA_TOL))
    peak = max(found, key=lambda peak: peak.height)
    return Best(peak.height, evidence.curve(axis.sigma_at(peak.position)))

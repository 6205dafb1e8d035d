"""The evidence at its best sigma, roughly and quickly: what the rounds that fit a history or a dispersion need."""

from collections.abc import Callable
from typing import NamedTuple

from bftsym.runtime.axis import Axis
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.evidence.peaks import climb
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.solvers.guess import likely_sigmas
from bftsym.runtime.solvers.log_evidence import EventEvidence

ROUGH_SIGMA_TOL = 0.01  # in ln σ
ROUGH_SUBGRID_TOL = 0.02  # moves the peak by a few percent at worst
FIRST_CLIMB_STEP = 0.15  # in ln σ


class Best(NamedTuple):
    log_evidence: float
    curve: MLCurve

    @property
    def drive(self) -> Drive:
        return Drive.of(*self.curve.table(), self.curve.mesh.data)


def rough_evidence(data: Observations) -> EventEvidence:
    return EventEvidence(data, 1, ROUGH_SUBGRID_TOL)


def best_fit(
    data: Observations, near: float | None = None, score: Callable[[float, MLCurve], float] | None = None
) -> Best:
    """The peak of Laplace's evidence that lies `near` a sigma, or the highest. `score` may amend that evidence."""
    evidence, found = rough_evidence(data), []
    axis = Axis(evidence.scale)

    def height(y: float) -> float:
        sigma = axis.sigma_at(y)
        value = evidence(sigma)
        return value if score is None else score(value, evidence.curve(sigma))

    for sigma in likely_sigmas(data, evidence.scale) if near is None else [near]:
        found.append(climb(height, axis.position(sigma), FIRST_CLIMB_STEP, ROUGH_SIGMA_TOL))
    peak = max(found, key=lambda peak: peak.height)
    return Best(peak.height, evidence.curve(axis.sigma_at(peak.position)))

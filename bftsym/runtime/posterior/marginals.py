"""What every posterior method takes and gives, at one sigma."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.interpolation import Thinning
from bftsym.runtime.posterior.quantiles import Distribution, Interpolated

SHIPPED_LOOPS, SHIPPED_SMOOTH = 5, 4
USUAL_TOL = 1e-3
RATE_TOL, SKEW_TOL = 2e-3, 0.005  # at the usual tolerance or below: under half of what is promised


@cache
def shipped_loops(order: int, prior: str = "brownian") -> ModuleType:
    """The generated loop expansion of this order."""
    name, highest = ("smooth", SHIPPED_SMOOTH) if prior == "smooth" else ("loops", SHIPPED_LOOPS)
    if order > highest:
        raise ValueError(f"the loop expansion of order {order} must be derived first; call bftsym.estimate for that")
    return import_module(f"bftsym.generated.{name}{order}")


@dataclass(frozen=True, eq=False)
class Query:
    """What is wanted, whatever the method and sigma."""

    data: Observations
    offsets: Floats  # the output times, sorted, from the window's start
    tol: float
    evidence_tol: float
    order: int = 2
    loops: Callable[..., ModuleType] = shipped_loops

    def loosened(self, share: float) -> "Query":
        """With this multiple of the tolerance, for one sigma among many."""
        return replace(self, tol=self.tol * share, evidence_tol=self.evidence_tol * max(share, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Marginals:
    """The posterior of s = ln r at each output time."""

    ml: Floats
    mean: Floats
    variance: Floats
    third_cumulant: Floats
    rate: Floats
    distribution: Distribution
    error: Floats
    log_evidence: float
    evidence_error: float  # signed: the best guess of what `log_evidence` lacks
    method: str
    order: int | None = None
    effective_damping: Floats | None = None
    warnings: tuple[str, ...] = ()
    sigmas: tuple[float, ...] = ()  # of the distribution's components
    rivals: int = 0  # how many of them, at the end, are under a second prior


def spread(result: Marginals, few: Thinning) -> Marginals:
    """From the few times to all that are wanted."""
    log_rate = np.log(np.maximum(result.rate, 1e-300))
    values = few.spread(np.array([result.ml, result.mean, result.variance, result.third_cumulant, log_rate]))
    rate = np.where(result.rate[few.sources].min(axis=0) > 1e-300, np.exp(values[4]), 0.0)
    return replace(
        result,
        ml=values[0],
        mean=values[1],
        variance=values[2],
        third_cumulant=values[3],
        rate=rate,
        error=result.error[few.sources].max(axis=0),
        distribution=Interpolated(result.distribution, few),
    )


def leeway(tol: Any) -> Any:
    """The factor by which a loose `tol` also loosens the rate, the skew and the band."""
    return np.maximum(tol / USUAL_TOL, 1.0)


def evidence_tolerance(count: float) -> float:
    """Half of what is promised for the log evidence: 0.05, plus 1e-5 an event."""
    return (0.05 + 1e-5 * count) / 2


def discrepancy(mean_shift: Floats, variance_shift: Floats, variance: Floats) -> Floats:
    """The measure that `tol` bounds: max(mean error / sd, relative variance error)."""
    return np.maximum(abs(mean_shift) / np.sqrt(variance), abs(variance_shift) / variance)


def measured_error(result: Marginals, reference: Marginals) -> Floats:
    """The error of `result`, from a better answer and that answer's own error."""
    shifts = result.mean - reference.mean, result.variance - reference.variance
    return discrepancy(*shifts, reference.variance) + reference.error

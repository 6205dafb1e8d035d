"""What every posterior method takes and gives, at one sigma."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import formula
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.interpolation import Thinning
from bftsym.runtime.posterior.quantiles import Distribution, Interpolated

SHIPPED_LOOPS = 5
SHIPPED_MESSAGES = {1: 4, 2: 3, 3: 2}  # the highest order, for each size of the state
USUAL_TOL = 1e-3
RATE_TOL, SKEW_TOL = 2e-3, 0.005  # at the usual tolerance or below: under half of what is promised


@cache
def shipped_loops(order: int) -> ModuleType:
    """The generated loop expansion of this order, for events under the paper's prior."""
    return _shipped(f"loops{order}", order, SHIPPED_LOOPS)


def shipped_messages(size: int, order: int) -> ModuleType:
    """The generated tables that hold this order, for data at separate times and a state of this size."""
    return _shipped(f"messages{size}", order, SHIPPED_MESSAGES[size])


def _shipped(name: str, order: int, highest: int) -> ModuleType:
    if order > highest:
        raise ValueError(f"the loop expansion of order {order} must be derived first; call bftsym.estimate for that")
    return import_module(f"bftsym.generated.{name}")


@dataclass(frozen=True, eq=False)
class Request:
    """What is wanted, whatever the solver, the method and sigma."""

    offsets: Floats  # the output times, sorted and distinct, from the window's start
    tol: float
    evidence_tol: float
    order: int = 2
    loops: Callable[[int], ModuleType] = shipped_loops  # these two supply the generated code of any order
    messages: Callable[[int, int], ModuleType] = shipped_messages

    def loosened(self, share: float) -> Self:
        """With this multiple of the tolerance, for one sigma among many."""
        return replace(self, tol=self.tol * share, evidence_tol=self.evidence_tol * max(share, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Query(Request):
    """The same for events under the paper's prior, with those events."""

    data: Observations


class Coefficients(NamedTuple):
    """The cumulants of β, for cycles and covariates."""

    mean: Floats
    covariance: Floats
    third: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Marginals:
    """The posterior of s at each output time."""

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
    coefficients: Coefficients | None = None
    warnings: tuple[str, ...] = ()
    sigmas: tuple[float, ...] = ()  # of the distribution's components
    exhausted: bool = False  # whether `error` passes the tolerance although the method has done all that it can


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


@formula
def discrepancy(mean_shift: Any, variance_shift: Any, variance: Any) -> Any:
    """The measure that `tol` bounds: max(mean error / sd, relative variance error)."""
    return np.maximum(abs(mean_shift) / np.sqrt(variance), abs(variance_shift) / variance)


def measured_error(result: Marginals, reference: Marginals) -> Floats:
    """The error of `result`, from a better answer and that answer's own error."""
    shifts = result.mean - reference.mean, result.variance - reference.variance
    return discrepancy(*shifts, reference.variance) + reference.error

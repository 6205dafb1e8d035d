"""What the search for sigma and the average over it ask of a model. They know nothing else of it."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.axis import Axis
from bftsym.runtime.model.local_sigma import LocalSigma
from bftsym.runtime.model.prior import Process
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.posterior.marginals import Marginals, Request

MAX_PEAKS = 3
MOST_TILT = 2.0  # a fiftyfold change; past it, an end is silent, and it is the drift that moved the curve there
NO_TIMES = np.empty(0)


class Unbounded(ValueError):
    """The data do not bound the curve or sigma under this prior, or floats cannot hold them."""


BEYOND_A_SOLVER = Unbounded, OutOfReach  # errors on which a candidate that was not demanded is dropped


class Guess(NamedTuple):
    """A rough log evidence, at rising sigmas."""

    sigmas: Floats
    log_likelihood: Floats

    def peaks(self) -> list[float]:
        """Best first."""
        padded = np.concatenate([[-np.inf], self.log_likelihood, [-np.inf]])
        peaks = np.flatnonzero((self.log_likelihood >= padded[:-2]) & (self.log_likelihood > padded[2:]))
        return self.sigmas[peaks[np.argsort(-self.log_likelihood[peaks])][:MAX_PEAKS]].tolist()


class Curve(Protocol):
    """An ML curve at one sigma, as `MLCurve` describes these. Times count from the window's start."""

    @property
    def sigma(self) -> float: ...
    def at(self, offsets: Floats) -> Floats: ...
    def table(self) -> tuple[Floats, Floats]: ...
    def speed(self) -> float: ...
    def nu(self) -> float: ...


class Evidence(Protocol):
    """The log evidence at one sigma after another, as `EventEvidence` describes it."""

    meshes: int
    last_loop: float

    def __call__(self, sigma: float) -> float: ...
    def omitted(self, sigma: float) -> float: ...
    def curve(self, sigma: float) -> Any: ...


class Solver(ABC):
    """A family is the solver's own ML curves at several sigmas, on one mesh if it has meshes."""

    process: Process
    axis: Axis
    information: float  # α: −ℓ″ in a unit of time, which for a log rate is the mean rate
    observed_time: float
    doubts: tuple[str, ...] = ()  # warnings on its fitted parameters
    local: LocalSigma | None = None  # where sigma varies
    has_terms = False  # cycles or covariates
    mode_tol: float  # in y: how far the loops that are left out may move sigma's mode

    @property
    def has_exact(self) -> bool:
        return self.process.size == 1

    @property
    def orders(self) -> tuple[int, ...]:
        """Of the evidence's loops, cheapest first."""
        return (2, 4) if self.has_exact else (2,)

    def is_last(self, order: int) -> bool:
        """Whether nothing better follows this order."""
        return not self.has_exact and order == self.orders[-1]

    def first_loops(self, reaches_zero: bool) -> int:
        """How many loops of the evidence a scan asks for at once, to know what its first order leaves out."""
        return self.orders[0] + self.has_exact

    @property
    def fitted(self) -> dict[str, float]:
        """The parameters other than sigma that were fitted."""
        return {}

    @abstractmethod
    def guess(self) -> Guess:
        """Where to look for sigma."""

    @abstractmethod
    def family(self, sigmas: Floats, heavy: float, near: Any) -> Any:
        """For rising sigmas, of which those past `heavy` matter little, from a `near` family; None if out of reach."""

    @abstractmethod
    def serves(self, family: Any, sigma: float) -> bool:
        """Whether its mesh is fine enough for this sigma."""

    @abstractmethod
    def evidences(self, family: Any, order: int) -> Floats:
        """The terms of the log evidence, as (sigmas, loops)."""

    @abstractmethod
    def member(self, family: Any, sigma: float) -> Curve:
        """The curve at a sigma among those."""

    @abstractmethod
    def evidence(self, order: int | None) -> Evidence:
        """From so many loops, or with no expansion."""

    @abstractmethod
    def curve(self, sigma: float, tol: float, near: Any = None) -> Curve:
        """The ML curve that the marginals start from. `near` is one at this sigma, if the search left one."""

    @abstractmethod
    def ml(self, curve: Any, request: Request) -> Floats:
        """That curve at the output times, within the tolerance."""

    @abstractmethod
    def at_sigma(self, request: Request, curve: Any, method: str) -> Marginals:
        """The marginals at the sigma of that curve."""

    @abstractmethod
    def at_sigmas(self, request: Request, shares: dict[float, float], method: str, near: Any) -> dict[float, Marginals]:
        """For each sigma, in rising order, within its share of the tolerance. `near` is a family, or None."""

    @abstractmethod
    def scores(self, sigma: float, offsets: Floats, variance: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Standard normals as (times, size), correlated in time as s is at this sigma, where it has this variance."""

    @abstractmethod
    def probes(self) -> Floats:
        """Times at which errors are judged too, so that the choice of method hardly depends on the output times."""

    @abstractmethod
    def unobserved(self, offsets: Floats) -> Any:
        """Which times lie in a gap, where nothing holds down the mean rate."""

    @abstractmethod
    def log_volume(self, curve: Any, sigmas: Floats) -> Any:
        """What proper priors on the start and on the prior's other parameters add to the log evidence at these
        sigmas, for a comparison of priors. The level keeps its flat prior, which all share."""

    def on_own_clock(self, offsets: Floats) -> Floats:
        """Sorted and distinct times as its methods take them. Only `probes` are in real time whatever its clock."""
        return offsets

    def in_real_time(self, curve: Any) -> Curve:
        """One of its curves, for those who read it."""
        return cast(Curve, curve)

    def of_trend(self) -> "Solver":
        """The same, with outputs that leave out any cycles and covariates."""
        return self

    def log_prior(self, sigma: Any) -> Any:
        """Where sigma's prior is not flat, its log density less that at 0. The evidences above include it."""
        return 0.0

    def reaches_far(self, offsets: Floats, sigma: float) -> bool:
        """Whether some marginals hang on sigma alone, far from the data."""
        return bool(np.any(self.unobserved(offsets)))

    def seams(self, sigma: float, tol: float) -> Floats:
        """Times between which the marginals are costly, and smooth enough to be interpolated."""
        return NO_TIMES

    def nu(self, family: Any, index: int) -> float:
        """A bound on the variance of one member, if that is cheap to have."""
        return math.inf

    def refined(self, curve: Any) -> Any:
        """A curve of the evidence, on a mesh of its own sigma."""
        return curve

    def lean(self, family: Any) -> Any:
        """Without what it has cached, since every fit keeps it."""
        return family


def drift_tilt(first: float, last: float) -> float:
    """The paper's drift favours a falling rate by exp((s(0) − s(T))/2). A comparison of priors takes that out, so that
    it is the same for a record and for its mirror image."""
    return min(max((first - last) / 2, -MOST_TILT), MOST_TILT)

"""The priors behind one interface, and the choice between them."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.mixture import posterior_over
from bftsym.runtime.evidence.search import Grid, SigmaPosterior, sigma_posterior
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.joint import markov_scores
from bftsym.runtime.posterior.marginals import Marginals, Query
from bftsym.runtime.posterior.refinement import coarse_curve
from bftsym.runtime.settings import Settings


class Curve(Protocol):
    """An ML curve, as `MLCurve` describes these. Times count from the window's start."""

    @property
    def sigma(self) -> float: ...
    def at(self, offsets: Floats) -> Floats: ...
    def table(self) -> tuple[Floats, Floats]: ...
    def speed(self) -> float: ...
    def nu(self) -> float: ...


class Prior(Protocol):
    name: str

    def search(self, data: Observations, need_grid: bool) -> SigmaPosterior:
        """Sigma's posterior."""

    def curve(self, data: Observations, sigma: float, tol: float, start: Any = None) -> Curve:
        """The ML curve that `posterior` starts from. `start` is one at this sigma, if the search left one."""

    def posterior(self, query: Query, curve: Any, grid: Grid | None, method: str) -> Marginals:
        """The marginals at the sigma of `curve`, or averaged over the grid."""

    def scores(
        self, data: Observations, sigma: float, offsets: Floats, variance: Floats, size: int, rng: np.random.Generator
    ) -> Floats:
        """Standard normals as (times, size), correlated in time as s is at this sigma, where it has this variance."""


class Brownian:
    name = "brownian"
    search = staticmethod(sigma_posterior)
    curve = staticmethod(coarse_curve)
    posterior = staticmethod(posterior_over)
    scores = staticmethod(markov_scores)


class Choice(NamedTuple):
    prior: Prior
    search: SigmaPosterior | None  # None where sigma was given
    margin: float | None = None  # ln of the evidence for this prior over the other's, where both were tried
    notes: tuple[str, ...] = ()


def choose_prior(data: Observations, settings: Settings) -> Choice:
    """Sigma has another unit under each prior, so a given sigma is the Brownian prior's unless the other is named."""
    if settings.choice("prior") == "smooth":
        raise ValueError('prior must be "brownian" or "auto"')
    prior = Brownian()
    return Choice(prior, prior.search(data, settings.sigma == "integrate") if isinstance(settings.sigma, str) else None)

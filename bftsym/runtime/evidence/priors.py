"""The priors behind one interface, and the choice between them."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.spline import NoSpline, Spline
from bftsym.runtime.evidence.average import posterior_over
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.search import SigmaPosterior, sigma_posterior
from bftsym.runtime.evidence.smooth_average import Average, average
from bftsym.runtime.evidence.smooth_search import SmoothSearch, shared_prior, smooth_search
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.joint import markov_scores
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals, Query, evidence_tolerance
from bftsym.runtime.posterior.methods import HOPELESS
from bftsym.runtime.posterior.refinement import coarse_curve
from bftsym.runtime.posterior.smooth import coarse_spline
from bftsym.runtime.settings import Settings

WIDE = 0.1  # "auto" averages over sigma where the sd of 1/τ exceeds this share of its mode
LEAN = 0.5  # nats by which the smooth prior must lead; from `python -m benchmarks priors`, on other seeds
DECIDED = 3.0  # nats: a prior that trails by more has under 5% of the weight, and is left out of the average
SURE = 0.9  # of tol: between the times at which it is judged, the error may be a little larger
MOST_TILT = 2.0  # a fiftyfold change; past it, an end is silent, and it is the drift that moved the curve there
DENSITY_SHARE = 0.25  # of tol, for s: taking out the normalisation leaves a smaller variance, with the same error
SMOOTH_METHODS = ("auto", "loops")
MAX_SMOOTH_ORDER = 6  # its error needs the next, which takes about 12 s to derive
NARROW_BAND = 'sigma is poorly determined, so the band at its maximum is too narrow; "auto" averages over it'
SERIES_FAILS = "the smooth prior may fit better, but its series does not meet tol here, so it was not used"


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
    power: int  # sigma grows as this power of 1/τ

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
    name, power = "brownian", 1
    search = staticmethod(sigma_posterior)
    curve = staticmethod(coarse_curve)
    posterior = staticmethod(posterior_over)
    scores = staticmethod(markov_scores)


class Smooth:
    name, power = "smooth", 2
    search = staticmethod(smooth_search)
    curve = staticmethod(coarse_spline)

    def __init__(self) -> None:
        self._tried: Average | None = None  # left by `error` for the next `posterior`

    def error(self, query: Query, curve: Spline, grid: Grid | None) -> float:
        """The largest error of method "auto" over the window."""
        self._tried = average(query, curve, grid, "auto")
        return self._tried.errors[0]

    def posterior(self, query: Query, curve: Spline, grid: Grid | None, method: str) -> Marginals:
        tried, self._tried = self._tried, None
        same = tried is not None and tried.mode.curve.mesh.data is query.data
        return (tried if tried and same else average(query, curve, grid, method)).at(query.offsets, query.tol)

    def scores(
        self, data: Observations, sigma: float, offsets: Floats, variance: Floats, size: int, rng: np.random.Generator
    ) -> Floats:
        return coarse_spline(data, sigma, USUAL_TOL).halved().scores(offsets, size, rng)


class Rival(NamedTuple):
    """The prior that came second, where the evidence leaves it some weight."""

    prior: Prior
    sigma: float
    grid: Grid | None
    weight: float


class Choice(NamedTuple):
    prior: Prior
    search: SigmaPosterior | None = None  # None where sigma was given
    grid: Grid | None = None  # to average over
    margin: float | None = None  # ln of the evidence for this prior over the other's, where both were tried
    notes: tuple[str, ...] = ()
    rival: Rival | None = None

    def but(self, margin: float | None, *notes: str) -> "Choice":
        return self._replace(margin=margin, notes=(*self.notes, *notes))


def choose_prior(data: Observations, settings: Settings) -> Choice:
    """Sigma has another unit under each prior, so a given sigma is the Brownian prior's unless the other is named."""
    asked, method = settings.choice("prior"), settings.method
    if asked == "smooth":
        if method not in SMOOTH_METHODS:
            raise ValueError(f'method "{method}" is for the Brownian prior; the smooth one takes "auto" or "loops"')
        if method == "loops" and settings.order > MAX_SMOOTH_ORDER:
            raise ValueError(f"order must be at most {MAX_SMOOTH_ORDER} for the smooth prior, not {settings.order}")
        return _searched(Smooth(), data, settings)
    brownian = _searched(Brownian(), data, settings)
    if asked == "brownian" or brownian.search is None or method != "auto":
        return brownian
    try:
        return _better(brownian, data, settings)
    except NoSpline:
        return brownian


def _searched(prior: Prior, data: Observations, settings: Settings) -> Choice:
    if not isinstance(settings.sigma, str):
        return Choice(prior)
    search = prior.search(data, settings.sigma == "integrate")
    wide = search.sd > WIDE * prior.power * search.mode
    grid = search.grid if settings.sigma == "integrate" or (settings.sigma == "auto" and wide) else None
    return Choice(prior, search, grid, notes=(NARROW_BAND,) * (wide and grid is None))


def _better(brownian: Choice, data: Observations, settings: Settings) -> Choice:
    """Compare the evidences, each averaged over the same prior for τ."""
    prior = Smooth()
    smooth = _searched(prior, data, settings)
    assert brownian.search is not None and isinstance(smooth.search, SmoothSearch)
    margin = float(smooth.search.log_integral - _log_integral(brownian.search, data))
    if not margin > LEAN - DECIDED:
        return brownian.but(-margin if math.isfinite(margin) else None)
    tol = float(settings.tol) * (1 if data.drift else DENSITY_SHARE)
    query = Query(data, np.empty(0), tol, evidence_tolerance(data.times.size))
    error = prior.error(query, prior.curve(data, smooth.search.mode, tol, smooth.search.ml), smooth.grid)
    if error <= SURE * tol:
        best, second = (smooth.but(margin), brownian) if margin > LEAN else (brownian.but(-margin), smooth)
        if abs(margin - LEAN) > DECIDED:
            return best
        assert second.search is not None
        weight = 1 / (1 + math.exp(abs(margin - LEAN)))
        return best._replace(rival=Rival(second.prior, second.search.mode, second.grid, weight))
    if margin <= LEAN:
        return brownian.but(-margin)
    return brownian.but(-margin if error <= HOPELESS else None, SERIES_FAILS)  # then its evidence is in doubt too


def _log_integral(search: SigmaPosterior, data: Observations) -> float:
    """Of the Brownian evidence, which is its posterior density under a flat prior, scaled to the height at the mode.

    The drift favours a falling rate by exp((s(0) − s(T))/2). That is taken out, so that the choice is the same for a
    record and for its mirror image.
    """
    first, last = search.ml.at(data.intervals.ravel()[[0, -1]] - data.t_start)
    tilt = min(max((first - last) / 2, -MOST_TILT), MOST_TILT) if data.drift else 0.0
    speeds = search.sigmas * math.sqrt(data.count / data.observed_time)
    heights = search.density / search.density.max() * shared_prior(speeds, data)
    return search.log_evidence - tilt + math.log(dot(heights[1:] + heights[:-1], np.diff(speeds)) / 2)

"""The result of an estimate."""

from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from bftsym.runtime.arrays import Floats, Integers, real_array
from bftsym.runtime.effects import AdditiveCycle, AdditiveEffect, CycleFactor, Effect, cycles, effects
from bftsym.runtime.forecast import Band, Growth, growth, has_replicates, last_observed, predictive
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.history import History
from bftsym.runtime.observations.series import Series
from bftsym.runtime.posterior.band import density, gram_charlier, quantiles
from bftsym.runtime.posterior.marginals import Coefficients
from bftsym.runtime.posterior.quantiles import Distribution, Reordered
from bftsym.runtime.settings import PAPERS_METHODS, checked_level
from bftsym.runtime.solution import Solution
from bftsym.runtime.solvers.general import SiteSolver
from bftsym.runtime.solvers.solver import Solver

PEOPLE = 100_000  # that a rate is for, where a population is given


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """The posterior of s, which for events and counts is ln r. Arrays follow `t`, and rates are per unit of time."""

    t: Floats
    ml: Floats
    mean: Floats
    variance: Floats
    third_cumulant: Floats
    rate: Floats
    error: Floats
    effective_damping: Floats | None  # methods "local" and "shape" only
    sigma: float  # where it varies and was not given, its root mean square
    sigma_mode: str  # "given", "max" or "integrate"
    sigma_grid: Floats | None  # sigma's posterior curve; None if sigma was given
    sigma_density: Floats | None
    log_evidence: float
    method: str
    order: int | None  # of method "loops"
    count: int
    t_start: float
    t_stop: float
    intervals: Floats  # (n, 2): what was observed
    trials: int
    resolution: float | None  # the tick that was applied
    events: Floats  # the sorted times that were used; none for counts
    ks_distance: float | None  # time rescaling; None with too few events
    ks_pvalue: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    prior: str
    prior_margin: float | None  # ln of its evidence over the next best prior's, where several were tried
    likelihood: str  # its name or its formula
    parameters: dict[str, float]  # what was fitted
    dispersion: float
    gain_sd: float | None  # of a factor on the whole of each trial, where the dispersion came from trials
    history: History | None
    _rival: str | None = field(repr=False)  # the prior that `prior_margin` is over
    _distribution: Distribution = field(repr=False)
    _solution: Solution = field(repr=False)
    _solvers: list[Solver] = field(repr=False)  # of each component of the distribution
    _coefficients: Coefficients | None = field(repr=False)
    _offsets: Floats = field(repr=False)  # `t` on the runtime's clock
    _per_people: bool = field(default=False, repr=False)  # whether rates are for so many PEOPLE

    @property
    def adaptive(self) -> bool:
        """Whether sigma varies in time."""
        return self._solution.parts[0].solver.local is not None

    @property
    def local_sigma(self) -> Floats:
        """Sigma at `t`."""
        local = self._solution.parts[0].solver.local
        return self.sigma * (
            np.ones(self.t.size) if local is None else local.factor(self._offsets - self._source.t_start)
        )

    @cached_property
    def trend(self) -> Floats:
        """`rate` without its cycles and covariates."""
        if not self._solution.model.terms:
            return self.rate
        solved = (solution := self._solution.of_trend()).at(self._offsets)
        return solution.reported(solved).rate[solved.places]

    @property
    def cycles(self) -> dict[str, CycleFactor | AdditiveCycle]:
        """For each cycle in the model, its factor through one period, with a 95% band."""
        return self._cycles(0.95)

    @property
    def effects(self) -> dict[str, Effect | AdditiveEffect]:
        """For each covariate, the factor for one unit of it, with a 95% band."""
        return self._effects(0.95)

    def predictive(self, level: float = 0.95) -> Band:
        """The band of the data themselves at `t`, as `low` and `high`."""
        return self._predictive(checked_level(level), np.arange(self.t.size))

    def _predictive(self, level: float, rows: Integers) -> Band:
        return predictive(
            self._solution, self._offsets[rows], Reordered(self._distribution, rows), self._solvers, level
        )

    def _growth(self, level: float, span: float | None = None, now: bool = False) -> Growth:
        """At `t`, or at the last observation alone."""
        t = np.array([self._now]) if now else self._offsets
        return growth(self._solution, t, checked_level(level), span)

    def _cycles(self, level: float) -> dict[str, CycleFactor | AdditiveCycle]:
        terms, source = self._solution.model.terms, self._source
        if not (terms and self._coefficients) or isinstance(source, Events):
            return {}
        times = source.reported.centres if isinstance(source, Counts) else source.stamps
        return cycles(terms, self._coefficients, times[:1000], level, self._is_additive)

    def _effects(self, level: float) -> dict[str, Effect | AdditiveEffect]:
        terms = self._solution.model.terms
        return effects(terms, self._coefficients, level, self._is_additive) if terms and self._coefficients else {}

    @property
    def _now(self) -> float:
        """The time of the last observation, on the runtime's clock."""
        return last_observed(self._solution)

    @property
    def _fastest(self) -> tuple[float, float]:
        """Where sigma varies: the time at which it is largest, on the runtime's clock, and its value there."""
        local = self._solution.parts[0].solver.local
        assert local is not None
        piece = int(local.squares.argmax())
        return self._source.t_start + local.knots[piece : piece + 2].mean(), self.sigma * local.squares[piece] ** 0.5

    @property
    def _step(self) -> float | None:
        """The usual width of a bin, or time between values."""
        if isinstance(source := self._source, Events):
            return None
        return float(np.median(np.diff(source.reported.spans if isinstance(source, Counts) else source.stamps)))

    @property
    def _has_terms(self) -> bool:
        return bool(self._solution.model.terms)

    @property
    def _is_additive(self) -> bool:
        return self._series is not None and self._series.likelihood.growth == 0

    @property
    def _has_replicates(self) -> bool:
        return has_replicates(self._solution)

    @property
    def _is_density(self) -> bool:
        return self._solution.model.is_density

    @property
    def _other_priors(self) -> dict[str, float]:
        """The weight of each, where the posterior is an average over several."""

        def name(solver: Solver) -> str:
            return "one sigma" if self.adaptive and solver.process.papers else solver.process.name

        return {name(part.solver): part.weight for part in self._solution.parts[1:]}

    @property
    def _time_power(self) -> float:
        """Sigma is per unit of time to this power."""
        return self._solution.parts[0].solver.process.degree - 0.5

    @property
    def _kind(self) -> str:
        return "series" if self._series else "events" if self._bins is None else "counts"

    @property
    def _series(self) -> Series | None:
        return self._source if isinstance(self._source, Series) else None

    @property
    def _bins(self) -> Counts | None:
        return self._source if isinstance(self._source, Counts) else None

    @property
    def _trial(self) -> Integers | None:
        """The trial of each of `events`, where there are several."""
        return self._source.trial if isinstance(self._source, Events) and self.trials > 1 else None

    @property
    def _mean_rate(self) -> float:
        """Over the time observed; for a series, over the output times."""
        return float(self.rate.mean()) if isinstance(self._source, Series) else self.count / self._source.live_time

    @property
    def _source(self) -> Events | Counts | Series:
        """What the model saw, on the runtime's clock."""
        return self._solution.model.source

    def _alone(self, most: int) -> tuple[Floats, Floats]:
        """Up to so many of a series' times, on the runtime's clock, and the quantity that each alone gives."""
        solver, series = self._solution.parts[0].solver, self._series
        assert series is not None and isinstance(solver, SiteSolver)
        offsets, peaks = solver.own_peaks(most)
        with np.errstate(all="ignore"):
            return series.t_start + offsets, series.likelihood.quantity(peaks)

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The central band of the rate: the posterior's quantiles, skew included."""
        score = NormalDist().inv_cdf((1 - checked_level(level)) / 2)
        with np.errstate(over="ignore"):
            low, high = self._solution.model.quantity(quantiles(self._distribution, self.t.size, (score, -score)))
        return low, high

    def density(self, log_rate: ArrayLike) -> Floats:
        """The density of s at the given values, as (times, values). For method "shape", the Gram–Charlier series."""
        values = real_array(log_rate, "log_rate").ravel().copy()
        if self.method in PAPERS_METHODS and self.sigma_mode != "integrate" and self.sigma > 0:
            return gram_charlier(self.mean, self.variance, self.third_cumulant, values)
        return density(self._distribution, self.t.size, values)

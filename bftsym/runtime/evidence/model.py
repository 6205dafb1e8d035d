"""The model of the data. For events: whether they are counts in effect, their history, and their dispersion."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.dispersion import FEWEST_DISPERSION_BINS, FEWEST_TRIALS, between_trials, held_out
from bftsym.runtime.evidence.history import FEWEST_HISTORY_GAPS, fit_history
from bftsym.runtime.evidence.profile import best_fit
from bftsym.runtime.evidence.start import Start, start_of
from bftsym.runtime.model.bell import Bell
from bftsym.runtime.model.likelihood import Likelihood, named_likelihood
from bftsym.runtime.model.prior import PAPERS, Process
from bftsym.runtime.model.quasi import quasi_poisson
from bftsym.runtime.model.terms import Terms
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.gaps import Gaps
from bftsym.runtime.observations.history import Hazard, History
from bftsym.runtime.observations.likelihood import Observations, Steps
from bftsym.runtime.observations.series import Series
from bftsym.runtime.observations.spread import Spread, Trials
from bftsym.runtime.settings import Settings
from bftsym.runtime.sites.newton import Curves
from bftsym.runtime.solvers.solver import Curve

DENSITY_NU = 0.5  # the scale of a prior on ν for densities, whose evidence for m samples falls only as σ^(1 − m)
BELL_DEPARTURE, BELL_WANDERING = 0.2, 3.0  # the same under a bell curve: the change of s over its width, and the bounds
MAX_COUNT = 2e11  # past it, round-off in the evidence misleads the search for sigma
MAX_EVENTS_PER_TICK = 5.0  # events to a tick; with fewer, the model of a coarse clock holds well enough
MAX_TICK_LENGTH = 0.5  # in τ: past it, that model has lowered sigma by a sixth, and the band no longer covers
HELD_OUT_MARGIN = 2.0  # nats
NOISES: dict[str, Callable[[], Likelihood]] = {  # by how the variance of a count grows with its mean
    "quadratic": partial(named_likelihood, "negative_binomial"),
    "linear": quasi_poisson,
}
Source = Events | Counts | Series


@dataclass(frozen=True, eq=False)
class Model:
    source: Source
    hazard: Hazard | None = None
    gaps: Gaps | None = None  # that the hazard acts on
    dispersion: float = 1.0  # that the log likelihood is divided by
    spread: Spread | None = None  # between the trials, if the dispersion came from there
    notes: tuple[str, ...] = ()
    ticks: bool = False  # whether each time stands for the tick of a coarse clock that holds it
    terms: Terms | None = None
    noise: str | None = None  # of counts: one of NOISES, which has a parameter to fit; or "auto", until that is chosen
    may_be_wild: bool = False  # whether a lone bin may be left out
    bell: Bell | None = None  # of a density: the curve that exp(s) multiplies
    outrun: tuple[Process, ...] = ()  # priors that trailed so far in the pilots that they need no fit of their own
    pilots: tuple[Curves, ...] = ()  # the fits that chose the noise and the terms, best first

    @property
    def is_density(self) -> bool:
        return not (isinstance(self.source, Series) or self.source.drift)

    @property
    def size(self) -> int:
        """The number of terms in the log likelihood."""
        return self.source.counts.size if isinstance(self.source, Counts) else self.source.count

    @property
    def observed(self) -> int:
        """How many of those hold data."""
        return self.source.counts[self.source.seen].size if isinstance(self.source, Counts) else self.source.count

    @property
    def likelihood(self) -> str:
        own = NOISES[self.noise]().name if self.noise else "poisson"
        return self.source.likelihood.name if isinstance(self.source, Series) else own

    @property
    def quantity(self) -> Callable[[Floats], Floats]:
        """What is reported of s."""
        return self.source.likelihood.quantity if isinstance(self.source, Series) else np.exp

    @cached_property
    def start(self) -> Start:
        """For the general solver, under any prior."""
        source, pilot = self.source, next(iter(self.pilots), None)
        assert not isinstance(source, Events)
        if isinstance(source, Series):
            return start_of(source.sites(self.terms), pilot)
        return start_of(source.sites(self.dispersion, NOISES[self.noise]() if self.noise else None, self.terms), pilot)

    def dispersions(self, symbols: Mapping[str, Any], means: Any) -> Any:
        """The variance of counts with these means over Poisson's, at these values of the noise's parameter."""
        if self.noise is None:
            return self.dispersion
        return 1 + (symbols["excess"] if self.noise == "linear" else means / symbols["size"])

    @cached_property
    def observations(self) -> Observations:
        assert not isinstance(self.source, Series)
        if self.is_density:
            data = self.source.observations()
            data = replace(data, sigma_scale=2 * DENSITY_NU * math.sqrt(_typical_density(data)))
            return data if self.bell is None else _under(self.bell, data)
        if isinstance(self.source, Counts):
            return self.source.observations(self.dispersion)
        plain = self.source.observations() if not (self.hazard and self.gaps) else self.hazard.observations(self.gaps)
        return plain.tempered(self.dispersion)

    def trials(self) -> Trials | None:
        """Each trial on its own, where they are known apart and are enough to compare."""
        source = self.source
        if isinstance(source, Series) or source.trials < FEWEST_TRIALS:
            return None
        if isinstance(source, Counts):
            if source.by_trial is None:
                return None
            trial, bins = np.nonzero(source.by_trial > 0)
            exposures = [source.observations().exposure] * len(source.by_trial)
            return Trials(source.centres[bins] - source.t_start, source.by_trial[trial, bins], trial, exposures)
        if source.trial is None:
            return None
        if not (self.hazard and self.gaps):
            return Trials.of(source)
        (driven, exposures), events = self.hazard.by_trial(self.gaps), self.gaps.events
        assert events.trial is not None
        return Trials(events.times[driven] - events.t_start, np.ones(driven.sum()), events.trial[driven], exposures)

    def extra(self) -> tuple[float, float]:
        """The variance of s that the likelihood leaves out: of a shift of the whole curve, from the gains of the
        trials and from the history's own uncertainty; and of the trials' slow departures."""
        level, slow = self.spread.of_mean() if self.spread else (0.0, 0.0)
        if self.hazard:
            data = self.observations
            level += self.hazard.level(math.log(data.count / data.exposure.integral)) / data.count
        return level, slow

    def speed(self, curve: Curve) -> float:
        """1/τ of what is reported, which a bell curve can make faster than s."""
        return curve.speed() if self.bell is None else max(curve.speed(), 1 / self.bell.width)

    def history(self) -> History | None:
        """The hazard as it is shown, at the typical rate."""
        if not (self.hazard and self.gaps):
            return None
        return self.hazard.shown(self.gaps, self.observations.count / self.observations.exposure.integral)

    def noted(self, note: str) -> "Model":
        return replace(self, notes=(*self.notes, note))


def _under(bell: Bell, data: Observations) -> Observations:
    knots, heights = bell.steps
    whole = np.union1d(knots, [0.0, data.duration])
    exposure = Steps(whole, np.r_[0.0, heights, 0.0][knots.searchsorted(whole[:-1], side="right")])
    scale = min(data.sigma_scale, BELL_DEPARTURE / math.sqrt(bell.width), BELL_WANDERING / math.sqrt(data.duration))
    return replace(
        data, exposure=exposure, constant=float(bell.log(data.times - data.t_start).sum()), sigma_scale=scale
    )


def _typical_density(data: Observations) -> float:
    """Samples to a unit, where they lie: the bounds may be far wider."""
    low, high = np.quantile(data.times, [0.25, 0.75])
    return data.count / (min(2 * float(high - low), data.observed_time) or data.observed_time)


def choose_model(source: Source, settings: Settings) -> Model:
    if isinstance(source, Series):
        return Model(source)
    _refuse_hopeless(source, settings)
    model = _with_history(_as_counts(source, settings) or Model(source), settings)
    return _with_dispersion(model, settings)


def _refuse_hopeless(source: Events | Counts, settings: Settings) -> None:
    if not isinstance(source, Counts):
        return
    if source.count > MAX_COUNT:
        raise ValueError(f"{source.count:.3g} events are past the limit of {MAX_COUNT:.0e}; count in thousands")
    if isinstance(settings.sigma, str) and source.drift and source.counts[source.seen][0] == source.count:
        raise ValueError("every event lies in the first bin, which does not bound sigma; give sigma")


def _as_counts(source: Events | Counts, settings: Settings) -> Model | None:
    """Within a tick longer than τ the rate changes, and only the tick's count says anything of it."""
    if isinstance(source, Counts) or source.resolution is None:
        return None
    rate = source.count / float(np.diff(source.intervals).sum())
    if rate * source.resolution < MAX_EVENTS_PER_TICK:
        return None
    counts = Counts.of_ticks(source, source.resolution)
    given = not isinstance(settings.sigma, str) and settings.choice("prior") in ("auto", PAPERS.name)
    sigma = float(settings.sigma) if given else best_fit(counts.observations()).curve.sigma
    if source.resolution * sigma * math.sqrt(rate) < MAX_TICK_LENGTH:
        return None
    return Model(counts, ticks=True).noted(
        "the clock is too coarse to follow the rate, so each tick's events count as a bin, and the result is each "
        "tick's mean rate"
    )


def _with_history(model: Model, settings: Settings) -> Model:
    asked, events = settings.choice("history"), model.source
    if asked is False:
        return model
    if not isinstance(events, Events):
        return _without(model, settings, "history", "counts in bins do not give the times between events")
    if events.trials > 1 and events.trial is None:
        return _without(model, settings, "history", "the trials are pooled, so the times between events are lost", True)
    gaps = Gaps.of(events)
    if (size := np.count_nonzero(gaps.lags)) < FEWEST_HISTORY_GAPS:
        reason = f"there are too few events: it takes {FEWEST_HISTORY_GAPS} gaps between them, and there are {size}"
        return _without(model, settings, "history", reason, True)
    hazard = fit_history(events, gaps, demanded=asked is True)
    return replace(model, hazard=hazard, gaps=gaps) if hazard else model


def _with_dispersion(model: Model, settings: Settings) -> Model:
    asked, source = settings.choice("dispersion"), model.source
    if asked is not True and not isinstance(asked, str):
        return replace(model, dispersion=float(asked))
    if trials := model.trials():
        return _with_spread(model, trials, settings)
    if isinstance(source, Counts):
        if source.counts[source.seen].size >= FEWEST_DISPERSION_BINS:
            return replace(model, noise="auto", may_be_wild=source.trials == 1 and not model.ticks)
        return _without(
            model, settings, "dispersion", f"there are too few bins: it takes {FEWEST_DISPERSION_BINS}", True
        )
    assert isinstance(source, Events)
    if source.trials >= FEWEST_TRIALS:
        return _without(model, settings, "dispersion", "the trials are pooled, so their spread is lost", True)
    reason = f"there are too few trials: it takes {FEWEST_TRIALS}, and these events have {source.trials}"
    return _without(model, settings, "dispersion", reason, source.trials > 1 or source.trial is not None)


def _with_spread(model: Model, trials: Trials, settings: Settings) -> Model:
    """A history that changes with the rate misleads the curve, though it still explains the gaps better than none.
    Pooled trials assume nothing of it, so they replace it where they clearly predict other trials better."""
    spread, sigma = between_trials(trials, model.observations, model.hazard is not None)
    own, pooled = replace(model, dispersion=spread.local, spread=spread), replace(model, hazard=None, gaps=None)
    if model.hazard is None or settings.history is True or not (plain := pooled.trials()):
        return own
    assert isinstance(model.source, Events)
    with_history = held_out(model.source, model.hazard, 1.0, sigma)
    spread, sigma = between_trials(plain, pooled.observations, False)
    if not held_out(model.source, None, spread.local, sigma) > with_history + HELD_OUT_MARGIN:
        return own
    return replace(pooled, dispersion=spread.local, spread=spread).noted(
        "the events have a history, but it was left out, since trials predict each other better with a dispersion alone"
    )


def _without(model: Model, settings: Settings, name: str, reason: str, expected: bool = False) -> Model:
    """An error if it was demanded; a note if it was named, or is `expected` of such data."""
    if getattr(settings, name) is True:
        raise ValueError(f'no {name} can be fitted, since {reason}; with "auto" the fit goes on without one')
    return model.noted(f"no {name} was fitted, since {reason}") if expected or getattr(settings, name) else model

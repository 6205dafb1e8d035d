"""The choice of cycles, of noise and of wild bins, by fits at the best sigma."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.evidence.model import NOISES, Model, Source, choose_model
from bftsym.runtime.evidence.parameters import Best, best_curve
from bftsym.runtime.evidence.priors import processes
from bftsym.runtime.evidence.setup import free_parameters, unfitted_solver
from bftsym.runtime.model.prior import Process
from bftsym.runtime.model.terms import Terms
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.series import Series
from bftsym.runtime.selection.binning import in_bins
from bftsym.runtime.selection.cycles import Parabola
from bftsym.runtime.selection.wild import wild_bins
from bftsym.runtime.settings import PAPERS_METHODS, Settings
from bftsym.runtime.sites.newton import Curves
from bftsym.runtime.solvers.general import EXCERPT_SITES, SiteCurve
from bftsym.runtime.solvers.solver import Unbounded

CYCLE_CHARGE = 3.0  # nats, for its amplitude and its decay
# A smaller gain may be one that another sigma or prior would make as well, so it is tried in full.
CLEAR_CYCLE_GAIN = 25.0
NOISE_CHARGE = 1.5  # Poisson counts gain that by chance in one record of 25
CLEAR_NOISE_SD = 0.2  # the sd of the log of the noise's parameter, below which Poisson's is not worth a fit
# Nats that a fit may fall short: the first for each bin, and any other in all.
FIRST_GAIN_TOL, PILOT_GAIN_TOL = 0.005, 0.2
MAX_NOISE_DEFICIT = 10.0  # nats, and as many for each thousand bins, that another noise will not make up
MAX_WILD_ROUNDS = 3  # of the search for wild bins


@dataclass(frozen=True, eq=False)
class Pilot:
    model: Model
    process: Process
    best: Best
    settings: Settings

    def refitted(self, process: Process | None = None, **changes: Any) -> "Pilot":
        model = replace(self.model, pilots=(self.best.curves,), **changes)
        return _fitted(model, process or self.process, self.settings, PILOT_GAIN_TOL)

    def whole_curve(self) -> Curves:
        """On all of a long record, of which the fit saw an excerpt."""
        return self.best.solver.solved(self.best.curves.parameters.sigma, self.best.curves)

    @cached_property
    def score(self) -> float:
        """The log evidence less the charges, for a comparison across priors and noises."""
        curve = SiteCurve(self.best.curves, float(self.best.curves.parameters.sigma[0]), self.best.solver.duration)
        volume = float(self.best.solver.log_volume(curve, np.array(curve.sigma)))
        return self.best.height + volume - self.process.charge - NOISE_CHARGE * bool(self.model.noise)


def model_of(source: Source, terms: Terms | None, settings: Settings) -> Model:
    """`terms` are the candidates, with no harmonics yet."""
    demanded = terms is not None and (terms.covariates.names or any(not cycle.optional for cycle in terms.cycles))
    if demanded and settings.method in PAPERS_METHODS:
        raise ValueError(f'method "{settings.method}" has no cycles or covariates; use "auto" or "loops"')
    if not terms or settings.method in PAPERS_METHODS:
        return _selected(choose_model(source, settings), settings)
    if not isinstance(source, Events):
        return _selected(replace(choose_model(source, settings), terms=_resolved(source, terms)), settings)
    if settings.history is True and demanded:
        raise ValueError("events with cycles are counted in bins, which have no history; leave out one or the other")
    if settings.history is not True and (found := in_bins(source, terms)):
        (counts, terms), own = found, replace(settings, history=None)
        model = _selected(replace(choose_model(counts, own), terms=_resolved(counts, terms), may_be_wild=False), own)
        if model.terms:
            return model.noted(f"to follow their cycles, the events are counted in {counts.counts.size:,} bins")
    return _selected(choose_model(source, settings), settings)


def _resolved(source: Counts | Series, terms: Terms) -> Terms | None:
    """With the harmonics that the data can show, and the scale of their s."""
    if isinstance(source, Counts):
        step, reach = float(np.median(np.diff(source.reported.spans))), 1.0
    else:
        step, values = float(np.median(np.diff(source.stamps))), source.columns["y"]
        reach = float(np.std(values)) or 1.0 if source.likelihood.growth == 0 else 1.0
    span = float(np.ptp(source.intervals)) + step * isinstance(source, Series)
    return replace(terms, reach=reach).resolved(step, span) or None


def _selected(model: Model, settings: Settings) -> Model:
    """`model.noise` is "auto" where it is to be chosen."""
    if not (model.terms or model.noise == "auto"):
        return model
    if not model.terms and isinstance(whole := model.source, Counts) and (head := whole.shortened()):
        chosen = _selected(replace(model, source=head), settings)
        assert isinstance(chosen.source, Counts)
        values = np.concatenate([chosen.source.counts, whole.counts[head.counts.size :]])
        return replace(chosen, source=replace(whole, counts=values, wild=chosen.source.wild))
    kinds, (first, *others) = ["linear"] if settings.method in PAPERS_METHODS else [*NOISES], processes(model, settings)
    gain = max(FIRST_GAIN_TOL * min(model.observed, EXCERPT_SITES) * bool(model.terms), PILOT_GAIN_TOL)
    try:
        pilot = _fitted(replace(model, noise=kinds[0] if model.noise else None), first, settings, gain)
        found = [pilot := _with_cycles(pilot)]
    except Unbounded:  # so little bounds these data that the priors' own fits had best say why, or find a way
        terms = model.terms and replace(model.terms, cycles=tuple(c for c in model.terms.cycles if not c.optional))
        return replace(model, noise=None, terms=terms or None)
    others = [process for process in others if process.degree != first.degree]
    for done in range(1 + MAX_WILD_ROUNDS if model.noise else 0):
        found, counts = _ranked(pilot, others, kinds), pilot.model.source
        if not (model.may_be_wild and done < MAX_WILD_ROUNDS and (rows := wild_bins(found[0].whole_curve())).size):
            break
        assert isinstance(counts, Counts)
        pilot = _with_cycles(pilot.refitted(source=counts.without(rows)))
    if found[0].process is not first:
        found[0] = _with_cycles(found[0])
    chosen = found[0].model
    if settings.method in PAPERS_METHODS:
        return replace(chosen, noise=None, dispersion=1 + found[0].best.symbols.get("excess", 0.0))
    if not (chosen.terms or model.noise):  # a cycle that was tried in vain leaves no trace
        return replace(chosen, pilots=())
    pilots = tuple(own.best.curves for own in sorted(found, key=lambda own: own.model.noise != chosen.noise))
    least = _least_score(found)
    near = {own.process for own in found if own.score > least}
    return replace(chosen, pilots=pilots, outrun=tuple({own.process for own in found} - near - {first}))


def _fitted(model: Model, process: Process, settings: Settings, gain: float) -> Pilot:
    solver = unfitted_solver(model, process, settings)
    best = best_curve(solver, settings.given_sigma, free_parameters(process, settings), gain)
    if not math.isfinite(best.height):
        raise Unbounded("the evidence has no maximum")
    return Pilot(model, process, best, settings)


def _with_cycles(pilot: Pilot) -> Pilot:
    """All candidates start in the model, and the weakest leaves until each pays its charge."""
    for _ in range(2):  # the second time at the sigma and the noise that the first ridge gives
        if pilot.model.terms is None:
            return pilot
        parabola = Parabola.about(pilot.whole_curve()).best()
        while (gains := parabola.gains()) and min(gains.values()) < CYCLE_CHARGE:
            parabola = parabola.without(min(gains, key=gains.__getitem__))
        before, pilot = pilot.best, pilot.refitted(terms=parabola.terms or None)
        if abs(pilot.best.point - before.point).max(initial=0) < 0.1:
            break
    for place in sorted((place for place, gain in gains.items() if gain < CLEAR_CYCLE_GAIN), reverse=True):
        with suppress(Unbounded):
            rest = pilot.refitted(terms=parabola.without(place).terms or None)
            if pilot.score - rest.score < CYCLE_CHARGE or _best_score(pilot) - _best_score(rest) < CYCLE_CHARGE:
                pilot, parabola = rest, parabola.without(place)
    return pilot


def _best_score(pilot: Pilot) -> float:
    """Under any prior. Where the first does not suit the trend, a cycle can gain by standing in for it."""
    scores = [pilot.score]
    for process in processes(pilot.model, pilot.settings):
        with suppress(Unbounded):
            scores += [] if process is pilot.process else [pilot.refitted(process).score]
    return max(scores)


def _least_score(found: list[Pilot]) -> float:
    """Below it, a prior trails by more than another noise will make up."""
    return max(own.score for own in found) - MAX_NOISE_DEFICIT * (1 + found[0].best.curves.sites.size / 1000)


def _ranked(pilot: Pilot, others: list[Process], kinds: list[str]) -> list[Pilot]:
    """Fits of each noise under each prior that may lead, best first. `pilot` has the first kind.

    A rough trend can stand in for noise, so the kind that suits it need not suit a smooth one.
    """
    found = [pilot]
    for process in others:
        with suppress(Unbounded):
            found.append(pilot.refitted(process))
    least = _least_score(found)
    for own in [own for own in found if own.score > least]:
        for kind in [*kinds[1:], *[None] * bool(own.best.curvature[0, 0] < CLEAR_NOISE_SD**-2)]:
            with suppress(Unbounded):
                found.append(own.refitted(noise=kind))
    return sorted(found, key=lambda own: -own.score)

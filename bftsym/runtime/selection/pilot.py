"""The choice of cycles, of noise and of wild bins, by fits under one prior."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bftsym.runtime.evidence.model import NOISES, Model, Source, choose_model
from bftsym.runtime.evidence.parameters import Best, best_curve
from bftsym.runtime.evidence.priors import processes
from bftsym.runtime.evidence.setup import free_parameters, unfitted_solver
from bftsym.runtime.model.terms import Terms
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.series import Series
from bftsym.runtime.selection.binning import in_bins
from bftsym.runtime.selection.cycles import Parabola
from bftsym.runtime.selection.wild import wild_bins
from bftsym.runtime.settings import PAPERS_METHODS, Settings
from bftsym.runtime.sites.newton import Curves
from bftsym.runtime.solvers.solver import Unbounded

CYCLE_CHARGE = 3.0  # nats, for its amplitude and its decay
CLEAR_CYCLE = 25.0  # a smaller gain may be one that another sigma would make as well, so it is tried in full
NOISE_CHARGE = 1.5  # Poisson counts gain that by chance in one record of 25
CLEAR_NOISE = 0.2  # the sd of the log of the noise's parameter, below which Poisson's is not worth a fit
MOST_ROUNDS = 3  # of the search for wild bins


class Pilot(NamedTuple):
    model: Model
    best: Best
    settings: Settings

    def refitted(self, **changes: Any) -> "Pilot":
        return _fitted(replace(self.model, pilot=self.best.curves, **changes), self.settings)

    def whole_curve(self) -> Curves:
        """On all of a long record, of which the fit saw an excerpt."""
        return self.best.solver.solved(self.best.curves.parameters.sigma, self.best.curves)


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
    kinds = ["linear"] if settings.method in PAPERS_METHODS else [*NOISES]
    try:
        pilot = _with_cycles(_fitted(replace(model, noise=kinds[0] if model.noise else None), settings))
    except Unbounded:  # so little bounds these data that the priors' own fits had best say why, or find a way
        terms = model.terms and replace(model.terms, cycles=tuple(c for c in model.terms.cycles if not c.optional))
        return replace(model, noise=None, terms=terms or None)
    if model.noise:
        pilot = _with_noise(pilot, kinds)
        for _ in range(MOST_ROUNDS * model.may_be_wild):
            if not (rows := wild_bins(pilot.whole_curve())).size:
                break
            counts = pilot.model.source
            assert isinstance(counts, Counts)
            pilot = _with_noise(_with_cycles(pilot.refitted(source=counts.without(rows), noise=kinds[0])), kinds)
    if settings.method in PAPERS_METHODS:
        return replace(pilot.model, noise=None, dispersion=1 + float(pilot.best.symbols.get("excess", 0)))
    return replace(pilot.model, pilot=pilot.best.curves)


def _fitted(model: Model, settings: Settings) -> Pilot:
    process = processes(model, settings)[0]
    solver = unfitted_solver(model, process, settings)
    best = best_curve(solver, settings.given_sigma, free_parameters(process, settings), model.pilot)
    if not math.isfinite(best.height):
        raise Unbounded("the evidence has no maximum")
    return Pilot(model, best, settings)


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
    for place in sorted((place for place, gain in gains.items() if gain < CLEAR_CYCLE), reverse=True):
        with suppress(Unbounded):
            rest = pilot.refitted(terms=parabola.without(place).terms or None)
            if pilot.best.height - rest.best.height < CYCLE_CHARGE:
                pilot, parabola = rest, parabola.without(place)
    return pilot


def _with_noise(pilot: Pilot, kinds: list[str]) -> Pilot:
    """From a fit of the first kind."""
    found = [pilot]
    for kind in [*kinds[1:], *[None] * bool(pilot.best.curvature[0, 0] < CLEAR_NOISE**-2)]:
        with suppress(Unbounded):
            found.append(pilot.refitted(noise=kind))
    return found[int(np.argmax([own.best.height - NOISE_CHARGE * bool(own.model.noise) for own in found]))]

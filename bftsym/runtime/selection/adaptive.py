"""A sigma that varies, as one more candidate beside the priors."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.parameters import with_parameters
from bftsym.runtime.evidence.priors import Candidate, searched
from bftsym.runtime.model.likelihood import named_likelihood
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import PAPERS
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.sites import Chain, Sites
from bftsym.runtime.settings import Settings
from bftsym.runtime.sites.newton import Curves
from bftsym.runtime.sites.varying import Varying, varying_sigma, with_floor
from bftsym.runtime.solvers.clocked import ClockedSolver
from bftsym.runtime.solvers.events import EventSolver
from bftsym.runtime.solvers.general import SiteCurve, SiteSolver
from bftsym.runtime.solvers.solver import BEYOND_A_SOLVER, Curve, Guess, Solver, Unbounded

BINS_PER_TAU = 3  # in which events are counted, to fit how sigma varies
ADAPTIVE_CHARGE = 0.7  # nats: with few events the evidence ties, and one sigma then serves better
# Where another prior is that near to the Brownian one or ahead, the curve is likely smooth. A sigma that varies can
# then mimic it, but estimates it worse, so it must lead by so many more nats.
NEAR_RIVAL, RIVAL_CHARGE = 1.0, 4.0
FEWEST_SITES = 8


def with_varying_sigma(model: Model, ranked: list[Candidate], settings: Settings) -> list[Candidate]:
    """The candidates, best first, with that one if it was demanded or the evidence favours it over all."""
    asked, plain = settings.choice("adaptive"), next((own for own in ranked if own.solver.process is PAPERS), None)
    if asked is False or plain is None or (settings.adaptive is None and _has_outlook(model)):
        return ranked
    if isinstance(plain.solver, EventSolver) and not isinstance(model.source, Events):
        return ranked  # counts that fall silent, whose boxes of exposure are too narrow to move to another clock
    rivalled = any(own.score > plain.score - NEAR_RIVAL for own in ranked if own is not plain)
    least = -math.inf if asked is True else ranked[0].score - plain.score + ADAPTIVE_CHARGE + RIVAL_CHARGE * rivalled
    with suppress(*BEYOND_A_SOLVER * (asked is not True)):
        if found := _varying(plain, settings, least):
            own = searched(_solver(plain, found, settings, model), settings)
            own = own._replace(log_integral=plain.log_integral + found.gain, charge=ADAPTIVE_CHARGE)
            return [own] if asked is True else [own, *ranked]
        if asked is True:
            raise Unbounded("these data give no evidence for how sigma varies; leave out adaptive")
    return ranked


def _has_outlook(model: Model) -> bool:
    """Whether there are cycles or a forecast. Holidays and late reports then pass for fast changes, which raises the
    evidence and spoils the trend's growth and the forecast."""
    source = model.source
    if isinstance(source, Events):
        return False
    last = source.reported.centres[-1] if isinstance(source, Counts) else source.stamps[-1]
    return bool((model.terms and model.terms.cycles) or last > source.intervals[-1, 1])


def _varying(plain: Candidate, settings: Settings, least_gain: float) -> Varying | None:
    solver, fixed = plain.solver, settings.given_sigma is not None
    curve = solver.curve(plain.sigma, settings.tol, plain.search and plain.search.curve)
    sigma = plain.sigma if fixed else math.hypot(plain.sigma, solver.axis.scale)  # at 0, the walk would have no effect
    if isinstance(solver, EventSolver):
        (curves, taus), data = _binned(solver, curve, sigma), solver.data
        constant, duration = math.log(data.count / data.exposure.integral), data.duration
    else:
        assert isinstance(solver, SiteSolver) and isinstance(curve, SiteCurve)
        curves, taus = replace(curve.curves, parameters=curve.curves.parameters.at(sigma)), None
        constant, duration = solver.shape.level, solver.duration
    if curves.sites.size < FEWEST_SITES:
        raise Unbounded(f"a sigma that varies needs values at {FEWEST_SITES} times or more; leave out adaptive")
    return varying_sigma(curves, constant, duration, fixed, least_gain, taus)


def _binned(solver: EventSolver, curve: Curve, sigma: float) -> tuple[Curves, Floats]:
    """The curve on bins that follow its τ, and the correlation times from each bin to the next."""
    data, (knots, s) = solver.data, curve.table()
    exposures, lengths = np.diff(data.exposure.up_to(knots)), np.diff(knots)
    expected = exposures * np.exp(np.where(exposures > 0, (s[1:] + s[:-1]) / 2, 0))
    first, last = data.intervals.ravel()[[0, -1]] - data.t_start
    within = np.diff(knots.clip(first, last))
    elapsed = np.r_[0, with_floor(sigma * np.sqrt(expected * lengths), within).cumsum()]
    marks = np.linspace(0, elapsed[-1], 2 * round(BINS_PER_TAU * elapsed[-1]) + 1)
    places = np.interp(marks, elapsed, knots.clip(first, last))
    edges, centres = np.r_[0.0, places[2:-1:2], data.duration], places[1::2]
    counts, exposure = np.diff(data.weight_before(edges)), np.diff(data.exposure.up_to(edges))
    seen = (exposure > 0) & (np.diff(centres, prepend=-1) > 0)
    columns = {"y": counts[seen], "exposure": exposure[seen]}
    sites = Sites(named_likelihood("poisson"), Chain(centres[seen]), columns, constant=0.0)
    start = np.interp(sites.times, knots, s)[None]
    curves = Curves(sites, PAPERS, Parameters(np.array([sigma])), start, np.zeros(1), np.zeros(1))
    return curves, np.diff(marks[1::2][seen])


def _solver(plain: Candidate, found: Varying, settings: Settings, model: Model) -> Solver:
    """The same solver under that sigma, with the likelihood's own parameters fitted again."""
    solver = plain.solver
    if isinstance(solver, EventSolver):
        sigmas = found.sigma * np.exp(np.linspace(-1, 1, 41) * 6 * found.spread)
        return ClockedSolver(solver.data, found.local, Guess(sigmas, -(np.linspace(-6, 6, 41) ** 2) / 2))
    assert isinstance(solver, SiteSolver)
    sites = replace(solver.sites, chain=Chain(solver.sites.times, found.local))
    start = replace(found.curves, sites=sites, parameters=solver.parameters.at(found.sigma))
    own = with_parameters(replace(solver, sites=sites, start=start), settings.given_sigma, [])
    return replace(own, doubts=()) if model.noise else own

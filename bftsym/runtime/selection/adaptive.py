"""A sigma that varies, as one more candidate beside the priors."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.parameters import with_parameters
from bftsym.runtime.evidence.priors import Candidate, searched
from bftsym.runtime.model.prior import PAPERS
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.sites import Chain
from bftsym.runtime.settings import Settings
from bftsym.runtime.sites.varying import Varying, varying_sigma
from bftsym.runtime.solvers.binned import binned
from bftsym.runtime.solvers.clocked import ClockedSolver
from bftsym.runtime.solvers.events import EventSolver
from bftsym.runtime.solvers.general import SiteCurve, SiteSolver
from bftsym.runtime.solvers.solver import BEYOND_A_SOLVER, Curve, Guess, Solver, Unbounded

ADAPTIVE_CHARGE = 0.7  # nats that it must lead by: with few events the evidence ties, and one sigma then serves better
# Where another prior is that near to the Brownian one or ahead, the curve is likely smooth. A sigma that varies can
# then mimic it, but estimates it worse, so it must lead by so many more nats. It mimics a history's long gaps too.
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
    rivalled |= model.hazard is not None
    least = -math.inf if asked is True else ranked[0].score - plain.score + ADAPTIVE_CHARGE + RIVAL_CHARGE * rivalled
    with suppress(*BEYOND_A_SOLVER * (asked is not True)):
        if found := _varying(plain, settings, least):
            own = searched(_solver(plain, found, settings, model), settings)
            own = own._replace(log_integral=plain.log_integral + found.gain)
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
    sigma = plain.sigma if fixed else math.hypot(plain.sigma, solver.axis.scale)  # at 0, the walk would have no effect

    def curve() -> Curve:
        return solver.curve(plain.sigma, settings.tol, plain.search and plain.search.curve)

    if isinstance(solver, EventSolver):
        curves, taus = plain.bins or binned(solver.data, curve(), sigma)
        constant, duration = curves.sites.level, solver.data.duration
        assert constant is not None
    else:
        own = curve()
        assert isinstance(solver, SiteSolver) and isinstance(own, SiteCurve)
        curves, taus = replace(own.curves, parameters=own.curves.parameters.at(sigma)), None
        constant, duration = solver.shape.level, solver.duration
    if curves.sites.size < FEWEST_SITES:
        raise Unbounded(f"a sigma that varies needs values at {FEWEST_SITES} times or more; leave out adaptive")
    return varying_sigma(curves, constant, duration, fixed, least_gain, taus)


def _solver(plain: Candidate, found: Varying, settings: Settings, model: Model) -> Solver:
    """The same solver under that sigma, with the likelihood's own parameters fitted again."""
    solver = plain.solver
    if isinstance(solver, EventSolver):
        z = np.linspace(-6, 6, 41)  # ln σ is about normal
        return ClockedSolver(solver.data, found.local, Guess(found.sigma * np.exp(z * found.spread), -(z**2) / 2))
    assert isinstance(solver, SiteSolver)
    sites = replace(solver.sites, chain=Chain(solver.sites.times, found.local))
    start = replace(found.curves, sites=sites, parameters=solver.parameters.at(found.sigma))
    own = with_parameters(replace(solver, sites=sites, start=start), settings.given_sigma, [])
    return replace(own, caveats=()) if model.noise else own

"""The priors that are tried, each one's search for sigma, and the weights that the evidence gives them."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.search import SigmaPosterior, sigma_posterior
from bftsym.runtime.evidence.setup import solver_for
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import NAMED_PRIORS, PAPERS, Process, process_of
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.settings import Settings
from bftsym.runtime.sites.methods import Shape
from bftsym.runtime.sites.newton import Curves, ml_curves
from bftsym.runtime.solvers.binned import Binned, binned
from bftsym.runtime.solvers.events import EventSolver
from bftsym.runtime.solvers.general import SiteCurve, SiteSolver
from bftsym.runtime.solvers.solver import BEYOND_A_SOLVER, Curve, Solver, Unbounded

# "auto" averages over sigma where the sd of the root that is even in its prior exceeds this share of it.
AVERAGED_RELATIVE_SD = 0.1
FEWEST_FOR_A_MEMORY = 20  # bins with events; fewer do not bound a variance about the baseline
MAX_SEARCHED_DEFICIT = 8.0  # nats by which a prior may trail in a rough evidence, and still be searched
MAX_MESHED_DEFICIT = 0.3  # nats by which a prior that needs a mesh may trail, and still be averaged in
SCREEN_SLACK, SCREEN_SLACK_PER_BIN = 0.3, 1e-3  # nats by which the evidence on bins may be off
SCREENED_NU, FEWEST_SCREENED_BINS = 0.1, 50  # with a larger ν at the mean rate, one step from that curve is too few
SCREENED_SPEEDS, SCREENED_SIGMAS = np.array([0.4, 0.9]), 16  # 1/τ, over the two ends of the Brownian one's range
NARROW_BAND_NOTE = 'sigma is poorly determined, so the band at its maximum is too narrow; "auto" averages over it'


class Candidate(NamedTuple):
    """One prior, fitted."""

    solver: Solver
    sigma: float  # as given, or its mode
    search: SigmaPosterior | None = None  # None where sigma was given
    grid: Grid | None = None  # to average over
    notes: tuple[str, ...] = ()
    log_integral: float = 0.0  # of the evidence over proper priors, where several were tried
    screened: bool = False  # whether it was tried on bins alone, and so serves only for its margin
    bins: Binned | None = None  # of events, if they were made

    @property
    def score(self) -> float:
        return self.log_integral - self.solver.process.charge


def candidates(model: Model, settings: Settings) -> list[Candidate]:
    """The priors that could be fitted, best first."""
    first, *others = (process for process in processes(model, settings) if process not in model.outrun)
    solvers = [solver_for(model, first, settings)]
    if others and isinstance(solvers[0], EventSolver):
        return _for_events(model, solvers[0], others, settings)
    for process in others:
        with suppress(*BEYOND_A_SOLVER):
            solvers.append(solver_for(model, process, settings))
    found = []
    for solver in _contenders(solvers):
        with suppress(*BEYOND_A_SOLVER * (solver.process is not first)):
            found.append(searched(solver, settings))
    if others:
        found = [own._replace(log_integral=_log_integral(own)) for own in found]
    return _ranked(found)


def _ranked(found: list[Candidate]) -> list[Candidate]:
    return sorted((own for own in found if math.isfinite(own.log_integral)), key=lambda own: -own.score)


def _for_events(model: Model, solver: EventSolver, others: list[Process], settings: Settings) -> list[Candidate]:
    """Another prior needs a mesh of its own, so it gets one only if it does well enough on bins."""
    plain = searched(solver, settings)
    assert plain.search is not None
    bins = binned(solver.data, plain.search.curve, math.hypot(plain.sigma, solver.axis.scale))
    found = [plain := plain._replace(log_integral=_log_integral(plain), bins=bins)]
    slack = MAX_MESHED_DEFICIT + SCREEN_SLACK + SCREEN_SLACK_PER_BIN * bins.taus.size
    for process in others:
        with suppress(*BEYOND_A_SOLVER):
            own = _on_bins(plain, bins.curves, process)
            if own is None or not own.score < plain.score - slack:
                own = searched(solver_for(model, process, settings), settings)
                own = own._replace(log_integral=_log_integral(own))
            found.append(own)
    return _ranked(found)


def _on_bins(plain: Candidate, bins: Curves, process: Process) -> Candidate | None:
    """With its evidence from one step of Newton's, from the Brownian ML curve. None if that cannot be trusted."""
    sites, search, first = bins.sites, plain.search, plain.solver
    assert search is not None and sites.level is not None
    if plain.sigma > 2 * SCREENED_NU * math.sqrt(first.information) or sites.size < FEWEST_SCREENED_BINS:
        return None
    shape = Shape(sites.level, math.sqrt(sites.size / (first.information * first.observed_time)), heavy_tails=False)
    solver = SiteSolver(sites, process, bins.parameters, shape, first.observed_time, first.observed_time)
    speeds = PAPERS.speed(search.roots[[0, -1]], first.information) * SCREENED_SPEEDS
    low, high = solver.axis.u(process.sigma_for(speeds, first.information))
    sigmas = solver.axis.sigma(np.linspace(low, high, SCREENED_SIGMAS))
    own, brownian = (
        ml_curves(sites, each, Parameters(values), sites.level, bins.s, math.inf)
        for each, values in ((process, sigmas), (PAPERS, np.array([plain.sigma])))
    )
    logs = own.laplace - brownian.laplace[0] + search.log_evidence
    if not np.isfinite(logs).all() or (best := int(logs.argmax())) == logs.size - 1 or (best == 0 < speeds[0]):
        return None
    curve = SiteCurve(own.only([best]), float(sigmas[best]), first.observed_time)
    return Candidate(solver, curve.sigma, log_integral=_integral(solver, curve, sigmas, logs), screened=True)


def _contenders(solvers: list[Solver]) -> list[Solver]:
    """The best two by a rough evidence, and any other that is near them. The first has an exact method, so it stays."""
    if len(solvers) <= 2:
        return solvers
    scores = []
    for solver in solvers:
        try:
            assert isinstance(solver, SiteSolver)
            guess, curve = solver.outline()
            scores.append(_integral(solver, curve, *guess) - solver.process.charge)
        except Unbounded:
            scores.append(-math.inf)
    least = min(max(scores) - MAX_SEARCHED_DEFICIT, sorted(scores)[-2])
    return [own for place, (own, score) in enumerate(zip(solvers, scores, strict=True)) if score >= least or not place]


def processes(model: Model, settings: Settings) -> list[Process]:
    """Sigma has another unit under each prior, so a given sigma is the paper's prior's unless another is named.

    Events keep to priors whose level is free, since one with a baseline would need a mesh too fine to try unasked.
    """
    asked, given = (
        settings.choice("prior"),
        [name for name in ("memory", "baseline") if getattr(settings, name) != "auto"],
    )
    if asked == "auto" and given:
        asked = next(name for name, process in NAMED_PRIORS.items() if process.has_memory)
    if asked == "auto":
        alone = settings.given_sigma is not None or settings.method != "auto" or settings.adaptive is True
        alone = alone or model.bell is not None  # which is smooth already
        alone = alone or (
            isinstance(model.source, Counts) and model.source.deep_silence is not None
        )  # it lets a rate die
        few = isinstance(model.source, Counts) and np.count_nonzero(model.source.counts > 0) < FEWEST_FOR_A_MEMORY
        flat = model.is_density or isinstance(model.source, Events) or few
        return [PAPERS] if alone else [process for process in NAMED_PRIORS.values() if process.has_level or not flat]
    process = process_of(asked)
    for name in given:
        if not (process.has_memory if name == "memory" else process.stationary):
            raise ValueError(f'the {process.name} prior has no {name}; leave it out, or use prior "reverting"')
    if model.is_density and not process.has_level:
        raise ValueError(
            f'a density needs a prior whose level is free, which the {process.name} one is not; use "auto"'
        )
    return [process]


def searched(solver: Solver, settings: Settings) -> Candidate:
    if settings.given_sigma is not None:
        return Candidate(solver, settings.given_sigma)
    search = sigma_posterior(solver, settings.sigma == "integrate")
    wide = bool(search.sd > AVERAGED_RELATIVE_SD * solver.axis.power * search.mode)
    grid = search.grid if settings.sigma == "integrate" or (settings.sigma == "auto" and wide) else None
    return Candidate(solver, search.mode, search, grid, (NARROW_BAND_NOTE,) * (wide and grid is None))


def _log_integral(candidate: Candidate) -> float:
    solver, search = candidate.solver, candidate.search
    assert search is not None
    logs = search.log_evidence + np.log(search.density / search.density.max() + 1e-300)
    return _integral(solver, search.curve, search.roots**solver.axis.power, logs)


def _integral(solver: Solver, curve: Curve, sigmas: Floats, log_evidence: Floats) -> float:
    """ln of the evidence's integral over one prior for 1/τ: the density q/(1/τ + q)², with q = π/(time observed).

    That is about even in τ. The same data take a τ several times shorter under a rough prior than under a smooth one,
    which a density even in 1/τ would favour.
    """
    speeds, slowest = solver.process.speed(sigmas, solver.information), math.pi / solver.observed_time
    logs = log_evidence + solver.log_volume(curve, sigmas)
    heights = np.exp(logs - logs.max()) * slowest / (speeds + slowest) ** 2
    return float(logs.max()) + math.log(dot(heights[1:] + heights[:-1], np.diff(speeds)) / 2)

"""Each prior's solver and search, and the weights that the evidence gives the priors."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.parameters import with_parameters
from bftsym.runtime.evidence.search import SigmaPosterior, sigma_posterior
from bftsym.runtime.evidence.start import Start, shape_about, start_of
from bftsym.runtime.model.prior import NAMED, PAPERS, Process, process_of
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.series import Series
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.settings import PAPERS_METHODS, Settings
from bftsym.runtime.sites.mesh import cells_for
from bftsym.runtime.sites.methods import HIGHEST_ORDER
from bftsym.runtime.solvers.events import EventSolver
from bftsym.runtime.solvers.general import SiteSolver
from bftsym.runtime.solvers.meshed import STEP, MeshSolver
from bftsym.runtime.solvers.solver import Curve, Solver, Unbounded

WIDE = 0.1  # "auto" averages over sigma where the sd of its root exceeds this share of the mode
ONE_SIDED = (
    "no value bounds s from {}, as where every one is 0, or a formula lacks a term; check the values and the likelihood, "
    'or give prior "reverting" with a baseline'
)
HOPELESS = 8.0  # nats by which a prior may trail in a rough evidence, and still be searched
NARROW_BAND = 'sigma is poorly determined, so the band at its maximum is too narrow; "auto" averages over it'


class Candidate(NamedTuple):
    """One prior, fitted."""

    solver: Solver
    sigma: float  # as given, or its mode
    search: SigmaPosterior | None = None  # None where sigma was given
    grid: Grid | None = None  # to average over
    notes: tuple[str, ...] = ()
    log_integral: float = 0.0  # of the evidence over proper priors, where several were tried

    @property
    def score(self) -> float:
        return self.log_integral - self.solver.process.charge


def candidates(model: Model, settings: Settings) -> list[Candidate]:
    """The priors that could be fitted, best first."""
    first, *others = _processes(model, settings)
    start = None if isinstance(model.source, Events) or settings.method in PAPERS_METHODS else start_of(model.sites)
    solvers = [solver_for(model, first, settings, start)]
    for process in others:
        with suppress(Unbounded, OutOfReach):
            solvers.append(solver_for(model, process, settings, start))
    found = []
    for solver, notes in _contenders(solvers):
        with suppress(*(Unbounded, OutOfReach) * (solver.process is not first)):
            found.append(_searched(solver, notes, settings))
    if others:
        found = [own._replace(log_integral=_log_integral(own)) for own in found]
    return sorted((own for own in found if math.isfinite(own.log_integral)), key=lambda own: -own.score)


def _contenders(solvers: list[tuple[Solver, list[str]]]) -> list[tuple[Solver, list[str]]]:
    """The best two by a rough evidence, and any other that is near them. The first has an exact method, so it stays."""
    if len(solvers) <= 2:
        return solvers
    scores = []
    for solver, _ in solvers:
        try:
            assert isinstance(solver, SiteSolver)
            guess, curve = solver.outline()
            scores.append(_integral(solver, curve, *guess) - solver.process.charge)
        except Unbounded:
            scores.append(-math.inf)
    least = min(max(scores) - HOPELESS, sorted(scores)[-2])
    return [own for place, (own, score) in enumerate(zip(solvers, scores, strict=True)) if score >= least or not place]


def _processes(model: Model, settings: Settings) -> list[Process]:
    """Sigma has another unit under each prior, so a given sigma is the paper's prior's unless another is named.

    Events keep to priors whose level is free, since one with a baseline would need a mesh too fine to try unasked.
    """
    asked, given = (
        settings.choice("prior"),
        [name for name in ("memory", "baseline") if getattr(settings, name) != "auto"],
    )
    if asked == "auto" and given:
        asked = next(name for name, process in NAMED.items() if process.has_memory)
    if asked == "auto":
        alone = not isinstance(settings.sigma, str) or settings.method != "auto"
        flat = model.is_density or isinstance(model.source, Events)
        return [PAPERS] if alone else [process for process in NAMED.values() if process.has_level or not flat]
    process = process_of(asked)
    for name in given:
        if not (process.has_memory if name == "memory" else process.stationary):
            raise ValueError(f'the {process.name} prior has no {name}; leave it out, or use prior "reverting"')
    if model.is_density and not process.has_level:
        raise ValueError(
            f'a density needs a prior whose level is free, which the {process.name} one is not; use "auto"'
        )
    return [process]


def solver_for(model: Model, process: Process, settings: Settings, start: Start | None) -> tuple[Solver, list[str]]:
    """With every parameter but sigma fitted, and notes on those. This is the one place that chooses a solver."""
    source, method = model.source, settings.method
    if process.papers and not isinstance(source, Series) and (isinstance(source, Events) or method in PAPERS_METHODS):
        return EventSolver(model.observations), []
    if method in PAPERS_METHODS or (method == "exact" and process.size > 1):
        needs = "priors of one component" if method == "exact" else "events and counts under the Brownian prior"
        raise ValueError(f'method "{method}" is for the Brownian prior, or {needs}; here use "auto" or "loops"')
    if method == "loops" and settings.order > HIGHEST_ORDER[process.size]:
        raise ValueError(f"order must be at most {HIGHEST_ORDER[process.size]} for this prior, not {settings.order}")
    sigma = None if isinstance(settings.sigma, str) else float(settings.sigma)
    free = [name for name, has in (("memory", process.has_memory), ("baseline", process.stationary)) if has]
    free = [name for name in free if getattr(settings, name) == "auto"]
    if start is not None:
        return with_parameters(_on_sites(model, start, process, settings), sigma, free)
    data = model.observations
    speed = EventSolver(data).guess().peaks()[0] * math.sqrt(data.count / data.observed_time) if free else 0.0
    finest = max(process.sigma_for(speed, data.count / data.observed_time), sigma or 0.0) if free else 0.0
    sites = cells_for(
        data, process, finest, data.duration if process.has_memory else 1.0, STEP / 4 if free else STEP
    ).sites
    solver, notes = with_parameters(_on_sites(model, start_of(sites), process, settings), sigma, free)
    return MeshSolver(**{name: getattr(solver, name) for name in solver.__dataclass_fields__}, data=data), notes


def _on_sites(model: Model, start: Start, process: Process, settings: Settings) -> SiteSolver:
    """With a first value for each parameter that was not given."""
    source, (sites, parameters, level, shape, free_side, widest_step) = model.source, start
    if sites.size < process.size * (not process.stationary) or (sites.size < 2 and isinstance(settings.sigma, str)):
        raise Unbounded(f"{sites.size} distinct times are too few to fit the {process.name} prior; give sigma, or more")
    if free_side and settings.baseline == "auto":
        raise Unbounded(ONE_SIDED.format(free_side))
    shape = shape or shape_about(sites, parameters, float(settings.baseline))
    duration = source.t_stop - source.t_start
    observed = float(np.diff(source.intervals).sum()) or duration
    if process.has_memory:
        memory = observed / math.sqrt(sites.size) if settings.memory == "auto" else settings.memory
        parameters = replace(parameters, memory=np.array([memory], dtype=np.float64))
    if process.stationary:
        baseline = level if settings.baseline == "auto" else settings.baseline
        parameters = replace(parameters, baseline=np.array([baseline], dtype=np.float64))
    solver = SiteSolver(sites, process, parameters, shape, duration, observed)
    if isinstance(source, Series) and isinstance(settings.sigma, str):
        in_a_step = math.sqrt(process.variance(observed / sites.size, parameters.memory[0]))
        return replace(solver, ceiling=widest_step / in_a_step)
    return (
        replace(solver, half_normal=model.observations.sigma_scale) if model.is_density and process.papers else solver
    )


def _searched(solver: Solver, notes: list[str], settings: Settings) -> Candidate:
    if not isinstance(settings.sigma, str):
        return Candidate(solver, float(settings.sigma), notes=tuple(notes))
    search = sigma_posterior(solver, settings.sigma == "integrate")
    wide = search.sd > WIDE * solver.axis.root(search.mode)
    grid = search.grid if settings.sigma == "integrate" or (settings.sigma == "auto" and wide) else None
    return Candidate(solver, search.mode, search, grid, (*notes, *[NARROW_BAND] * (wide and grid is None)))


def _log_integral(candidate: Candidate) -> float:
    solver, search = candidate.solver, candidate.search
    assert search is not None
    logs = search.log_evidence + np.log(search.density / search.density.max() + 1e-300)
    return _integral(solver, search.curve, search.roots**solver.axis.power, logs)


def _integral(solver: Solver, curve: Curve, sigmas: Floats, log_evidence: Floats) -> float:
    """ln of the evidence's integral over one prior for 1/τ: the density q/(1/τ + q)², with q = π over the time observed.

    That is about even in τ. The same data take a τ several times shorter under a rough prior than under a smooth one,
    which a density even in 1/τ would favour.
    """
    speeds, slowest = solver.process.speed(sigmas, solver.information), math.pi / solver.observed_time
    logs = log_evidence + solver.log_volume(curve, sigmas)
    heights = np.exp(logs - logs.max()) * slowest / (speeds + slowest) ** 2
    return float(logs.max()) + math.log(dot(heights[1:] + heights[:-1], np.diff(speeds)) / 2)

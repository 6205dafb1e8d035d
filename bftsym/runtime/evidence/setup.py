"""The solver for a model and a prior, with every parameter but sigma fitted. This is the one place that chooses one."""

import math
from dataclasses import fields, replace

import numpy as np

from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.parameters import with_parameters
from bftsym.runtime.evidence.profile import best_fit
from bftsym.runtime.evidence.start import Start, shape_about, start_of
from bftsym.runtime.model.prior import Process
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.observations.series import Series
from bftsym.runtime.posterior.marginals import USUAL_TOL
from bftsym.runtime.settings import PAPERS_METHODS, Settings
from bftsym.runtime.sites.mesh import cells_for
from bftsym.runtime.sites.methods import HIGHEST_ORDER
from bftsym.runtime.solvers.events import EventSolver
from bftsym.runtime.solvers.general import SiteSolver, excerpt_of
from bftsym.runtime.solvers.meshed import MAX_CELLS, STEP, MeshSolver
from bftsym.runtime.solvers.solver import Solver, Unbounded

FITTING_STEP, REMESHES = STEP / 8, 3  # cells in τ, and the most meshes, for the memory and the baseline of events
LARGEST_BIN_VARIANCE = 0.2  # σ² × a bin's width, at the usual tolerance, up to which a silence may be observed evenly
ONE_SIDED = (
    "no value bounds s from {}, as where every one is 0, or a formula lacks a term; check the values and the "
    'likelihood, or give prior "reverting" with a baseline'
)


def solver_for(model: Model, process: Process, settings: Settings) -> Solver:
    """The tuned path serves events under the paper's prior, the paper's formulas, and counts that fall silent."""
    source, method = model.source, settings.method
    if process.papers and not isinstance(source, Series) and (isinstance(source, Events) or method in PAPERS_METHODS):
        return EventSolver(model.observations)
    if process.papers and settings.adaptive is not True and (solver := _of_silent_counts(model, settings)):
        return solver
    if method in PAPERS_METHODS:
        raise ValueError(f'method "{method}" is for the Brownian prior, on events or counts; use "auto" or "loops"')
    if method == "exact" and process.size > 1:
        raise ValueError('method "exact" is for the Brownian prior and others of one component; use "auto" or "loops"')
    if method == "loops" and settings.order > HIGHEST_ORDER[process.size]:
        raise ValueError(f"order must be at most {HIGHEST_ORDER[process.size]} for this prior, not {settings.order}")
    if isinstance(source, Events):
        return meshed_solver(model.observations, process, settings)
    unfitted = unfitted_solver(model, process, settings)
    fitted = with_parameters(unfitted, settings.given_sigma, free_parameters(process, settings))
    return replace(fitted, doubts=()) if model.noise else fitted  # counts always have Poisson's noise


def _of_silent_counts(model: Model, settings: Settings) -> EventSolver | None:
    """The tuned path crosses a last silence in a few steps, where the exact grid would take a wide one for each bin."""
    counts = model.source
    if not isinstance(counts, Counts) or counts.deep_silence is None or model.terms or model.noise:
        return None
    data = counts.observations(model.dispersion, counts.deep_silence)
    variance = (settings.given_sigma or best_fit(data).curve.sigma) ** 2 * np.diff(
        counts.spans[counts.deep_silence :]
    ).max()
    return EventSolver(data) if variance < LARGEST_BIN_VARIANCE * math.sqrt(settings.tol / USUAL_TOL) else None


def unfitted_solver(model: Model, process: Process, settings: Settings) -> SiteSolver:
    """Of counts or a series."""
    source, duration = model.source, model.source.t_stop - model.source.t_start
    solver = first_solver(model.start, process, settings, duration, float(np.diff(source.intervals).sum()) or duration)
    if model.is_density and process.papers:
        solver = replace(solver, half_normal=model.observations.sigma_scale)
    if (isinstance(source, Series) or process.stationary) and settings.given_sigma is None:
        step = math.sqrt(process.variance(solver.observed_time / solver.sites.size, solver.parameters.memory[0]))
        solver = replace(solver, ceiling=model.start.widest_step / step)
    if process.size > 1 and not process.stationary and math.isfinite(model.start.widest_step):
        solver.solved(0.0, None, excerpt_of(solver.sites))  # refuses a line that runs off; rough searches miss that
    pilot = min(model.pilots, key=lambda own: own.process.degree != process.degree, default=None)
    if pilot is not None and pilot.sites.likelihood is solver.sites.likelihood:
        solver = replace(solver, parameters=replace(solver.parameters, symbols=pilot.parameters.symbols))
    if pilot is not None and model.terms and process.stationary and settings.baseline == "auto":
        solver = replace(solver, parameters=replace(solver.parameters, baseline=pilot.s.mean(axis=1)))
    return replace(solver, start=pilot)


def meshed_solver(data: Observations, process: Process, settings: Settings) -> MeshSolver:
    """A memory and a baseline are fitted on a fine mesh: one that follows the paper's τ, and then their own."""
    sigma, memory, step, rate = 0.0, data.duration if process.has_memory else 1.0, STEP, data.count / data.observed_time
    if free := free_parameters(process, settings):
        speed = EventSolver(data).guess().peaks()[0] * math.sqrt(rate)
        sigma, step = max(process.sigma_for(speed, rate), settings.given_sigma or 0.0), FITTING_STEP
    cells = cells_for(data, process, sigma, memory, step)
    for _ in range(REMESHES):
        solver = first_solver(start_of(cells.sites), process, settings, data.duration, data.observed_time)
        solver = with_parameters(solver, settings.given_sigma, free)
        if solver.start is None:
            break
        found, before = solver.start.parameters, cells.count
        cells = cells_for(data, process, float(found.sigma[0]), float(found.memory[0]), step)
        if not 1.5 * before < cells.count < MAX_CELLS:
            break
    return MeshSolver(**{field.name: getattr(solver, field.name) for field in fields(solver)}, data=data)


def first_solver(start: Start, process: Process, settings: Settings, duration: float, observed: float) -> SiteSolver:
    """With a first value for each parameter that was not given."""
    sites, parameters, level, shape, free_side, _ = start
    if sites.size < max(process.size * (not process.stationary), 2 * (settings.given_sigma is None)):
        raise Unbounded(f"the {process.name} prior needs values at more times than {sites.size}, or else a given sigma")
    if free_side and settings.baseline == "auto":
        raise Unbounded(ONE_SIDED.format(free_side))
    if process.has_memory:
        memory = observed / math.sqrt(sites.size) if settings.memory == "auto" else float(settings.memory)
        parameters = replace(parameters, memory=np.array([memory]))
    if process.stationary:
        level = level if settings.baseline == "auto" else float(settings.baseline)
        parameters = replace(parameters, baseline=np.array([level]))
    return SiteSolver(sites, process, parameters, shape or shape_about(sites, parameters, level), duration, observed)


def free_parameters(process: Process, settings: Settings) -> list[str]:
    own = {"memory": process.has_memory, "baseline": process.stationary}
    return [name for name, has in own.items() if has and getattr(settings, name) == "auto"]

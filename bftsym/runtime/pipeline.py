"""An estimate, in four stages: the model of the data, each prior's parameters, the ML curve, the posterior."""

import math
from collections.abc import Callable
from types import ModuleType

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.model import Source
from bftsym.runtime.evidence.priors import candidates
from bftsym.runtime.goodness import goodness, unaccounted
from bftsym.runtime.model.terms import Terms
from bftsym.runtime.observations.events import Events
from bftsym.runtime.outputs import checked_times
from bftsym.runtime.posterior.local import doubts
from bftsym.runtime.posterior.marginals import Request, evidence_tolerance, shipped_loops, shipped_messages
from bftsym.runtime.posterior.quantiles import Reordered
from bftsym.runtime.result import Posterior
from bftsym.runtime.selection.adaptive import with_varying_sigma
from bftsym.runtime.selection.bell import with_bell
from bftsym.runtime.selection.pilot import model_of
from bftsym.runtime.settings import PAPERS_METHODS, Settings
from bftsym.runtime.solution import Solution
from bftsym.runtime.solvers.solver import NO_TIMES
from bftsym.runtime.stages import stage
from bftsym.runtime.weighing import weighed

PAPER_TOL = 0.05  # the paper's formulas have a fixed order, so only an error that shows in a plot earns a warning
DENSITY_SHARE = 0.25  # of tol, for s: taking out the normalisation leaves a smaller variance, with the same error


def estimate_rate(
    source: Source,
    settings: Settings,
    at: Floats | None = None,
    loops: Callable[[int], ModuleType] = shipped_loops,
    messages: Callable[[int, int], ModuleType] = shipped_messages,
    terms: Terms | None = None,
) -> Posterior:
    """As `bftsym.estimate`, for settled data. `loops` and `messages` supply the generated code of any order."""
    at = None if at is None else checked_times(at, source.t_start, source.t_stop)
    stage("fitting the model of the events")
    model = with_bell(model_of(source, terms, settings), settings)

    stage("searching for sigma")
    ranked = with_varying_sigma(model, candidates(model, settings), settings)

    stage("computing the posterior")
    tol = float(settings.tol)
    request = Request(
        NO_TIMES,
        tol * (DENSITY_SHARE if model.is_density else 1),
        evidence_tolerance(min(source.count, model.size)),
        int(settings.order),
        loops,
        messages,
    )
    unweighed = Solution(model, (), settings.method, request)
    solution, best, curve, t, solved, rival, remarks = weighed(unweighed, ranked, at, settings.points)
    (offsets, places, of_drive, solvers), search = solved, best.search
    result = solution.reported(solved)

    fit = goodness(model, curve, (offsets, of_drive.variance))
    notes = [*model.notes, *best.notes, *remarks]
    notes += [fit.note] if fit is not None and fit.note and not model.is_density else []
    error, rate = result.error[places], result.rate[places]
    shortfalls = _shortfalls(solution, tol, offsets[places], of_drive.ml[places], error, rate) + unaccounted(
        model, curve
    )
    sigmas, density = (None, None) if search is None else search.of_sigma(best.solver.axis.power)
    parameters = ({} if search is None else {"sigma": best.sigma}) | best.solver.fitted
    dispersion = model.spread.total if model.spread else model.dispersions(parameters, source.count / model.observed)
    if model.noise == "linear":
        parameters["dispersion"] = 1 + parameters.pop("excess")
    return Posterior(
        t=t,
        ml=result.ml[places],
        mean=result.mean[places],
        variance=result.variance[places],
        third_cumulant=result.third_cumulant[places],
        rate=rate,
        error=error,
        effective_damping=None if result.effective_damping is None else result.effective_damping[places],
        sigma=best.sigma,
        sigma_mode="given" if search is None else "max" if best.grid is None else "integrate",
        sigma_grid=sigmas,
        sigma_density=density,
        log_evidence=result.log_evidence,
        method=result.method,
        order=result.order,
        count=source.count,
        t_start=source.t_start,
        t_stop=source.t_stop,
        intervals=source.intervals,
        trials=source.trials,
        resolution=source.resolution if isinstance(source, Events) else None,
        events=source.times if isinstance(source, Events) else np.empty(0),
        ks_distance=None if fit is None else fit.distance,
        ks_pvalue=None if fit is None else fit.pvalue,
        notes=tuple(notes),
        warnings=(*best.solver.doubts, *(() if search is None else search.warnings), *result.warnings, *shortfalls),
        prior=best.solver.process.name,
        prior_margin=rival and best.log_integral - rival.log_integral,
        likelihood=model.likelihood,
        parameters=parameters,
        dispersion=dispersion,
        gain_sd=math.sqrt(model.spread.gain) if model.spread else None,
        history=model.history(),
        _rival=rival and rival.solver.process.name,
        _distribution=result.distribution if isinstance(places, slice) else Reordered(result.distribution, places),
        _solution=solution,
        _solvers=solvers,
        _coefficients=result.coefficients,
        _offsets=t,
    )


def _shortfalls(solution: Solution, tol: float, offsets: Floats, ml: Floats, error: Floats, rate: Floats) -> list[str]:
    """A warning if the error exceeds the tolerance, with what is known of the reason."""
    found, model, best, of_paper = [], solution.model, solution.parts[0], solution.method in PAPERS_METHODS
    if of_paper:
        found = [
            f'{reason}; method "auto" holds there' for reason in doubts(model.observations, best.sigma, offsets, ml)
        ]
    if not error.max() <= (max(tol, PAPER_TOL) if of_paper else tol):
        worst = offsets[np.argmax(error)] + model.source.t_start
        way_out = '; method "auto" meets it' * (solution.method not in ("auto", "exact") and best.solver.has_exact)
        found.append(f"the error reaches {error.max():.2g} at t = {worst:.10g}, above tol = {tol:g}{way_out}")
    if not np.isfinite(rate).all():
        found.append("the mean rate overflows far from what was observed; use the band there")
    return found

"""An estimate, in four stages: the model of the events, the prior and sigma, the ML curve, the posterior."""

import math
from collections.abc import Callable
from types import ModuleType

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.model import choose_model
from bftsym.runtime.evidence.priors import choose_prior
from bftsym.runtime.goodness import goodness, unaccounted
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.outputs import checked_times, even_times
from bftsym.runtime.posterior.local import doubts
from bftsym.runtime.posterior.marginals import shipped_loops
from bftsym.runtime.posterior.quantiles import Reordered
from bftsym.runtime.result import Posterior
from bftsym.runtime.settings import Settings
from bftsym.runtime.solution import Solution
from bftsym.runtime.stages import stage

PAPER_TOL = 0.05  # the paper's formulas have a fixed order, so only an error that shows in a plot earns a warning


def estimate_rate(
    source: Events | Counts,
    settings: Settings,
    at: Floats | None = None,
    loops: Callable[..., ModuleType] = shipped_loops,
) -> Posterior:
    """As `bftsym.estimate`, for settled data. `loops` supplies the generated code of any order."""
    t = None if at is None else checked_times(at, source.t_start, source.t_stop)
    stage("fitting the model of the events")
    model = choose_model(source, settings)
    data = model.observations()

    stage("searching for sigma")
    prior, search, grid, margin, remarks, rival = choose_prior(data, settings)
    sigma = float(settings.sigma) if search is None else search.mode
    notes = [*model.notes, *remarks]

    curve = prior.curve(data, sigma, float(settings.tol), None if search is None else search.ml)
    if t is None and settings.points is None and isinstance(model.source, Counts):
        t = model.source.centres
    elif t is None:
        t, sparse = even_times(curve, data, settings.points)
        notes += sparse

    method = settings.method, int(settings.order), float(settings.tol), loops
    solution = Solution(model, prior, sigma, grid, *method, ticks=model.source is not source, rival=rival)
    stage("computing the posterior")
    offsets, places, of_drive = solution.of_drive(data, curve, t)
    result = solution.reported(of_drive, data)

    fit = goodness(model, data, curve, (offsets, of_drive.variance))
    notes += [fit.note] if fit is not None and fit.note and not solution.is_density else []
    error, rate = result.error[places], result.rate[places]
    shortfalls = _shortfalls(data, solution, offsets[places], of_drive.ml[places], error, rate)
    shortfalls += unaccounted(model, curve)
    typical = data.count / data.exposure.integral
    return Posterior(
        t=t,
        ml=result.ml[places],
        mean=result.mean[places],
        variance=result.variance[places],
        third_cumulant=result.third_cumulant[places],
        rate=rate,
        error=error,
        effective_damping=None if result.effective_damping is None else result.effective_damping[places],
        sigma=sigma,
        sigma_mode="given" if search is None else "max" if grid is None else "integrate",
        sigma_grid=None if search is None else search.sigmas,
        sigma_density=None if search is None else search.density,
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
        warnings=(*(() if search is None else search.warnings), *result.warnings, *shortfalls),
        prior=prior.name,
        prior_margin=margin,
        dispersion=model.spread.total if model.spread else model.dispersion,
        gain_sd=math.sqrt(model.spread.gain) if model.spread else None,
        history=model.hazard.shown(model.gaps, typical) if model.hazard and model.gaps else None,
        _distribution=Reordered(result.distribution, places),
        _solution=solution,
    )


def _shortfalls(
    data: Observations, solution: Solution, offsets: Floats, ml: Floats, error: Floats, rate: Floats
) -> list[str]:
    """A warning if the error exceeds the tolerance, with what is known of the reason."""
    found, tol, of_paper = [], solution.tol, solution.method in ("local", "shape")
    if of_paper:
        found = [f'{reason}; method "auto" holds there' for reason in doubts(data, solution.sigma, offsets, ml)]
    if not error.max() <= (max(tol, PAPER_TOL) if of_paper else tol):
        worst = offsets[np.argmax(error)] + data.t_start
        way_out = (
            ""
            if solution.method in ("auto", "exact") or solution.prior.name == "smooth"
            else '; method "auto" meets it'
        )
        found.append(f"the error reaches {error.max():.2g} at t = {worst:.10g}, above tol = {tol:g}{way_out}")
    if not np.isfinite(rate).all():
        found.append("the mean rate overflows far from what was observed; use the band there")
    return found

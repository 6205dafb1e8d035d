"""An estimate, in four stages: events, sigma, ML curve, posterior."""

from collections.abc import Callable
from types import ModuleType

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.evidence.mixture import averaged
from bftsym.runtime.evidence.search import sigma_posterior
from bftsym.runtime.goodness import time_rescaling
from bftsym.runtime.observations.events import Events
from bftsym.runtime.outputs import checked_times, even_times, with_probes
from bftsym.runtime.posterior.local import doubts
from bftsym.runtime.posterior.marginals import Marginals, Query, evidence_tolerance, shipped_loops
from bftsym.runtime.posterior.methods import marginals
from bftsym.runtime.posterior.quantiles import Reordered
from bftsym.runtime.posterior.refinement import coarse_curve
from bftsym.runtime.result import Posterior
from bftsym.runtime.settings import Settings

WIDE = 0.1  # "auto" averages over sigma where its sd exceeds this share of its mode
PAPER_TOL = 0.05  # the paper's formulas have a fixed order, so only an error that shows in a plot earns a warning


def estimate_rate(
    events: Events, settings: Settings, at: Floats | None = None, loops: Callable[[int], ModuleType] = shipped_loops
) -> Posterior:
    """As `bftsym.estimate`, for settled events. `loops` supplies the generated code of any order."""
    data, sigma, method, tol = events.observations(), settings.sigma, settings.method, float(settings.tol)
    t = None if at is None else checked_times(at, data)
    notes: list[str] = []

    search = sigma_posterior(data, need_grid=sigma == "integrate") if isinstance(sigma, str) else None
    value = float(sigma) if search is None else search.mode
    curve = coarse_curve(data, value, tol, None if search is None else search.ml)

    if t is None:
        t, sparse = even_times(curve, settings.points)
        notes += sparse
    offsets, places = with_probes(t, data)
    query = Query(data, offsets, tol, evidence_tolerance(data.count), int(settings.order), loops)
    result, mode = marginals(query, value, method, curve), "given" if search is None else "max"
    wide = search is not None and search.sd > WIDE * value
    if search is not None and search.grid is not None and (sigma == "integrate" or (sigma == "auto" and wide)):
        result, mode = averaged(query, search.grid, method, result), "integrate"
    elif wide:
        notes.append('sigma is poorly determined, so the band at its maximum is too narrow; "auto" averages over it')

    fit = time_rescaling(events, curve)
    notes += [fit.note] if fit is not None and fit.note else []
    shortfalls = _shortfalls(query, result, places, method, value)
    return Posterior(
        t=t,
        ml=result.ml[places],
        mean=result.mean[places],
        variance=result.variance[places],
        third_cumulant=result.third_cumulant[places],
        rate=result.rate[places],
        error=result.error[places],
        effective_damping=None if result.effective_damping is None else result.effective_damping[places],
        sigma=value,
        sigma_mode=mode,
        sigma_grid=None if search is None else search.sigmas,
        sigma_density=None if search is None else search.density,
        log_evidence=result.log_evidence,
        method=result.method,
        order=result.order,
        count=events.count,
        t_start=events.t_start,
        t_stop=events.t_stop,
        intervals=events.intervals,
        trials=events.trials,
        resolution=events.resolution,
        events=events.times,
        ks_distance=None if fit is None else fit.distance,
        ks_pvalue=None if fit is None else fit.pvalue,
        notes=tuple(notes),
        warnings=(*(() if search is None else search.warnings), *result.warnings, *shortfalls),
        _distribution=Reordered(result.distribution, places),
    )


def _shortfalls(query: Query, result: Marginals, places: Integers, method: str, sigma: float) -> list[str]:
    """A warning if the error exceeds the tolerance, with what is known of the reason."""
    error, found = result.error[places], []
    if method in ("local", "shape"):
        reasons = doubts(query, sigma, query.offsets[places], result.ml[places])
        found = [f'{reason}; method "auto" holds there' for reason in reasons]
    if not error.max() <= (max(query.tol, PAPER_TOL) if method in ("local", "shape") else query.tol):
        worst = query.offsets[places][np.argmax(error)] + query.data.t_start
        way_out = "" if method in ("auto", "exact") else '; method "auto" meets it'
        found.append(f"the error reaches {error.max():.2g} at t = {worst:.10g}, above tol = {query.tol:g}{way_out}")
    if not np.isfinite(result.rate[places]).all():
        found.append("the mean rate overflows far from what was observed; use the band there")
    return found

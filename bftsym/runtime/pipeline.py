"""An estimate, in four stages: events, sigma, ML curve, posterior."""

from collections.abc import Callable
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from bftsym.runtime.arrays import Integers
from bftsym.runtime.events import observe
from bftsym.runtime.goodness import time_rescaling
from bftsym.runtime.local import doubts
from bftsym.runtime.marginals import Marginals, Request, evidence_tolerance, shipped_loops
from bftsym.runtime.methods import marginals
from bftsym.runtime.mixture import averaged
from bftsym.runtime.options import check_options
from bftsym.runtime.outputs import checked_times, even_times, with_probes
from bftsym.runtime.posterior import Posterior
from bftsym.runtime.quantiles import Reordered
from bftsym.runtime.refinement import coarse_curve
from bftsym.runtime.sigma import sigma_posterior

WIDE = 0.1  # "auto" averages over sigma where its sd exceeds this share of its mode
PAPER_TOL = 0.05  # the paper's formulas have a fixed order, so only an error that shows in a plot earns a warning


def estimate_rate(
    times: ArrayLike,
    sigma: float | str = "auto",
    t_start: float | None = None,
    t_stop: float | None = None,
    at: ArrayLike | None = None,
    method: str = "auto",
    order: int = 2,
    tol: float = 1e-3,
    intervals: ArrayLike | None = None,
    trials: int = 1,
    resolution: float | None = None,
    *,
    points: int | None = None,
    loops: Callable[[int], ModuleType] | None = None,
) -> Posterior:
    """As `bftsym.estimate`, for plain floats. `loops` supplies the generated code of any order."""
    check_options(sigma, method, order, tol, trials, resolution, points, at)
    events = observe(times, t_start, t_stop, intervals, trials, resolution)
    t = None if at is None else checked_times(at, events)
    notes = list(events.notes)

    search = sigma_posterior(events, need_grid=sigma == "integrate") if isinstance(sigma, str) else None
    value = float(sigma) if search is None else search.mode
    curve = coarse_curve(events, value, tol, None if search is None else search.ml)

    if t is None:
        t, sparse = even_times(curve, points)
        notes += sparse
    offsets, places = with_probes(t, events)
    request = Request(events, offsets, float(tol), evidence_tolerance(events.count), int(order), loops or shipped_loops)
    result, mode = marginals(request, value, method, curve), "given" if search is None else "max"
    wide = search is not None and search.sd > WIDE * value
    if search is not None and search.grid is not None and (sigma == "integrate" or (sigma == "auto" and wide)):
        result, mode = averaged(request, search.grid, method, result), "integrate"
    elif wide:
        notes.append('sigma is poorly determined, so the band at its maximum is too narrow; "auto" averages over it')

    fit = time_rescaling(curve)
    notes += [fit.note] if fit is not None and fit.note else []
    shortfalls = _shortfalls(request, result, places, method, value)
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
        warnings=(*events.warnings, *(() if search is None else search.warnings), *result.warnings, *shortfalls),
        _distribution=Reordered(result.distribution, places),
    )


def _shortfalls(request: Request, result: Marginals, places: Integers, method: str, sigma: float) -> list[str]:
    """A warning if the error exceeds the tolerance, with what is known of the reason."""
    error, found = result.error[places], []
    if method in ("local", "shape"):
        reasons = doubts(request, sigma, request.offsets[places], result.ml[places])
        found = [f'{reason}; method "auto" holds there' for reason in reasons]
    if not error.max() <= (max(request.tol, PAPER_TOL) if method in ("local", "shape") else request.tol):
        worst = request.offsets[places][np.argmax(error)] + request.events.t_start
        way_out = "" if method in ("auto", "exact") else '; method "auto" meets it'
        found.append(f"the error reaches {error.max():.2g} at t = {worst:.10g}, above tol = {request.tol:g}{way_out}")
    if not np.isfinite(result.rate[places]).all():
        found.append("the mean rate overflows far from what was observed; use the band there")
    return found

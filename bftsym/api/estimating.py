"""`estimate`: put the caller's events and options on one clock, run the runtime, and return a `Fit`."""

import warnings
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from bftsym.api.fit import Fit, fit_of
from bftsym.codegen.cache import derived_loops
from bftsym.readers.clock import Clock
from bftsym.readers.moments import on_clock
from bftsym.readers.objects.trains import as_train
from bftsym.readers.recording import Train
from bftsym.readers.window import Asked, Settled, asked_on, settle
from bftsym.runtime.arrays import Floats
from bftsym.runtime.errors import AccuracyWarning
from bftsym.runtime.observations.events import Events
from bftsym.runtime.pipeline import estimate_rate
from bftsym.runtime.posterior.marginals import SHIPPED_LOOPS, SHIPPED_SMOOTH, shipped_loops
from bftsym.runtime.settings import Settings


def estimate(
    times: Any,
    sigma: float | str = "auto",
    t_start: Any = None,
    t_stop: Any = None,
    at: Any = None,
    method: str = "auto",
    order: int = 2,
    tol: float = 1e-3,
    intervals: Any = None,
    trials: int = 1,
    resolution: Any = None,
    *,
    points: int | None = None,
    model: str = "paper",
    history: bool | str | None = None,
    prior: str | None = None,
    dispersion: float | str | None = None,
) -> Fit:
    """The posterior of the rate behind a train of events, whose logarithm is a Brownian motion of volatility sigma.

    Args:
        times: Event times in any order and unit; rates come back per that unit. A list, a numpy array, a pandas
            Series, index or DataFrame, a `neo.SpikeTrain`, a pynapple `Ts`, or a unit from `bftsym.read`.
            Timestamps become seconds from the first event.
        sigma: A number; "max", the evidence's maximum; "integrate", averaged over its posterior; or "auto", which
            integrates where that posterior is broad.
        t_start, t_stop: The window of observation. By default the input's own, or else the events' padded span.
        at: Output times, kept in this order. By default an even grid that resolves the curve.
        method: "auto", the cheapest that meets `tol`; "local"; "shape"; "loops", to `order`; or "exact".
        order: The order of method "loops".
        tol: The largest `error` accepted. An `AccuracyWarning` says if it is not met.
        intervals: `[[start, stop], ...]` that were observed, a pynapple `IntervalSet` or a `neo.Epoch`.
        trials: How many repeats of one rate `times` pools.
        resolution: The clock's tick; 0 if the times are exact. By default detected where ties are common.
        points: The size of the even grid, in place of `at`.
        model: "paper", Poisson events with a Brownian log rate; or "auto", which lets the data choose the next three.
        history: Whether the time since the last event matters, as with refractoriness or bursts; or "auto".
        prior: "brownian", for rough or sudden changes; "smooth"; or "auto".
        dispersion: The variance of counts over Poisson's; or "auto", from the spread between trials.

    Options that are times take numbers in the unit of the result, or timestamps, or quantities with a unit.
    """
    options = dict(locals())
    fit = fit_train(as_train(options.pop("times")), Settings(**options))
    for message in fit.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return fit


def fit_train(train: Train, settings: Settings) -> Fit:
    """The estimate, with its warnings left in it."""
    asked, at = placed(settings, train.clock)
    try:
        settled = settle(train, asked)
        posterior = estimate_rate(events_of(settled, train, settings), settings, at, _loops)
    except ValueError as error:
        if not train.clock.offset:
            raise
        raise ValueError(f"{error} (times here count from {float(train.clock.offset):.19g})") from None
    notes, doubts = settled.notes + posterior.notes, settled.warnings + posterior.warnings
    return fit_of(replace(posterior, notes=notes, warnings=doubts), train.clock)


def placed(settings: Settings, clock: Clock) -> tuple[Asked, Floats | None]:
    """The options that are times, and the output times, as floats on a clock."""
    asked = asked_on(clock, settings.t_start, settings.t_stop, settings.intervals, settings.resolution)
    return asked, None if settings.at is None else np.atleast_1d(on_clock(settings.at, clock, "the output times"))


def events_of(settled: Settled, train: Train, settings: Settings) -> Events:
    trials = train.trials if settings.own_trials and settings.trials == 1 else int(settings.trials)
    window = settled.t_start, settled.t_stop
    trial = settled.trial if trials >= train.trials else None  # more trials than the file shows had no events
    return Events(settled.times, *window, settled.intervals, trials, settled.resolution, settled.live, trial)


def _loops(order: int, prior: str = "brownian") -> ModuleType:
    shipped = SHIPPED_SMOOTH if prior == "smooth" else SHIPPED_LOOPS
    return shipped_loops(order, prior) if order <= shipped else derived_loops(order, prior)

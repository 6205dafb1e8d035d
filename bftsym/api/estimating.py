"""`estimate` and its kin: read, settle the window, run the runtime, and return a `Fit`."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from types import ModuleType
from typing import Any

import numpy as np

from bftsym.api.fit import Fit, fit_of
from bftsym.api.sources import placed, result_clock, source_of
from bftsym.api.terms import with_terms
from bftsym.api.trials import gathered
from bftsym.codegen.cache import derived_loops, derived_messages
from bftsym.errors import AccuracyWarning
from bftsym.readers.clock import Clock
from bftsym.readers.counts import counts_train
from bftsym.readers.objects.measured import measured_train
from bftsym.readers.objects.trains import as_train
from bftsym.readers.recording import Train
from bftsym.readers.wording import counted, listed
from bftsym.runtime.arrays import Floats
from bftsym.runtime.goodness import AUTO_ADVICE
from bftsym.runtime.model.prior import Prior
from bftsym.runtime.observations.events import Events
from bftsym.runtime.pipeline import estimate_rate
from bftsym.runtime.posterior.marginals import SHIPPED_LOOPS, SHIPPED_MESSAGES, shipped_loops, shipped_messages
from bftsym.runtime.result import Posterior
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
    prior: str | Prior | None = None,
    dispersion: float | str | None = None,
    memory: float | str = "auto",
    baseline: float | str = "auto",
    cycles: Any = None,
    adaptive: bool | str | None = None,
) -> Fit:
    """The posterior of the rate behind a train of events, whose logarithm is a Brownian motion of volatility sigma.

    Args:
        times: Event times in any order and unit; rates come back per that unit. A list, a numpy array, a column
            or frame of pandas, polars, Arrow or astropy, a `neo.SpikeTrain`, a pynapple `Ts`, or a unit from
            `bftsym.read`. Timestamps become seconds from the first event.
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
        model: "paper", Poisson events with a Brownian log rate; or "auto", which lets the data choose the rest.
        history: Whether the time since the last event matters, as with refractoriness or bursts; or "auto".
        prior: "brownian", for rough or sudden changes; "smooth"; "reverting"; a `Prior`; or "auto".
        dispersion: The variance of counts over Poisson's; or "auto", from the spread between trials.
        memory, baseline: Of the reverting prior: the time in which the log rate returns, and the value it returns to.
        cycles: "auto", which with dates tries the day, the week and the year; False; or a list of those and periods.
        adaptive: Whether sigma varies in time, for sharp changes on a quiet baseline; or "auto".

    Options that are times take numbers in the unit of the result, or timestamps, or quantities with a unit.
    """
    options = dict(locals())
    return _announced(fit_train(as_train(options.pop("times")), Settings(**options)))


def psth(times: Any, align: Any = None, window: Any = None, **options: Any) -> Fit:
    """The rate in one trial, against the time from an event that is repeated, such as a stimulus.

    Args:
        times: One train, as for `estimate`. Without `align`: a list of aligned trials, or a table that numbers them.
        align: The times to align on: an array, a file, a column of the train's NWB trials, or from neo or pynapple.
        window: A trial's start and stop. By default (-0.5, 1.0) seconds, or for aligned trials their own.
        options: Those of `estimate`, with `model="auto"`. With `align`, the start, the stop and the intervals say
            what was observed of the whole record, and `at` counts from the alignment.
    """
    settings = _settings("psth", options, align=align, window=window)
    train, ends = (as_train(times), None) if align is not None else gathered(times)
    if align is None and train.trials == settings.trials == 1 and train.trial is None:
        raise ValueError("a PSTH needs trials; give the times to align on, or a list of aligned trials")
    return _announced(fit_train(train, settings, ends))


def estimate_counts(counts: Any, edges: Any = None, exposure: Any = None, **options: Any) -> Fit:
    """The rate behind counts in bins, at the bins' centres.

    Args:
        counts: Whole numbers, with NaN where a bin was not observed; or a matrix with a row for each trial.
        edges: n + 1 edges, or n [start, stop] rows. A Series on a time index and pynapple's `count()` need none.
        exposure: Each bin's live time; by default its width.
        options: Those of `estimate`, with `model="auto"`, and these three.
        covariates: A frame or a mapping of numeric or categorical columns, with a row for each bin and each bin ahead.
        ahead: How many bins to forecast. They are added to `t`.
        accumulate: Whether a missing bin's events are in the next bin's count.
    """
    settings = _settings("estimate_counts", options)
    return _announced(fit_train(counts_train(counts, edges, exposure), settings))


def estimate_density(samples: Any, bounds: Any = None, **options: Any) -> Fit:
    """The density behind independent samples. `rate` is the density; `mean` and `variance` are of its logarithm.

    Args:
        samples: Values in any order, in any form that `estimate` takes.
        bounds: (low, high), outside which the density is 0. Either may be None, and is then chosen wide.
        options: Those of `estimate` but for history, dispersion and trials, with `model="auto"`.
    """
    if bounds is not None:
        if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise ValueError(f"bounds must be (low, high), not {bounds!r}")
        if options.keys() & {"t_start", "t_stop"}:
            raise ValueError("give the bounds, or t_start and t_stop, not both")
        options |= {"t_start": bounds[0], "t_stop": bounds[1]}
    return _announced(fit_train(as_train(samples), _settings("estimate_density", options, density=True)))


def estimate_series(
    values: Any,
    t: Any = None,
    likelihood: str = "gaussian",
    given: Mapping[str, Any] | None = None,
    *,
    quantity: str | None = None,
    prior: str | Prior = "auto",
    sigma: float | str = "auto",
    memory: float | str = "auto",
    baseline: float | str = "auto",
    **options: Any,
) -> Fit:
    """The curve s(t) behind noisy values, under any likelihood. `rate` and `interval` are of its quantity.

    Args:
        values: Numbers, with NaN where one is missing; or a table, or a unit from `bftsym.read`.
        t: Their times, as numbers or timestamps, in any order and with any ties. By default the index of a pandas
            Series, or else 0, 1, 2 and so on.
        likelihood: "gaussian", "student", "binomial", "poisson", "negative_binomial", "gamma" or "variance"; or the
            log density as a formula in y and s, such as "y*s - n*log(1 + exp(s))".
        given: For some of the likelihood's symbols, one number or one for each value. The others are positive
            parameters, fitted by the evidence, so a formula must hold the terms that normalise them.
        quantity: What to report in place of the likelihood's own, as a rising formula in s.
        prior: "brownian", "smooth", "reverting", a `Prior`, or "auto", which weighs the three by their evidence.
        sigma: As for `estimate`.
        memory, baseline: Of the reverting prior: the time in which s returns, and the value that it returns to.
        options: `t_start`, `t_stop`, `intervals`, `at`, `points`, `method`, `order`, `tol`, `cycles` and `adaptive`,
            as for `estimate`; `covariates` and `ahead`, as for `estimate_counts`.
    """
    options |= {"likelihood": likelihood, "quantity": quantity, "sigma": sigma, "memory": memory, "baseline": baseline}
    settings = _settings(
        "estimate_series", options, prior=None if isinstance(prior, str) and prior == "auto" else prior
    )
    return _announced(fit_train(measured_train(values, t, given), settings))


def fit_train(train: Train, settings: Settings, ends: Floats | None = None) -> Fit:
    """The estimate, with its warnings left in it. `ends` are each trial's own start and stop."""
    asked, at = placed(settings, train)
    clock = result_clock(train, settings)
    try:
        data, notes, caveats, regular = source_of(train, asked, settings)
        data = data.ending(ends) if ends is not None and isinstance(data, Events) else data
        data, terms, more = with_terms(data, train, clock, settings)
        posterior = estimate_rate(data, settings, at, _loops, _messages, terms)
    except ValueError as error:
        if not train.clock.offset:
            raise
        raise ValueError(f"{error} (times here count from {float(train.clock.offset):.19g})") from None
    found = [note for note in posterior.notes if not (regular and "not Poisson" in note)]  # it is an axis
    notes += (*more, *_wild_note(posterior, clock), *(_advice_left(note, settings) for note in found))
    warned, per_people = caveats + posterior.warnings, train.population is not None
    return fit_of(posterior, clock, notes=notes, warnings=warned, _per_people=per_people)


def _wild_note(posterior: Posterior, clock: Clock) -> list[str]:
    if not (bins := posterior._bins) or not bins.wild:
        return []
    centres, counts = np.array(bins.wild).T
    starts = bins.reported.spans[
        bins.reported.spans[:, 1].searchsorted(bins.spans[bins.centres.searchsorted(centres), 1]), 0
    ]
    times = [f"t = {time:.10g}" for time in clock.restore(centres)] if clock.origin is None else clock.dates(starts)
    named = listed([f"{time} ({count:,.0f})" for time, count in zip(times, counts.tolist(), strict=True)], 10)
    return [f"left out {counted(len(times), 'wild bin')}, which neither neighbour shares: {named}"]


def _advice_left(note: str, settings: Settings) -> str:
    """Without the advice to use model "auto", where that is on already."""
    return note.replace(f"; {AUTO_ADVICE}", "") if settings.model == "auto" else note


def _settings(function: str, options: dict[str, Any], **own: Any) -> Settings:
    foreign = () if function == "estimate_series" else ("likelihood", "quantity")
    if unknown := options.keys() - (
        {field.name for field in fields(Settings)} - {"own_trials", "density", *own, *foreign}
    ):
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
    options.setdefault("model", "auto")
    return Settings(**options, **own)


def _announced(fit: Fit) -> Fit:
    for message in fit.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return fit


def _loops(order: int) -> ModuleType:
    return shipped_loops(order) if order <= SHIPPED_LOOPS else derived_loops(order)


def _messages(size: int, order: int) -> ModuleType:
    return (shipped_messages if order <= SHIPPED_MESSAGES[size] else derived_messages)(size, order)

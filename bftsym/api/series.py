"""From a train of values and the settings to a series: its likelihood, its symbols, and the check of each row."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from bftsym.readers.intervals import containing
from bftsym.readers.recording import Measured, Train
from bftsym.readers.window import Asked
from bftsym.readers.wording import counted, listed, quoted
from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.likelihood import Likelihood, named_likelihood, shipped_likelihoods
from bftsym.runtime.observations.series import Series
from bftsym.runtime.settings import Settings

DEFAULT_LIKELIHOOD = "gaussian"
OF_THE_PRIOR = "memory", "baseline"
TRIAL_LEVELS = np.array([0.0, 0.5, -3.0, 3.0])  # at which a formula must have a value for each row, or else at y
FAR = 200.0  # in s: there a density may be on its way up in a straight line, but not after a bend


def likelihood_of(settings: Settings) -> Likelihood:
    """A named one, which is shipped; or a formula, which the engine expands."""
    text, quantity = DEFAULT_LIKELIHOOD if settings.likelihood is None else settings.likelihood, settings.quantity
    if not isinstance(text, str) or not isinstance(quantity, str | None):
        raise ValueError("the likelihood and the quantity must be text: a name, or a formula such as 'y*s - exp(s)'")
    name = text.strip().casefold().replace(" ", "_").replace("-", "_")
    if name in shipped_likelihoods():
        return named_likelihood(name) if quantity is None else derived_likelihood(name, quantity)
    return derived_likelihood(text, quantity)


@cache
def derived_likelihood(text: str, quantity: str | None) -> Likelihood:
    from bftsym.codegen.likelihoods import likelihood_fields

    found = Likelihood(text, **likelihood_fields(text, quantity), remake=(derived_likelihood, (text, quantity)))
    if taken := [symbol for symbol in found.symbols if symbol in OF_THE_PRIOR]:
        raise ValueError(f"{taken[0]} is a parameter of the prior; give the likelihood's symbol another name")
    return found


def series_of(train: Train, asked: Asked, settings: Settings) -> tuple[Series, list[str], list[str]]:
    """With notes and warnings."""
    measured, likelihood = train.measured, likelihood_of(settings)
    assert measured is not None
    _refuse_options(asked, settings)
    if unknown := measured.given.keys() - set(likelihood.symbols):
        symbols = f"its symbols are {listed(likelihood.symbols)}" if likelihood.symbols else "it has none"
        raise ValueError(f"the likelihood has no symbol {quoted(min(unknown))} to give; {symbols}")
    rows = _Rows(train, measured)
    rows.refuse(~np.isfinite(train.times), "the time is not a finite number; correct it, or leave the row out", False)
    columns: dict[str, Any] = {"y": measured.values, **likelihood.defaults, **measured.given}
    known = _known(columns, rows)
    known &= _in_range(likelihood, columns, known, rows)
    inside = containing(asked.wanted, train.times) >= 0 if asked.gives_ends else np.broadcast_to(True, known.size)
    notes = [f"{counted(int((~known).sum()), 'value')} missing"] * (not known.all())
    if not inside.all():
        notes.append(f"{np.count_nonzero(~inside):,} of {known.size:,} values lie outside the window and were left out")
    if not (kept := known & inside).any():
        raise ValueError(
            "there are no values" + " in the window" * bool(known.any()) + "; an estimate needs at least one"
        )
    order: slice | np.ndarray = slice(None) if kept.all() else np.flatnonzero(kept)
    if not (np.diff(train.times[order]) >= 0).all():
        order = np.flatnonzero(kept)[np.argsort(train.times[order], kind="stable")]
    times, stamps = np.array(train.times[order]), train.times if inside.all() else train.times[inside]
    stamps = np.array(stamps) if (stamps[1:] > stamps[:-1]).all() else np.unique(stamps)
    start, stop = (
        float(own if end is None else end) for end, own in ((asked.t_start, stamps[0]), (asked.t_stop, stamps[-1]))
    )
    if not 1e-100 < stop - start < 1e100:
        raise ValueError(
            f"the times span {stop - start:g}; a series needs two distinct times, or else a start and a stop"
        )
    own = {name: np.array(each[order]) if np.ndim(each) else float(each) for name, each in columns.items()}
    ignored = [name for name in measured.unused if name in likelihood.symbols and name not in measured.given]
    warnings = [
        f"column {quoted(name)} was not used; if it is the likelihood's {name}, give --given {name}" for name in ignored
    ]
    given = {name: _at_stamps(each, train.times, stamps) for name, each in columns.items() if name != "y"}
    return Series(likelihood, times, own, stamps, start, stop, measured.name, given), notes, warnings


def _at_stamps(column: Any, times: Floats, stamps: Floats) -> Any:
    """A given symbol at each time: that of a row there, or else of the last row before that has one."""
    if not np.ndim(column):
        return float(column)
    known = np.flatnonzero(~np.isnan(column))
    known = known[np.argsort(times[known], kind="stable")]
    return column[known[np.maximum(times[known].searchsorted(stamps, side="right") - 1, 0)]]


class _Rows:
    """Names a row in an error."""

    def __init__(self, train: Train, measured: Measured) -> None:
        self.train, self.measured = train, measured

    def refuse(self, bad: np.ndarray, fault: str, timed: bool = True, **columns: Any) -> None:
        """`fault` may name the columns, for their values in the first bad row."""
        if not np.any(bad):
            return
        place, clock = int(np.argmax(bad)), self.train.clock
        text = fault.format(**{name: f"{own[place] if np.ndim(own) else own:.10g}" for name, own in columns.items()})
        if not np.ndim(bad):
            raise ValueError(text)
        time, row = self.train.times[[place]], place if self.measured.rows is None else self.measured.rows[place]
        when, more = "", int(np.count_nonzero(bad)) - 1
        if timed:
            when = f" (t = {clock.restore(time)[0]:.10g})" if clock.origin is None else f" ({clock.iso(time)[0]})"
        others = f"; so for {counted(more, 'more row')}" * (more > 0)
        raise ValueError(f"row {row + 1}{when}: {text}{others}")


def _refuse_options(asked: Asked, settings: Settings) -> None:
    of_events = {
        "history": settings.history is True,
        "dispersion": settings.dispersion not in (None, "auto", 1),
        "trials": settings.trials > 1,
        "resolution": bool(asked.resolution),
        "align": settings.align is not None or settings.window is not None,
        "density": settings.density,
    }
    if named := [name for name, given in of_events.items() if given]:
        raise ValueError(f"{named[0]} applies to events and counts, not to a series with a likelihood; leave it out")


def _known(columns: Mapping[str, Any], rows: _Rows) -> np.ndarray:
    """A row is missing if its value is, or that of a symbol that it needs."""
    known = ~np.isnan(columns["y"])
    for name, column in columns.items():
        bad = np.isinf(column) & known if np.ndim(column) else ~np.isfinite(column)
        rows.refuse(bad, f"{name} is {{own}}; give a finite number, or NaN in a row that is missing", own=column)
        known &= ~np.isnan(column)
    return known


def _in_range(likelihood: Likelihood, columns: Mapping[str, Any], known: np.ndarray, rows: _Rows) -> np.ndarray:
    """Refuse a row that the likelihood rules out. The result marks those that say something, unlike 0 in 0 time."""
    for bad, symbol, demand in likelihood.faults(columns):
        bound, beside = demand.split()[-1], ""
        if bound in columns:
            beside = " = {bound}" + f" unless it is given (--given {bound})" * (np.ndim(columns[bound]) == 0)
        fault = f"{symbol} is {{own}}, but the {likelihood.name} likelihood needs it to be {demand}{beside}"
        rows.refuse(bad & known if np.ndim(bad) else bad, fault, own=columns[symbol], bound=columns.get(bound, 0))
    arguments = [np.asarray(columns.get(name, 1.0), dtype=np.float64) for name in ("y", *likelihood.symbols)]
    impossible = "y is {own}, which the likelihood rules out; correct it, or mark it as missing"
    with np.errstate(all="ignore"):
        if likelihood.draw is None:
            rows.refuse(known & ~_has_a_peak(likelihood, arguments), impossible, own=columns["y"])
        elif any(np.any(columns[name] == 0) for name in likelihood.symbols if name in columns):
            constant = likelihood.constant(*arguments) + np.zeros(known.size)
            rows.refuse(known & np.isinf(constant), impossible, own=columns["y"])
            return np.asarray(~np.isnan(constant))
    return known


def _has_a_peak(likelihood: Likelihood, arguments: list[Floats]) -> np.ndarray:
    """A formula has no stated range. A row is outside it if it has no value there, or bends and yet rises for ever."""

    def terms(s: Any) -> list[Any]:
        found = likelihood.derivatives(s + 0 * arguments[0], *arguments)
        return [next(found) for _ in range(3)]

    finite, bent = np.zeros((2, arguments[0].size), dtype=bool)
    for level in (*TRIAL_LEVELS, arguments[0]):
        value, _, bend = terms(level)
        finite, bent = finite | np.isfinite(value), bent | (bend < 0)
    scale = FAR + 10 * abs(arguments[0])
    rises = (terms(scale)[1] > 1e-9) | (terms(-scale)[1] < -1e-9)
    return np.asarray(finite & ~(bent & rises & (scale < 3 * FAR)) & np.isfinite(likelihood.constant(*arguments)))

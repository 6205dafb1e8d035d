"""What the calendar and the caller add to the data: bins ahead, piled-up reports, a population, and the terms."""

from dataclasses import replace

import numpy as np

from bftsym.api.calendar import cycles_of, following, monthly
from bftsym.api.covariates import Rows, by_bin, covariates_of, rows_of
from bftsym.readers.clock import DAY, Clock
from bftsym.readers.recording import Train
from bftsym.readers.wording import counted
from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.model import Source
from bftsym.runtime.model.terms import Covariates, Terms
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.series import Series
from bftsym.runtime.result import PEOPLE
from bftsym.runtime.settings import Settings


def with_terms(data: Source, train: Train, clock: Clock, settings: Settings) -> tuple[Source, Terms, list[str]]:
    """With notes."""
    rows, notes, ahead = rows_of(train, settings.covariates), list[str](), int(settings.ahead or 0)
    terms = Terms(data.t_start, cycles_of(settings.choice("cycles"), clock, _subgrid(data, clock)))
    _refuse(data, train, settings, rows)
    if isinstance(data, Events):
        return replace(data, live=data.live * float(train.population or PEOPLE) / PEOPLE), terms, notes
    if settings.accumulate and isinstance(data, Counts):
        data = _with_holes_as_bins(data)
    data = _extended(data, _still_to_add(data, rows, ahead), clock)
    spans, seen = _spans(data)
    if rows is not None:
        if (extra := int(np.isnan(rows.times).sum())) not in (0, ahead):
            raise ValueError(f"the covariates have {counted(extra, 'row')} past the data, but ahead is {ahead}")
        rows = rows._replace(times=np.r_[rows.times[: rows.times.size - extra], spans[len(spans) - extra :].mean(1)])
    terms = replace(terms, covariates=covariates_of(rows, spans, seen, clock, notes) if rows else Covariates())
    if isinstance(data, Counts):
        data = (
            replace(data, exposure=data.exposure * _people(train, spans, seen, notes) / PEOPLE)
            if train.population is not None
            else data
        )
        data = _accumulated(data, notes) if settings.accumulate else data
    return data, terms, notes


def _subgrid(data: Source, clock: Clock) -> str | None:
    if isinstance(data, Events) or clock.origin is None:
        return None
    marks = data.spans[:, 0] if isinstance(data, Counts) else data.stamps
    if np.diff(marks).min(initial=np.inf) > 27 * DAY and monthly(marks, clock) is not None:
        return "month"
    return "day" if isinstance(data, Counts) and clock.zone and clock.holds_dates(data.spans.ravel()) else None


def _refuse(data: Source, train: Train, settings: Settings, rows: Rows | None) -> None:
    asked = {
        "covariates": rows,
        "ahead": settings.ahead,
        "a column of population": isinstance(train.population, np.ndarray),
    }
    if isinstance(data, Events) and (named := [name for name, given in asked.items() if given]):
        raise ValueError(f"{named[0]} applies to counts and series; count the events in bins first")
    if settings.accumulate and not (isinstance(data, Counts) and data.trials == 1):
        raise ValueError("accumulate applies to one series of counts in bins; leave it out")
    if train.population is not None and (isinstance(data, Series) or settings.density):
        raise ValueError("a population applies to rates of events; leave it out")
    if settings.density and (rows or settings.ahead):
        raise ValueError("a density has no covariates, and nothing lies ahead of it; leave them out")


def _spans(data: Counts | Series) -> tuple[Floats, np.ndarray]:
    """The bins, or the times as bins of no length; and which of them hold data."""
    if isinstance(data, Series):
        return np.column_stack([data.stamps, data.stamps]), np.isin(data.stamps, data.times)
    return data.spans, ~np.isnan(data.counts)


def _still_to_add(data: Counts | Series, rows: Rows | None, ahead: int) -> int:
    """A table gives the covariates of the bins ahead in rows without a count, which are those bins."""
    spans, seen = _spans(data)
    if rows is None or not (rows.times <= spans[-1, 1]).all() or rows.places(spans)[0].size < rows.times.size:
        return ahead
    return max(ahead - int(seen[::-1].argmax()), 0)


def _extended(data: Counts | Series, ahead: int, clock: Clock) -> Counts | Series:
    """The bins ahead are live for the usual share of their width, and a series keeps its last given values."""
    if not ahead:
        return data
    if isinstance(data, Series):
        later = following(data.stamps, ahead, clock)
        given = {name: np.pad(own, (0, ahead), "edge") if np.ndim(own) else own for name, own in data.given.items()}
        return replace(data, stamps=np.r_[data.stamps, later], given=given, t_stop=max(data.t_stop, float(later[-1])))
    edges = np.r_[data.spans[-1, 1], following(np.r_[data.spans[:, 0], data.spans[-1, 1]], ahead, clock)]
    return _with_empty_bins(data, np.column_stack([edges[:-1], edges[1:]]))


def _with_empty_bins(data: Counts, spans: Floats) -> Counts:
    live = float(np.median((data.exposure / np.diff(data.spans).ravel())[data.seen]))
    order = np.argsort(np.r_[data.spans[:, 0], spans[:, 0]], kind="stable")
    by_trial = data.by_trial
    if by_trial is not None:
        by_trial = np.pad(by_trial, ((0, 0), (0, len(spans))), constant_values=np.nan)[:, order]
    return replace(
        data,
        spans=np.r_[data.spans, spans][order],
        counts=np.r_[data.counts, np.full(len(spans), np.nan)][order],
        exposure=np.r_[data.exposure, live * np.diff(spans).ravel()][order],
        by_trial=by_trial,
        t_stop=max(data.t_stop, float(spans[-1, 1])),
    )


def _with_holes_as_bins(data: Counts) -> Counts:
    """A row that is absent is a missing bin too."""
    holes = np.column_stack([data.spans[:-1, 1], data.spans[1:, 0]])
    width = float(np.median(np.diff(data.spans)))
    cuts = [np.linspace(a, b, 1 + max(round((b - a) / width), 1)) for a, b in holes[holes[:, 1] > holes[:, 0]].tolist()]
    return _with_empty_bins(data, np.vstack([np.column_stack([own[:-1], own[1:]]) for own in cuts])) if cuts else data


def _accumulated(data: Counts, notes: list[str]) -> Counts:
    """Missing bins before the first count stay missing, since nothing says since when that count has run."""
    counted_rows = np.flatnonzero(~np.isnan(data.counts))
    opens = np.ones(data.counts.size, dtype=bool)
    opens[counted_rows[0] + 1 : counted_rows[-1] + 1] = ~np.isnan(data.counts[counted_rows[0] : counted_rows[-1]])
    if opens.all():
        return data
    firsts = np.flatnonzero(opens)
    lasts = np.r_[firsts[1:], opens.size] - 1
    notes.append(f"the events of {counted(int((~opens).sum()), 'missing bin')} are taken to be in the next count")
    return replace(
        data,
        spans=np.column_stack([data.spans[firsts, 0], data.spans[lasts, 1]]),
        counts=data.counts[lasts],
        exposure=np.add.reduceat(data.exposure, firsts),
        intervals=np.array([[data.spans[counted_rows[0], 0], data.spans[counted_rows[-1], 1]]]),
        parts=data,
    )


def _people(train: Train, spans: Floats, seen: np.ndarray, notes: list[str]) -> Floats | float:
    people = train.population
    if isinstance(people, np.ndarray):
        assert train.row_times is not None
        people = by_bin(Rows(train.row_times, {}, {}), "population", people, spans, seen, train.clock, notes)
    if people is None or not np.all(np.greater(people, 0)):
        raise ValueError("the population must be positive in every bin")
    return people

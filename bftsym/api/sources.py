"""From a train and the settings to what the runtime takes: events, trials, counts, samples or a series."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.api.series import series_of
from bftsym.api.trials import trials_of, window_of
from bftsym.readers.clock import Clock
from bftsym.readers.moments import on_clock
from bftsym.readers.recording import Train
from bftsym.readers.window import Asked, Settled, asked_on, settle
from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.series import Series
from bftsym.runtime.settings import Settings

TAIL_SAMPLES, TAIL_SHARE = 10, 0.1  # a density's bounds lie as far out as its outer samples span, or this of all


class Source(NamedTuple):
    data: Events | Counts | Series
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    regular: bool  # whether the times are evenly spaced


def result_clock(train: Train, settings: Settings) -> Clock:
    """Aligned times count from each trial's own zero."""
    return train.clock if settings.align is None else Clock(train.clock.unit)


def placed(settings: Settings, train: Train) -> tuple[Asked, Floats | None]:
    """The options that are times, and the output times, as floats. What is wrong whatever the events, fails here."""
    asked = asked_on(train.clock, settings.t_start, settings.t_stop, settings.intervals, settings.resolution)
    if settings.window is not None:
        start, stop = window_of(settings.window, train.clock)
        if settings.align is None and train.trials == settings.trials == 1 and train.trial is None:
            raise ValueError("a trial's window needs trials; give the times to align on, or else a start and a stop")
        if settings.align is None and (asked.t_start, asked.t_stop) != (None, None):
            raise ValueError("these trials are aligned already; give their window, or a start and a stop, not both")
        asked = asked if settings.align is not None else replace(asked, t_start=start, t_stop=stop)
    clock = result_clock(train, settings)
    return asked, None if settings.at is None else np.atleast_1d(on_clock(settings.at, clock, "the output times"))


def source_of(train: Train, asked: Asked, settings: Settings) -> Source:
    if train.measured is not None:
        series, notes, warnings = series_of(train, asked, settings)
        return Source(series, (*train.notes, *notes), (*train.warnings, *warnings), False)
    notes, warnings = list[str](), list[str]()
    if settings.density and train.bins is None:
        train, asked = replace(train, trials=1, trial=None, ordered=False), _bounded(train, asked, notes)
    settled = settle(train, asked, lulls_expected=settings.density or settings.align is not None)
    data: Events | Counts = events_of(settled, train, settings)
    if settled.bins is not None:
        if settings.align is not None:
            raise ValueError("counts in bins cannot be aligned; give a matrix with a row for each trial")
        data = _counts(settled, data.trials)
    elif settings.align is not None and isinstance(data, Events):
        data = trials_of(data, train, settings, notes)
    if settings.density:
        data = replace(data, drift=False)
        if train.bins is None and data.count < len(train):
            warnings.append(f"the density is that of the {data.count:,} of {len(train):,} samples within the bounds")
    return Source(data, (*settled.notes, *notes), (*settled.warnings, *warnings), settled.regular)


def events_of(settled: Settled, train: Train, settings: Settings) -> Events:
    trials = train.trials if settings.own_trials and settings.trials == 1 else int(settings.trials)
    window = settled.t_start, settled.t_stop
    trial = settled.trial if trials >= train.trials else None  # more trials than the file shows had no events
    return Events(settled.times, *window, settled.intervals, trials, settled.resolution, settled.live, trial)


def _counts(settled: Settled, trials: int) -> Counts:
    bins = settled.bins
    assert bins is not None
    by_trial = bins.by_trial if bins.by_trial is not None and len(bins.by_trial) == trials else None
    exposure, window = bins.live_times * (trials * settled.live), (settled.t_start, settled.t_stop)
    return Counts(bins.spans, bins.counts, exposure, *window, settled.intervals, trials, by_trial)


def _bounded(train: Train, asked: Asked, notes: list[str]) -> Asked:
    """Bounds wide enough for the density to die away, where neither the caller nor the input gives any."""
    given = asked.t_start, asked.t_stop
    ends = [own if end is None else end for end, own in zip(given, train.window, strict=True)]
    if None not in ends or asked.intervals is not None or train.intervals is not None:
        return asked
    values = np.sort(train.times[np.isfinite(train.times)])
    if values.size < 2 or values[0] == values[-1]:
        raise ValueError("the bounds of a density cannot be chosen without two distinct samples; give them")
    outer, least = min(TAIL_SAMPLES, values.size - 1), TAIL_SHARE * (values[-1] - values[0])
    low = float(values[0] - max(values[outer] - values[0], least)) if ends[0] is None else ends[0]
    high = float(values[-1] + max(values[-1] - values[-1 - outer], least)) if ends[1] is None else ends[1]
    shown = train.clock.restore(np.array([low, high]))
    notes.append(f"the bounds were chosen as {shown[0]:.6g} to {shown[1]:.6g}; give them if the density ends sharply")
    return replace(asked, t_start=low, t_stop=high)

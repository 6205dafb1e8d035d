"""Trials: cut out of one record, gathered from a list, or grouped by condition."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import Clock
from bftsym.readers.moments import moved, on_clock
from bftsym.readers.objects.trains import as_train, as_units, is_table
from bftsym.readers.objects.values import is_a
from bftsym.readers.recording import Train, label_of, natural_order, padded_window
from bftsym.readers.wording import counted, quoted
from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.trials import aligned
from bftsym.runtime.settings import Settings

USUAL_WINDOW = -0.5, 1.0  # in seconds
MOST_CONDITIONS = 100


def window_of(window: Any, clock: Clock) -> tuple[float, float]:
    """A trial's start and stop, from its zero."""
    if window is None:
        scale = float(SECONDS.get(clock.unit or "s", 1))
        return USUAL_WINDOW[0] / scale, USUAL_WINDOW[1] / scale
    ends = on_clock(window, Clock(clock.unit), "the window").ravel()
    if ends.size != 2 or not np.isfinite(ends).all():
        raise ValueError(f"the window must be a start and a stop, such as -0.5 and 1, not {quoted(window)}")
    if not ends[0] < ends[1]:
        raise ValueError(f"the window is empty: it must end after it starts, but runs from {ends[0]:g} to {ends[1]:g}")
    return float(ends[0]), float(ends[1])


def marks_of(align: Any, train: Train) -> Floats:
    """The times to align on, as floats on the train's clock."""
    from bftsym.readers.alignment import alignment_times

    marks = alignment_times(align, train)
    if not np.isfinite(marks).any():
        raise ValueError("there are no times to align on; give at least one")
    return marks


def trials_of(record: Events, train: Train, settings: Settings, notes: list[str]) -> Events:
    """A trial around each time to align on. Trials that the record has already each take one such time."""
    marks, window = marks_of(settings.align, train), window_of(settings.window, train.clock)
    if record.trials > 1:
        record, marks = _end_to_end(record, marks, window)
    known = marks[np.isfinite(marks)]
    events, used = aligned(record, known, window)
    length = window[1] - window[0]
    observed = np.bincount(events.runs().trial, np.diff(events.runs().spans).ravel())
    remarks = {
        "had no time to align on, and count for nothing": marks.size - known.size,
        "lay outside the record, and count for nothing": known.size - used.size,
        "were cut short by a gap or by the record's end, and count where they were observed": np.count_nonzero(
            observed < (1 - 1e-9) * length
        ),
        "overlap the one before, so some events count twice and the band may be too narrow": np.count_nonzero(
            np.diff(np.sort(known[used])) < (1 - 1e-9) * length
        ),
    }
    notes += [f"{size:,} of {counted(marks.size, 'trial')} {what}" for what, size in remarks.items() if size]
    if settings.window is None:
        notes.append(f"no window was given, so each trial runs from {window[0]:g} to {window[1]:g}")
    return events


def _end_to_end(record: Events, marks: Floats, window: tuple[float, float]) -> tuple[Events, Floats]:
    """The trials as one record, so far apart that no window reaches a neighbour."""
    if record.trial is None or marks.size not in (1, record.trials):
        raise ValueError(
            f"the events are in {record.trials:,} trials already, so each needs its number and one time to align on, "
            f"but there are {marks.size:,} such times"
        )
    ends = np.r_[record.t_start, record.t_stop, np.nanmin(marks) + window[0], np.nanmax(marks) + window[1]]
    shifts, runs = 2 * np.ptp(ends) * np.arange(record.trials), record.runs()
    times, spans = np.sort(record.times + shifts[record.trial]), runs.spans + shifts[runs.trial, None]
    whole = Events(times, spans[0, 0], spans[-1, 1], spans, 1, record.resolution, record.live)
    return whole, marks + shifts


def gathered(trials: Any) -> tuple[Train, Floats | None]:
    """Aligned trials as one train, and each one's own start and stop where they all have them."""
    several = isinstance(trials, Mapping) or is_a(trials, "pynapple", "TsGroup") or is_a(trials, "neo", "Segment")
    if isinstance(trials, np.ndarray) and trials.ndim == 2 and trials.dtype.kind == "f":
        trials = [row[~np.isnan(row)] for row in trials]  # rows of one length are padded with NaN
    rows = isinstance(trials, list | tuple | np.ndarray) and len(trials) and np.ndim(trials[0])
    trains = [as_train(own) for own in (as_units(trials).values() if several or rows or is_table(trials) else [trials])]
    if len(trains) == 1 and (trains[0].trial is not None or trains[0].trials > 1 or not rows):
        return trains[0], None
    if not any(map(len, trains)):
        raise ValueError("there are no events in any trial; a rate needs at least one")
    if any(own.trials > 1 or own.bins is not None for own in trains):
        raise ValueError("these are several units, each with its own trials or bins; use bftsym.estimate_many")
    clock = next(own.clock for own in trains if len(own))
    if clock.origin is not None:
        raise ValueError("aligned trials count from their own zero, not by dates; give one train, and `align`")
    times = [moved(own.times, own.clock, clock, "the trials") for own in trains]
    trial = np.arange(len(trains)).repeat([len(own) for own in times])
    train = Train(np.concatenate(times), clock, trials=len(trains), trial=trial)
    if any(None in own.window for own in trains):
        return train, None
    ends = np.array([moved(np.array(own.window, dtype=np.float64), own.clock, clock, "the trials") for own in trains])
    return replace(train, window=(ends.min(), ends.max())), ends


def by_condition(train: Train, settings: Settings, labels: np.ndarray) -> dict[str, tuple[Train, Settings]]:
    """The train and the settings that give each condition's trials alone. `labels` has one for each trial."""
    names = np.array([label_of(label) for label in labels.tolist()])
    conditions = sorted(dict.fromkeys(names.tolist()), key=_by_value)
    if len(conditions) > MOST_CONDITIONS:
        raise ValueError(f"that column has {len(conditions):,} values, past {MOST_CONDITIONS}; name one of conditions")
    marks = None if settings.align is None else marks_of(settings.align, train)
    size = train.trials if marks is None or train.trials > 1 else marks.size
    if marks is None and train.trial is None:
        raise ValueError("conditions need trials; give the times to align on")
    if names.size != size or (marks is not None and marks.size not in (1, size)):
        raise ValueError(f"there are {size:,} trials but {names.size:,} conditions; take both from one table")
    parts = {}
    for name in conditions:
        own, chosen = train, names == name
        if train.trial is not None:  # every condition was observed as long as any was
            kept, span = chosen[train.trial], train.span or padded_window(np.sort(train.times))
            trial = (np.cumsum(chosen) - 1)[train.trial[kept]]
            own = replace(train, times=train.times[kept], trial=trial, trials=int(chosen.sum()), span=span)
        align = None if marks is None else Train(np.broadcast_to(marks, size)[chosen], train.clock)
        parts[name] = own, replace(settings, align=align, trials=1, own_trials=True)
    return parts


def _by_value(label: str) -> tuple[float, list[str]]:
    try:
        return float(np.nan_to_num(float(label), nan=np.inf)), []
    except ValueError:
        return np.inf, natural_order(label)

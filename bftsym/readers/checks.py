"""Signs that events and their window do not belong together, whatever they were read from. `settle` looks for each."""

from collections.abc import Iterator

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.bins import is_axis
from bftsym.readers.intervals import intersection, time_within
from bftsym.readers.recording import Train

LARGE_SHARE = 0.2  # of the events; spikes between a session's epochs are seldom as many
LARGE_PART = 0.3  # of the observed time; weekends take 0.29
SHORTEST_SILENCE = 0.005  # of the observed time, so that the pauses between 100 trials still count
SILENT_GAPS = 40  # a silence lasts so many usual gaps: chance gives that once in 10¹⁷
FEWEST_BETWEEN = 12  # events for each silence; with fewer, these are the pauses between bursts
MOST_STRAYS = 3
SAMPLE = 2048  # events among which silences are first looked for
RESTART = 0.05  # of the record: sorters and detectors leave events out of order by far less


def outside(left_out: int, count: int, train: Train) -> Iterator[str]:
    """`left_out` of the `count` events that the caller asked for lie outside what the input says was observed."""
    if left_out > LARGE_SHARE * count:
        own = "window" if train.intervals is None else "observed intervals"
        yield (
            f"{left_out:,} of {count:,} events lie outside the input's own {own} and were left out; check that both "
            "are in one unit of time, or for a file give --ignore-window"
        )


def backwards(times: Floats) -> Iterator[str]:
    """For times in the order of a source that promises order: runs that cover the same time again."""
    length = np.ptp(times)
    jumps = np.flatnonzero(np.diff(times) < -RESTART * length) + 1
    firsts = np.r_[0, jumps]
    if (np.maximum.reduceat(times, firsts) - np.minimum.reduceat(times, firsts)).sum() > (1 + RESTART) * length:
        yield (
            f"time runs backwards at event {jumps[0] + 1:,}, from {times[jumps[0] - 1]:.10g} to {times[jumps[0]]:.10g}"
            "; if the clock restarted, the parts lie on top of each other and their rates add up, so split them"
        )


def evenly_spaced(times: Floats) -> bool:
    return is_axis(times) and is_axis(times[len(times) // 2 :] if len(times) > 400 else times)


AXIS = (
    "the times are evenly spaced, so they are almost surely an axis of bins or samples, not events; "
    "give them with their counts, as a table or to bftsym.estimate_counts"
)


def silence(times: Floats, spans: Floats, tick: float, lulls: Floats | None) -> Iterator[str]:
    """Long stretches without an event of any unit: time that was not observed, or a stray stamp's doing."""
    if len(times) < FEWEST_BETWEEN:
        return
    gaps = _long_gaps(times, spans, tick)
    if not len(gaps):
        return
    whole, lengths = np.diff(spans).sum(), np.diff(time_within(spans, gaps)).ravel()
    distinct = np.count_nonzero(times[1:] > times[:-1]) + 1
    usual = (whole - lengths.sum()) / (len(times) if tick else distinct)
    gaps = gaps[lengths > SILENT_GAPS * usual]
    if lulls is not None and len(gaps):
        gaps = intersection(gaps, lulls)
    lengths = np.diff(time_within(spans, gaps)).ravel()
    if lengths.sum() < LARGE_PART * whole:
        return
    start, stop = gaps[lengths.argmax()]
    before, after = np.searchsorted(times, start, side="right"), len(times) - np.searchsorted(times, stop)
    few = len(times) < 3 * FEWEST_BETWEEN  # then one pause between bursts may well take half of the time
    if 0 < min(before, after) <= MOST_STRAYS and lengths.sum() > (0.9 if few else 0.5) * whole:
        strays, option, end = (times[0], "--start", stop) if before < after else (times[-1], "--stop", start)
        yield (
            f"a stray time, {strays:.10g}, stretches the window: nothing lies between {start:.10g} and {stop:.10g}; "
            f"correct it, or leave it out with {option} {end:.15g}"
        )
    elif not few and len(times) >= FEWEST_BETWEEN * len(gaps):
        yield (
            f"{'there is no event' if lulls is None else 'no unit fires'} for {lengths.sum():.3g} of the window's "
            f"{whole:.3g}{', at the longest' * (len(gaps) > 1)} from {start:.10g} to {stop:.10g}; that counts as a "
            "rate near 0, so if it was not observed, say what was with --start and --stop, or --intervals"
        )


def _long_gaps(times: Floats, spans: Floats, tick: float) -> Floats:
    """The gaps that hold much observed time, if together they hold enough. Few events are looked at to find them."""
    stride = 1 + len(times) // SAMPLE
    marks = np.concatenate([spans[0, :1], times[::stride], times[-1:], spans[-1, 1:]])
    passed = marks if len(spans) == 1 else time_within(spans, marks)
    steps, whole = passed[1:] - passed[:-1], passed[-1] - passed[0]
    least = max(SHORTEST_SILENCE * whole, 1.5 * tick, np.partition(steps, len(steps) // 2)[len(steps) // 2] * 10)
    found = np.flatnonzero(steps > least)
    if steps[found].sum() < LARGE_PART * whole:
        return np.empty((0, 2))
    gaps = []
    for start, stop in zip(marks[found], marks[found + 1], strict=True):
        within = np.r_[start, times[np.searchsorted(times, start, side="right") : np.searchsorted(times, stop)], stop]
        gaps.append(within[np.diff(time_within(spans, within)).argmax() :][:2])
    return np.array(gaps)

"""Signs that events and their window do not belong together, whatever they were read from. `settle` looks for each."""

from collections.abc import Iterator

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.bins import is_axis
from bftsym.readers.clock import Clock
from bftsym.readers.intervals import intersection, time_within
from bftsym.readers.recording import Train

MOST_OUTSIDE_SHARE = 0.2  # of the events; spikes between a session's epochs are seldom as many
MOST_SILENT_SHARE = 0.3  # of the observed time; weekends take 0.29
MOST_COMMON_SILENCE = 0.1  # the same for one stretch in which several units are all silent
SHORTEST_SILENCE = 0.005  # of the observed time, so that the pauses between 100 trials still count
SILENT_GAPS = 40  # a silence lasts so many usual gaps: chance gives that once in 10¹⁷
FEWEST_PER_SILENCE = 12  # events for each silence; with fewer, these are the pauses between bursts
FEWEST_FOR_SILENCE = 36  # events; among fewer, one pause between bursts may well take half of the time
MOST_STRAYS = 3  # or a thousandth of the events
SILENCE_SAMPLE = 2048  # events among which silences are first looked for
LEAST_RESTART_JUMP = 0.05  # of the record: sorters and detectors leave events out of order by far less


LEAST_AXIS_FILL = 0.2  # of its span, at the least, by an axis's usual steps: working hours fill a quarter of the week
AXIS = (
    "the times are evenly spaced, so they are almost surely an axis of bins or samples, not events; "
    "give them with their counts, as a table or to bftsym.estimate_counts"
)


def outside(times: Floats, wanted: Floats, train: Train, in_force: tuple[bool, bool]) -> Iterator[str]:
    """Many of the events in the `wanted` time lie outside the input's intervals, or its window's ends `in_force`."""
    ends = zip(train.window, in_force, (-np.inf, np.inf), strict=True)
    window = np.array([[end if used and end is not None else far for end, used, far in ends]])
    own = intersection(wanted, window if train.intervals is None else train.intervals)
    count, held = (
        int(np.sum(times.searchsorted(s[:, 1], "right") - times.searchsorted(s[:, 0]))) for s in (wanted, own)
    )
    if count - held > MOST_OUTSIDE_SHARE * count:
        place = "window" if train.intervals is None else "observed intervals"
        yield (
            f"{count - held:,} of {count:,} events lie outside the input's own {place} and were left out; check that "
            "both are in one unit of time, or for a file give --ignore-window"
        )


def backwards(times: Floats, clock: Clock) -> Iterator[str]:
    """For times in the order of a source that promises order: runs that cover the same time again."""
    length = np.ptp(times)
    jumps = np.flatnonzero(np.diff(times) < -LEAST_RESTART_JUMP * length) + 1
    firsts = np.r_[0, jumps]
    if (np.maximum.reduceat(times, firsts) - np.minimum.reduceat(times, firsts)).sum() > (
        1 + LEAST_RESTART_JUMP
    ) * length:
        before, after = _shown(clock, times[jumps[0] - 1], times[jumps[0]])
        yield (
            f"time runs backwards at event {jumps[0] + 1:,}, from {before} to {after}; "
            "if the clock restarted, the parts lie on top of each other and their rates add up, so split them"
        )


def evenly_spaced(times: Floats) -> bool:
    """As an axis is, and not only within bursts."""
    if not (is_axis(times) and is_axis(times[len(times) // 2 :] if len(times) > 400 else times)):
        return False
    steps = np.diff(times[:200])
    return bool(np.median(steps) > LEAST_AXIS_FILL * steps.mean())


def stray(times: Floats, tick: float, clock: Clock, lulls: Floats | None = None) -> Iterator[str]:
    """A few stamps at one end that lie farther from the rest than those span, with no other unit's events between."""
    if len(times) < FEWEST_PER_SILENCE:
        return
    strays = max(MOST_STRAYS, len(times) // 1000)
    inner = times[-1 - strays] - times[strays]
    least = inner * (1 if len(times) >= FEWEST_FOR_SILENCE else FEWEST_PER_SILENCE) + tick
    for option, way, ends in (("--start", 1, times[: strays + 1]), ("--stop", -1, times[-1 - strays :][::-1])):
        if abs(ends[-1] - ends[0]) > least and (far := np.flatnonzero(abs(np.diff(ends)) > least)).size:
            gap = np.sort(ends[far[-1] :][:2])[None]
            if lulls is None or np.diff(intersection(gap, lulls)).sum() > np.ptp(gap) / 2:
                first, edge = _shown(clock, ends[0], ends[far[-1] + 1] - way * tick / 2)
                yield (
                    f"a stray time, {first}, lies far from the rest and stretches the window; "
                    f"correct it, or leave it out with {option} {edge}"
                )


def silence(times: Floats, spans: Floats, tick: float, clock: Clock, lulls: Floats | None) -> Iterator[str]:
    """Long stretches without an event of any unit, which were probably not observed."""
    part = MOST_SILENT_SHARE if lulls is None else MOST_COMMON_SILENCE
    if len(times) < FEWEST_FOR_SILENCE or not len(gaps := _long_gaps(times, spans, tick, part)):
        return
    whole, lengths = np.diff(spans).sum(), np.diff(time_within(spans, gaps)).ravel()
    distinct = np.count_nonzero(times[1:] > times[:-1]) + 1
    gaps = gaps[lengths > SILENT_GAPS * (whole - lengths.sum()) / (len(times) if tick else distinct)]
    if lulls is not None and len(gaps):
        gaps = intersection(gaps, lulls)
    lengths = np.diff(time_within(spans, gaps)).ravel()
    large = lengths.sum() > MOST_SILENT_SHARE * whole or lengths.max(initial=0) > part * whole
    if large and len(times) >= FEWEST_PER_SILENCE * len(gaps):
        start, stop = _shown(clock, *gaps[lengths.argmax()])
        yield (
            f"{'there is no event' if lulls is None else 'no unit fires'} for {lengths.sum():.3g} of the window's "
            f"{whole:.3g}{f' {clock.unit}' * bool(clock.unit)},{' at the longest' * (len(gaps) > 1)} from {start} to "
            f"{stop}; that counts as a rate near 0, so if it was not observed, say what was with --start and --stop, "
            "or --intervals"
        )


def _shown(clock: Clock, *times: float) -> list[str]:
    """As the input spells them, and as an option takes them."""
    if clock.origin is not None:
        return [stamp.replace(".000000", "") for stamp in clock.iso(np.array(times))]
    return [f"{own:.13g}" if isinstance(own, float) else str(own) for own in clock.restore(np.array(times)).tolist()]


def _long_gaps(times: Floats, spans: Floats, tick: float, part: float) -> Floats:
    """The gaps that hold much observed time, if together they hold enough. Few events are looked at to find them."""
    stride = 1 + len(times) // SILENCE_SAMPLE
    marks = np.concatenate([spans[0, :1], times[::stride], times[-1:], spans[-1, 1:]])
    passed = marks if len(spans) == 1 else time_within(spans, marks)
    steps, whole = passed[1:] - passed[:-1], passed[-1] - passed[0]
    least = max(SHORTEST_SILENCE * whole, 1.5 * tick, np.partition(steps, len(steps) // 2)[len(steps) // 2] * 10)
    found = np.flatnonzero(steps > least)
    if steps[found].sum() < part * whole:
        return np.empty((0, 2))
    if stride == 1:
        return np.column_stack([marks[found], marks[found + 1]])
    gaps = []
    for start, stop in zip(marks[found], marks[found + 1], strict=True):
        within = np.r_[start, times[np.searchsorted(times, start, side="right") : np.searchsorted(times, stop)], stop]
        gaps.append(within[np.diff(time_within(spans, within)).argmax() :][:2])
    return np.array(gaps)

"""Coarse clocks: finding the tick from the times that it stamped, and fitting the window to whole ticks."""

from collections.abc import Iterator

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import DAY, Clock
from bftsym.readers.intervals import merged
from bftsym.readers.recording import Train

TICK_SAMPLE = 200_000  # events; more add nothing to the tick's precision that matters
FEWEST_TICK_GAPS = 5
LONGEST_GAP_TICKS = 50  # in ticks: a drifting clock loses its phase over longer gaps
# How far the shortest gaps differ, and how far the first guess of the tick is off.
SHORTEST_GAP_SPREAD, TICK_GUESS_ERROR = 0.1, 2e-3
LEAST_REGULAR_SHARE = 0.95  # the share of the gaps that are whole ticks
GAP_TOLERANCE = 0.04  # in ticks
TICK_EDGE_TOLERANCE = 0.05  # in ticks: a change to summer time moves a day by 0.042
REFERENCE_TICKS = 3  # ticks beside an end, which show what a whole one holds there
OVERRULING_LOG_RATIO = 2.0  # the log likelihood ratio that overrules what the caller or the clock suggests
# How much of a tick was observed if its stamp is the window's start or its stop, by the way from a stamp to its centre.
_END_TICK_SHARES = {0.5: (1.0, 0.0), 0.0: (0.5, 0.5), -0.5: (0.0, 1.0)}


def ties_are_common(ties: int, count: int) -> bool:
    """Whether enough events repeat the time before them to show a coarse clock, and not just a coincidence."""
    return ties >= 5 and ties >= count / 100


def detect_tick(times: Floats) -> float | None:
    """The longest step of which nearly all gaps between these sorted times are multiples, if there is one."""
    gaps = np.diff(times)
    gaps = gaps[gaps > 0]
    gaps = np.sort(gaps[:: 1 + gaps.size // TICK_SAMPLE])
    if gaps.size < FEWEST_TICK_GAPS:
        return None
    # A few stray times may make the shortest gaps, and no two events need sit on neighbouring ticks.
    for divisor in (1, 2, 3):
        for shortest in gaps[[gaps.size // 50, gaps.size // 1000, 0]]:
            tick = _fit(gaps, float(np.median(gaps[abs(gaps / shortest - 1) < SHORTEST_GAP_SPREAD])) / divisor)
            if tick is not None:
                return tick
    return None


def _fit(gaps: Floats, guess: float) -> float | None:
    gaps = gaps[gaps < LONGEST_GAP_TICKS * guess]
    steps = np.rint(gaps / guess)
    regular = (steps > 0) & (abs(gaps / guess - steps) < GAP_TOLERANCE + TICK_GUESS_ERROR * steps)
    if regular.sum() < max(FEWEST_TICK_GAPS, LEAST_REGULAR_SHARE * gaps.size):
        return None
    return float(gaps[regular].sum() / steps[regular].sum())


def tick_of(times: Floats, notes: list[str], warnings: list[str]) -> float | None:
    """The tick of sorted times, if their ties show one."""
    ties = int(np.count_nonzero(times[1:] == times[:-1]))
    if not ties_are_common(ties, times.size):
        return None
    tick = detect_tick(times)
    found = f"{ties:,} of {times.size:,} events repeat the time before them"
    if tick is None:
        warnings.append(
            f"{found}, but no regular tick was found, so the times count as exact, which can inflate sigma; "
            "remove duplicates, or give the clock's resolution (0 if the times are exact)"
        )
    else:
        notes.append(f"{found}: a clock tick of {tick:.6g} was detected and applied as the resolution")
    return tick


def by_month(stamps: Floats, clock: Clock, start: float, stop: float) -> tuple[Floats, Floats] | None:
    """The edges and counts of the months or years that cover a window, if the sorted stamps name nothing finer."""
    distinct = stamps[np.r_[True, stamps[1:] > stamps[:-1]]]
    if len(distinct) < 3 or np.diff(distinct).min() < 27 * DAY:
        return None
    days = clock.wall(distinct).astype("M8[D]")
    months = days.astype("M8[M]").astype(np.int64)
    if (days != days.astype("M8[M]")).any():
        return None
    length = next(length for length in (12, 3, 1) if not (months % length).any())
    first, last = clock.wall(np.array([start, stop])).astype("M8[M]").astype(np.int64) // length
    edges = clock.from_wall((np.arange(first, last + 2) * length).astype("M8[M]"))
    return edges, np.diff(np.searchsorted(stamps, edges)).astype(np.float64)


def on_ticks(
    stamps: Floats, spans: Floats, tick: float, train: Train, inferred: tuple[bool, bool], notes: list[str]
) -> tuple[Floats, Floats]:
    """The ticks' centres, and the spans fitted to them. Dates and timestamps are cut; plain numbers are rounded."""
    calendar = train.clock.origin is not None or (train.clock.unit in ("d", "year") and tick % 1 == stamps[0] % 1 == 0)
    centres, whole, shift = _whole_ticks(stamps, spans, tick, None if train.resolution else calendar, inferred)
    if not len(whole):
        raise ValueError(f"no whole tick of {tick:g} lies in the observed time; widen it")
    if shift and not (calendar and tick == DAY):
        notes.append(f"each time stands for the tick that {'begins' if shift > 0 else 'ends'} then")
    given = slice(int(inferred[0]), -1 if inferred[1] else None)
    if not np.array_equal(whole.ravel()[given], spans.ravel()[given]):
        notes.append("the observed time was moved to the nearest edges of the clock's ticks, since those count whole")
    return centres, whole


def _whole_ticks(
    stamps: Floats, spans: Floats, tick: float, cut: bool | None, inferred: tuple[bool, bool]
) -> tuple[Floats, Floats, float]:
    """The ticks' centres, the spans that they were counted in, and the way from a stamp to its centre, in ticks.

    `cut` says whether stamps of this kind usually begin their tick, and is None if they are known to be centres.
    `inferred` says which of the outer ends come from the stamps themselves. Those move out to whole ticks.
    An end that was given moves to a tick's edge only if the counts show that the whole tick was recorded.
    """
    edges, inward = spans.ravel().copy(), np.tile([1.0, -1.0], len(spans))
    given = np.r_[not inferred[0], np.full(len(edges) - 2, True), not inferred[1]]
    room = np.clip(np.repeat(np.diff(spans), 2) // tick - 1, 1, REFERENCE_TICKS)[given]
    shift = 0.0 if cut is None else _shift(_Ends(stamps, edges[given], inward[given], room, tick), cut)
    centres = stamps + shift * tick
    for end in np.array([0, -1])[list(inferred)]:
        empty = np.floor(abs(edges[end] - stamps[end]) / tick + 1e-6)
        edges[end] = centres[end] - inward[end] * (empty + 0.5) * tick
    ends = _Ends(centres, edges[given], inward[given], room, tick)
    split = (ends.share > TICK_EDGE_TOLERANCE) & (ends.share < 1 - TICK_EDGE_TOLERANCE)
    goes_on = (ends.beyond > 0) & (ends.usual >= 1)
    whole = split & (goes_on | (ends.likelihood(1.0) - ends.likelihood(ends.share) > OVERRULING_LOG_RATIO))
    way = np.where(ends.share > 0.5 - TICK_EDGE_TOLERANCE, -0.5, 0.5) * inward[given]
    for end in np.flatnonzero(split & ~whole & (ends.beyond == 0) & (ends.count > 0)):  # its events were seen inside
        held = centres[slice(*np.searchsorted(centres, ends.centre[end] + np.array([-tick, tick]) / 2))]
        (np.maximum if inward[given][end] > 0 else np.minimum)(held, edges[given][end], out=held)
    edges[given] = np.where(whole, ends.centre + way * tick, edges[given])
    pairs = edges.reshape(-1, 2)
    return centres, merged(pairs[pairs[:, 0] < pairs[:, 1]]), shift


def short_ends(centres: Floats, tick: float, inferred: tuple[bool, bool]) -> Iterator[str]:
    """Where no window was given, an end tick that holds far fewer events than the next was perhaps cut short."""
    for end, inward, name, option in ((0, 1, "first", "--start"), (-1, -1, "last", "--stop")):
        if inferred[end] and centres[-1] - centres[0] > 9 * tick:
            own, *others = abs(np.diff(np.searchsorted(centres, centres[end] + inward * tick * np.arange(-0.5, 9))))
            spread = np.sqrt(max(np.mean(np.diff(others) ** 2), 2 * others[0]))
            if own < 0.75 * others[0] and others[0] - own > 3 * spread:
                yield (
                    f"the {name} tick holds {own:,} events and the next {others[0]:,}, but it counts as whole; "
                    f"if it was observed in part only, give {option}"
                )


class _Ends:
    """The tick that holds each end of the observed time."""

    def __init__(self, centres: Floats, edges: Floats, inward: Floats, room: Floats, tick: float) -> None:
        nearest = centres[np.clip(np.searchsorted(centres, edges) - (inward < 0), 0, len(centres) - 1)]
        self.inward, self.centre = inward, nearest + np.rint((edges - nearest) / tick) * tick
        self.share = 0.5 + inward * (self.centre - edges) / tick  # of it that lies inside
        reach = np.array([np.full(len(room), way) for way in (-REFERENCE_TICKS - 0.5, -0.5, 0.5)] + [room + 0.5])
        marks = np.searchsorted(centres, self.centre + inward * reach * tick)
        self.beyond, self.count, within = abs(np.diff(marks, axis=0))
        self.usual = (within + 0.5) / room

    def likelihood(self, share: float | Floats) -> Floats:
        """Of its count, if this share of it was recorded."""
        mean = np.maximum(share * self.usual, 1e-12)
        return np.asarray(self.count * np.log(mean) - mean)


def _shift(ends: _Ends, cut: bool) -> float:
    """Were the stamps cut, rounded or raised? The counts show it where the record begins or ends on a stamp."""
    usual = 0.5 if cut else 0.0
    telling = (abs(ends.share - 0.5) < TICK_EDGE_TOLERANCE) & (ends.beyond == 0)
    halfway = (abs(ends.share - 0.5) > 0.5 - TICK_EDGE_TOLERANCE) & (ends.beyond == 0) & (ends.usual >= 1)
    if not telling.any():
        return 0.0 if len(halfway) > 1 and halfway.all() else usual
    scores = {
        shift: ends.likelihood(np.where(ends.inward > 0, *shares))[telling].sum()
        for shift, shares in _END_TICK_SHARES.items()
    }
    scores[usual] = (
        max(scores[usual], ends.likelihood(1.0)[telling].sum() - 2 * OVERRULING_LOG_RATIO * (not cut))
        + OVERRULING_LOG_RATIO
    )
    return max(scores, key=scores.__getitem__)

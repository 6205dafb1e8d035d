"""Counts in bins: the checks that each source of them passes, and the bins that a column of stamps stands for."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import DAY, Clock
from bftsym.readers.limits import check_values
from bftsym.readers.recording import ONLY, Bins, Recording, Train, centres_of
from bftsym.readers.wording import counted

Place = Callable[[int], str]  # names a row in a message

EDGE_TOLERANCE = 1e-3  # of a bin's width: edges that were computed, or printed short, meet to within this
COUNT_TOLERANCE = 1e-6  # a count that went through single precision, or through a rate, is this near a whole number
FEWEST_RISES = 8  # independent counts rise so often on end, and never fall, in 1 of 9! records
MOST_FALLING_SHARE = 0.2  # of a total's steps; plain counts fall in nearly half of theirs
FEWEST_AXIS_STEPS = 9  # of an axis; chance spaces fewer events evenly
STEP_TOLERANCE = 0.04  # of a step: thirtieths of a second printed to three decimals differ by 3%
LEAST_EVEN_SHARE = 0.75  # the share of an axis's steps that are alike: four in five for working days
LEAST_EVEN_WITH_HOLES = 0.95  # the same where its holes are long, as between a satellite's orbits
WIDTH_TOLERANCE = 0.15  # of a step: a month of 28 days follows one of 31 with no bin missing
LEAST_LOG_RATIO = 3.0  # a log likelihood ratio
MEAN_MONTH = 365.25 * DAY / 12


def numbered(row: int) -> str:
    return f"bin {row + 1}"


def binned(spans: Floats, counts: Floats, exposure: Floats | None, clock: Clock, place: Place = numbered) -> Train:
    """A train of checked, sorted bins. `counts` has one for each row of `spans`, or a row of them for each trial."""
    if not len(spans):
        raise ValueError("there are no bins; a rate needs at least one")
    matrix = check_whole(np.atleast_2d(counts), place)
    row_times, (spans, order) = centres_of(spans), _in_order(spans, place)
    if exposure is not None:
        _refuse((exposure < 0) | np.isinf(exposure), place, "the exposure {:g} is not a live time", exposure)
        _refuse((exposure == 0) & (matrix > 0).any(axis=0), place, "it has counts but no live time; correct either")
        matrix, exposure = np.where(exposure > 0, matrix, np.nan), np.nan_to_num(exposure)[order]
    matrix, trials = matrix[:, order], len(matrix)
    total = matrix[0]
    if trials > 1:
        seen = np.count_nonzero(~np.isnan(matrix), axis=0)
        total = np.where(seen > 0, np.nansum(matrix, axis=0), np.nan)
        if ((seen > 0) & (seen < trials)).any():
            exposure = (spans[:, 1] - spans[:, 0] if exposure is None else exposure) * seen / trials
    bins = Bins(spans, total, exposure, matrix if trials > 1 else None)
    centres = row_times if isinstance(order, slice) else bins.centres
    return Train(centres, clock, trials=trials, warnings=_rising(bins), bins=bins, row_times=row_times)


def by_column(spans: Floats, counts: np.ndarray, units: Sequence[str]) -> Recording:
    """A vector of counts in seconds' bins as one train, or a matrix as one for each column."""
    columns = counts.reshape(len(spans), -1).T.astype(np.float64)
    names = units if len(units) == len(columns) else [ONLY] if len(columns) == 1 else map(str, range(len(columns)))
    return Recording({unit: binned(spans, own, None, Clock("s")) for unit, own in zip(names, columns, strict=True)})


def increases(readings: Floats, totals: Floats, clock: Clock, place: Place) -> Train:
    """The counts between the times at which a running total was read.

    A total that falls to about one bin's count has restarted from 0. Any other fall is a correction.
    """
    rows = np.flatnonzero(~np.isnan(check_whole(totals[None], place)[0]))
    rows = rows[np.argsort(readings[rows], kind="stable")]
    counts, after = np.diff(totals[rows]), totals[rows[1:]]
    spans, falls = np.column_stack([readings[rows[:-1]], readings[rows[1:]]]), counts < 0

    def later(step: int) -> str:
        return place(int(rows[step + 1]))

    if not falls.any():
        return binned(spans, counts, None, clock, later)
    if falls.all() or np.count_nonzero(falls) > max(1, MOST_FALLING_SHARE * len(falls)):
        raise ValueError(
            f"{later(int(falls.argmax()))}: the total falls, as it does in {np.count_nonzero(falls):,} of "
            f"{counted(len(falls), 'step')}; if these are no running totals, leave out --cumulative"
        )
    most = 3 * np.quantile(counts[~falls], 0.9, method="lower") + 3
    deep = counts < -most
    leaps = (counts > most) & (np.r_[False, deep[:-1]] | np.r_[deep[1:], False])  # to and from one wrong reading
    restarts = (after < -counts) & (after <= most) & ~np.r_[leaps[1:], False]
    unknown = (falls & ~restarts) | leaps
    kinds = {"restarts, so its new value is the count": restarts, "falls, so the bin is not observed": falls & unknown}
    said = [
        f"{later(int(steps.argmax()))}: the total {what} ({counted(int(steps.sum()), 'bin')} in all)"
        for what, steps in kinds.items()
        if steps.any()
    ]
    train = binned(spans, np.where(unknown, np.nan, np.where(restarts, after, counts)), None, clock, later)
    return replace(train, warnings=(*train.warnings, *said))


def are_totals(counts: Floats) -> bool:
    """Whether these rise as running totals do, which fall only where they restart or are corrected."""
    steps = np.diff(counts[~np.isnan(counts)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises >= FEWEST_RISES * (1 + falls)) or has_restarted(counts)


def has_restarted(counts: Floats) -> bool:
    """Whether these only rise, but for a few falls to less than half, from which they rise again."""
    if np.count_nonzero(counts[1:] < counts[:-1]) * FEWEST_RISES > len(counts):
        return False
    seen = counts[~np.isnan(counts)]
    steps = np.diff(seen)
    falls = np.flatnonzero(steps < 0)
    if not falls.size or np.count_nonzero(steps > 0) < FEWEST_RISES * len(falls):
        return False
    return bool(falls[0] < len(steps) - 1 and (seen[falls + 1] < seen[falls] / 2).all())


def with_zeros(train: Train, start: float, stop: float) -> Train:
    """Fill the time from `start` to `stop` that has no bin with empty ones of the usual width."""
    assert train.bins is not None
    spans, counts = train.bins.spans, train.bins.counts[None] if train.bins.by_trial is None else train.bins.by_trial
    holes = np.r_[start, spans.ravel(), stop].reshape(-1, 2)
    pieces = np.rint(np.diff(holes).ravel() / np.median(np.diff(spans))).astype(np.int64)
    check_values(int(pieces.sum()) * len(counts), "the table of counts")
    hole = np.repeat(np.arange(len(holes)), pieces)
    steps = (np.arange(len(hole)) - (np.cumsum(pieces) - pieces)[hole])[:, None] + np.arange(2)
    added = holes[hole, :1] + np.diff(holes)[hole] * steps / pieces[hole, None]
    counts = np.nan_to_num(counts) if len(counts) > 1 else counts
    filled = binned(np.r_[spans, added], np.c_[counts, np.zeros((len(counts), len(hole)))], None, train.clock)
    return replace(train, times=filled.times, bins=filled.bins)


def is_axis(times: Floats) -> bool:
    """Whether these sorted times step evenly, but for a few holes, as the times of bins or samples do."""
    if len(times) <= FEWEST_AXIS_STEPS:
        return False
    steps = np.sort(np.diff(times[:200]))
    step = steps[len(steps) // 2]
    alike = np.count_nonzero(abs(steps - step) <= STEP_TOLERANCE * step) / len(steps)
    filled = step * len(steps) > steps.sum() / 2  # the spikes of bursts are evenly spaced too, but far between
    return bool(
        steps[0] > 0.8 * step
        and (alike >= LEAST_EVEN_WITH_HOLES or (alike >= LEAST_EVEN_SHARE and filled and on_grid(times[:200])))
    )


def on_grid(stamps: Floats) -> bool:
    """Whether sorted, distinct stamps are all a whole number of their shortest step apart."""
    steps = np.diff(stamps)
    if not steps.size or np.ptp(steps) < EDGE_TOLERANCE * steps[0]:
        return True
    steps /= step_of(stamps)
    return bool((abs(steps - np.rint(steps)) < WIDTH_TOLERANCE).all())


def step_of(stamps: Floats) -> float:
    steps = np.diff(stamps)
    if not steps.size:
        raise ValueError("one time does not show how wide its bin is; give a start and a stop for it")
    short = steps < (1 + 2 * WIDTH_TOLERANCE) * steps.min()
    usual = steps if short.all() else steps[short]
    return float(np.median(usual[:: 1 + len(usual) // 1000]))


def spans_from(stamps: Floats, clock: Clock, anchor: float = 0.0, uneven: bool = False) -> Floats:
    """The bins of sorted, distinct stamps, which lie at the share `anchor` of their widths.

    Where a stamp is missing so is its bin, unless the bins are `uneven`: then each one reaches the next.
    """
    step, steps = step_of(stamps), np.diff(stamps)
    if (calendar := _calendar(stamps, clock, step)) is not None and not uneven and (not anchor or step > 27 * DAY):
        return calendar
    first, last = (steps[0], steps[-1]) if uneven else (step, step)
    spans = np.empty((len(stamps), 2))
    spans[0, 0], spans[-1, 1] = stamps[0] - anchor * first, stamps[-1] + (1 - anchor) * last
    spans[1:, 0] = spans[:-1, 1] = stamps[1:] - anchor * steps if anchor else stamps[1:]
    if not uneven:
        holes = np.flatnonzero(~(steps < (1 + 2 * WIDTH_TOLERANCE) * step))
        spans[holes, 1], spans[holes + 1, 0] = stamps[holes] + (1 - anchor) * step, stamps[holes + 1] - anchor * step
    return spans


def around(centres: Floats, support: Floats, counts: np.ndarray) -> Floats | None:
    """The bins that pynapple counts in, if these are their centres: even ones within the support, or its intervals.

    `count` starts its bins with each epoch, and cuts the last one short. `restrict` keeps whole bins by their centres.
    """
    if len(centres) == len(support) and np.allclose(centres, support.mean(axis=1), rtol=0, atol=1e-8):
        return support
    if len(centres) < 3 or not (np.diff(centres) > 0).all():
        return None
    home = np.maximum(np.searchsorted(support[:, 0], centres, side="right") - 1, 0)
    within, (starts, stops) = np.diff(home) == 0, support[home].T
    steps, leads = np.diff(centres)[within], (centres - starts)[np.r_[True, ~within]]
    if steps.size and not (np.ptp(steps) < EDGE_TOLERANCE * steps[0] or is_axis(centres)):
        return None
    width = float(np.median(steps)) if steps.size else 2 * leads[0]
    aligned = np.allclose(leads, width / 2, rtol=EDGE_TOLERANCE, atol=0)
    if not steps.size and not (aligned and (stops - starts < (1.5 - EDGE_TOLERANCE) * width).all()):
        if width and (aligned or is_axis(centres)):
            raise ValueError("one value in each epoch does not show how wide its bin is; use count(width, epochs)")
        return None
    whole = spans_from(centres, Clock(), 0.5) if steps.size else centres[:, None] + np.array([-width, width]) / 2
    cut = np.column_stack([whole[:, 0], np.minimum(whole[:, 1], stops)])
    if not aligned:
        return whole
    totals = np.nansum(np.reshape(counts, (len(centres), -1)), axis=1)  # both fit the times, so the counts decide
    fits = [totals @ np.log(own / own.sum()) for own in (np.diff(whole).ravel(), np.diff(cut).ravel())]
    return whole if on_grid(centres) and fits[0] > fits[1] + LEAST_LOG_RATIO else cut


def _calendar(stamps: Floats, clock: Clock, step: float) -> Floats | None:
    """Months, quarters or years, if each stamp is the first or the last day of one; or the days of a zone."""
    length = round(step / MEAN_MONTH)
    monthly = length and abs(step / MEAN_MONTH - length) < WIDTH_TOLERANCE
    if clock.origin is None or not (monthly or (clock.zone and clock.holds_dates(stamps))):
        return None
    days = clock.wall(stamps).astype("M8[D]")
    if not monthly:
        return clock.from_wall(days[:, None] + np.array([0, round(step / DAY)]))
    for edges, before in ((days, 0), (days + 1, length)):
        months = edges.astype("M8[M]")
        if (months == edges).all():
            return clock.from_wall(months[:, None] + np.array([-before, length - before]))
    return None


def check_whole(matrix: Floats, place: Place) -> Floats:
    rounded = np.rint(matrix)
    with np.errstate(invalid="ignore"):
        if ((rounded == matrix) & (matrix >= 0) & (matrix < np.inf)).all():
            return rounded
        bad = (
            (rounded < 0)
            | np.isinf(matrix)
            | (abs(matrix - rounded) > np.minimum(COUNT_TOLERANCE * (1 + rounded), 0.01))
        )
    if bad.any():
        row, trial = np.argwhere(bad.T)[0].tolist()
        value = matrix[trial, row]
        fault = "negative" if value < 0 else "not a whole number"
        raise ValueError(
            f"{place(row)}{f' of trial {trial + 1}' * (len(matrix) > 1)}: the count {value:.10g} is {fault}; "
            "give the raw counts, not rates, averages or corrections, and NaN or nothing where none was taken"
        )
    return rounded


def _in_order(spans: Floats, place: Place) -> tuple[Floats, slice | np.ndarray]:
    """Sorted bins, with edges that nearly meet made to meet, and the order that sorts them."""
    widths = spans[:, 1] - spans[:, 0]
    _refuse(~((widths > 0) & (widths < np.inf)), place, "the bin must be finite, and end after it starts")
    if (spans[1:, 0] == spans[:-1, 1]).all():
        return spans, slice(None)
    order = np.argsort(spans[:, 0], kind="stable")
    spans, widths = spans[order], widths[order]
    gaps = spans[1:, 0] - spans[:-1, 1]
    slack = EDGE_TOLERANCE * np.minimum(widths[1:], widths[:-1]) + 4 * np.spacing(abs(spans[1:, 0]))
    if (gaps < -slack).any():
        first, second = order[int(np.argmax(gaps < -slack)) :][:2].tolist()
        raise ValueError(f"{place(second)} overlaps {place(first)}; each event may be counted in one bin only")
    spans[:-1, 1] = np.where(gaps <= slack, spans[1:, 0], spans[:-1, 1])
    return spans, order


def _refuse(bad: np.ndarray, place: Place, fault: str, values: Floats | None = None) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(f"{place(row)}: {fault.format(None if values is None else values[row])}")


def _rising(bins: Bins) -> tuple[str, ...]:
    counts = bins.counts
    falls = np.count_nonzero(counts[1:] < counts[:-1])
    if falls * FEWEST_RISES > len(counts) or not are_totals(counts):
        return ()
    seen, live_times = ~np.isnan(counts), bins.live_times
    rates = counts[seen] / live_times[seen]
    if rates[-1] < 1.2 * rates[0] and np.ptp(live_times[seen]) > WIDTH_TOLERANCE * live_times[seen][0] and not falls:
        return ()  # it is the bins that grow
    return (
        f"the counts {'seldom' if falls else 'never'} fall in {counted(len(rates), 'bin')}, so they are probably "
        "running totals; if they are, give --cumulative for a file, or pass their differences",
    )

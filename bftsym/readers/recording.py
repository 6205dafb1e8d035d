"""What every reader returns: trains of events, with what their source knows about them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import Clock
from bftsym.readers.wording import counted, listed, quoted

ONLY = "events"  # the name of the train in a source that has no units
_WHOLE_AS_FLOAT = re.compile(r"-?\d+\.0+|-?\d(\.\d+)?[eE]\+\d\d")
PADDING_GAPS = 5
MOST_LULLS = 200  # the longest of a recording's silences that each train keeps
LULL_SAMPLE = 2000  # events of each unit, among which they are looked for


@dataclass(frozen=True, eq=False)
class Bins:
    """Counts in sorted bins that do not overlap."""

    spans: Floats  # (n, 2): each bin's start and stop
    counts: Floats  # whole numbers from 0 up, or NaN where the bin was not observed
    exposure: Floats | None = None  # each bin's live time in one trial; by default its width
    by_trial: Floats | None = None  # (trials, n), where there are several; `counts` is then its sum

    @property
    def centres(self) -> Floats:
        return centres_of(self.spans)

    @property
    def live_times(self) -> Floats:
        return self.spans[:, 1] - self.spans[:, 0] if self.exposure is None else self.exposure


@dataclass(frozen=True, eq=False)
class Measured:
    """Noisy values, one for each of a train's times, in the order of their source."""

    values: Floats  # NaN where one is missing
    given: Mapping[str, Floats | float] = field(default_factory=dict)  # a likelihood's symbols, such as the tries
    rows: Integers | None = None  # each value's row in its table, from 0, where that is not its own place
    name: str | None = None  # of the column
    unused: tuple[str, ...] = ()  # the table's other columns of numbers


@dataclass(frozen=True, eq=False, repr=False)
class Train:
    """One unit's events, counts or values, with their clock and their window. `len()` counts them.

    Attributes:
        label: The curator's verdict, such as "good" or "noise", if the source has one.
        metrics: The source's numbers on the unit's quality, by name.
    """

    times: Floats
    clock: Clock = field(default_factory=Clock)
    window: tuple[float | None, float | None] = (None, None)  # the caller's window replaces it
    intervals: Floats | None = None  # nothing was observed outside these, whatever the caller's window
    invalid: Floats | None = None  # nor inside these
    span: tuple[float, float] | None = None  # the padded span of all the file's units, for want of a window
    resolution: float | None = None
    trials: int = 1
    label: str | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    trial: Integers | None = None  # each event's trial, from 0 to `trials` − 1, where the times count from its start
    trial_table: Mapping[str, np.ndarray] = field(default_factory=dict)  # a row a trial: conditions, times to align on
    bins: Bins | None = None  # where the source holds counts; `times` are then the bins' centres
    live: float = 1.0  # the share of the observed time in which an event could be recorded
    ordered: bool = False  # whether the source promises times in order
    lulls: Floats | None = None  # where none of the recording's units has an event
    measured: Measured | None = None  # where the source holds a value at each time
    trial_scale: Fraction | None = None  # seconds per number of `trial_table`, for whichever column is used as times
    row_times: Floats | None = None  # for counts, a time within the bin of each row of the source, in its order
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)  # a value for each such row; text is categories
    population: Floats | float | None = None  # the same, or one for all

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        if self.measured is not None:
            return f"<Train of {counted(len(self), 'value')}>"
        if self.bins is not None:
            return f"<Train of {counted(int(np.nansum(self.bins.counts)), 'event')} in {counted(len(self), 'bin')}>"
        return f"<Train of {counted(len(self), 'event')}>"


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Mapping[str, Train]):
    """A mapping `{unit: train}`, from `read`. A source without units has the one train "events".

    Attributes:
        notes, warnings: What was inferred, and what may be misread.
    """

    trains: dict[str, Train]
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()  # every file that was consulted, so that none is overwritten
    warnings: tuple[str, ...] = ()

    def adding(self, notes: Iterable[str], warnings: Iterable[str] = ()) -> "Recording":
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))

    def __getitem__(self, unit: object) -> Train:
        return self.trains[str(unit)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.trains)

    def __len__(self) -> int:
        return len(self.trains)

    def __repr__(self) -> str:
        return f"<Recording of {counted(len(self), 'unit')}: {listed(self)}>"


def centres_of(spans: Floats) -> Floats:
    return (spans[:, 0] + spans[:, 1]) / 2


def as_recording(units: Mapping[Any, Train]) -> Recording:
    return units if isinstance(units, Recording) else Recording({label_of(unit): own for unit, own in units.items()})


def chosen_units(wanted: Sequence[str], units: Sequence[str]) -> list[str]:
    """The units that `wanted` names, alone or in lists with commas; all of them if it is empty."""
    known = set(units)
    folded = {unit.casefold(): unit for unit in units}
    chosen = []
    for name in (part for entry in wanted for part in ([entry] if entry in known else entry.split(","))):
        unit = name if name in known else folded.get(label_of(name.strip()).casefold())
        if unit is None and known == {ONLY}:
            raise ValueError("it has no units; leave out --unit, or name the column of labels with --unit-column")
        if unit is None:
            raise ValueError(f"it has no unit {quoted(name)}; its units are {listed(units)}")
        chosen.append(unit)
    return list(dict.fromkeys(chosen or units))


def sound_units(makers: Mapping[str, Callable[[], Train]], wanted: Sequence[str]) -> Recording:
    """Make each train. A fault in one blocks no other: it is an error only if that one is `wanted`, or all fail."""
    trains, faults = {}, {}
    for unit, make in makers.items():
        try:
            trains[unit] = make()
        except ValueError as error:
            faults[unit] = error
    for unit in chosen_units(wanted, list(makers)) if faults and (wanted or not trains) else ():
        if unit in faults:
            raise faults[unit]
    said = [f"left out {listed(map(quoted, faults))}: {error}" for error in list(faults.values())[:1] if not wanted]
    return Recording(trains, warnings=tuple(said))


def label_of(value: object) -> str:
    """A unit's name as text. Programs that save every number as a float write unit 6 as 6.0 or 6.000e+00."""
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
    if text.isascii() and "." not in text and "+" not in text:
        return text or "(blank)"
    if _WHOLE_AS_FLOAT.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ") or "(blank)"


def metrics_in(values: Mapping[str, Any]) -> dict[str, float]:
    """Those of a unit's metrics that are numbers."""
    return {key: float(value) for key, value in values.items() if isinstance(value, Real)}


def natural_order(label: str) -> list[str]:
    return [piece.zfill(24) if piece.isdigit() else piece.casefold() for piece in re.split(r"(\d+)", label)]


def with_common_span(trains: dict[Any, Train]) -> dict[Any, Train]:
    """Give each unit the padded span of all their events, and their lulls: one that falls silent was still observed."""
    if len(trains) < 2 or any(train.bins or train.measured for train in trains.values()):
        return trains
    count = PADDING_GAPS + 1
    ends, samples = [], []
    for train in trains.values():
        times = train.times[np.isfinite(train.times)]
        samples.append(times[:: 1 + len(times) // LULL_SAMPLE].copy())
        if len(times) > 2 * count:
            if not (times[1:] >= times[:-1]).all():
                times.partition(count)  # twice is quicker than once at both places
                times[count:].partition(-count)
            times = np.r_[times[:count], times[-count:]]
        ends.append(times)
    pooled = np.sort(np.concatenate(ends))
    span = padded_window(pooled) if pooled.size and pooled[0] < pooled[-1] else None
    marks = np.sort(np.concatenate([[-np.inf, np.inf], pooled, *samples]))
    longest = np.sort(np.argpartition(np.diff(marks), -min(MOST_LULLS, len(marks) - 1))[-MOST_LULLS:])
    lulls = np.column_stack([marks[longest], marks[longest + 1]])
    return {unit: replace(train, span=span, lulls=lulls) for unit, train in trains.items()}


def padded_window(times: Floats) -> tuple[float, float]:
    """The span of sorted times, each end padded by the mean of its five nearest gaps."""
    if times.size < 2 or times[0] == times[-1]:
        raise ValueError("a window cannot be inferred without two distinct event times; give its start and stop")
    gaps = min(PADDING_GAPS, times.size - 1)
    return float(times[0] - (times[gaps] - times[0]) / gaps), float(times[-1] + (times[-1] - times[-1 - gaps]) / gaps)

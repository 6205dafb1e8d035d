"""What every reader returns: trains of events, with what their source knows about them."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_units
from bftsym.readers.wording import counted, listed, quoted

ONLY = "events"  # the name of the train in a source that has no units


@dataclass(frozen=True, eq=False)
class Bins:
    """Counts in sorted bins that do not overlap."""

    spans: Floats  # (n, 2): each bin's start and stop
    counts: Floats  # whole numbers from 0 up, or NaN where the bin was not observed
    exposure: Floats | None = None  # each bin's live time in one trial; by default its width


@dataclass(frozen=True, eq=False, repr=False)
class Train:
    """One unit's events. All of its times are on `clock`."""

    times: Floats
    clock: Clock = field(default_factory=Clock)
    window: tuple[float | None, float | None] = (None, None)  # the caller's window replaces it
    intervals: Floats | None = None  # nothing was observed outside these, whatever the caller's window
    invalid: Floats | None = None  # nor inside these
    span: tuple[float, float] | None = None  # the padded span of all the file's units, for want of a window
    resolution: float | None = None
    trials: int = 1
    label: str | None = None  # the curator's verdict, such as "good" or "noise"
    metrics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    trial: Integers | None = None  # each event's trial, from 0 to `trials` − 1, where the times count from its start
    trial_table: Mapping[str, np.ndarray] = field(default_factory=dict)  # a row a trial: conditions, times to align on
    bins: Bins | None = None  # where the source holds counts; `times` are then the bins' centres

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<Train of {counted(len(self), 'event')}>"


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Mapping[str, Train]):
    """The trains of one file, by unit."""

    trains: dict[str, Train]
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()  # every file that was consulted, so that none is overwritten
    warnings: tuple[str, ...] = ()

    def __getitem__(self, unit: object) -> Train:
        return self.trains[str(unit)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.trains)

    def __len__(self) -> int:
        return len(self.trains)

    def __repr__(self) -> str:
        return f"<Recording of {counted(len(self), 'unit')}: {listed(self)}>"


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


def label_of(value: object) -> str:
    """A unit's name as text. Programs that save every number as a float write unit 6 as 6.0 or 6.000e+00."""
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
    if re.fullmatch(r"-?\d+\.0+|-?\d\.\d+[eE]\+\d\d", text) and float(text).is_integer():
        return str(int(float(text)))
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ") or "(blank)"


def by_unit(times: Floats, labels: np.ndarray) -> dict[str, Floats]:
    """Split events by their labels, with the units in natural order: 2 before 10."""
    if not len(times):
        return {}
    order = np.argsort(labels, kind="stable")
    labels = labels[order]
    cuts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    check_units(len(cuts) + 1)
    groups: dict[str, list[Floats]] = {}
    for label, part in zip(labels[np.r_[0, cuts]].tolist(), np.split(times[order], cuts), strict=True):
        groups.setdefault(label_of(label), []).append(part)
    joined = {unit: parts[0] if len(parts) == 1 else np.concatenate(parts) for unit, parts in groups.items()}
    return {unit: joined[unit] for unit in sorted(joined, key=natural_order)}


def natural_order(label: str) -> list[str]:
    return [piece.zfill(24) if piece.isdigit() else piece.casefold() for piece in re.split(r"(\d+)", label)]

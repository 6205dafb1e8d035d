"""`estimate_many`: every unit of a recording. One that fails is reported by name, and the rest are kept."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from bftsym.api.estimating import fit_train
from bftsym.api.fit import Fit
from bftsym.api.series import likelihood_of
from bftsym.api.sources import placed
from bftsym.api.trials import marks_of
from bftsym.api.workers import Failure, attempt, on_executor, serially
from bftsym.errors import AccuracyWarning
from bftsym.progress import counting
from bftsym.readers.choices import SECONDS
from bftsym.readers.extras import require
from bftsym.readers.objects.measured import measured_train
from bftsym.readers.objects.trains import as_train, as_units, value_units
from bftsym.readers.quality import faults
from bftsym.readers.recording import Train
from bftsym.readers.window import settle
from bftsym.readers.wording import counted, listed, printable
from bftsym.runtime.settings import Settings

if TYPE_CHECKING:
    from pandas import DataFrame


class Fits(dict[Any, Fit]):
    """A dict `{unit: fit}`, from `estimate_many`.

    Attributes:
        failed, excluded: `{unit: reason}` for each that could not be estimated, or that the quality filter left out.
    """

    def __init__(self, fits: Iterable[tuple[Any, Fit]] = ()) -> None:
        super().__init__(fits)
        self.failed: dict[Any, str] = {}
        self.excluded: dict[Any, str] = {}  # by the quality filter

    def to_dataframe(self, level: float = 0.95) -> "DataFrame":
        """Every fit's rows, under a first column `unit`."""
        pandas = require("pandas", "a DataFrame")
        frames = [fit.to_dataframe(level) for fit in self.values()]
        for unit, frame in zip(self, frames, strict=True):
            frame.insert(0, "unit", [unit] * len(frame))
        return pandas.concat(frames, ignore_index=True) if frames else pandas.DataFrame()

    def __repr__(self) -> str:
        absent = {"failed": self.failed, "excluded": self.excluded}
        parts = [f"; {name}: {listed(units)}" for name, units in absent.items() if units]
        return f"<Fits of {counted(len(self), 'unit')}: {listed(self)}{''.join(parts)}>"


def estimate_many(
    units: Any, executor: Executor | None = None, *, quality: bool = False, progress: bool = False, **options: Any
) -> Fits:
    """`estimate` for each unit, as `{unit: fit}` in the order of the input.

    Args:
        units: `{unit: times}`, a list of trains, a pynapple `TsGroup`, a `neo.Segment`, a DataFrame with a column of
            units, or the result of `bftsym.read`.
        executor: Any `concurrent.futures.Executor`, or a Dask `Client`. By default the units run one by one.
        quality: Keep only units with ISI violations below 0.5 and a presence ratio above 0.9.
        progress: Count the units on standard error; on a terminal, with a bar.
        options: Those of `estimate`; and `align` and `window`, as for `psth`. With a `likelihood`, each unit is a
            series of values, such as a column of a DataFrame, and the options are those of `estimate_series`.

    An empty or failing unit gets a warning with its name, and an entry in the result's `failed`.
    """
    if options.get("likelihood") is None:
        inputs, read = as_units(units), as_train
    else:
        inputs, read = (
            value_units(units),
            partial(measured_train, t=options.pop("t", None), given=options.pop("given", None)),
        )
    trains = {unit: attempt(partial(read, events)) for unit, events in inputs.items()}
    ready = {unit: train for unit, train in trains.items() if isinstance(train, Train)}
    series = any(train.measured for train in ready.values())
    settings = checked_settings(Settings(**{"model": "auto"} | options if series else options), ready)
    excluded = poor_units(ready, settings) if quality else {}
    tasks = {unit: partial(fit_train, train, settings) for unit, train in ready.items() if unit not in excluded}
    outcomes = serially(tasks) if executor is None else on_executor(tasks, executor)
    results = trains | dict(counting(outcomes, "units", len(tasks)) if progress else outcomes)
    fits = Fits((unit, result) for unit, result in results.items() if isinstance(result, Fit))
    fits.failed = {unit: result.reason for unit, result in results.items() if isinstance(result, Failure)}
    fits.excluded = excluded
    for unit, reason in fits.failed.items():
        warnings.warn(f"unit {printable(unit)} is left out: {reason}", stacklevel=2)
    for unit, fit in fits.items():
        for message in fit.warnings:
            warnings.warn(f"unit {printable(unit)}: {message}", AccuracyWarning, stacklevel=2)
    return fits


def checked_settings(settings: Settings, trains: Mapping[Any, Train]) -> Settings:
    """Refuse once what would make every unit fail, and read the times to align on once for all."""
    if first := next((train for train in trains.values() if len(train)), None):
        placed(settings, first)
        if first.measured is not None:
            likelihood_of(settings)
        if settings.align is not None:
            marks = marks_of(settings.align, first)
            own = isinstance(settings.align, str) and first.trial is not None  # each unit has its own table of trials
            return settings if own else replace(settings, align=Train(marks, first.clock))
    return settings


def poor_units(trains: Mapping[Any, Train], settings: Settings) -> dict[Any, str]:
    """The units that fail the quality filter, and why. Times that name no unit count as seconds."""
    poor, settings = {}, replace(settings, resolution=0)  # the filter has no use for the clock's tick
    for unit, train in trains.items():
        if train.measured is not None:
            raise ValueError("the quality filter is for spikes, not for a series of values; leave it out")
        if (train.clock.unit or "s") not in SECONDS:
            raise ValueError("the quality filter needs times in seconds; give --time-unit or --sample-rate")
        events = attempt(partial(settle, train, placed(settings, train)[0]))
        if not isinstance(events, Failure):  # a unit that fails here is reported when it fails to fit
            seconds = float(SECONDS[train.clock.unit or "s"])
            if found := faults(events.times, events.intervals, seconds, train.metrics):
                poor[unit] = " and ".join(found)
    return poor

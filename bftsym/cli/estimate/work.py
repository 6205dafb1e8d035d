"""`bftsym estimate`: read, choose the units, fit them, and write."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.api.batch import checked_settings, poor_units
from bftsym.api.reading import read_quietly
from bftsym.api.reports import Report, report
from bftsym.api.sources import result_clock
from bftsym.api.workers import Failure, on_cluster, on_processes, serially, usable_cores
from bftsym.cli.estimate.output import Output, show
from bftsym.cli.messages import Messages
from bftsym.cli.status import status
from bftsym.display.units import factor
from bftsym.progress import counting
from bftsym.readers.formats.text import read_pairs
from bftsym.readers.options import INFERRED, ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train
from bftsym.readers.wording import listed, printable, quoted
from bftsym.runtime.jit import announce_compilation
from bftsym.runtime.settings import Settings

MOST_DEFAULT_JOBS = 8
ANSWERS = {"yes": True, "no": False}
Tasks = dict[str, Callable[[], Report]]


def estimate_file(arguments: Namespace) -> None:
    messages, output = Messages(arguments.quiet), Output(arguments)
    _settings(arguments)  # what is wrong with them fails before a long read
    compare = _stretches(arguments.compare, "--compare", "START..STOP,START..STOP", 2)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, not {arguments.jobs}")
    shown, options = not arguments.quiet, {field.name: getattr(arguments, field.name) for field in fields(ReadOptions)}
    options["values"] = arguments.values or (INFERRED if arguments.likelihood is not None else None)
    with status("reading", shown and arguments.file != "-"):
        recording = read_quietly(arguments.file, **options)
    named = (arguments.intervals, arguments.align, (arguments.align or "").rpartition(":")[0])
    output.protect([*recording.sources, *(Path(name) for name in named if name)], list(recording))
    messages.notes(recording.notes)
    messages.warnings(recording.warnings)
    first = next(iter(recording.values()))
    settings = checked_settings(_settings(arguments, first), recording)
    if arguments.per and first.measured:
        raise ValueError("--per is for rates of events; a series keeps the unit of its values, so leave it out")
    factor(first.clock, arguments.per)
    conditions = _conditions(recording, arguments)
    excluded = _excluded(recording, settings, arguments)
    messages.by_unit("note", {unit: [f"excluded: {reason}"] for unit, reason in excluded.items()})
    trains = {unit: train for unit, train in recording.items() if unit not in excluded}
    if not trains:
        raise ValueError("no unit passes the filter; leave out --quality or --label")
    several = len(recording) > 1
    style = output.style(several, compare, first)
    tasks: Tasks = {unit: partial(report, unit, own, settings, style, conditions[unit]) for unit, own in trains.items()}
    with announce_compilation(lambda: messages.notes(["compiling the numerical kernels; later runs reuse them"])):
        outcomes = _outcomes(tasks, trains, arguments)
        with status("estimating", shown and len(tasks) == 1):
            results = dict(counting(outcomes, "units", len(tasks)) if shown and len(tasks) > 1 else outcomes)
    reports = {unit: result for unit in trains if isinstance(result := results[unit], Report)}
    failed = {unit: result.reason for unit in trains if isinstance(result := results[unit], Failure)}
    if not reports:
        raise ValueError(_why_none(failed, several))
    messages.by_unit("note", {unit: result.notes for unit, result in reports.items()}, named=several)
    messages.by_unit("warning", {unit: result.warnings for unit, result in reports.items()}, named=several)
    messages.by_unit("warning", {unit: [f"left out: {reason}"] for unit, reason in failed.items()})
    with status("writing", shown and output.path is not None):
        printed = output.write(reports, result_clock(first, settings), several, failed, excluded)
    show(printed)


def _settings(arguments: Namespace, train: Train | None = None) -> Settings:
    """Each flag fills the field of its name. The model follows the function that Python has for such data."""
    given: dict[str, Any] = {field.name: getattr(arguments, field.name, None) for field in fields(Settings)}
    new_kind = arguments.align or arguments.window or arguments.by or arguments.density
    new_kind = new_kind or (train is not None and (train.bins or train.measured))
    if arguments.quantity and arguments.likelihood is None and not arguments.values:
        raise ValueError("--quantity describes a series of values; name its --likelihood")
    for name in ("sigma", "dispersion", "memory", "baseline"):
        with suppress(ValueError, TypeError):
            given[name] = float(given[name])
    given |= {
        "t_start": arguments.start,
        "t_stop": arguments.stop,
        "at": None if arguments.at is None else arguments.at.strip(", ").split(","),
        "intervals": _intervals(arguments.intervals),
        "window": _stretches(arguments.window, "--window", "START..STOP, such as -0.5..1", 1),
        "covariates": None,  # they are read with the file
        "own_trials": arguments.trials is None,
        "model": arguments.model or ("auto" if new_kind else "paper"),
    }
    given |= {name: ANSWERS.get(given[name], given[name]) for name in ("history", "dispersion", "cycles", "adaptive")}
    return Settings(**{name: value for name, value in given.items() if value is not None})


def _intervals(text: str | None) -> list[list[str]] | None:
    with suppress(OSError):
        if text and Path(text).is_file():
            return read_pairs(Path(text))
    return _stretches(text, "--intervals", "START..STOP,START..STOP or a file that exists")


def _stretches(text: str | None, flag: str, form: str, count: int | None = None) -> list[list[str]] | None:
    """START..STOP,START..STOP, where a colon will do between plain numbers."""
    if text is None:
        return None
    pairs = [re.split(r"\.\." if ".." in part else ":", part) for part in text.split(",")]
    if any(len(pair) != 2 for pair in pairs) or count not in (None, len(pairs)):
        raise ValueError(f"{flag} takes {form}, not {quoted(text)}")
    return pairs


def _conditions(recording: Recording, arguments: Namespace) -> dict[str, np.ndarray | None]:
    """For each unit, the condition of each trial. Units that share a table of trials share the work."""
    if arguments.by is None:
        return dict.fromkeys(recording)
    from bftsym.readers.alignment import trial_column

    tables = {id(train.trial_table) if train.trial_table else 0: train for train in recording.values()}
    labels = {key: trial_column(arguments.by, arguments.align, train) for key, train in tables.items()}
    return {unit: labels[id(train.trial_table) if train.trial_table else 0] for unit, train in recording.items()}


def _excluded(recording: Recording, settings: Settings, arguments: Namespace) -> dict[str, str]:
    excluded = {}
    if arguments.label:
        wanted = {label.strip().casefold() for label in arguments.label.split(",")}
        known = sorted({train.label for train in recording.values() if train.label})
        if not wanted & {label.casefold() for label in known}:
            hint = f"its labels are {listed(known)}" if known else "it has no labels, so leave out --label"
            raise ValueError(f"no unit of {arguments.file} is labelled {quoted(arguments.label)}; {hint}")
        labels = {unit: train.label or "nothing" for unit, train in recording.items()}
        excluded = {u: f"labelled {printable(label)}" for u, label in labels.items() if label.casefold() not in wanted}
    if arguments.quality:
        excluded |= poor_units({unit: train for unit, train in recording.items() if unit not in excluded}, settings)
    return excluded


def _outcomes(tasks: Tasks, trains: dict[str, Train], arguments: Namespace) -> Iterator[tuple[str, Report | Failure]]:
    jobs = arguments.jobs or min(usable_cores(), MOST_DEFAULT_JOBS)
    if arguments.scheduler:
        yield from on_cluster(tasks, arguments.scheduler)
    elif jobs == 1 or len(tasks) == 1:
        yield from serially(tasks)
    else:
        by_size = sorted(tasks, key=lambda unit: -len(trains[unit]))  # so that no long one is left to the end
        if len(tasks) > 4 * jobs:  # a typical unit runs here first, so that the workers start with the kernels
            first = by_size.pop(len(by_size) // 2)
            yield from serially({first: tasks[first]})
        yield from on_processes({unit: tasks[unit] for unit in by_size}, jobs)


def _why_none(failed: dict[str, str], several: bool) -> str:
    unit, reason = next(iter(failed.items()))
    if several:
        return f"none of the units {listed(failed)} could be estimated; unit {printable(unit)}: {reason}"
    return reason if unit == ONLY else f"unit {printable(unit)}: {reason}"

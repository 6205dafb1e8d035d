"""`bftsym estimate`: read, choose the units, fit them, and write."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path

from bftsym.api.batch import check_settings, poor_units
from bftsym.api.reading import read_quietly
from bftsym.api.reports import Report, report
from bftsym.api.workers import Failure, on_cluster, on_processes, serially, usable_cores, with_progress
from bftsym.cli.estimate.output import Output
from bftsym.cli.messages import Messages
from bftsym.readers.formats.text import read_pairs
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train
from bftsym.readers.wording import listed, printable, quoted
from bftsym.runtime.jit import announce_compilation
from bftsym.runtime.settings import Settings

MOST_DEFAULT_JOBS = 8
Tasks = dict[str, Callable[[], Report]]


def estimate_file(arguments: Namespace) -> None:
    messages, settings, output = Messages(arguments.quiet), _settings(arguments), Output(arguments)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, not {arguments.jobs}")
    recording = read_quietly(
        arguments.file, **{field.name: getattr(arguments, field.name) for field in fields(ReadOptions)}
    )
    output.protect([*recording.sources, Path(arguments.intervals or arguments.file)], list(recording))
    messages.notes(recording.notes)
    messages.warnings(recording.warnings)
    check_settings(settings, recording)
    excluded = _excluded(recording, settings, arguments)
    messages.by_unit("note", {unit: [f"excluded: {reason}"] for unit, reason in excluded.items()})
    trains = {unit: train for unit, train in recording.items() if unit not in excluded}
    if not trains:
        raise ValueError("no unit passes the filter; leave out --quality or --label")
    several = len(recording) > 1
    style = output.style(several)
    tasks: Tasks = {unit: partial(report, unit, train, settings, style) for unit, train in trains.items()}
    with announce_compilation(lambda: messages.notes(["compiling the numerical kernels; later runs reuse them"])):
        outcomes = _outcomes(tasks, trains, arguments)
        results = dict(with_progress(outcomes, len(tasks)) if several and not arguments.quiet else outcomes)
    reports = {unit: result for unit in trains if isinstance(result := results[unit], Report)}
    failed = {unit: result.reason for unit in trains if isinstance(result := results[unit], Failure)}
    if not reports:
        raise ValueError(_why_none(failed, several))
    messages.by_unit("note", {unit: result.notes for unit, result in reports.items()}, named=several)
    messages.by_unit("warning", {unit: result.warnings for unit, result in reports.items()}, named=several)
    messages.by_unit("warning", {unit: [f"left out: {reason}"] for unit, reason in failed.items()})
    output.write(reports, trains, several, failed, excluded)


def _settings(arguments: Namespace) -> Settings:
    sigma = arguments.sigma
    with suppress(ValueError):
        sigma = float(sigma)
    return Settings(
        sigma=sigma,
        t_start=arguments.start,
        t_stop=arguments.stop,
        at=None if arguments.at is None else arguments.at.strip(", ").split(","),
        method=arguments.method,
        order=arguments.order,
        tol=arguments.tol,
        intervals=None if arguments.intervals is None else _intervals(arguments.intervals),
        trials=1 if arguments.trials is None else arguments.trials,
        own_trials=arguments.trials is None,
        resolution=arguments.resolution,
        points=arguments.points,
    )


def _intervals(text: str) -> list[list[str]]:
    """START..STOP,START..STOP, where a colon will do between plain numbers; or a file of such pairs."""
    with suppress(OSError):
        if Path(text).is_file():
            return read_pairs(Path(text))
    pairs = [re.split(r"\.\." if ".." in part else ":", part) for part in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"--intervals takes START..STOP,START..STOP or a file that exists, not {quoted(text)}")
    return pairs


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
        if len(tasks) > 4 * jobs:  # a typical unit runs here first, so that the kernels are compiled or loaded once
            first = by_size.pop(len(by_size) // 2)
            yield from serially({first: tasks[first]})
        yield from on_processes({unit: tasks[unit] for unit in by_size}, jobs)


def _why_none(failed: dict[str, str], several: bool) -> str:
    unit, reason = next(iter(failed.items()))
    if several:
        return f"none of the units {listed(failed)} could be estimated; unit {printable(unit)}: {reason}"
    return reason if unit == ONLY else f"unit {printable(unit)}: {reason}"

"""Logs: each line starts with a timestamp, or holds one in brackets. The rest is free text, and is never split."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

from bftsym.readers.formats.delimiters import split_at_spaces
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.assembly import assemble
from bftsym.readers.tables.cells import dates
from bftsym.readers.tables.cells.packed import as_cells
from bftsym.readers.tables.columns import SAMPLE, Column, Table
from bftsym.readers.tables.roles import Roles
from bftsym.readers.wording import counted, quoted

Finder = Callable[[str], tuple[str, int, int] | None]  # a line's timestamp, and where in the line it lies

STAMPED = 0.1  # the least share of lines with a timestamp; tracebacks take the rest
_CLOCK = r"\d\d:\d\d:\d\d(?:[.,]\d+)?"
_STAMP = rf"{dates.YEAR_LAST}|{dates.TIMESTAMP}|{_CLOCK}"
_LEVEL = r"(?:<\d+>\d? ?|(?:trace|debug|info|notice|warn|warning|error|fatal|critical):? +)?"
_PLACES = (
    re.compile(
        rf"\s*{_LEVEL}(?P<stamp>{_STAMP}|\d{{10}}(?:\.\d+|\d{{3}})?(?= +\S+ +\S))(?![\w.]|[:,]\d)", re.IGNORECASE
    ),
    re.compile(rf".*?\[ *(?P<stamp>{_STAMP}|\d+\.\d+|\d{{10,13}}) *\]", re.IGNORECASE),
)
_AFTER_THE_TIME = re.compile(r"(?<=:\d\d) ?[a-z]{1,4}$| [-+]\d+$|(?<=\d) [a-z]{1,4}$", re.IGNORECASE)


def finder_for(lines: list[str], options: ReadOptions) -> Finder | None:
    """How to find the timestamps, if a file that starts with these lines is a log and not a table."""
    finders: list[Finder] = [partial(_by_pattern, pattern) for pattern in _PLACES]
    if options.date_format:
        finders = [partial(_by_format, options.date_format)]
    finder = max(finders, key=lambda each: sum(each(line) is not None for line in lines[:50]))
    found = [(line, place) for line in lines if (place := finder(line))]
    if options.delimiter or options.layout or len(found) < max(min(2, len(lines)), 1, STAMPED * len(lines)):
        return None
    bracketed = all(line[:start].rstrip().endswith("[") for line, (_, start, _) in found)
    worded = sum(bool(re.search(r"[^\W\d_]{2}", line[:start] + line[stop:])) for line, (_, start, stop) in found)
    if not bracketed and (
        2 * worded < len(found) or not any(":" in stamp or stamp[:10].isdigit() for _, (stamp, *_) in found)
    ):
        return None
    above = [line.strip("#% \n") for line in lines[: lines.index(found[0][0])]]
    titled = any(names.time_rank(word) == 2 for line in above for word in names.words(line)[:50])
    bare = [re.sub(r'"[^"]*"', "", line[:start] + line[stop:]) for line, (_, start, stop) in found]
    for mark in ",;\t|":
        counts = {line.count(mark) for line in bare}
        beside = 2 * sum(line[stop:].lstrip(' "]').startswith(mark) for line, (*_, stop) in found) > len(found)
        headed = any(line.count(mark) in counts - {0} for line in above)
        if (beside and (titled or (len(counts) == 1 and mark != "|"))) or (headed and len(counts) == 1):
            return None
    widths = {len(split_at_spaces(line.strip())) for line, _ in found}
    asked = options.column or options.unit_column or options.where or options.asks_for_counts
    headed = titled or any(len(split_at_spaces(line)) in widths for line in above)
    return None if len(widths) == 1 and (headed or asked) and not bracketed else finder


def read_log(lines: Iterable[str], finder: Finder, options: ReadOptions) -> Recording:
    for name in ("column", "where", "counts", "exposure", "cumulative", "unit_column"):
        if getattr(options, name) and str(getattr(options, name)).casefold() != "none":
            raise ValueError(
                f"it is a log, whose lines are free text with no columns; leave out --{name.replace('_', '-')}"
            )
    numbers, stamps, others = [], [], []
    for number, line in enumerate(lines, 1):
        if found := finder(line):
            numbers.append(number)
            stamps.append(found[0])
        elif line.strip():
            others.append((number, line.strip()))
    if 2 * sum(bool(_AFTER_THE_TIME.search(stamp)) for stamp in stamps[:SAMPLE]) < len(stamps[:SAMPLE]):
        stamps = [
            stamp if stamp[-4:].isdigit() else _AFTER_THE_TIME.sub("", stamp) if " " in stamp[-5:] else stamp
            for stamp in stamps
        ]
    column = Column(0, "time", stamps[:SAMPLE])
    table = Table([column], lambda _: [as_cells(stamps)], lambda row: f"line {numbers[row]}", "point")
    recording = assemble(table, Roles([column], unit="s"), options)
    trains = {unit: replace(train, ordered=True) for unit, train in recording.items()}
    notes = [f"it is a log: each line with a timestamp, such as {stamps[0]}, is one event"]
    notes += [f"skipped {counted(len(others), 'line')} without one"] * bool(others)
    spoilt = [(number, line) for number, line in others if re.match(r"\W?[\w/.-]*\d[\w/.-]*[ T:].{0,9}\d:\d", line)]
    warnings = [
        f"{counted(len(spoilt), 'line')} seem to start with a timestamp in another spelling, and were left out: "
        f"line {number} is {quoted(line)}"
        for number, line in spoilt[:1]
    ]
    return replace(recording, trains=trains).adding(notes, warnings)


def _by_pattern(pattern: re.Pattern[str], line: str) -> tuple[str, int, int] | None:
    match = pattern.match(line, 0, 1000)
    return (match["stamp"], *match.span("stamp")) if match else None


def _by_format(spelling: str, line: str) -> tuple[str, int, int] | None:
    words = r"\S+" + r" +\S+" * (len(spelling.split()) - 1)
    for match in filter(None, (re.match(f"({words})", line), re.search(r"\[([^\]]+)\]", line))):
        with suppress(ValueError, re.error):
            moment = datetime.strptime(match[1], spelling)
            return (moment if re.search("%[YyjdcxG]", spelling) else moment.time()).isoformat(), *match.span(1)
    return None

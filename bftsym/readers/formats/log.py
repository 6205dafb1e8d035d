"""Logs: each line starts with a timestamp, or holds one in brackets. The rest is free text, and is never split."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise
from string import ascii_letters, digits

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bftsym.readers.arrays import Integers
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.assembly import assemble
from bftsym.readers.tables.cells import dates, zones
from bftsym.readers.tables.cells.packed import FEWEST_PACKED_CELLS, Packed, as_cells
from bftsym.readers.tables.columns import COLUMN_SAMPLE, Column, Table
from bftsym.readers.tables.delimiters import split_at_spaces
from bftsym.readers.tables.roles import Roles
from bftsym.readers.tables.scanning import BLOCK_BYTES, places_of, triples
from bftsym.readers.wording import counted, quoted

Finder = Callable[[str], tuple[str, int, int] | None]  # a line's timestamp, and where in the line it lies

LEAST_STAMPED_SHARE = 0.1  # the least share of lines with a timestamp; tracebacks take the rest
_TIME_OF_DAY = r"\d\d:\d\d:\d\d(?:[.,]\d+)?"
_STAMP = rf"{dates.YEAR_LAST}|{dates.TIMESTAMP}|{_TIME_OF_DAY}"
_HASH = r"(?:[\da-f]{7,9}|[\da-f]{40}) "
_LOG_LEVEL = rf"(?:<\d+>\d? ?|(?:trace|debug|info|notice|warn|warning|error|fatal|critical):? +|{_HASH})?"
_PLACES = (
    re.compile(
        rf"\s*{_LOG_LEVEL}(?P<stamp>{_STAMP}|\d{{10}}(?:\.\d+|\d{{3}})?(?= +\S+ +\S))(?![\w.]|[:,]\d)", re.IGNORECASE
    ),
    re.compile(rf'(?:.*? )?(?:ts?|time|timestamp)="?(?P<stamp>{_STAMP})', re.IGNORECASE),
    re.compile(rf".*?\[ *(?P<stamp>{_STAMP}|\d+\.\d+|\d{{10,13}})(?:{zones.ANY_ZONE})? *\]", re.IGNORECASE),
)
_COMMIT = re.compile(rf"(?:author)?date: +(?P<stamp>{_STAMP})", re.IGNORECASE)  # of `git log`, whose messages are long
_TRAILING_ZONE = re.compile(rf" +([(\[])?({zones.BARE_ZONE})(?(1)[)\]]|(?!\w|\.\d))", re.IGNORECASE)
_AFTER_THE_TIME = re.compile(r"(?<=[\dm]) (?![ap]m)(?:[a-z]{1,5}|[-+]\d+)$", re.IGNORECASE)  # a zone, or a first word
_SURELY_A_ZONE = re.compile(r" (?:[-+][01]\d[034][05]|[A-Z]+)$")
_LATE_OFFSET = re.compile(rb":\d\d(?:[.,]\d+)?( [-+][01]\d:?[034][05])(?![\w.])")
_SPOILT_STAMP = re.compile(r"\W?(?:[a-z]{3} +)?[\w/.-]*\d[\w/.-]*[ T:].{0,9}\d:\d", re.IGNORECASE)
_FORM = bytes.maketrans((digits + " " + ascii_letters).encode(), b"0" * 11 + b"a" * 52)


def finder_for(lines: list[str], options: ReadOptions) -> Finder | None:
    """How to find the timestamps, if a file that starts with these lines is a log and not a table."""
    commits = bool(lines) and re.match(r"commit [\da-f]{7}|changeset: ", lines[0])
    pattern = _COMMIT if commits else max(_PLACES, key=lambda own: sum(bool(own.match(line)) for line in lines[:50]))
    bare_finder = partial(_by_format, options.date_format) if options.date_format else partial(_by_pattern, pattern)
    finder: Finder = partial(_with_zone, bare_finder)
    if commits:
        return finder
    if not _are_zoned([place[0] for line in lines if (place := finder(line))]):
        finder = partial(_without_zone, bare_finder)
    found = [(line, place) for line in lines if (place := finder(line))]
    if options.delimiter or options.layout or len(found) < max(min(2, len(lines)), 1, LEAST_STAMPED_SHARE * len(lines)):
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
        if (beside and not bracketed and (titled or (len(counts) == 1 and mark != "|"))) or (
            headed and len(counts) == 1
        ):
            return None
    widths = {len(split_at_spaces(line.strip())) for line, _ in found}
    asked = options.column or options.unit_column or options.where or options.asks_for_counts or options.values
    headed = titled or any(len(split_at_spaces(line)) in widths for line in above)
    return None if len(widths) == 1 and (headed or asked) and not bracketed else finder


def read_log(data: bytes, finder: Finder, options: ReadOptions) -> Recording:
    for name in ("column", "where", "counts", "exposure", "cumulative", "unit_column"):
        if getattr(options, name) and str(getattr(options, name)).casefold() != "none":
            option = f"--{name.replace('_', '-')}"
            raise ValueError(f"it is a log, whose lines are free text with no columns; leave out {option}")
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
    data = data if data.isascii() else data.replace("\u00a0".encode(), b" ")
    edges = np.r_[0, places_of("\n", data) + 1, len(data)]
    _refuse_late_offsets(data, edges, finder)
    rows, alike = (
        (np.empty(0, np.int64), None)
        if len(edges) < FEWEST_PACKED_CELLS or options.date_format
        else _alike(data, edges, finder)
    )
    unlike = np.ones(len(edges) - 1, bool)
    unlike[rows] = False
    lines = {row: data[edges[row] : edges[row + 1]].decode() for row in np.flatnonzero(unlike).tolist()}
    found = {row: place[0] for row, line in lines.items() if (place := finder(line))}
    stamps: Sequence[str] = as_cells(list(found.values())) if alike is None else alike
    rows = np.r_[rows, np.fromiter(found, np.int64)]
    if alike is not None and found:
        stamps, rows = Packed.chained([alike, Packed.of(list(found.values()))]).take(np.argsort(rows)), np.sort(rows)
    if not len(stamps):
        raise ValueError("it is a log, but its dates are in no known spelling; write them in ISO 8601")
    column = Column(0, "time", stamps[:COLUMN_SAMPLE])
    table = Table([column], lambda _: [stamps], lambda row: f"line {rows[row] + 1}", "point")
    recording = assemble(table, Roles([column], unit="ms" if re.fullmatch(r"\d{13}", stamps[0]) else "s"), options)
    others = {row: line.strip() for row, line in lines.items() if row not in found and line.strip()}
    notes = [f"it is a log: each line with a timestamp, such as {stamps[0]}, is one event"]
    notes += [f"skipped {counted(len(others), 'line')} without one"] * bool(others)
    spoilt = [row for row, line in others.items() if _SPOILT_STAMP.match(line)]
    warnings = [
        f"left out {counted(len(spoilt), 'line')} with what seems a timestamp in another spelling or place: "
        f"line {row + 1} is {quoted(others[row])}"
        for row in spoilt[:1]
    ]
    trains = {unit: replace(train, ordered=True) for unit, train in recording.items()}
    return replace(recording, trains=trains).adding(notes, warnings)


def _refuse_late_offsets(data: bytes, edges: Integers, finder: Finder) -> None:
    """The first lines decide whether timestamps have a zone. An offset after later ones must not pass for a word."""
    if not any(
        ((space == ord(" ")) & ((sign == ord("+")) | (sign == ord("-"))) & (digit - ord("0") < 2)).any()
        for space, sign, digit in triples(data)
    ):
        return
    dropped = []
    for match in islice(_LATE_OFFSET.finditer(data), COLUMN_SAMPLE):
        row = int(edges.searchsorted(match.start(), side="right")) - 1
        line = data[edges[row] : edges[row + 1]].decode()
        dropped += [row] if (place := finder(line)) and line.startswith(match[1].decode(), place[2]) else []
    if len(dropped) > 1:
        raise ValueError(
            f"line {dropped[0] + 1}: from here on timestamps have an offset from UTC, which the first ones lack; "
            "give them all one, or split the log"
        )


def _alike(data: bytes, edges: Integers, finder: Finder) -> tuple[Integers, Packed | None]:
    """The lines whose timestamp has the place and the form of the first one's, and those timestamps, all at once."""
    lines = (data[start:stop].decode() for start, stop in pairwise(edges))
    line, (stamp, start, stop) = next((line, place) for line in lines if (place := finder(line)))
    text, starts, lead = np.frombuffer(data, np.uint8), edges[:-1], start
    if (bracket := line.find("[", 0, start)) >= 0:
        brackets = np.r_[places_of("[", data), len(data)]
        starts, lead = brackets[np.searchsorted(brackets, starts)], start - bracket
    form = line[start - lead : stop + 1].encode().translate(_FORM)
    rows = np.flatnonzero(starts + len(form) <= edges[1:])
    cells = sliding_window_view(text, len(form))[starts[rows]]
    blocks = np.array_split(cells, 1 + cells.size // BLOCK_BYTES)
    same = np.concatenate([np.frombuffer(own.tobytes().translate(_FORM), f"S{len(form)}") == form for own in blocks])
    same &= (cells[:, -1] - 48 > 9) & (cells[:, -2] != ord(" "))  # the form does not tell a digit from a space
    cells = np.ascontiguousarray((cells if same.all() else cells[same])[:, lead:-1])
    probe = finder(f"{line[:stop]} +0000{line[stop:]}")  # would it take a zone here, which other lines may have?
    if not line[:stop].isascii() or not same.any() or line[start:stop] != stamp or (probe and probe[2] > stop):
        return rows[:0], None
    return rows[same], Packed.from_bytes(cells.ravel(), np.arange(len(cells) + 1) * len(stamp))


def _are_zoned(stamps: list[str]) -> bool:
    """A message may start with "west" or "-5", but not nearly every one, and seldom with "UTC" or "+0200"."""
    tails = [match[0] for stamp in stamps if (match := _AFTER_THE_TIME.search(stamp))]
    sure = sum(bool(_SURELY_A_ZONE.match(tail) and zones.named_zone(tail)) for tail in tails)
    return len(tails) > 0.9 * len(stamps) or sure > max(1, 0.1 * len(stamps))


def _with_zone(finder: Finder, line: str) -> tuple[str, int, int] | None:
    place = finder(line)
    if not place or not (zone := _TRAILING_ZONE.match(line, place[2])) or (zone[1] and not zones.named_zone(zone[2])):
        return place
    return (stamp, place[1], zone.end()) if dates.is_timestamp(stamp := f"{place[0]} {zone[2]}") else place


def _without_zone(finder: Finder, line: str) -> tuple[str, int, int] | None:
    place = finder(line)
    if place and (word := _AFTER_THE_TIME.search(place[0])):
        return place[0][: word.start()], place[1], place[2] - len(word[0])
    return place


def _by_pattern(pattern: re.Pattern[str], line: str) -> tuple[str, int, int] | None:
    match = pattern.match(line, 0, 1000)
    return (match["stamp"], *match.span("stamp")) if match else None


def _by_format(spelling: str, line: str) -> tuple[str, int, int] | None:
    words = r"\S+" + r" +\S+" * (len(spelling.split()) - 1)
    for match in filter(None, (re.match(f"({words})", line), re.search(r"\[([^\]]+)\]", line))):
        if stamp := dates.by_format(match[1], spelling):
            return stamp, *match.span(1)
    return None

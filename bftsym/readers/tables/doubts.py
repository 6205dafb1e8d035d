"""Signs that a table which reads well may not mean what it was read as. Each becomes a note."""

import re
from collections.abc import Iterator

import numpy as np

from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.columns import SAMPLE, Column, Roles
from bftsym.readers.wording import quoted


def doubts(recording: Recording, columns: list[Column], roles: Roles, has_header: bool) -> Iterator[str]:
    unused = [column for column in columns if column not in roles.columns and not column.counts_rows]
    numbers = [column for column in unused if column.kind == "number"]
    counts = [column for column in numbers if set(names.words(column.name)) & {"count", "counts", "cases"}]
    if counts:
        yield f"each row is one event, whatever column {counts[0]} holds"
    elif numbers and _is_evenly_spaced(recording):
        yield f"the times are evenly spaced, like bins; each row is one event, whatever column {numbers[0]} holds"
    kinds = [column for column in unused if column.kind == "text" and 1 < len(set(column.sample)) <= 20]
    if kinds and not roles.labels:
        yield f"events that differ in column {kinds[0]} are pooled; --unit-column splits them"
    if len(columns) == 1:
        yield from _about_the_first_line(columns[0], has_header)


def _is_evenly_spaced(recording: Recording) -> bool:
    steps = [np.diff(train.times[:SAMPLE]) for train in recording.values()]
    return bool(steps) and all(len(step) >= 10 and np.ptp(step) < 1e-6 * abs(step[0]) for step in steps)


def _about_the_first_line(column: Column, has_header: bool) -> Iterator[str]:
    if has_header and re.search(r"^\d|\d[.,:]\d", column.name):
        yield f"the first line, {quoted(column.name)}, is read as a heading"
    if not has_header and len(column.sample) > 5:
        first, *rest = column.sample[:10]
        if first.isdecimal() and all("." in cell for cell in rest):
            yield f"the first line, {first}, is read as an event; remove it if it is a heading or a count"

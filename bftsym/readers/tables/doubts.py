"""Holding a table that was read as events against the columns that were left unread."""

import re
from collections.abc import Iterator

import numpy as np

from bftsym.readers.bins import EDGE_TOLERANCE
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names, parts
from bftsym.readers.tables.cells.values import factorized
from bftsym.readers.tables.columns import COLUMN_SAMPLE, Column, Table
from bftsym.readers.tables.roles import Roles
from bftsym.readers.tables.times import Timed
from bftsym.readers.wording import listed, quoted

_DATE_AND_TIME = re.compile(r"\d\d[-/.]\w\w\w?[-/.]\d{2,4}[ T:]\d\d:\d\d")


def about(table: Table, roles: Roles, recording: Recording, options: ReadOptions) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    known = {name for train in recording.values() for name in train.trial_table}
    unused = [column for column in table.columns if column not in roles.columns and column.name not in known]
    kinds = [c for c in unused if c.kind == "text" and 1 < len(set(c.sample)) <= 20 and not parts.slot_of(c)]
    notes = [f"events that differ in column {c} are pooled; --unit-column {c.argument} splits them" for c in kinds[:1]]
    warnings = [*_unused_dates(table, roles, unused, recording, options)]
    if recording and not (warnings or roles.trial or roles.labels or options.unit_column):
        warnings += _restarts(roles, unused, recording)
    if not options.counts:
        warnings += _unused_counts(table, roles, unused, recording, options)
    return [] if roles.labels or options.where else notes, warnings


def refuse_partial_times(table: Table, roles: Roles, timed: Timed, options: ReadOptions) -> None:
    """Times whose zone is in a column of its own, or weeks and months that pass New Year with no year."""
    time, times = roles.time[-1], timed.times
    cyclic = names.is_week(time.name) or names.calendar_field(time.name) == 1
    if cyclic and timed.clock.origin is None and len(times) > 3 and times[0] > times[-1] and times.max() <= 53:
        steps = np.diff(times)
        if np.count_nonzero(steps > 0) > 2 * np.count_nonzero(steps < 0) and steps.min() == -np.ptp(times) <= -11:
            raise ValueError(f"column {time} passes New Year and starts again; add a column year")
    if options.column or options.zone or timed.clock.origin is None or timed.clock.zone:
        return
    for column in table.columns:
        named = names.is_zone(column.name) or (not column.name and column.index == time.index + 1)
        spelled = named and parts.slot_of(column) == "zone"
        vague = not column.name or column.name.casefold() in ("zone", "offset")
        if (spelled or (named and not vague)) and len(factorized(table[column])[1]) > 1:
            own = "+".join(part.argument for part in roles.time)
            join = f"give --column {own}+{column.argument}" if spelled else "write each with an offset such as +05:30"
            raise ValueError(
                f"column {column} names several time zones; if the times are local to those, {join}, or else give "
                f"--column {own}"
            )


def passed_over(column: Column, time: Column) -> str:
    return (
        f"the times are the plain numbers in {time}, though {column} holds timestamps; "
        f"to use those, give --column {column.argument}"
    )


def about_the_first_line(column: Column, has_header: bool) -> Iterator[str]:
    if has_header and re.search(r"^\d|\d[.,:]\d", column.name):
        yield f"the first line, {quoted(column.name)}, is read as a heading"
    if not has_header and len(column.sample) > 5:
        first, *rest = column.sample[:10]
        if first.isdecimal() and all("." in cell for cell in rest):
            yield f"the first line, {first}, is read as an event; remove it if it is a heading or a count"


def _unused_dates(
    table: Table, roles: Roles, unused: list[Column], recording: Recording, options: ReadOptions
) -> Iterator[str]:
    time = roles.time[-1]
    train = next(iter(recording.values()), None)
    if train is None or roles.trial:
        return
    if train.clock.origin is not None:  # only a time of day can still be missing
        finer = [column for column in unused if column.kind == "clock" or _is_time_of_day(column)]
        dated = finer if finer and train.clock.holds_dates(train.times) else []
        spelling = roles.time + dated[:1]
    else:
        dated = [c for c in unused if c.kind == "timestamp" or _is_of_a_date(c) or "date" in names.words(c.name)]
        dated += [c for c in unused if _is_time_of_day(c) and names.is_period(time.name) and c not in dated]
        spelling = dated + roles.time
    dated = [column for column, values in zip(dated, table.load(dated), strict=True) if len(factorized(values)[1]) > 1]
    if not dated:
        return
    stamps = [column for column in dated if column.kind == "timestamp"]
    folded = (
        time.kind == "clock"
        or names.is_period(time.name)
        or not all(map(_in_order, (t.times for t in recording.values())))
    )
    if stamps and time.kind == "number" and not options.column and not (folded and stamps[0].holds_days):
        yield passed_over(stamps[0], time)
    elif folded or train.clock.origin is not None:
        advice = f"; to join them, give --column {'+'.join(c.argument for c in spelling)}" * parts.can_join(spelling)
        yield f"the times are from {listed(roles.time)} alone, though {listed(dated)} looks like part of a date{advice}"


def _restarts(roles: Roles, unused: list[Column], recording: Recording) -> Iterator[str]:
    """Whatever its name, a column that changes wherever the times start again holds their day, trial or unit."""
    train = next(iter(recording.values()))
    back = np.diff(train.times[:COLUMN_SAMPLE]) < 0
    for column in unused:
        if train.clock.origin is None and column.kind == "text" and column.mostly(_DATE_AND_TIME.search):
            yield f"the times are from column {roles.time[0]}, though the text in column {column} holds timestamps"
            return
        cells = np.array(column.sample)
        counted = column.holds_whole_numbers or roles.time[0].kind == "clock"
        if train.clock.origin is None and counted and len(cells) == len(back) + 1 and back.any():
            changes = cells[1:] != cells[:-1]
            if changes[back].all() and changes[~back].sum() < 0.5 * np.count_nonzero(~back) > 1:
                yield (
                    f"the times start again wherever column {column} changes, and the parts lie on top of each other; "
                    f"if it is part of a date, write whole timestamps, or else split by --unit-column {column.argument}"
                )
                return


def _is_of_a_date(column: Column) -> bool:
    return parts.slot_of(column) not in (None, "zone")


def _is_time_of_day(column: Column) -> bool:
    return column.holds_values and (
        names.calendar_field(column.name) == 3 or names.words(column.name) in (["time"], ["hhmm"], ["hhmmss"])
    )


def _in_order(times: np.ndarray) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def _unused_counts(
    table: Table, roles: Roles, unused: list[Column], recording: Recording, options: ReadOptions
) -> Iterator[str]:
    steps = [np.diff(train.times[:COLUMN_SAMPLE]) for train in recording.values()]
    even = bool(steps) and all(len(own) > 3 and np.ptp(own) < EDGE_TOLERANCE * abs(own[0]) for own in steps)
    for column in unused:
        sounds = names.count_rank(column.name) == 2 or (even and not column.counts_rows)
        if column.holds_whole_numbers and sounds and set(column.sample) != {"1"}:
            yield (
                f"each row is read as one event, whatever column {column} holds; give --counts {column.argument} "
                "if the rows are bins, or --counts none if they are not"
            )
            return
    time, numbering = roles.time[0], [column for column in unused if column.counts_rows]
    if numbering and time.holds_whole_numbers and not (names.time_rank(time.name) or options.column or roles.labels):
        times = next(iter(recording.values())).times[:COLUMN_SAMPLE]
        if len(times) > 9 and not _in_order(times) and len(np.unique(times)) < 0.9 * len(times):
            yield (
                f"column {time} is read as event times, but its numbers repeat and are in no order; if they are "
                f"counts, give --column {numbering[0].argument} --counts {time.argument}"
            )

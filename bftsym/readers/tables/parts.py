"""A timestamp that several columns spell together, or that one spells in part: 2031, 060 and 21:24:26, or 2031-03."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

from bftsym.readers.recording import label_of
from bftsym.readers.tables import names
from bftsym.readers.tables.cells import dates
from bftsym.readers.tables.cells.kinds import kind_of
from bftsym.readers.tables.cells.packed import Packed
from bftsym.readers.tables.cells.values import Values, texts
from bftsym.readers.tables.columns import Column
from bftsym.readers.wording import listed

_SPELLINGS = {
    "month": re.compile(dates.MONTH, re.IGNORECASE),
    "month and day": re.compile(dates.YEARLESS, re.IGNORECASE),
    "period": re.compile(
        rf"(\d{{4}})[-/ ]?(?:[-/m](\d\d?)|w(\d\d?)|q([1-4]))|({dates.MONTH})[-/ ](\d{{4}})", re.IGNORECASE
    ),
}
_FIELDS = ("year", "month", "day")
# The columns that name a day, or a longer stretch, in order of preference. The last four lack the year.
_DAYS = (
    ("date",),
    ("year", "month", "day"),
    ("year", "day of year"),
    ("year", "month and day"),
    ("period", "day"),
    ("period",),
    ("year", "week"),
    ("year", "month"),
    ("month", "day"),
    ("month and day",),
    ("day of year",),
)


def slot_of(column: Column) -> str | None:
    """The part of a date that a column holds, by its cells or else its name."""
    if column.kind == "text":
        return next((slot for slot, form in _SPELLINGS.items() if column.mostly(form.fullmatch)), None)
    if not column.holds_whole_numbers:
        return "date" if column.holds_days else None
    said, place = names.words(column.name), names.calendar_field(column.name)
    if column.mostly(lambda cell: len(label_of(cell)) == 8 and dates.from_compact(label_of(cell))):
        return "date" if names.time_rank(column.name) or names.is_period(column.name) or not column.name else None
    if names.is_day_of_year(column.name):
        return "day of year"
    if said == ["mm"]:
        return "month"
    if said == ["date"] and column.mostly(lambda cell: len(label_of(cell)) <= 2):
        return "day"
    return "week" if said[-1:] == ["week"] else _FIELDS[place] if place is not None and place < 3 else None


def split_timestamp(columns: list[Column]) -> list[Column]:
    """The columns that spell the events' timestamp, if no one column does."""
    if any(column.kind == "timestamp" and not column.holds_days for column in columns):
        return []
    slots = {column: slot for column in columns if (slot := slot_of(column))}
    fields = {names.calendar_field(column.name): column for column in columns if column.kind == "number"}
    for column in columns:  # after the hour, `mm` is the minute
        if column.name.casefold() == "mm" and 3 in fields and column.index > fields[3].index:
            fields[4] = column
            slots.pop(column, None)
    clocks = [column for column in columns if column.kind == "clock" and not names.is_duration(column.name)]
    clocks = [column for column in clocks if names.time_rank(column.name) == 2] or clocks
    whole = [column for column, slot in slots.items() if slot == "date"]
    if whole and clocks and len(whole + clocks) > 2:
        raise ValueError(f"which date goes with which time: {listed(whole + clocks)}? Choose with --column DATE+TIME")
    known = {slot: column for column, slot in reversed(slots.items())}
    days = next(([known[slot] for slot in spelling] for spelling in _DAYS if known.keys() >= set(spelling)), [])
    depth = next(place for place in range(3, 7) if place not in fields)
    within = clocks[:1] or [fields[place] for place in range(3, depth)]
    if not days and not clocks and within and "day" in known:
        days = [known["day"]]
    rivals = [column for column in columns if column not in days + within and names.time_rank(column.name) == 2]
    return days + within if days and len(whole) < 2 and not rivals and is_split(days + within) else []


def is_split(columns: list[Column]) -> bool:
    return len(columns) > 1 or slot_of(columns[0]) in ("period", "month and day")


def can_join(columns: list[Column]) -> bool:
    """Whether these make a timestamp, so that a message may advise it."""
    with suppress(ValueError):
        cells, kind = joined(columns, [list(column.sample[:50]) for column in columns])
        return slot_of(columns[0]) is not None and all(kind_of(cell) == kind for cell in cells)
    return False


def joined(columns: list[Column], values: list[Values]) -> tuple[Values, str]:
    """Each row's timestamp, and its kind: "clock" where days are only counted, else "timestamp"."""
    if len(columns) == 2 and isinstance(values[0], Packed) and isinstance(values[1], Packed):
        bare = columns[0].holds_days and columns[0].sample[0] == dates.date_part(columns[0].sample[0])
        if bare and columns[1].kind == "clock":
            return values[0].joined(values[1]), "timestamp"
    day: dict[str, Sequence[str]] = {}
    within: list[Sequence[str]] = []
    for column, cells in zip(columns, values, strict=True):
        slot = "date" if column.kind == "timestamp" and not day else slot_of(column)
        complete = day.keys() & {"date", "day", "day of year", "month and day"}
        if not slot and not complete and column.kind == "number" and not within:
            slot = next(field for field in _FIELDS if field not in day)  # columns with no names come in this order
        plain = [label_of(cell) if cell else "" for cell in texts(cells, column.zone)]
        if slot and slot not in day:
            day[slot] = plain
        else:
            within.append(plain)
    if not day:
        raise ValueError(f"none of the columns {listed(columns)} holds a date; give one column, or the date first")
    spell = cache(lambda *cells: _day(dict(zip(day, cells, strict=True))))
    times = _times_of_day(within, columns[-1]) if within else ["00:00"] * len(values[0])
    if day.keys() <= {"day", "day of year"}:
        return list(map(_elapsed, next(iter(day.values())), times)), "clock"
    return [f"{spell(*cells)} {time}" for time, *cells in zip(times, *day.values(), strict=True)], "timestamp"


def _day(cells: dict[str, str]) -> str:
    """A day as `dates` reads it; where the cells make none, the cells themselves, which it will refuse."""
    year, month, week = cells.get("year"), cells.get("month", ""), cells.get("week")
    if year and len(year) == 2:
        year = ("19" if year >= "69" else "20") + year
    if period := _SPELLINGS["period"].fullmatch(cells.get("period", "")):
        year, week = period[1] or period[6], period[3]
        month = period[2] or period[5] or str(3 * int(period[4] or 1) - 2)
    with suppress(ValueError, OverflowError, IndexError):
        if "date" in cells:
            return dates.date_part(dates.from_compact(cells["date"]) or cells["date"])
        if both := cells.get("month and day"):
            return both if year is None else f"{year}-{both}" if re.fullmatch(r"[\d/.-]+", both) else f"{both} {year}"
        if week:
            return str(date.fromisocalendar(int(year or ""), 1, 1) + timedelta(weeks=int(week) - 1))
        if "day of year" in cells and 1 <= int(cells["day of year"]) <= 366:
            return str(date(int(year or ""), 1, 1) + timedelta(int(cells["day of year"]) - 1))
        if month.isalpha() or month.endswith(".") or int(month) > 0:
            name = dates.MONTHS[int(month) - 1] if month.isdecimal() else month
            return f"{cells.get('day', '1')} {name}{'' if year is None else f' {year}'}"
    return "/".join(cells.values()) + "?"


def _times_of_day(fields: list[Sequence[str]], last: Column) -> Sequence[str]:
    """From a clock, from hours and minutes, or from one number: hhmmss, hhmm, hours, or else seconds."""
    if len(fields) > 1 or last.kind != "number":
        return [":".join(cells) for cells in zip(*fields, strict=True)]
    cells = [cell.replace(",", ".").partition(".") for cell in fields[0]]
    width = max((len(whole) for whole, _, _ in cells), default=0)
    unit = names.unit_in(last.name)
    if unit is None and width > 2:
        digits = [re.findall("..", whole.zfill(width + width % 2)) for whole, _, _ in cells]
        if all(pairs[0] <= "24" and max(pairs[1:]) <= "60" for pairs in digits):
            return [
                ":".join(p) + f".{cell[2]}" * bool(cell[2]) if cell[0] else ""
                for p, cell in zip(digits, cells, strict=True)
            ]
    scale = {"h": 3600, "min": 60, "s": 1, "ms": 1e-3}.get(unit or "", 3600 if width <= 2 else 1)
    return [_clock(float("".join(cell)) * scale) if cell[0].isdecimal() else "".join(cell) for cell in cells]


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds, 6), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}"


def _elapsed(day: str, time: str) -> str:
    with suppress(ValueError):
        return _clock(int(day) * 86400 + dates.parse_clocks([time + ":00" * (time.count(":") == 1)])[0])
    return f"{day} {time}"

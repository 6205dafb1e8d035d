"""A timestamp that several columns spell together, or that one spells in part: 2031, 060 and 21:24:26, or 2031-03."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import label_of
from bftsym.readers.tables import names, periods
from bftsym.readers.tables.cells import dates, zones
from bftsym.readers.tables.cells.kinds import kind_of
from bftsym.readers.tables.cells.packed import Packed
from bftsym.readers.tables.cells.values import Values, texts
from bftsym.readers.tables.columns import Column
from bftsym.readers.wording import listed

_PART_SPELLINGS = {
    "month": re.compile(dates.MONTH_NAME, re.IGNORECASE),
    "month and day": re.compile(dates.YEARLESS, re.IGNORECASE),
    "period": periods.PERIOD,
    "zone": re.compile(zones.BARE_ZONE, re.IGNORECASE),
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
        return next((slot for slot, form in _PART_SPELLINGS.items() if column.mostly(form.fullmatch)), None)
    if column.kind == "number" and column.mostly(re.compile(r"[-+][01]\d[034][05]").fullmatch):
        return "zone"
    if not column.holds_whole_numbers:
        return "date" if column.holds_days else None
    said, place = names.words(column.name), names.calendar_field(column.name)
    if column.mostly(lambda cell: len(label_of(cell)) == 8 and dates.from_compact(label_of(cell))):
        return "date" if names.time_rank(column.name) or names.is_period(column.name) or not column.name else None
    if periods.are_compact(column):
        return "period"
    if names.is_day_of_year(column.name):
        return "day of year"
    if said == ["mm"]:
        return "month"
    if said == ["date"] and column.mostly(lambda cell: len(label_of(cell)) <= 2):
        return "day"
    if names.is_week(column.name):
        return "week"
    return _FIELDS[place] if place is not None and place < 3 else None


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
        cells, kind, _ = joined(columns, [list(column.sample[:50]) for column in columns], columns, ReadOptions())
        return slot_of(columns[0]) is not None and all(kind_of(cell) == kind for cell in cells)
    return False


def joined(
    columns: list[Column], values: list[Values], others: list[Column], options: ReadOptions
) -> tuple[Values, str, list[str]]:
    """Each row's timestamp; its kind, "clock" where days are only counted and else "timestamp"; and notes."""
    if len(columns) > 1 and slot_of(columns[-1]) == "zone":
        local, kind, notes = joined(columns[:-1], values[:-1], others, options)
        return [f"{at} {zone}".strip() for at, zone in zip(local, texts(values[-1]), strict=True)], kind, notes
    if not is_split(columns):
        return texts(values[0]), columns[0].kind, []
    if len(columns) == 2 and isinstance(values[0], Packed) and isinstance(values[1], Packed):
        bare = columns[0].holds_days and columns[0].sample[0] == dates.date_part(columns[0].sample[0])
        if bare and columns[1].kind == "clock":
            return values[0].joined(values[1]), "timestamp", []
    day: dict[str, Sequence[str]] = {}
    within: list[Sequence[str]] = []
    for column, cells in zip(columns, values, strict=True):
        slot = "date" if column.kind == "timestamp" and not day else slot_of(column)
        complete = day.keys() & {"date", "day", "day of year", "month and day"}
        if not slot and not complete and column.kind == "number" and not within:
            slot = next(field for field in _FIELDS if field not in day)  # columns with no names come in this order
        plain = [label_of(cell) if cell else "" for cell in texts(cells, column.zone)]
        if slot == "period":
            day |= periods.split(column, plain, others, options)
        elif slot and slot not in day:
            day[slot] = plain
        else:
            within.append(plain)
    if not day:
        raise ValueError(f"none of the columns {listed(columns)} holds a date; give one column, or the date first")
    if "year" in day:
        day["year"] = [("19" if own >= "69" else "20") + own if len(own) == 2 else own for own in day["year"]]
    system, notes = "", []
    if day.keys() >= {"year", "week"}:
        system, notes = periods.week_system(day["year"], day["week"], columns, others, options)
    spell = cache(lambda *cells: _day(dict(zip(day, cells, strict=True)), system))
    times = _times_of_day(within, columns[-1]) if within else ["00:00"] * len(values[0])
    if day.keys() <= {"day", "day of year"}:
        return list(map(_elapsed, next(iter(day.values())), times)), "clock", notes
    return [f"{spell(*cells)} {time}" for time, *cells in zip(times, *day.values(), strict=True)], "timestamp", notes


def _day(cells: dict[str, str], weeks: str) -> str:
    """A day as `dates` reads it; where the cells make none, the cells themselves, which it will refuse."""
    year, month, week = cells.get("year"), cells.get("month", ""), cells.get("week")
    with suppress(ValueError, OverflowError, IndexError):
        if "date" in cells:
            return dates.date_part(dates.from_compact(cells["date"]) or cells["date"])
        if both := cells.get("month and day"):
            return both if year is None else f"{year}-{both}" if re.fullmatch(r"[\d/.-]+", both) else f"{both} {year}"
        if week:
            start = periods.week_start(int(year or ""), int(week), weeks)
            return str(start + timedelta(int(cells.get("weekday") or 1) - 1)) if start else f"{year} week {week}"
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

"""Timestamps as text. The order of day and month is decided once for a whole column, never cell by cell."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.choices import DATE_ORDERS
from bftsym.readers.tables.cells.zones import ANY_ZONE, ZONE, named_zone, offsets_of
from bftsym.readers.wording import BadCell, quoted

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

MONTH_NAME = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_DAY_OF_MONTH = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},?\s+)?"
YEARLESS = rf"{MONTH_NAME}[-/ ]+{_DAY_OF_MONTH}|{_DAY_OF_MONTH}[-/ ]?{MONTH_NAME}|\d\d?[-/]\d\d?|\d\d?\.\d\d?\."
_DATE = (
    rf"(?:{YEARLESS})(?=,?\s+\d\d?:\d)|\d{{4}}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\d\d?[-/.]{_YEAR}|\d{{8}}(?=t\d)"
    rf"|{_DAY_OF_MONTH}[-/ ]?{MONTH_NAME},?[-/ ]?{_YEAR}"
    rf"|{MONTH_NAME}[-/ ]+{_DAY_OF_MONTH},?[-/ ]{_YEAR}|\d{{4}}[-/ ]{MONTH_NAME}[-/ ]\d\d?"
)
_TIME = r"(?:\d\d?:\d\d?(?::\d\d?(?:[.,]\d+)?)?|(?<=t)\d\d(?:\d\d(?:\d\d(?:[.,]\d+)?)?)?)"
_AM_PM = r"[ap]\.?m\.?"
TIMESTAMP = rf"{_WEEKDAY}({_DATE})(?:(?:t|,?\s+(?:at\s)?|[_:])({_TIME})(?:\s?({_AM_PM}))?({ZONE})?)?"
# As C's ctime writes it, with a zone before the year as `date` has, or after it as git has.
YEAR_LAST = rf"{_WEEKDAY}({MONTH_NAME} +\d\d?) ({_TIME}(?:\s?{_AM_PM})?(?:{ANY_ZONE})?) (\d{{4}})({ZONE})?"
# All that follows the time in a cell is its zone. Go and JavaScript name it again after the offset.
_IN_A_CELL = rf"({ANY_ZONE})?(?:(?<=[-+]\d{{4}}) (?:\(.*\)|(?-i:[A-Z]{{2,5}})))?"
_TIMESTAMP, _YEAR_LAST = (re.compile(own.replace(f"({ZONE})?", _IN_A_CELL), re.I) for own in (TIMESTAMP, YEAR_LAST))
_CLOCK = re.compile(rf"(\d+):([0-5]?\d)(?::([0-5]?\d|60))?([.,]\d+)?(?:\s?({_AM_PM}))?({ZONE})?", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?)?", re.ASCII)
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000  # stand in where dates name no year
_EPOCH = date(1970, 1, 1).toordinal()


class Timestamps(NamedTuple):
    values: np.ndarray  # datetime64; in UTC if there is a zone
    zone: tzinfo | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def is_timestamp(cell: str) -> bool:
    return _match(cell) is not None


def is_date(cell: str) -> bool:
    """Whether the cell names a day and no time within it. Spreadsheets store that as midnight."""
    match = _match(cell)
    return match is not None and not (match[2] or "").strip("0:.")


def is_real(cell: str) -> bool:
    """Whether a timestamp is in the calendar, with its day and month in either order."""
    try:
        match = _match(cell)
        return bool(match and _nanoseconds(0, match[2] or "", match[3] or "") >= 0 and _is_day(match[1]))
    except BadCell:
        return False


def date_part(cell: str) -> str:
    match = _match(cell)
    day = match[1] if match else cell
    return f"{day[:4]}-{day[4:6]}-{day[6:]}" if match and day.isdigit() else day


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def from_compact(cell: str) -> str | None:
    """20190706 or 20190706032235 as a timestamp, if it can be one."""
    if re.fullmatch(r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){1,2})?", cell):
        return f"{cell[:8]}T{cell[8:] or '00'}"
    return None


def by_format(cell: str, spelling: str) -> str | None:
    """The cell in ISO 8601, if it has this spelling. `strptime` would pass over a week that comes without its day."""
    if re.search("%[UWV]", spelling) and not re.search("%[aAuwdj]", spelling):
        cell, spelling = f"{cell} {int('%U' not in spelling)}", f"{spelling} %w"
    with suppress(ValueError, re.error):
        moment = datetime.strptime(cell, spelling)
        return (moment if re.search("%[YyjdcxG]", spelling) else moment.timetz()).isoformat()
    return None


def parse_timestamps(cells: Sequence[str], order: str | None = None, home: tzinfo | None = None) -> Timestamps:
    """Read a column of timestamps. `order` settles dates such as 01/02/2024, and `home` a zone that is not known."""
    zulu = bool(cells) and all(cell.endswith("Z") for cell in cells)
    bare = [cell[:-1] for cell in cells] if zulu else cells
    if not home and all(map(_ISO.fullmatch, bare)):
        with suppress(ValueError):  # the slow way finds the cell at fault
            return Timestamps(np.array(bare, dtype="M8[us]"), UTC if zulu else None)
    fields = []
    for index, cell in enumerate(cells):
        if not (match := _match(cell)):
            raise BadCell(index, "is not a date in a known spelling (--date-format takes any other)")
        fields.append(match.groups(""))
    days, notes = _days([field[0] for field in fields], order)
    within = np.array([_nanoseconds(index, field[1], field[2]) for index, field in enumerate(fields)])
    offsets, zone, warnings = offsets_of([field[3].strip() for field in fields], days * 86400 + within // 10**9, home)
    within -= offsets * 10**9
    fine = (within % 1000).any() and np.abs(days).max() < 290 * 365  # the range of datetime64[ns]
    within = within.astype("m8[ns]") if fine else (within // 1000).astype("m8[us]")
    return Timestamps(days.astype("M8[D]") + within, zone, notes, tuple(warnings))


def parse_clocks(cells: Sequence[str]) -> Floats:
    """Times such as 1:02:03.5 or 02:03.5, in seconds."""
    seconds, zones = np.empty(len(cells)), set()
    for index, cell in enumerate(cells):
        if not (match := _CLOCK.fullmatch(cell)):
            raise BadCell(index, "is not a time such as 1:02:03.5")
        first, second, third, fraction, half, zone = match.groups("")
        zones.add(zone and named_zone(zone))
        if len(zones) > 1:
            raise BadCell(index, "is in another time zone than the times above it; add the date to each of them")
        if not (third or fraction or half):
            raise ValueError(f"{quoted(cell)} could be hours or minutes; give --date-format %H:%M or %M:%S")
        hours, minutes, whole = (first, second, third or "0") if third or half else ("0", first, second)
        total = (_hours(int(hours), half) * 60 + int(minutes)) * 60 + int(whole)
        seconds[index] = float(f"{total}.{fraction[1:]}")
    return seconds


def _match(cell: str) -> re.Match[str] | None:
    match = _TIMESTAMP.fullmatch(cell)
    if not match and (late := _YEAR_LAST.fullmatch(cell)):
        return _TIMESTAMP.fullmatch(f"{late[1]} {late[3]} {late[2]}{late[4] or ''}")
    return match


def _days(texts: list[str], order: str | None) -> tuple[np.ndarray, tuple[str, ...]]:
    """Days since 1970, in the one order of day, month and year that fits every date."""
    distinct = list(dict.fromkeys(texts))
    readings = {name: {text: _day(text, name) for text in distinct} for name in ([order] if order else DATE_ORDERS)}
    valid = {name: days for name, days in readings.items() if None not in days.values()}
    if not valid:
        best = min(readings.values(), key=lambda days: list(days.values()).count(None))
        index = next(index for index, text in enumerate(texts) if best[text] is None)
        raise BadCell(index, f"is not a date of the calendar{f' in the order {order}' * bool(order)}")
    chosen, days = next(iter(valid.items()))
    unsure = [text for text in distinct if len({other[text] for other in valid.values()}) > 1]
    notes = []
    if unsure and chosen == "dmy" and all(re.fullmatch(r"\d+\.\d+\.\d{4}", text) for text in unsure):
        notes.append(f"dates such as {unsure[0]} are read with the day first; --date-order mdy says otherwise")
    elif unsure:
        orders = {str(days): name for name, days in reversed(valid.items())}.values()
        choices = " or ".join(f"--date-order {name}" for name in sorted(orders))
        raise ValueError(f"in {quoted(unsure[0])}, is the day or the month first? Say so with {choices}")
    found = np.array([days[text] for text in texts], dtype=np.int64)
    yearless = {text for text in distinct if re.fullmatch(YEARLESS, text, re.IGNORECASE)}
    if yearless and len(yearless) < len(distinct):
        raise BadCell(next(i for i, text in enumerate(texts) if text in yearless), "has no year, while others have")
    if yearless:
        found = _in_years(found)
        notes.append(f"the dates name no year, so they are read as from {found.min().astype('M8[D]').astype('M8[Y]')}")
    elif not all(re.search(r"\d{4}", text) for text in distinct):
        notes.append("years with two digits are read as 1969 to 2068")
    return found, tuple(notes)


def _in_years(days: np.ndarray) -> np.ndarray:
    """Days of the leap year, moved to years that go on by one wherever rows in order pass a New Year."""
    steps = np.diff(days)
    way = np.sign(np.sign(steps[abs(steps) <= 183]).sum()) or 1
    ordered = np.count_nonzero(way * steps < 0) <= 1 + np.count_nonzero(steps) / 10
    turns = np.r_[0, np.cumsum(way * steps < -183)] * way * ordered
    turns -= turns.min()
    months = days.astype("M8[D]").astype("M8[M]")
    leaps = turns[days == date(_LEAP_YEAR, 2, 29).toordinal() - _EPOCH]
    first = _LEAP_YEAR + 4 - leaps[0] if leaps.size else _COMMON_YEAR
    moved = (months + 12 * (first - _LEAP_YEAR + turns)).astype("M8[D]") + (days.astype("M8[D]") - months)
    return np.asarray(moved.astype(np.int64))


@lru_cache(maxsize=2**14)
def _is_day(text: str) -> bool:
    return any(_day(text, order) is not None for order in DATE_ORDERS)


def _day(text: str, order: str) -> int | None:
    numbers = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    if name := re.search("|".join(MONTHS), text.lower()):
        numbers.insert(1, str(MONTHS.index(name[0]) + 1))
    if len(numbers) == 2:
        numbers, order = [*numbers, str(_LEAP_YEAR)], "dmy" if "." in text else order.replace("y", "") + "y"
    order = "ymd" if len(numbers[0]) == 4 else "dmy" if name else order
    parts = dict(zip(order, numbers, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= 69 else 2000
    try:
        return date(year, int(parts["m"]), int(parts["d"])).toordinal() - _EPOCH if len(parts["y"]) > 1 else None
    except ValueError:
        return None


def _nanoseconds(index: int, time: str, half: str) -> int:
    whole, _, fraction = time.replace(",", ".").partition(".")
    pieces: Iterable[str] = whole.split(":") if ":" in whole else re.findall("..", whole)
    hours, minutes, seconds = [*map(int, pieces), 0, 0, 0][:3]
    if (hours, minutes, seconds) > (24, 0, 0) or minutes > 59 or seconds > 60 or (half and hours > 12):
        raise BadCell(index, "is not a time of the day")
    return ((_hours(hours, half) * 60 + minutes) * 60 + seconds) * 10**9 + int(fraction[:9].ljust(9, "0"))


def _hours(hours: int, half: str) -> int:
    return hours % 12 + 12 * (half[0] in "pP") if half else hours

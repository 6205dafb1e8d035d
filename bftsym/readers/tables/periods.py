"""Weeks, months and quarters: which of them 2031-09 or 203109 names, and on which day a numbered week begins."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import label_of
from bftsym.readers.tables import names
from bftsym.readers.tables.cells import dates
from bftsym.readers.tables.columns import Column
from bftsym.readers.wording import quoted

PERIOD = re.compile(
    rf"(?P<year>\d{{4}})(?:[-/_ ]?(?P<mark>[-/_ mwq]|ww|kw|wk)(?P<number>\d\d?)(?:(?<=w\d\d)-?(?P<weekday>[1-7]))?)"
    rf"|(?P<month>{dates.MONTH_NAME})[-/ ](?P<of>\d{{4}})",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(19|20)\d\d[0-5]\d")
_OF_THE_CDC = {"mmwr", "epi", "epiweek", "epiyear", "cdc", "ili", "ilitotal", "wili", "specimens"}
_MONTH_WORDS = {"month", "yearmonth", "yyyymm"}
_FIRST_DAYS = {"iso": "Monday", "mmwr": "Sunday"}


def are_compact(column: Column) -> bool:
    """Whether numbers such as 203109 are periods: by the column's name, or since they count up and pass New Year."""
    if not column.mostly(lambda cell: _COMPACT.fullmatch(label_of(cell))):
        return False
    steps = set(np.diff(sorted({int(cell) for cell in map(label_of, column.sample) if cell.isdecimal()})).tolist())
    named = names.is_week(column.name) or {"period", *_MONTH_WORDS} & set(names.words(column.name))
    return bool(named or {1} < steps <= {1, 101 - 52, 101 - 53} or steps == {1, 101 - 12})


def split(column: Column, cells: Sequence[str], others: list[Column], options: ReadOptions) -> dict[str, Sequence[str]]:
    """The cells as a year and a month, or as a year, a week and its day. One that is no period stays as it is."""
    found = {cell: PERIOD.fullmatch(f"{cell[:4]}-{cell[4:]}" if cell.isdecimal() else cell) for cell in set(cells)}
    bare = [match for match in found.values() if match and match["mark"] and not match["mark"].isalpha()]
    weekly = bool(bare) and _are_weeks(column, bare, others, options)
    fields = {}
    for cell, match in found.items():
        own = match.groupdict("") if match else {}
        mark, number = own.get("mark", "").lower(), own.get("number", "")
        if "w" in mark or (weekly and mark and not mark.isalpha()):
            fields[cell] = own["year"], "", number, own["weekday"]
        elif match:
            month = str(3 * int(number) - 2) if mark == "q" else number or own["month"]
            fields[cell] = own["year"] or own["of"], month, "", ""
        else:
            fields[cell] = cell, "", "", ""
    slots = enumerate(("year", "month", "week", "weekday"))
    return {slot: [fields[cell][n] for cell in cells] for n, slot in slots if any(own[n] for own in fields.values())}


def week_system(
    years: Sequence[str], weeks: Sequence[str], own: list[Column], columns: list[Column], options: ReadOptions
) -> tuple[str, list[str]]:
    """ISO's, unless the years that have a week 53, or the names of these or other columns, show MMWR's."""
    cells = set(zip(years, weeks, strict=True))
    pairs = {(int(year), int(week)) for year, week in cells if re.fullmatch(r"[12]\d{3} \d\d?", f"{year} {week}")}
    ended = [year for year, week in pairs if week == 52 and (year + 1, 1) in pairs]

    def evidence(system: str) -> tuple[bool, ...]:
        named = {"iso", "isoweek"} if system == "iso" else _OF_THE_CDC
        return (
            system == options.weeks,
            all(week_start(year, 53, system) for year, week in pairs if week == 53),
            any(named & set(names.words(column.name)) for column in own),
            not any(week_start(year, 53, system) and (year, 53) not in pairs for year in ended),
            any(named & set(names.words(column.name)) for column in columns),
        )

    system, other = sorted(_FIRST_DAYS, key=evidence, reverse=True)
    if (wrong := sorted(pair for pair in pairs if not week_start(*pair, system))) and not options.skip_invalid:
        fits = all(week_start(*pair, other) for pair in pairs)
        advice = f"give --weeks {other}" if fits else "give the date on which each week begins"
        raise ValueError(f"{wrong[0][0]} has no {system.upper()} week {wrong[0][1]}; {advice}")
    said = f"the weeks are read as {system.upper()} weeks, which begin on {_FIRST_DAYS[system]}"
    return system, [said + f"; --weeks {other} says otherwise" * evidence(other)[1]] * (not options.weeks)


def week_start(year: int, week: int, system: str) -> date | None:
    """None if the year has no such week. In both systems, the first week is the one that holds 4 January."""
    first, following = (
        day - timedelta((day.weekday() + (system == "mmwr")) % 7) for day in (date(year, 1, 4), date(year + 1, 1, 4))
    )
    start = first + timedelta(weeks=week - 1)
    return start if first <= start < following else None


def _are_weeks(column: Column, bare: list[re.Match[str]], others: list[Column], options: ReadOptions) -> bool:
    if (named := bool(options.weeks) or names.is_week(column.name)) or _MONTH_WORDS & set(names.words(column.name)):
        return named
    seasons = all(int(match["number"]) == (int(match["year"]) + 1) % 100 for match in bare)
    if seasons and len(bare) > 1:
        raise ValueError(f"{quoted(bare[0][0])} in column {column} spans two years; give the date on which each begins")
    numbers = {int(match["number"]) for match in bare}
    if sum(number > 12 for number in numbers) > 1:
        return True
    weekly = any("weekly" in names.words(other.name) for other in others)
    if (weekly and len({match["year"] for match in bare}) == 1) or numbers >= {12, 13}:
        raise ValueError(
            f"is {quoted(min(match[0] for match in bare))} in column {column} a week or a month? "
            "Give --weeks iso or --weeks mmwr for weeks, or name the column month"
        )
    return False

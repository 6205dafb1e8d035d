"""The local calendar: each cycle's phase, and the times that follow a record."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import DAY, Clock
from bftsym.readers.moments import duration
from bftsym.readers.wording import quoted
from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.terms import Cycle

PERIODS = {"day": DAY, "week": 7 * DAY, "year": 365.2425 * DAY}  # in seconds
UNITS = {unit: float(seconds) for unit, seconds in SECONDS.items()} | {"year": PERIODS["year"]}
A_MONDAY, ONE_DAY = np.datetime64("1970-01-05"), np.timedelta64(1, "D")
LAST_STEPS = 24  # that show how a record goes on


def cycles_of(asked: Any, clock: Clock, whole: str | None) -> tuple[Cycle, ...]:
    """From "auto", False, or names and periods. `whole` is "month" or "day" where the data are whole ones."""
    if asked is False or (isinstance(asked, str) and asked == "auto"):
        return tuple(_cycle(name, clock, whole, True) for name in PERIODS if asked and clock.origin is not None)
    several = isinstance(asked, Iterable) and not isinstance(asked, str) and np.ndim(np.array(asked, dtype=object))
    names = asked.split(",") if isinstance(asked, str) else asked if several else [asked]
    return tuple({cycle.period: cycle for cycle in (_cycle(name, clock, whole, False) for name in names)}.values())


def _cycle(asked: Any, clock: Clock, whole: str | None, optional: bool) -> Cycle:
    name, period = asked.strip().casefold() if isinstance(asked, str) else None, None
    if name in PERIODS and clock.origin is not None:
        return Cycle(name, PERIODS[name], partial(_wall_phase, clock, whole, name), optional)
    with_unit = re.fullmatch(rf"(\d+\.?\d*) ?({'|'.join(UNITS)})", name or "")
    if name in PERIODS or with_unit:
        if clock.unit not in UNITS:
            raise ValueError(f"the cycle {quoted(name)} needs dates, or the unit of the times; or give its period")
        period = (float(with_unit[1]) * UNITS[with_unit[2]] if with_unit else PERIODS[name or ""]) / UNITS[clock.unit]
    elif not isinstance(asked, bool) and (name is None or re.fullmatch(r"[\d.]+(e[-+]?\d+)?", name)):
        period = duration(asked, clock, "a cycle's period")
    if period is None or period <= 0:
        raise ValueError(
            f'cycles must be "auto", False, or a list of "day", "week", "year" and periods, such as 12 or "28d"; not '
            f"{quoted(asked)}"
        )
    return Cycle(name or f"{period:g}", period, partial(_even_phase, clock, period), optional)


def _wall_phase(clock: Clock, whole: str | None, name: str, t: Floats) -> Floats:
    """From midnight, from Monday, or from the first of January."""
    wall = clock.wall(t)
    if whole == "month" and name == "year":  # a month has the same place in every year
        return np.asarray((wall.astype("M8[M]").astype(np.int64) % 12 + 0.5) / 12)
    if whole == "day":  # the middle of a day of 23 hours is half an hour off its noon
        wall = (wall + np.timedelta64(6, "h")).astype("M8[12h]").astype("M8[s]")
    if name != "year":
        return np.asarray((wall - A_MONDAY) / ONE_DAY * (DAY / PERIODS[name]) % 1)
    first, following = ((wall.astype("M8[Y]") + later).astype("M8[D]") for later in (0, 1))
    return np.asarray((wall - first) / (following - first))


def _even_phase(clock: Clock, period: float, t: Floats) -> Floats:
    """From the caller's time 0."""
    return np.asarray((t + float(clock.offset) % period) / period % 1)


def following(marks: Floats, count: int, clock: Clock) -> Floats:
    """So many more after these rising times: months after months, local days after days, or else at their usual
    step."""
    marks, steps = marks[-LAST_STEPS - 1 :], np.arange(1, count + 1)
    if clock.origin is not None:
        wall = clock.wall(marks)
        if (found := monthly(marks, clock)) is not None:
            months, within = found
            return clock.from_wall((months[-1] + _usual(np.diff(months)) * steps).astype("M8[D]") + within)
        if (np.diff(wall) % ONE_DAY == 0 * ONE_DAY).all():
            return clock.from_wall(wall[-1] + _usual(np.diff(wall)) * steps)
    return np.asarray(marks[-1] + _usual(np.diff(marks)) * steps)


def monthly(marks: Floats, clock: Clock) -> tuple[np.ndarray, np.timedelta64] | None:
    """Months, and the one distance of these times from their starts; None if they have no such distance."""
    wall = clock.wall(marks)
    for shift in (0 * ONE_DAY, ONE_DAY):  # the last day of a month is the day before a first
        months = (wall + shift).astype("M8[M]")
        if np.ptp(within := wall - months.astype("M8[D]")) == 0 * ONE_DAY:
            return months, within[0]
    return None


def _usual(steps: np.ndarray) -> Any:
    return np.sort(steps)[(steps.size - 1) // 2]

"""The unit of time in which rates are shown."""

from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import Clock

PER = {"s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0, "week": 7 * 86400.0, "year": 365.25 * 86400}
SMALLEST_PLAIN, SMALLEST_READABLE = 0.01, 1.0  # a rate below the first is shown in a unit that takes it past the second
_SECONDS = {unit: float(seconds) for unit, seconds in SECONDS.items()} | PER


def factor(clock: Clock, per: str | None) -> float:
    """What turns a rate on this clock into one `per` another unit."""
    if per is None:
        return 1.0
    if clock.unit not in _SECONDS:
        raise ValueError(f"rates per {per} need the unit of the times; give --time-unit, or leave out --per")
    return PER[per] / _SECONDS[clock.unit]


def readable(rate: float, clock: Clock) -> str | None:
    """A longer unit, where this rate is too small to read."""
    if clock.unit not in _SECONDS or not rate < SMALLEST_PLAIN or clock.unit == "year":
        return None
    return next((per for per in PER if per != "week" and rate * factor(clock, per) >= SMALLEST_READABLE), "year")


def symbol(unit: str) -> str:
    return "µs" if unit == "us" else unit

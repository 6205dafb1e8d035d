"""The unit of time in which rates are shown."""

from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import Clock

PER = {"s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0, "week": 7 * 86400.0}
PER |= {"month": 365.25 * 86400 / 12, "year": 365.25 * 86400}
SMALLEST_PLAIN, SMALLEST_READABLE = 0.01, 1.0  # a rate below the first is shown in a unit that takes it past the second
_SECONDS_PER_UNIT = {unit: float(seconds) for unit, seconds in SECONDS.items()} | PER


def factor(clock: Clock, per: str | None) -> float:
    """What turns a rate on this clock into one `per` another unit."""
    if per is None:
        return 1.0
    if clock.unit not in _SECONDS_PER_UNIT:
        raise ValueError(f"rates per {per} need the unit of the times; give --time-unit, or leave out --per")
    return PER[per] / _SECONDS_PER_UNIT[clock.unit]


def readable(rate: float, clock: Clock) -> str | None:
    """A longer unit, where this rate is too small to read."""
    if clock.unit not in _SECONDS_PER_UNIT or not rate < SMALLEST_PLAIN or clock.unit == "year":
        return None
    return next(
        (per for per in PER if per not in ("week", "month") and rate * factor(clock, per) >= SMALLEST_READABLE), "year"
    )


def natural(step: float) -> str:
    """The longest unit that these seconds fill, as a day for daily counts."""
    return next((per for per in reversed(PER) if step > 0.9 * PER[per]), "s")


def spoken_duration(time: float, clock: Clock, per: str | None) -> str:
    """In the unit `per`, or else the clock's."""
    value, unit = time / factor(clock, per), per or clock.unit or ""
    plural = "s" * (unit in ("day", "week", "month", "year") and f"{value:.3g}" != "1")
    return f"{f'{value:.3g}' if value < 999 else f'{value:,.0f}'} {unit}{plural}".strip()


def symbol(unit: str) -> str:
    return "µs" if unit == "us" else unit

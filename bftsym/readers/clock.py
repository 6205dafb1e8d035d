"""How an input's times map to the floats that the runtime sees, and back, with no loss of precision."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from bftsym.readers.arrays import Floats

SECOND = np.timedelta64(1, "s")
DAY = 86400.0
EXACT_INTEGERS = 2**53  # a float holds every integer up to this
LARGEST_UNSHIFTED = 1e8  # from here on, a float's step exceeds 1e-8


@dataclass(frozen=True)
class Clock:
    """What a train's floats mean."""

    unit: str | None = None
    origin: np.datetime64 | None = None  # the timestamp of time 0; in UTC if there is a zone
    zone: tzinfo | None = None
    offset: Fraction = Fraction(0)  # taken off numbers that a float could not hold in full

    def restore(self, times: Floats) -> np.ndarray:
        """The caller's own numbers: integers, where those are finer than floats."""
        if not self.offset or not times.size:
            return times
        if EXACT_INTEGERS / 2 <= abs(self.offset) < 2**63 - 1 - float(np.abs(times).max()):
            return np.rint(times).astype(np.int64) + round(self.offset)
        return times + float(self.offset)

    def timestamps(self, seconds: Floats) -> np.ndarray:
        """Times as datetime64, to the microsecond unless the origin is finer."""
        assert self.origin is not None
        fine = self.origin != self.origin.astype("M8[us]")
        unit, per_second = ("ns", 1e9) if fine else ("us", 1e6)
        return self.origin.astype(f"M8[{unit}]") + np.rint(seconds * per_second).astype(f"m8[{unit}]")

    def iso(self, seconds: Floats) -> list[str]:
        """Times as ISO 8601 text, in UTC if the input had a zone."""
        return list(np.datetime_as_string(self.timestamps(seconds), timezone="UTC" if self.zone else "naive").tolist())

    def from_wall(self, local: np.ndarray) -> Floats:
        """Timestamps that name no zone, as times on this clock."""
        assert self.origin is not None
        local = local.astype("M8[D]") if np.datetime_data(local.dtype)[0] in ("Y", "M") else local
        if self.zone not in (None, UTC) and not np.isnat(local).any():
            walls = local.astype("M8[s]").ravel().tolist()
            seconds = [round(wall.replace(tzinfo=self.zone).utcoffset().total_seconds()) for wall in walls]
            local = local - np.array(seconds, dtype="m8[s]").reshape(local.shape)
        return np.asarray((local - self.origin) / SECOND)

    def wall(self, seconds: Floats) -> np.ndarray:
        """Times as a clock in the events' zone shows them."""
        stamps = self.timestamps(seconds)
        if self.zone in (None, UTC):
            return stamps
        days, places = np.unique(stamps.astype("M8[D]"), return_inverse=True)
        offsets, later = (self._offsets(days + shift)[places] for shift in (0, 1))
        offsets[offsets != later] = self._offsets(stamps[offsets != later])
        return np.asarray(stamps + offsets)

    def _offsets(self, stamps: np.ndarray) -> np.ndarray:
        moments = stamps.astype("M8[s]").tolist()
        offsets = (own.replace(tzinfo=UTC).astimezone(self.zone).utcoffset() for own in moments)
        return np.array([round(own.total_seconds()) for own in offsets], dtype="m8[s]")

    def dates(self, seconds: Floats) -> list[str]:
        """Times for people: on the local clock, to the day, the minute or the second, as they all need."""
        stamps = self.wall(seconds)
        unit = next((unit for unit in ("D", "m") if (stamps == stamps.astype(f"M8[{unit}]")).all()), "s")
        return [text.replace("T", " ") for text in np.datetime_as_string(stamps.astype(f"M8[{unit}]")).tolist()]

    def holds_dates(self, seconds: Floats) -> bool:
        """Whether these times are all midnights, as dates are."""
        if self.origin is None or (seconds[:9] % 1800).any() or not np.isfinite(seconds).all():
            return False
        stamps = self.wall(np.unique(seconds))
        return bool((stamps == stamps.astype("M8[D]")).all())


def zone_of(zone: Any) -> tzinfo | None:
    """A zone or its name, as the standard library has it. One from pytz would put a wall time in the year 1893."""
    name = zone if isinstance(zone, str) else getattr(zone, "zone", None)
    if not name:
        return zone or None
    return datetime.strptime(name, "%z").tzinfo if name[0] in "+-" else UTC if name == "UTC" else ZoneInfo(name)


def from_timestamps(stamps: np.ndarray, zone: tzinfo | None = None) -> tuple[Floats, Clock]:
    """Seconds from the first event."""
    if np.isnat(stamps).any():
        raise ValueError(f"event {np.isnat(stamps).argmax() + 1} has no time (NaT); remove it")
    if not stamps.size:
        return np.empty(0), Clock("s")
    if np.datetime_data(stamps.dtype)[0] in ("Y", "M"):
        stamps = stamps.astype("M8[D]")
    origin = stamps.min()
    if stamps.max() - origin < np.timedelta64(0, "s"):  # nanoseconds overflow after 292 years
        return from_timestamps(stamps.astype("M8[us]"), zone)
    return (stamps - origin) / SECOND, Clock("s", origin, zone_of(zone))


def from_numbers(
    values: np.ndarray, scale: Fraction | None = None, unit: str | None = None, base: int = 0
) -> tuple[Floats, Clock]:
    """The times `base + values`: in seconds if `scale` gives the seconds per count, else in their own `unit`."""
    factor = scale or Fraction(1)
    whole, rounds = values.dtype.kind in "iu", factor != 1 or values.dtype.itemsize > 8
    if not base and values.size and (whole or rounds):
        low, high = values.min(), values.max()
        too_long = whole and max(int(high), -int(low)) > EXACT_INTEGERS
        if too_long or (rounds and np.isfinite(high) and float(low) * factor > LARGEST_UNSHIFTED):
            base = int(low) if int(high) - int(low) < 2**63 else 0
            values = values - values.dtype.type(base)
    return rescaled(values, factor), Clock("s" if scale else unit, offset=base * factor)


def rescaled(values: np.ndarray, factor: Fraction) -> Floats:
    """`values * factor` as floats, rounded once; floats that need no change are not copied."""
    if factor == 1:
        return np.asarray(values, dtype=np.float64)
    if factor < 1:
        return np.divide(values, float(1 / factor), dtype=np.float64)
    return np.multiply(values, float(factor), dtype=np.float64)


def from_array(values: np.ndarray, scale: Fraction | None = None, unit: str | None = None) -> tuple[Floats, Clock]:
    """Times from a vector of numbers, datetime64 or timedelta64."""
    if values.dtype.kind in "mM" and scale not in (None, 1):
        raise ValueError("timestamps carry their own unit; leave out --time-unit and --sample-rate")
    if values.dtype.kind == "M":
        return from_timestamps(values)
    if values.dtype.kind == "m":
        return values / SECOND, Clock("s")
    if values.dtype.kind == "b" or _is_raster(values):
        raise ValueError("the values are all 0 or 1, like binned spikes; give their times, or a time axis beside them")
    if values.dtype.kind not in "iuf":
        raise ValueError(f"event times must be real numbers or timestamps, not {values.dtype}")
    return from_numbers(values, scale, unit)


def _is_raster(values: np.ndarray) -> bool:
    if values.size < 50 or values.dtype.kind not in "iuf":
        return False
    binary = all(((part == 0) | (part == 1)).all() for part in (values[:50], values))
    return binary and bool((values[1:] < values[:-1]).any() and (values[1:] > values[:-1]).any())


def scale_beside(marks: Floats, events: Floats, scale: Fraction | None, usual: Fraction | None = None) -> Fraction:
    """Seconds per number of a format's intervals or trials, where its `events` need `scale` and ought not to.

    The marks may be in seconds, or in the events' unit. Of the two, one that starts them after the last event is wrong;
    else the `usual` one holds, or that which ends them nearer that event.
    """
    marks = marks[np.isfinite(marks)]
    if not scale or marks.max(initial=0) <= 0 or (last := np.nanmax(events, initial=0) * float(scale)) <= 0:
        return Fraction(1)
    fitting = [own for own in (Fraction(1), scale) if marks.min() * float(own) < last] or [Fraction(1), scale]
    return min(fitting, key=lambda own: (own != usual, abs(np.log(marks.max() * float(own) / last))))

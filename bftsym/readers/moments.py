"""The caller's own times (a window, intervals, output times, a tick) as floats on a train's clock."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import SECOND, Clock, rescaled
from bftsym.readers.objects.trains import as_array, is_a, unit_of
from bftsym.readers.tables.dates import is_clock, is_timestamp, parse_clocks, parse_timestamps
from bftsym.readers.wording import quoted


def on_clock(value: Any, clock: Clock, name: str) -> Floats:
    """Numbers, quantities, timestamps or text, in any shape. `name` says in a message what they are."""
    try:
        return _placed(value, clock)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def instant(value: Any, clock: Clock, name: str) -> float | None:
    if value is None:
        return None
    placed = on_clock(value, clock, name)
    if placed.size != 1 or not np.isfinite(placed).all():
        raise ValueError(f"{name} must be one finite time, not {quoted(value)}")
    return float(placed.item())


def duration(value: Any, clock: Clock, name: str) -> float | None:
    return instant(value, Clock(clock.unit), name)


def _placed(value: Any, clock: Clock) -> Floats:
    if is_a(value, "pynapple", "IntervalSet"):
        return _from_unit(np.asarray(value.values), "s", clock)
    if is_a(value, "pynapple", "Ts", "Tsd", "TsdFrame", "TsdTensor"):
        return _from_unit(value.times(), "s", clock)
    if is_a(value, "neo", "Epoch"):
        return np.column_stack([_placed(value.times, clock), _placed(value.times + value.durations, clock)])
    if is_a(value, "pandas", "IntervalIndex"):
        return np.column_stack([_placed(value.left, clock), _placed(value.right, clock)])
    if isinstance(value, list | tuple) and not _is_uniform(value, clock):
        parts = [_placed(item, clock) for item in value]
        if len({part.shape for part in parts}) > 1:
            raise ValueError("the entries differ in length; give intervals as [[start, stop], ...]")
        return np.array(parts)
    values, zone = as_array(value)
    if values.dtype.kind == "U":
        return np.array([_from_text(text.strip(), clock) for text in values.ravel().tolist()]).reshape(values.shape)
    if values.dtype.kind == "M":
        return _from_timestamps(values, zone is not None, clock)
    if values.dtype.kind == "m":
        return _from_unit(values / SECOND, "s", clock, assume=False)
    if values.dtype.kind not in "iuf":
        raise ValueError(f"times must be real numbers or timestamps, not {values.dtype}")
    return _from_unit(values, unit_of(value), clock, assume=False)


def _is_uniform(items: list[Any] | tuple[Any, ...], clock: Clock) -> bool:
    """Whether numpy can take the list whole. It would drop units, and round long integers that sit among floats."""
    kinds = set(map(type, items))
    return kinds <= {str} or kinds <= {float, np.float64} or (kinds <= {int, float} and not clock.offset)


def _from_unit(values: np.ndarray, unit: str | None, clock: Clock, assume: bool = True) -> Floats:
    """Convert to the clock's unit. With `assume`, events that name no unit are taken to have this one."""
    if unit and unit != clock.unit and not (assume and clock.unit is None):
        if unit not in SECONDS or clock.unit not in SECONDS:
            raise ValueError(f"it is in {unit}, but the events' unit is not known; give a plain number in their unit")
        values = rescaled(values, SECONDS[unit] / SECONDS[clock.unit or ""])
    if clock.offset and np.isfinite(values).all():
        exact = [float(Fraction(number) - clock.offset) for number in np.ravel(values).tolist()]
        return np.array(exact).reshape(np.shape(values))
    return np.asarray(values, dtype=np.float64)


def _from_timestamps(stamps: np.ndarray, zoned: bool, clock: Clock) -> Floats:
    if clock.origin is None:
        raise ValueError("it is a timestamp, but the events' times are numbers; give a number in their unit")
    if np.datetime_data(stamps.dtype)[0] in ("Y", "M"):
        stamps = stamps.astype("M8[D]")
    if clock.zone and not zoned and not np.isnat(stamps).any():
        stamps = np.array([clock.to_utc(stamp) for stamp in stamps.ravel()]).reshape(stamps.shape)
    return np.asarray((stamps - clock.origin) / SECOND)


def _from_text(text: str, clock: Clock) -> float:
    if is_timestamp(text):
        try:
            stamps = parse_timestamps([text])
        except ValueError:
            raise ValueError(f"{quoted(text)} is not one clear date; write it as 2019-07-06T03:22:35") from None
        return float(_from_timestamps(stamps.values, stamps.zone is not None, clock)[0])
    if is_clock(text) and text.count(":") == 2 and clock.origin is None:
        return float(_from_unit(parse_clocks([text]), "s", clock)[0])
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{quoted(text)} is neither a number nor a timestamp such as 2019-07-06T03:22:35") from None
    exact = clock.offset and number.is_finite() and abs(number.adjusted()) < 300
    return float(Fraction(number) - clock.offset) if exact else float(number)

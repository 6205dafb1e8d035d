"""The caller's own times (a window, intervals, output times, a tick) as floats on a train's clock."""

from dataclasses import replace
from datetime import date
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import SECOND, Clock, rescaled
from bftsym.readers.objects.sequences import from_sequence
from bftsym.readers.objects.values import as_array, is_a, mask_of, unit_of
from bftsym.readers.tables.cells.dates import is_clock, is_timestamp, parse_clocks, parse_timestamps
from bftsym.readers.tables.cells.kinds import kind_of
from bftsym.readers.tables.cells.values import texts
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


def own_clock(value: Any, name: str) -> tuple[Floats, Clock]:
    """Times in any shape, on a clock that they set themselves."""
    if is_a(value, "pynapple", "IntervalSet", "Ts"):
        clock = Clock("s")
    else:
        first = value
        while isinstance(first, list | tuple) and first and not isinstance(first[0], int | float | str):
            first = first[0]
        first = first.left if is_a(first, "pandas", "IntervalIndex") else first
        first = first.iloc[:, 0] if is_a(first, "pandas", "DataFrame") else first
        try:
            values, zone = as_array(first)
            own = from_sequence(values.ravel()).clock
            clock = replace(own, unit=own.unit or unit_of(first), zone=zone or own.zone)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return on_clock(value, clock, name), clock


def moved(times: Floats, source: Clock, clock: Clock, name: str) -> Floats:
    """Times from one clock on another. Those that name no unit or no zone are taken to have the other's."""
    known, placed = np.isfinite(times), np.full(len(times), np.nan)
    try:
        if source.origin is None:
            placed[known] = _from_unit(source.restore(times[known]), source.unit, clock)
        else:
            placed[known] = _from_timestamps(source.timestamps(times[known]), source.zone is not None, clock)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return placed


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
    if is_a(value, "pandas", "DataFrame"):
        return np.column_stack([_placed(column, clock) for _, column in value.items()])
    if value is None or (isinstance(value, date) and value != value):  # NaT
        return np.array(np.nan)
    values, zone = as_array(value)
    if (mask := mask_of(value)) is not None:
        return np.where(
            mask, np.nan, _placed(getattr(value, "unmasked", None) if hasattr(value, "unmasked") else value.data, clock)
        )
    if values.dtype.kind in "UO":
        return np.array([_from_text(text, clock) for text in texts(values.ravel())]).reshape(values.shape)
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
    if (
        clock.offset.denominator == 1
        and clock.offset
        and values.dtype.kind == "i"
        and 0 < clock.offset < 2**62
        and (values >= 0).all()
    ):
        return (values.astype(np.int64) - int(clock.offset)).astype(np.float64)
    if clock.offset:
        exact = [float(Fraction(n) - clock.offset) if np.isfinite(n) else n for n in np.ravel(values).tolist()]
        return np.array(exact).reshape(np.shape(values))
    return np.asarray(values, dtype=np.float64)


def _from_timestamps(stamps: np.ndarray, zoned: bool, clock: Clock) -> Floats:
    if clock.origin is None:
        raise ValueError("it is a timestamp, but the events' times are numbers; give a number in their unit")
    return np.asarray((stamps - clock.origin) / SECOND) if zoned else clock.from_wall(stamps)


def _from_text(text: str, clock: Clock) -> float:
    if kind_of(text) == "missing" and "inf" not in text.lower():
        return np.nan
    if is_timestamp(text):
        try:
            stamps = parse_timestamps([text])
        except ValueError:
            raise ValueError(f"{quoted(text)} is not one clear date; write it as 2019-07-06T03:22:35") from None
        if stamps.warnings:
            raise ValueError(f"{quoted(text)} is not one clear time; write it with its offset, such as +02:00")
        return float(_from_timestamps(stamps.values, stamps.zone is not None, clock)[0])
    if is_clock(text) and text.count(":") == 2 and clock.origin is None:
        return float(_from_unit(parse_clocks([text]), "s", clock)[0])
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{quoted(text)} is neither a number nor a timestamp such as 2019-07-06T03:22:35") from None
    exact = clock.offset and number.is_finite() and abs(number.adjusted()) < 300
    return float(Fraction(number) - clock.offset) if exact else float(number)

"""Any library's array or scalar as a numpy array, with its zone, unit and mask."""

import sys
from collections.abc import Iterable
from datetime import UTC, date, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import zone_of
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.dates import parse_timestamps


def is_a(value: object, library: str, *classes: str) -> bool:
    """An object of a library's class can exist only once that library is loaded."""
    module = sys.modules.get(library)
    return module is not None and any(isinstance(value, getattr(module, name, ())) for name in classes)


def is_series(value: object) -> bool:
    return is_a(value, "polars", "Series") or is_a(value, "pyarrow", "Array", "ChunkedArray")


def as_array(values: Any) -> tuple[np.ndarray, tzinfo | None]:
    """Values as numbers, text, datetime64 or timedelta64, with the zone of any timestamps, which are then in UTC."""
    if type(values) is np.ndarray and values.dtype != object:
        return values, None
    if is_a(values, "astropy.time", "Time"):
        return np.asarray(values.unmasked.utc.datetime64), UTC
    if is_a(values, "astropy.time", "TimeDelta"):
        return np.asarray(values.unmasked.sec), None
    if is_a(values, "pandas", "Series", "Index") and (zone := getattr(values.dtype, "tz", None)):
        return values.to_numpy(dtype=f"M8[{values.dtype.unit}]"), zone_of(zone)
    if is_series(values) or (is_a(values, "pandas", "Series") and is_a(values.dtype, "pandas", "ArrowDtype")):
        return from_series(values)
    if isinstance(values, Iterable) and not isinstance(values, str) and not hasattr(values, "__getitem__"):
        values = list(values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError("the times must form one list; for several units use bftsym.estimate_many") from None
    if (scale := _unit(values)[1]) != 1:
        return array * scale, None
    return _from_items(array) if array.dtype == object and array.size else (array, None)


def from_series(series: Any) -> tuple[np.ndarray, tzinfo | None]:
    """A column of pandas, polars or Arrow. A null is NaN or NaT, and among text or objects None."""
    import narwhals

    if is_a(series, "pyarrow", "Array"):
        series = sys.modules["pyarrow"].chunked_array([series])
    column = narwhals.from_native(series, series_only=True)
    kind = column.dtype
    if isinstance(kind, narwhals.Datetime):
        column = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None) if kind.time_zone else column
        zone = getattr(getattr(series, "dtype", None), "tz", None) or kind.time_zone
        return _with_nulls(column, f"M8[{kind.time_unit}]", "NaT"), zone_of(zone)
    if kind == narwhals.Date or isinstance(kind, narwhals.Duration):
        return _with_nulls(column, "M8[D]" if kind == narwhals.Date else f"m8[{kind.time_unit}]", "NaT"), None
    if kind.is_integer() or kind == narwhals.Boolean:
        plain = "f8" if column.null_count() else "u8" if kind == narwhals.UInt64 else "i8"
        return _with_nulls(column, plain, "nan"), None
    if kind.is_numeric():
        return _with_nulls(column, "f4" if kind == narwhals.Float32 else "f8", "nan"), None
    if isinstance(kind, narwhals.List | narwhals.Array | narwhals.Struct) or kind in (
        narwhals.Object,
        narwhals.Unknown,
    ):
        return np.fromiter(column.to_list(), object, len(column)), None
    return _with_nulls(column, "O", None), None


def mask_of(values: Any) -> np.ndarray | None:
    """Which values numpy or astropy has masked, if any."""
    masked = is_a(values, "numpy.ma", "MaskedArray") or is_a(values, "astropy.utils.masked", "Masked")
    if masked or is_a(values, "astropy.time", "Time", "TimeDelta"):
        mask = np.broadcast_to(values.mask, values.shape)
        return mask if mask.any() else None
    return None


def unit_of(values: Any) -> str | None:
    """The unit of what `as_array` gives for a quantity, from neo's package `quantities` or from astropy."""
    unit, _ = _unit(values)
    if unit is not None and not names.is_time_unit(unit):
        raise ValueError(f"times cannot be in {unit or 'no unit'}; convert them to seconds")
    return unit and names.unit_in(unit)


def as_floats(values: Any, what: str) -> Floats:
    """Numbers, with NaN where one is masked or missing."""
    try:
        array = np.asarray(values.values if is_a(values, "pynapple", "Tsd", "TsdFrame") else as_array(values)[0])
        if array.dtype.kind not in "biuf":
            raise ValueError
    except ValueError:
        raise ValueError(f"{what} must be real numbers, in a list or in rows of one length") from None
    mask = mask_of(values)
    return np.asarray(array if mask is None else np.where(mask, np.nan, array), dtype=np.float64)


def _unit(values: Any) -> tuple[str | None, float]:
    """A quantity's unit and 1; or, for a unit of time that has no name here, seconds and their number in it."""
    if is_a(values, "astropy.time", "TimeDelta"):
        return "s", 1
    if is_a(values, "quantities", "Quantity"):
        symbol, simple = str(values.dimensionality.string), values.units.simplified
        seconds = float(simple) if simple.dimensionality.string == "s" else None
    elif is_a(getattr(values, "unit", None), "astropy.units", "UnitBase"):
        unit = values.unit
        symbol, seconds = str(unit), unit.to("s") if unit.is_equivalent("s") else None
    else:
        return None, 1
    if seconds is None:
        return symbol if not names.is_time_unit(symbol) else f"{symbol} of another kind", 1
    return (symbol, 1) if symbol.isalpha() and symbol.islower() and names.is_time_unit(symbol) else ("s", seconds)


def _with_nulls(column: Any, dtype: str, null: str | None) -> np.ndarray:
    if not column.null_count():
        return np.asarray(column.to_numpy(), dtype=dtype)
    values = np.full(len(column), null, dtype=dtype)
    values[~np.asarray(column.is_null().to_numpy(), dtype=bool)] = np.asarray(
        column.drop_nulls().to_numpy(), dtype=dtype
    )
    return values


def _from_items(array: np.ndarray) -> tuple[np.ndarray, tzinfo | None]:
    items = array.ravel().tolist()
    if all(is_a(item, "astropy.time", "Time") for item in items):
        return np.array([as_array(item)[0] for item in items]).reshape(array.shape), UTC
    if all(is_a(item, "pandas", "Period") for item in items):
        items = [item.start_time for item in items]
    if all(isinstance(item, date) for item in items):
        if any(item != item for item in items):
            raise ValueError("a timestamp is missing (NaT); remove it")
        stamps = parse_timestamps([item.isoformat() for item in items])
        return stamps.values.reshape(array.shape), zone_of(getattr(items[0], "tzinfo", None))
    if all(isinstance(item, timedelta) for item in items):
        deltas = [getattr(item, "asm8", None) or np.timedelta64(item) for item in items]
        return np.array(deltas).reshape(array.shape), None
    if any(isinstance(item, str | Decimal) for item in items):
        return array.astype(str), None
    try:
        whole = all(isinstance(item, int | np.integer) for item in items)
        known = [np.nan if type(item).__name__ == "NAType" else item for item in items]
        return np.array(known, dtype=np.int64 if whole else np.float64).reshape(array.shape), None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"times must be real numbers or timestamps: {error}") from None

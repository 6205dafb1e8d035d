"""What is done alike to the cells of a column, however they are stored."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

import numpy as np

from bftsym.readers.arrays import Integers
from bftsym.readers.clock import SECOND, Clock, zone_of
from bftsym.readers.limits import check_units
from bftsym.readers.recording import label_of, natural_order
from bftsym.readers.tables.cells.kinds import MISSING
from bftsym.readers.tables.cells.packed import Packed

Values = Sequence[str] | np.ndarray  # a column: text, which may be `Packed`, or numbers or timestamps


def take(values: Values, rows: Integers) -> Values:
    if isinstance(values, np.ndarray | Packed):
        return values.take(rows)
    return [values[row] for row in rows.tolist()]


def ends(values: Values) -> Values:
    """The first and the last cell. `take` would join all of Arrow's chunks for them."""
    return values[[0, -1]] if isinstance(values, np.ndarray) else [values[0], values[-1]]


def subset(values: np.ndarray, rows: Integers) -> np.ndarray:
    """The values at `rows`, which rise. If those are all of them, nothing is copied."""
    return values if len(rows) == len(values) else values[rows]


def rises(values: np.ndarray) -> bool:
    return bool((values[1:] > values[:-1]).all())


def texts(values: Values, zone: tzinfo | None = None, wall: bool = True) -> list[str]:
    """Cells as text. Timestamps in a `zone` are as its clocks show them, or else in UTC and marked so."""
    if not isinstance(values, np.ndarray):
        return list(values)
    if values.dtype.kind == "M":
        if zone and wall and (known := ~np.isnat(values)).any():
            values, origin = values.astype("M8[us]"), np.datetime64(0, "us")
            values[known] = Clock("s", origin, zone_of(zone)).wall((values[known] - origin) / SECOND)
        return list(np.datetime_as_string(values, "us", "UTC" if zone and not wall else "naive").tolist())
    items = values / SECOND if values.dtype.kind == "m" else values
    return [_text(item) for item in (items if items.dtype.kind == "f" else items.tolist())]


def is_missing(values: Values) -> np.ndarray:
    if isinstance(values, np.ndarray):
        return np.isnan(values)
    if isinstance(values, Packed) and (plain := values.ends_in_digit()).any():
        rest = np.flatnonzero(~plain)
        plain[rest] = ~is_missing(values.take(rest)) if rest.size else True
        return ~plain
    codes, cells = factorized(values)
    return np.array([not cell or (len(cell) < 9 and bool(MISSING.fullmatch(cell))) for cell in cells], bool)[codes]


def factorized(values: Values) -> tuple[Integers, Any]:
    """Each cell's place among the distinct cells, and those."""
    if isinstance(values, Packed):
        return values.factorized()
    if isinstance(values, np.ndarray):
        if rises(values):
            return np.arange(len(values)), values
        distinct, codes = np.unique(values, return_inverse=True)
        return codes, distinct
    places: dict[str, int] = {}
    return np.array([places.setdefault(cell, len(places)) for cell in values], np.int64), list(places)


def coded(values: Values) -> tuple[Integers, list[str]]:
    """The same for labels, which come in natural order, and of which 6 and 6.0 are one."""
    codes, distinct = factorized(values)
    labels = [label_of("" if cell == "nan" else cell) for cell in texts(distinct)]
    places = {label: place for place, label in enumerate(sorted(dict.fromkeys(labels), key=natural_order))}
    return np.array([places[label] for label in labels], np.int64)[codes], list(places)


def combined(codes: list[Integers]) -> Integers:
    """Number the distinct rows of several columns of codes, in their order."""
    if len(codes) == 1 and np.bincount(codes[0]).all():
        return codes[0]
    together = np.zeros(len(codes[0]), np.int64)
    for own in codes:
        together = together * (own.max(initial=0) + 1) + own
        if together.max(initial=0) < 4 * len(together):
            together = (np.cumsum(np.bincount(together) > 0) - 1)[together]
        else:
            together = np.unique(together, return_inverse=True)[1]
    return together


def firsts(codes: Integers) -> Integers:
    """The first row with each code."""
    rows = np.full(codes.max(initial=-1) + 1, len(codes))
    np.minimum.at(rows, codes, np.arange(len(codes)))
    return rows


def grouped(codes: Integers, count: int) -> list[Integers]:
    """The rows that have each code, which are those of each unit."""
    check_units(count)
    if count == 1:
        return [np.arange(len(codes))]
    order = np.argsort(codes.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes, minlength=count))[:-1])[:count]


def _text(item: object) -> str:
    return "" if item is None else (item.decode("utf-8", "replace") if isinstance(item, bytes) else str(item)).strip()

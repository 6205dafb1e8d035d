"""FITS event lists, through astropy, with the time keywords of OGIP/93-003 and the FITS standard.

An event's time is TIMEZERO (or TIMEOFFS) plus its TIME. TIMEDEL is the clock's tick, and TIMEPIXR says where in the
tick the stamp lies: 0 at its start, 0.5 in its middle. Good-time intervals are in extensions of their own.
"""

import re
import warnings
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.choices import SECONDS
from bftsym.readers.clock import Clock
from bftsym.readers.extras import require
from bftsym.readers.intervals import containing, intersection, merged
from bftsym.readers.limits import check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train, by_unit
from bftsym.readers.tables import names
from bftsym.readers.wording import listed, quoted


def read_fits(path: Path, options: ReadOptions) -> Recording:
    fits = require("astropy.io.fits", "reading a FITS file")
    options.require_seconds("the times of a FITS file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fits.verify.VerifyWarning)
        warnings.filterwarnings("error", "File may have been truncated")
        with path.open("rb") as file, fits.open(file) as parts:
            tables = [part for part in parts if hasattr(part, "columns")]
            events = _events_table(tables, options)
            check_values(events.header["NAXIS2"], f"the table {events.name}")
            keys = {**parts[0].header, **events.header}
            times = _seconds(events, options.column or "TIME", keys)
            good, notes = _good_times(tables, events, keys, times)
            split = options.unit_column and options.unit_column.casefold() != "none"
            labels = np.array(events.data[_column(events, options.unit_column or "").name]) if split else None
    window = _header_window(keys, times) if good is None else (None, None)
    tick = max(_keyword(keys, "TIMEDEL") or 0.0, 0.0)
    if shift := (0.5 - float(keys.get("TIMEPIXR", 0.5))) * tick:
        times = _centred(times, shift, good if window[0] is None else np.array([window]))
    groups = {ONLY: times} if labels is None else by_unit(times, labels)
    trains = {unit: Train(part, Clock("s"), window, good, resolution=tick or None) for unit, part in groups.items()}
    return Recording(trains, notes)


def _columns(table: Any) -> set[str]:
    return {name.upper() for name in table.columns.names}


def _column(table: Any, name: str) -> Any:
    if name.upper() not in _columns(table):
        raise ValueError(f"its table {table.name} has no column {quoted(name)}, only {listed(table.columns.names, 30)}")
    return next(column for column in table.columns if column.name.upper() == name.upper())


def _events_table(tables: list[Any], options: ReadOptions) -> Any:
    if options.sheet:
        found = [t for n, t in enumerate(tables, 1) if options.sheet.upper() in (t.name.upper(), str(n))]
        if not found:
            raise ValueError(
                f"it has no table {quoted(options.sheet)}; its tables are {listed(t.name for t in tables)}"
            )
        return found[0]
    marked = [t for t in tables if t.name.upper() == "EVENTS" or str(t.header.get("HDUCLAS1")).startswith("EVENT")]
    timed = [table for table in tables if (options.column or "TIME").upper() in _columns(table)]
    found = marked or [table for table in timed if not _columns(table) & {"RATE", "COUNTS", "FLUX", "SAP_FLUX"}]
    if len(found) > 1:
        raise ValueError(f"which table holds the events: {listed(t.name for t in found)}? Choose with --sheet")
    if not found and timed:
        raise ValueError("it is a binned light curve; give the event list that it was made from")
    if not found:
        raise ValueError("it has no table of events with a TIME column; name another column with --column")
    return found[0]


def _scale(unit: object) -> float:
    known = names.unit_in(str(unit))
    if known not in SECONDS:
        raise ValueError(f"its times are in {quoted(unit)}, which is not one of {', '.join(SECONDS)}; convert them")
    return float(SECONDS[known])


def _keyword(keys: dict[str, Any], name: str) -> float | None:
    """A time keyword in seconds. Its whole and fractional parts may have a keyword each."""
    stem = name[:7]
    parts: list[Any] = [keys[stem + "I"], keys.get(stem + "F", 0)] if stem + "I" in keys else [keys.get(name)]
    if not all(isinstance(part, int | float) for part in parts):
        return None
    return float(sum(parts)) * _scale(keys.get("TIMEUNIT") or "s")


def _zero(keys: dict[str, Any]) -> float:
    return _keyword(keys, "TIMEZERO") or _keyword(keys, "TIMEOFFS") or 0.0


def _seconds(table: Any, name: str, keys: dict[str, Any]) -> Floats:
    column = _column(table, name)
    values = np.array(table.data[column.name], dtype=np.float64)
    if values.ndim == 2 and values.shape[1] <= 2:  # a pair is a whole part and a fraction
        values = values.sum(axis=1)
    values *= _scale(column.unit or keys.get("TIMEUNIT") or "s")
    values += _zero(keys)
    return values


def _header_window(keys: dict[str, Any], times: Floats) -> tuple[float | None, float | None]:
    start, stop = _keyword(keys, "TSTART"), _keyword(keys, "TSTOP")
    if start is None or stop is None or start >= stop:
        return None, None
    start, stop = _around(times, np.array([[start, stop]]), _zero(keys))[0].tolist()
    return start, stop


def _around(times: Floats, intervals: Floats, zero: float) -> Floats:
    """Missions differ on whether the events' zero point is still to be added to these; the events show which."""
    if not zero:
        return intervals
    return max((intervals + zero, intervals), key=lambda pairs: np.count_nonzero(containing(pairs, times) >= 0))


def _good_intervals(table: Any, keys: dict[str, Any], times: Floats) -> Floats:
    own = {"TIMEUNIT": keys.get("TIMEUNIT"), **table.header}
    pairs = merged(np.column_stack([_seconds(table, end, own) for end in ("START", "STOP")]))
    return pairs if own.keys() & {"TIMEZERO", "TIMEZERI", "TIMEOFFS"} else _around(times, pairs, _zero(keys))


def _good_times(
    tables: list[Any], events: Any, keys: dict[str, Any], times: Floats
) -> tuple[Floats | None, tuple[str, ...]]:
    """The time in which every chip that has events was good, so that the collecting area is constant."""
    found = [t for t in tables if "GTI" in f"{t.name} {t.header.get('HDUCLAS1')}".upper()]
    found = [table for table in found if {"START", "STOP"} <= _columns(table)]
    chip_column = next((name for name in ("CCD_ID", "CCDNR") if name in _columns(events)), None)
    if chip_column and len(found) > 1:
        chips = {None, *np.unique(events.data[_column(events, chip_column).name]).tolist()}
        found = [table for table in found if _chip(table) in chips] or found
    if not found:
        return None, ()
    each = [_good_intervals(table, keys, times) for table in found]
    common = reduce(intersection, each)
    if all(np.array_equal(common, one) for one in each):
        return common, ()
    return common, (f"its {len(each)} tables of good times differ; only the time that is good in all of them is used",)


def _chip(table: Any) -> int | None:
    numbered = re.fullmatch(r"STDGTI(\d\d)", table.name.upper())
    return int(numbered[1]) if numbered else table.header.get("CCD_ID")


def _centred(times: Floats, shift: float, good: Floats | None) -> Floats:
    """Move each stamp to the middle of its tick, but not out of the good time that holds it."""
    if good is None or not len(good):
        return times + shift
    rows = containing(good, times)
    return np.where(rows >= 0, np.clip(times + shift, good[rows, 0], good[rows, 1]), times + shift)

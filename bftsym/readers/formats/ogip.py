"""What event lists and light curves in FITS share: units, nulls, and the time keywords of OGIP/93-003.

A time is TIMEZERO (or TIMEOFFS) plus the TIME column. TIMEDEL is a tick or a bin, and TIMEPIXR says where in it the
stamp lies: 0 at its start, 0.5 in its middle. Good-time intervals are in extensions of their own.
"""

import re
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from astropy import units
from astropy.table import Table

from bftsym.readers.arrays import Floats
from bftsym.readers.choices import SECONDS
from bftsym.readers.intervals import containing, intersection, merged
from bftsym.readers.limits import check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.tables import names
from bftsym.readers.wording import listed, quoted


@dataclass(frozen=True, eq=False)
class Extension:
    """One table, with the keywords that hold for it."""

    part: Any
    keys: dict[str, Any]

    @property
    def name(self) -> str:
        return str(self.part.name)

    @cached_property
    def columns(self) -> dict[str, Any]:
        return {column.name.upper(): column for column in self.part.columns}

    @cached_property
    def table(self) -> Any:
        check_values(self.part.header["NAXIS2"], f"the table {self.name}")
        check_values(self.part.size // 8, f"the table {self.name}")
        return Table.read(self.part, unit_parse_strict="silent", character_as_bytes=False)

    @property
    def zero(self) -> float:
        return self.keyword("TIMEZERO") or self.keyword("TIMEOFFS") or 0.0

    def values(self, name: str) -> np.ma.MaskedArray:
        """A column, masked where it is null."""
        if name.upper() not in self.columns:
            raise ValueError(f"its table {self.name} has no column {quoted(name)}, only {listed(self.columns, 30)}")
        column = self.columns[name.upper()]
        values = np.ma.asarray(self.table[column.name].value)
        if column.null is not None and (column.bscale or column.bzero):  # TNULL is the number as it is stored
            return np.ma.array(values.data, mask=self.part.data.view(np.ndarray)[column.name] == column.null)
        return values

    def numbers(self, name: str) -> Floats:
        return np.asarray(np.ma.filled(self.values(name).astype(np.float64), np.nan))

    def seconds(self, name: str) -> Floats:
        """A column of durations, or of times from the zero point."""
        values = self.numbers(name)
        if values.ndim == 2 and values.shape[1] <= 2:  # a pair is a whole part and a fraction
            values = values.sum(axis=1)
        return values * seconds_in(self.columns[name.upper()].unit or self.keys.get("TIMEUNIT") or "s")

    def keyword(self, name: str) -> float | None:
        """A time keyword in seconds. Its whole and fractional parts may have a keyword each."""
        stem, keys = name[:7], self.keys
        parts: list[Any] = [keys[stem + "I"], keys.get(stem + "F", 0)] if stem + "I" in keys else [keys.get(name)]
        if not all(isinstance(part, int | float) for part in parts):
            return None
        return float(sum(parts)) * seconds_in(keys.get("TIMEUNIT") or "s")

    def around(self, times: Floats, intervals: Floats) -> Floats:
        """Missions differ on whether the zero point is still to be added to these; the events show which."""
        if not self.zero:
            return intervals
        return max((intervals + self.zero, intervals), key=lambda own: np.count_nonzero(containing(own, times) >= 0))

    def live_share(self, options: ReadOptions) -> tuple[float, list[str]]:
        """The share of live time to apply, and a note on which rate is shown."""
        known = {name: value for name, value in self.keys.items() if isinstance(value, int | float) and value > 0}
        shares = {name: known.get(name, 0) for name in ("DTCOR", "DEADC")}
        shares["LIVETIME/ONTIME"] = known.get("LIVETIME", 0) / known.get("ONTIME", np.inf)
        name, share = next(((name, share) for name, share in shares.items() if 0 < share <= 1), ("", 1.0))
        if options.live_time and not name:
            raise ValueError("it names no dead time (DTCOR, DEADC, or LIVETIME and ONTIME); leave out --live-time")
        if options.live_time:
            return float(share), [f"rates are per live time, which is {share:.4g} of the clock's ({name})"]
        note = f"rates are per time on the clock, of which {share:.4g} was live ({name}); --live-time divides by that"
        return 1.0, [note] * (share < 1)


def with_time_unit(table: Extension, options: ReadOptions) -> Extension:
    """Without TIMEUNIT, keywords are in seconds or in the unit of the times: whichever fits those."""
    column = table.columns.get((options.column or "TIME").upper())
    if "TIMEUNIT" in table.keys or column is None or seconds_in(column.unit or "s") == 1:
        return table
    times = np.unique(np.ma.masked_invalid(table.seconds(column.name)).compressed())
    start, stop, width = (table.keyword(name) for name in ("TSTART", "TSTOP", "TIMEDEL"))
    stated = stop - start if start is not None and stop is not None and stop > start else None
    if len(times) > 1 and (stated or width):
        ratio = np.ptp(times) / stated if stated else np.diff(times).min() / (width or 1)
        if abs(np.log(abs(ratio))) < abs(np.log(abs(ratio) / seconds_in(column.unit))):
            return table
    return Extension(table.part, {**table.keys, "TIMEUNIT": column.unit})


def seconds_in(unit: object) -> float:
    """By astropy, for which `Ms` is not `ms`; then by the words that missions write against the standard."""
    for style in ("fits", "ogip", "generic"):
        parsed = units.Unit(str(unit).strip(), format=style, parse_strict="silent")
        if parsed.is_equivalent(units.s):
            return float(parsed.to(units.s))
    if not names.is_time_unit(str(unit)) or not str(unit).strip().isalpha() or names.unit_in(str(unit)) not in SECONDS:
        raise ValueError(f"its times are in {quoted(unit)}, which is no unit of time; correct TUNIT or TIMEUNIT")
    return float(SECONDS[names.unit_in(str(unit)) or ""])


def good_times(tables: list[Extension], events: Extension, times: Floats) -> tuple[Floats | None, list[str]]:
    """The time in which every chip that has events was good, so that the collecting area is constant."""
    found = [t for t in tables if "GTI" in f"{t.name} {t.keys.get('HDUCLAS1')}".upper()]
    found = [table for table in found if {"START", "STOP"} <= table.columns.keys()]
    if (chips := chips_of(events)) is not None and len(found) > 1:
        found = [table for table in found if _chip(table) in {None, *np.unique(chips).tolist()}] or found
    if not found:
        return None, []
    each = [_good_intervals(table, events, times) for table in found]
    common = reduce(intersection, each)
    note = f"its {len(each)} tables of good times differ; only the time that is good in all of them is used"
    return common, [] if all(np.array_equal(common, one) for one in each) else [note]


def chips_of(events: Extension) -> np.ndarray | None:
    return next((events.values(name).data for name in ("CCD_ID", "CCDNR") if name in events.columns), None)


def _chip(table: Extension) -> int | None:
    numbered = re.fullmatch(r"STDGTI(\d\d)", table.name.upper())
    return int(numbered[1]) if numbered else table.part.header.get("CCD_ID")


def _good_intervals(table: Extension, events: Extension, times: Floats) -> Floats:
    own = Extension(table.part, {"TIMEUNIT": events.keys.get("TIMEUNIT"), **table.part.header})
    pairs = np.column_stack([own.seconds(end) + own.zero for end in ("START", "STOP")])
    pairs = merged(pairs[~np.isnan(pairs).any(axis=1)])
    return pairs if own.keys.keys() & {"TIMEZERO", "TIMEZERI", "TIMEOFFS"} else events.around(times, pairs)

"""OGIP light curves. A RATE is turned back into the counts that it was made from, or refused."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from astropy import units

from bftsym.readers import bins
from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock
from bftsym.readers.formats.ogip import Extension, good_times, seconds_in
from bftsym.readers.intervals import time_within
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording, Train, sound_units
from bftsym.readers.tables import where
from bftsym.readers.tables.vectors import Vector, table_of
from bftsym.readers.wording import counted, listed

ROUNDED_COUNT_TOLERANCE = 0.02  # of a count: rates are stored in single precision, and some tools round them
_COUNT_COLUMNS = (r"COUNTS?_?\d*", r"(COUNT_)?RATE_?\d*")
_NO_LONGER_COUNTS = "so these are no longer counts; give the light curve from before that, or the event list"


@dataclass(frozen=True, eq=False)
class _Grid:
    """The bins of one column. A row has several if a keyword iCTYPn says that the column's vector runs over time."""

    curve: Extension
    name: str
    rows: Floats  # each row's start and stop

    @cached_property
    def axis(self) -> int:
        """Of a cell, counted from 1 and from the last as FITS does; 0 if none is time."""
        kinds = (str(self._keyword(axis, "CTYP")).upper() for axis in range(1, self.curve.values(self.name).ndim))
        return next((axis for axis, kind in enumerate(kinds, 1) if kind == "TIME"), 0)

    @property
    def per_row(self) -> int:
        return int(self.curve.values(self.name).shape[-self.axis]) if self.axis else 1

    @cached_property
    def spans(self) -> Floats:
        """The width is that of an element; but if so many would reach into the next row, it is that of the row."""
        if not self.axis:
            return self.rows
        widths = np.diff(self.rows)
        if step := self._keyword(self.axis, "CDLT"):
            unit = self._keyword(self.axis, "CUNI") or self.curve.keys.get("TIMEUNIT") or "s"
            widths = np.full_like(widths, step * seconds_in(unit))
        elif (np.diff(self.rows[:, 0]) < (self.per_row - 0.5) * widths[:-1, 0]).any():
            widths = widths / self.per_row
        edges = self.rows[:, :1] + widths * np.arange(self.per_row + 1)
        return np.column_stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()])

    @property
    def widths(self) -> Floats:
        return self.spans[:, 1] - self.spans[:, 0]

    def of(self, name: str, band: int) -> Floats:
        """For each bin, from a column with a value to each row or to each of the counts, or else from a keyword."""
        if name not in self.curve.columns and name in self.curve.keys:
            return np.full(len(self.spans), float(self.curve.keys[name]))
        values = self.curve.numbers(name)
        if self.axis and values.shape == self.curve.values(self.name).shape:
            return np.moveaxis(values, -self.axis, 1).reshape(len(self.spans), -1)[:, band]
        values = values.reshape(len(self.rows), -1)
        return np.repeat(values[:, band if values.shape[1] > 1 else 0], self.per_row)

    def _keyword(self, axis: int, stem: str) -> Any:
        return self.curve.keys.get(f"{axis}{stem}{list(self.curve.columns).index(self.name) + 1}")


def is_light_curve(table: Extension) -> bool:
    kind = str(table.keys.get("HDUCLAS1")).upper().replace(" ", "").replace("_", "")
    if kind.startswith("EVENT") or table.name.upper() == "EVENTS":
        return False
    measured = _series(table) or table.columns.keys() & {"FLUX", "SAP_FLUX", "NET_RATE", "NET_COUNTS"}
    return bool(measured) and (kind == "LIGHTCURVE" or table.name.upper() == "RATE" or "TIME" in table.columns)


def read_light_curve(curve: Extension, tables: list[Extension], options: ReadOptions) -> Recording:
    asked = options.counts.upper().split(",") if options.counts and options.counts.casefold() != "all" else []
    series = asked or _series(curve)
    if options.cumulative or (options.unit_column or "none").casefold() != "none":
        raise ValueError("it is a light curve; leave out --cumulative and --unit-column")
    net = str(curve.keys.get("HDUCLAS2")).upper() == "NET" or _applied(curve, "BACKAPP")
    if (net and not asked) or any("NET" in name for name in series or curve.columns):
        raise ValueError(f"the background was subtracted from this light curve, {_NO_LONGER_COUNTS}")
    if not series:
        raise ValueError("it is a binned light curve of fluxes, not counts; give the event list that it was made from")
    rows = _spans(curve, options)
    passing = np.isfinite(rows).all(axis=1) & (rows[:, 1] != rows[:, 0]) & _passing(curve, options)
    if "ENDTIME" in curve.columns and "QUALITY" in curve.columns:  # a series of spectra, as Fermi's GBM gives
        passing &= curve.numbers("QUALITY") == 0
    by_bin = "DEADC" in curve.columns
    live, notes = (1.0, []) if "EXPOSURE" in curve.columns or by_bin else curve.live_share(options)
    corrected = set()

    def train(grid: _Grid, band: int) -> Train:
        values = np.where(np.repeat(passing, grid.per_row), grid.of(grid.name, band), np.nan)
        counts, exposure, applied = _counts(grid, band, values, _exposure(grid, band, tables, options))
        corrected.add(applied)
        if by_bin and options.live_time and not applied:
            exposure = exposure * np.nan_to_num(grid.of("DEADC", band))
        seen = np.flatnonzero(~np.isnan(counts) & (exposure > 0))
        if not seen.size:
            raise ValueError(f"every row of {grid.name} is null")
        kept = seen[0] + np.flatnonzero(np.nan_to_num(grid.widths[seen[0] : seen[-1] + 1]))
        counts = np.where(exposure > 0, counts, np.nan)[kept]
        own = bins.binned(grid.spans[kept], counts, exposure[kept], Clock("s"), partial(_row, kept // grid.per_row))
        dropped = (f"{counted(len(values) - len(kept), 'null row')} left out",) * (len(kept) < len(values))
        return replace(own, live=1.0 if applied else live, notes=dropped)

    makers: dict[str, Callable[[], Train]] = {}
    for grid in (_Grid(curve, name, rows) for name in series):
        count = curve.values(grid.name).size // max(len(grid.spans), 1)
        makers |= {f"{grid.name}/{n + 1}" if count > 1 else grid.name: partial(train, grid, n) for n in range(count)}
    recording = sound_units({ONLY: next(iter(makers.values()))} if len(makers) == 1 else makers, options.unit)
    if corrected == {True} or (by_bin and options.live_time):
        notes = ["rates are per live time" + ", as the file's own are" * (corrected == {True})]
    elif by_bin:
        notes = ["rates are per time on the clock; --live-time divides them by the column DEADC"]
    return recording.adding([f"it is a light curve, with its counts from {listed(series)}", *notes])


def _row(rows: np.ndarray, index: int) -> str:
    return f"row {rows[index] + 1}"


def _series(table: Extension) -> list[str]:
    found = ([name for name in table.columns if re.fullmatch(pattern, name)] for pattern in _COUNT_COLUMNS)
    return next((each for each in found if each), [])


def _spans(curve: Extension, options: ReadOptions) -> Floats:
    """From columns of edges, or else from the times and a width in a column, in a keyword, or between them."""
    for edges in (("TIME_MIN", "TIME_MAX"), ("TIME", "ENDTIME")):
        if curve.columns.keys() >= set(edges):
            return np.column_stack([curve.seconds(edge) for edge in edges]) + curve.zero
    width: Floats | float | None = curve.keyword("TIMEDEL") or curve.keyword("DELTIME") or None
    anchor = float(curve.keys.get("TIMEPIXR", 0.5))
    if width and not options.column and "TIME" not in curve.columns:  # even bins need no column of times
        times = np.arange(len(curve.table)) * width
    else:
        times = curve.seconds(options.column or "TIME")
    if "TIMEDEL" in curve.columns:
        width = curve.seconds("TIMEDEL")
    elif "XAX_E" in curve.columns:  # half a width, in the unit of the times
        width = (
            2 * curve.numbers("XAX_E") * seconds_in(curve.columns["XAX_E"].unit or curve.columns["TIME"].unit or "s")
        )
    elif not width:
        width = bins.step_of(np.unique(times[np.isfinite(times)]))
    return curve.zero + times[:, None] + np.reshape(width, (-1, 1)) * np.array([-anchor, 1 - anchor])


def _passing(curve: Extension, options: ReadOptions) -> np.ndarray | bool:
    if options.where is None:
        return True
    table = table_of([Vector(name, values) for name in curve.columns if (values := curve.values(name)).ndim == 1])
    return np.logical_and.reduce([own.holds(table, options) for own in where.comparisons(options.where, table.columns)])


def _applied(curve: Extension, keyword: str) -> bool:
    return curve.keys.get(keyword) in (True, "T")


def _exposure(grid: _Grid, band: int, tables: list[Extension], options: ReadOptions) -> Floats:
    """Each bin's stated time, or else its good time.

    If bins outside the good time have counts too, it was not applied, and only whole bins are kept.
    """
    curve, widths = grid.curve, grid.widths
    name = (options.exposure or next((name for name in ("FRACEXP", "EXPOSURE") if name in curve.columns), "")).upper()
    if name == "FRACEXP":
        return np.nan_to_num(grid.of(name, band) * widths)
    if name:
        shared = 1 if curve.values(name).shape == curve.values(grid.name).shape else grid.per_row
        unit = curve.columns[name].unit or curve.keys.get("TIMEUNIT") or "s"
        return np.nan_to_num(grid.of(name, band)) * seconds_in(unit) / shared
    good, _ = good_times(tables, curve, grid.spans.mean(axis=1))
    if good is None or not len(good):
        return widths
    within = np.nan_to_num(np.diff(time_within(good, grid.spans)).ravel())
    counted_in = np.nan_to_num(grid.of(grid.name, band)) != 0
    if not within[counted_in].any():
        return widths
    return within if within[counted_in].all() else np.where(within > (1 - bins.EDGE_TOLERANCE) * widths, widths, 0)


def _counts(grid: _Grid, band: int, values: Floats, exposure: Floats) -> tuple[Floats, Floats, bool]:
    """The counts, their exposure, and whether the dead time is out of that.

    The file's corrections are undone, and go into the exposure: those that it declares, or that make every count whole.
    """
    curve, name = grid.curve, grid.name
    values = np.where(exposure > 0, values, np.nan)
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        fault = f"{name} is {values[row]:.4g}; the background was subtracted"
        raise ValueError(f"row {row // grid.per_row + 1}: {fault}, {_NO_LONGER_COUNTS}")
    known = curve.columns.keys() | {key for key, value in curve.keys.items() if isinstance(value, float)}
    dead = next((np.nan_to_num(grid.of(key, band)) for key in ("DEADC", "DTCOR") if key in known), np.ones(1))
    share = np.nan_to_num(grid.of("VIGNET", band)) if "VIGNET" in known and _applied(curve, "VIGNAPP") else np.ones(1)
    per_second, declared = _per_second(name, curve.columns[name].unit), _applied(curve, "DEADAPP")
    plain = values * per_second * exposure if per_second else values
    tries = [(plain * share, exposure * share, declared)]
    if per_second or declared:
        tries.insert(int(not declared), (plain * share * dead, exposure * share * dead, True))
    if per_second:
        rates = values * per_second
        tries += [(plain, exposure, declared), (rates * grid.widths, exposure, declared)]
        if (errors := re.sub("RATE|COUNTS", "ERROR", name)) in curve.columns.keys() - {name}:
            with np.errstate(divide="ignore", invalid="ignore"):  # Poisson's error is √counts over the live time
                implied = rates / (per_second * grid.of(errors, band)) ** 2
            if (seen := (rates > 0) & np.isfinite(implied)).any():
                ratio = np.median(implied[seen] / exposure[seen])
                implied = np.where(seen, implied, exposure * ratio)
                tries.append((rates * implied, implied, declared or ratio < dead.mean() + ROUNDED_COUNT_TOLERANCE < 1))
    for counts, live, applied in tries:
        if not (abs(counts - np.rint(counts)) > ROUNDED_COUNT_TOLERANCE + 1e-6 * counts).any():
            return np.rint(counts), live, bool(applied)
    row = int(np.nanargmax(abs(plain - np.rint(plain))))
    raise ValueError(
        f"row {row // grid.per_row + 1}: {name} gives {plain[row]:.6g} counts; the background was subtracted or the "
        f"rate corrected, {_NO_LONGER_COUNTS}"
    )


def _per_second(name: str, unit: str | None) -> float | None:
    """What turns a column of rates into counts a second; None for one of counts. Its unit overrules its name."""
    bare = re.sub(r"\b(counts?|cts?|c|photons?)\b", "1", (unit or "").strip(), flags=re.IGNORECASE)
    bare = re.sub(r"\bsec(ond)?s?\b|\bS\b", "s", re.sub(r"^1 (?=s)", "", bare), flags=re.IGNORECASE)
    parsed = units.Unit(bare or "?", parse_strict="silent")
    if parsed.is_equivalent(1 / units.s):
        return float(parsed.to(1 / units.s))
    return 1.0 if "RATE" in name and bare.casefold() not in ("1", "1/bin") else None

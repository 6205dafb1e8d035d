"""OGIP light curves. A RATE is turned back into the counts that it was made from, or refused."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
from astropy import units

from bftsym.readers import bins
from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock
from bftsym.readers.formats.ogip import Extension, good_times, seconds_in
from bftsym.readers.intervals import time_within
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import ONLY, Recording
from bftsym.readers.tables import where
from bftsym.readers.tables.vectors import Vector, table_of
from bftsym.readers.wording import counted, listed

NEARLY_WHOLE = 0.02  # of a count: rates are stored in single precision, and some tools round them
_SERIES = (r"COUNTS?_?\d*", r"(COUNT_)?RATE_?\d*")
_NOT_COUNTS = "so these are no longer counts; give the light curve from before that, or the event list"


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
    net = str(curve.keys.get("HDUCLAS2")).upper() == "NET" or curve.keys.get("BACKAPP") in (True, "T")
    if (net and not asked) or any("NET" in name for name in series or curve.columns):
        raise ValueError(f"the background was subtracted from this light curve, {_NOT_COUNTS}")
    if not series:
        raise ValueError("it is a binned light curve of fluxes, not counts; give the event list that it was made from")
    spans = _spans(curve, options)
    kept = np.isfinite(spans).all(axis=1) & _passing(curve, options)
    stated = _stated_exposure(curve, spans, options)
    good = None if stated is not None else _good_exposure(curve, tables, spans, series[0])
    live, notes = (1.0, []) if "EXPOSURE" in curve.columns else curve.live_share(options)
    trains = {}
    for name in series:
        for band, values in enumerate(curve.numbers(name).reshape(len(spans), -1).T):
            counts, exposure = _counts(curve, name, band, np.where(kept, values, np.nan), spans, stated, good)
            rows = np.flatnonzero(~np.isnan(counts) & (exposure > 0))
            if not rows.size:
                raise ValueError(f"every row of {name} is null")
            rows = rows[0] + np.flatnonzero(np.isfinite(spans[rows[0] : rows[-1] + 1, 0]))
            counts = np.where(exposure > 0, counts, np.nan)[rows]
            train = bins.binned(spans[rows], counts, exposure[rows], Clock("s"), partial(_row, rows))
            dropped = f"{counted(len(spans) - len(rows), 'null row')} left out"
            unit = f"{name}/{band + 1}" if curve.values(name).ndim > 1 else name
            trains[unit] = replace(train, live=live, notes=(dropped,) * (len(rows) < len(spans)))
    trains = {ONLY: next(iter(trains.values()))} if len(trains) == 1 else trains
    return Recording(trains, (f"it is a light curve, with its counts from {listed(series)}", *notes))


def _row(rows: np.ndarray, index: int) -> str:
    return f"row {rows[index] + 1}"


def _series(table: Extension) -> list[str]:
    found = ([name for name in table.columns if re.fullmatch(pattern, name)] for pattern in _SERIES)
    return next((each for each in found if each), [])


def _spans(curve: Extension, options: ReadOptions) -> Floats:
    """From columns of edges, or else from the times and a width in a column, in a keyword, or between them."""
    if {"TIME_MIN", "TIME_MAX"} <= curve.columns.keys():
        return np.column_stack([curve.seconds("TIME_MIN"), curve.seconds("TIME_MAX")]) + curve.zero
    width: Floats | float | None = curve.keyword("TIMEDEL") or None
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


def _stated_exposure(curve: Extension, spans: Floats, options: ReadOptions) -> Floats | None:
    name = options.exposure or next((name for name in ("FRACEXP", "EXPOSURE") if name in curve.columns), None)
    if name is None:
        return None
    if name.upper() == "FRACEXP":
        return np.nan_to_num(curve.numbers(name)).reshape(len(spans), -1)[:, 0] * np.diff(spans).ravel()
    return np.nan_to_num(curve.seconds(name))


def _good_exposure(curve: Extension, tables: list[Extension], spans: Floats, name: str) -> Floats | None:
    """Each bin's good time. If bins outside it have counts too, it was not applied, and only whole bins are kept."""
    good, _ = good_times(tables, curve, spans.mean(axis=1))
    if good is None or not len(good):
        return None
    within, widths = np.nan_to_num(np.diff(time_within(good, spans)).ravel()), np.diff(spans).ravel()
    counted_in = np.nan_to_num(curve.numbers(name)).reshape(len(spans), -1).any(axis=1)
    if not within[counted_in].any():
        return None
    return within if within[counted_in].all() else np.where(within > (1 - bins.TOUCHING) * widths, widths, 0)


def _counts(
    curve: Extension, name: str, band: int, values: Floats, spans: Floats, stated: Floats | None, good: Floats | None
) -> tuple[Floats, Floats]:
    """The counts and their live times. A rate's live time is the first that makes every count whole."""
    widths = np.diff(spans).ravel()
    exposure = next(own for own in (stated, good, widths) if own is not None)
    values = np.where(exposure > 0, values, np.nan)
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        raise ValueError(f"row {row + 1}: {name} is {values[row]:.4g}; the background was subtracted, {_NOT_COUNTS}")
    if "RATE" not in name:
        return values, exposure
    per_second = _per_second(curve.columns[name].unit)
    rates = values * per_second
    dead = curve.keys.get("DEADC", curve.keys.get("DTCOR", 1.0))
    tries = [(exposure, exposure), (exposure * dead, exposure * dead), (widths, exposure)]
    if (errors := name.replace("RATE", "ERROR")) in curve.columns:  # Poisson's error is √counts over the live time
        with np.errstate(divide="ignore", invalid="ignore"):
            implied = rates / (per_second * curve.numbers(errors).reshape(len(spans), -1)[:, band]) ** 2
        if (seen := (rates > 0) & np.isfinite(implied)).any():
            implied = np.where(seen, implied, exposure * np.median(implied[seen] / exposure[seen]))
            tries.append((implied, implied))
    for divisor, live in tries:
        counts = rates * divisor
        if not (abs(counts - np.rint(counts)) > NEARLY_WHOLE + 1e-6 * counts).any():
            return np.rint(counts), live
    counts = rates * exposure
    row = int(np.nanargmax(abs(counts - np.rint(counts))))
    raise ValueError(
        f"row {row + 1}: {name} gives {counts[row]:.6g} counts; the background was subtracted or the rate corrected, "
        f"{_NOT_COUNTS}"
    )


def _per_second(unit: str | None) -> float:
    parsed = units.Unit(re.sub(r"\b(counts?|cts?|c)\b", "1", unit or "1/s", flags=re.IGNORECASE), parse_strict="silent")
    return float(parsed.to(1 / units.s)) if parsed.is_equivalent(1 / units.s) else 1.0

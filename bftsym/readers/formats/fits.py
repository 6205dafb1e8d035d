"""FITS, through astropy: which table to read, and event lists."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.extras import require
from bftsym.readers.intervals import containing
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables.vectors import Vector, read_vectors
from bftsym.readers.wording import listed, quoted

require("astropy.io.fits", "reading a FITS file")

from astropy.io import fits  # noqa: E402

from bftsym.readers.formats.lightcurve import is_light_curve, read_light_curve  # noqa: E402
from bftsym.readers.formats.ogip import Extension, chips_of, good_times, with_time_unit  # noqa: E402


def read_fits(path: Path, options: ReadOptions) -> Recording:
    options.require_seconds("the times of a FITS file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fits.verify.VerifyWarning)
        warnings.filterwarnings("ignore", module="astropy.units")
        warnings.filterwarnings("error", "File may have been truncated")
        with path.open("rb") as file, fits.open(file) as parts:
            tables = [Extension(part, {**parts[0].header, **part.header}) for part in parts if hasattr(part, "columns")]
            chosen = with_time_unit(_chosen(tables, options), options)
            binned = options.asks_for_counts or (is_light_curve(chosen) and not options.counts)
            return (read_light_curve if binned else _read_events)(chosen, tables, options)


def _chosen(tables: list[Extension], options: ReadOptions) -> Extension:
    if options.sheet:
        found = [t for n, t in enumerate(tables, 1) if options.sheet.upper() in (t.name.upper(), str(n))]
        if not found:
            raise ValueError(
                f"it has no table {quoted(options.sheet)}; its tables are {listed(t.name for t in tables)}"
            )
        return found[0]
    curves = [table for table in tables if is_light_curve(table)]
    others = [table for table in tables if table not in curves]
    marked = [t for t in others if t.name.upper() == "EVENTS" or str(t.keys.get("HDUCLAS1")).startswith("EVENT")]
    events = marked or [table for table in others if (options.column or "TIME").upper() in table.columns]
    found = (curves or events) if options.asks_for_counts else (events or curves)
    if len(found) > 1:
        raise ValueError(f"which table holds the events: {listed(t.name for t in found)}? Choose with --sheet")
    if not found:
        columns = listed(name for table in tables for name in table.columns)
        raise ValueError(
            f"it has no table with a TIME column{f'; name one of {columns} with --column' * bool(columns)}"
        )
    return found[0]


def _read_events(events: Extension, tables: list[Extension], options: ReadOptions) -> Recording:
    name = (options.column or "TIME").upper()
    times = events.seconds(name) + events.zero
    good, notes = good_times(tables, events, times)
    window = _header_window(events, times) if good is None else (None, None)
    tick = max(events.keyword("TIMEDEL") or 0.0, 0.0)
    if shift := (0.5 - float(events.keys.get("TIMEPIXR", 0.5))) * tick:
        times = _centred(times, shift, good if window[0] is None else np.array([window]))
    asked = f"{options.unit_column} {options.where}".upper()
    others = [
        Vector(key, events.values(key)) for key in events.columns if key != name and (options.where or key in asked)
    ]
    vectors = [
        Vector(name, np.ma.masked_invalid(times, copy=False), unit="s"),
        *(v for v in others if np.ndim(v.values) == 1),
    ]
    settings = replace(options, column=name, unit_column=options.unit_column or "none", counts="none", time_unit=None)
    recording = read_vectors(vectors, settings)
    live, remarks = events.live_share(options)
    chips = chips_of(events)
    by_chip = chips is not None and np.count_nonzero(np.diff(chips)) < len(np.unique(chips)) > 1
    known = {"window": window, "intervals": good, "resolution": tick or None, "live": live, "ordered": not by_chip}
    trains = {unit: replace(train, **known) for unit, train in recording.items()}  # type: ignore[arg-type]
    return Recording(trains, tuple(note for note in recording.notes if "pooled" not in note)).adding(notes + remarks)


def _header_window(events: Extension, times: Floats) -> tuple[float | None, float | None]:
    start, stop = events.keyword("TSTART"), events.keyword("TSTOP")
    if start is None or stop is None or start >= stop:
        return None, None
    start, stop = events.around(times, np.array([[start, stop]]))[0].tolist()
    return start, stop


def _centred(times: Floats, shift: float, good: Floats | None) -> Floats:
    """Move each stamp to the middle of its tick, but not out of the good time that holds it."""
    if good is None or not len(good):
        return times + shift
    rows = containing(good, times)
    return np.where(rows >= 0, np.clip(times + shift, good[rows, 0], good[rows, 1]), times + shift)

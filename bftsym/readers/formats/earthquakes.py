"""Catalogues of earthquakes that are no table with a header: QuakeML, and ZMAP's bare columns."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from io import BytesIO
from xml.etree import ElementTree

import numpy as np

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables.cells.packed import as_cells
from bftsym.readers.tables.vectors import Vector, read_vectors
from bftsym.readers.wording import counted

_ZMAP = {  # each column's range; the seconds may be absent, and errors may follow them
    "longitude": (-180, 360),
    "latitude": (-90, 90),
    "year": (1000, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "magnitude": (-5, 10),
    "depth": (-20, 1000),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 61),
}


def is_quakeml(data: bytes) -> bool:
    return re.match(rb"\s*(<[?!][^>]*>\s*)*<(\w+:)?quakeml\b", data[:4000]) is not None


def read_quakeml(data: bytes, options: ReadOptions) -> Recording:
    """A row for each event, from its preferred origin and magnitude, or else its first. Depths are in km."""
    if b"<!ENTITY" in data:
        raise ValueError("it declares XML entities, which QuakeML has no use for; remove them")
    try:
        events = list(_events(data))
    except ElementTree.ParseError as error:
        raise ValueError(f"it is not valid XML ({error}), and may be cut short; fetch it again") from None
    kept = [event for event in events if event["type"] != "not existing"]
    vectors = [Vector(name, as_cells([event[name] for event in kept])) for name in (kept[0] if kept else ())]
    notes = [f'{counted(len(events) - len(kept), "event")} marked "not existing" left out'] * (len(kept) < len(events))
    return _read(vectors, "time", options).adding(notes)


def is_zmap(lines: Iterable[str]) -> bool:
    try:
        table = _numbers(lines)
    except ValueError:
        return False
    columns = zip(table.T, _ZMAP.values(), strict=False)
    fits = table.shape[1] >= 9 and not any(((own < low) | (own > high)).any() for own, (low, high) in columns)
    return fits and not (table[:, [3, 4, 7, 8]] % 1 > 0).any() and bool(np.isfinite(table[:, 2:5]).all(axis=1).any())


def read_zmap(lines: Iterable[str], options: ReadOptions) -> Recording:
    """The time is from the calendar's columns, since a decimal year is often printed too short, even rounded up."""
    try:
        columns = dict(zip(_ZMAP, _numbers(lines).T, strict=False))
    except ValueError as error:
        raise ValueError(f"it starts as a ZMAP catalogue, but {str(error).partition(';')[0]}; correct it") from None
    year, month = columns["year"], columns["month"]
    rounded_up = (year % 1).any() & (month == 12) & (year % 1 == 0)
    columns["year"] = np.floor(year) - rounded_up
    time = "+".join(name for name in ("year", "month", "day", "hour", "minute", "second") if name in columns)
    note = f"it is a ZMAP catalogue, with the columns {', '.join(columns)}"
    return _read([Vector(name, values) for name, values in columns.items()], time, options).adding([note])


def _read(vectors: list[Vector], time: str, options: ReadOptions) -> Recording:
    return read_vectors(vectors, replace(options, column=options.column or time, counts=options.counts or "none"))


def _numbers(lines: Iterable[str]) -> np.ndarray:
    if not (rows := list(lines)):
        raise ValueError("there are no rows")
    return np.loadtxt(rows, ndmin=2, comments=("#", "%"))


def _events(data: bytes) -> Iterator[dict[str, str]]:
    for _, event in ElementTree.iterparse(BytesIO(data)):
        if event.tag.rpartition("}")[2] == "event":
            origin, magnitude = (_preferred(event, kind) for kind in ("origin", "magnitude"))
            row = {name: _text(origin, f"{name}/value") for name in ("time", "latitude", "longitude", "depth")}
            yield row | {
                "time": row["time"] + "Z" * bool(re.search(r"T[\d:.]+$", row["time"])),
                "depth": row["depth"] and f"{float(row['depth']) / 1000:.6f}",
                "magnitude": _text(magnitude, "mag/value"),
                "magnitude_type": _text(magnitude, "type"),
                "type": _text(event, "type"),
            }
            event.clear()


def _preferred(event: ElementTree.Element, kind: str) -> ElementTree.Element | None:
    found, wanted = event.findall(f"{{*}}{kind}"), _text(event, f"preferred{kind.title()}ID")
    return next((own for own in found if own.get("publicID") == wanted), next(iter(found), None))


def _text(element: ElementTree.Element | None, path: str) -> str:
    return "" if element is None else element.findtext("{*}" + path.replace("/", "/{*}"), "").strip()

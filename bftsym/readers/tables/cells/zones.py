"""The time zones that timestamps name: as an offset, an abbreviation, or a region such as Europe/Berlin."""

import re
from collections.abc import Iterator
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from bftsym.readers.arrays import Integers
from bftsym.readers.wording import BadCell, counted, listed, quoted

_ZONES: dict[str, float] = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10}
_ZONES |= {"msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "akst": -9, "akdt": -8}
_ZONES |= {"eet": 2, "eest": 3, "mez": 1, "mesz": 2, "acst": 9.5, "acdt": 10.5, "awst": 8, "sgt": 8, "hkt": 8}
_ZONES |= {"sast": 2, "pkt": 5, "wib": 7, "brt": -3, "nst": -3.5, "ndt": -2.5}
_AREAS = "africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|etc|(?-i:US|Canada)"
_REGION = rf"(?:{_AREAS})/[a-z_/-]+(?:\+?\d\d?)?"
_WORDS = "GET|PUT|POST|START|ALERT|CRIT|TEST|HOST|SENT|OUT|EXIT|INIT|EVENT|AUDIT|SET|RESET|HIT|NOT|LIST|BOOT|ROOT"
ZONE = rf"\s{_REGION}|\[{_REGION}\]|(?:\s?(?:utc|gmt))?[-+]\d\d?(?::?\d\d)?(?:\[{_REGION}\])?"
ZONE += rf"|\s[-+]\d\d:?\d\d|\s?(?:{'|'.join(_ZONES)})"
ANY_ZONE = rf"{ZONE}|\s[-+](?:0\d|1[0-4])|\s(?!(?:{_WORDS})\b)(?-i:[A-Z]{{2,4}}T)"  # also what only looks like one
BARE_ZONE = ANY_ZONE.replace(r"\s?", "").replace(r"\s", "")  # with no timestamp before it
HOUR = 3600
MOST_DISORDER_SECONDS = 60  # seconds by which rows that are written in order may be out of it


def named_zone(name: str) -> tzinfo | None:
    """None for an abbreviation that is not known, or that several zones share, as IST is."""
    key = name.strip("[] ").casefold()
    if re.match(r"[a-z]+/", key):
        return ZoneInfo(_regions()[key]) if key in _regions() else None
    if match := re.fullmatch(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?", key.partition("[")[0]):
        minutes = int(match[2]) * 60 + int(match[3] or 0)
        return timezone(timedelta(minutes=minutes * int(f"{match[1]}1"))) if minutes <= 15 * 60 else None
    return timezone(timedelta(hours=_ZONES[key])) if key in _ZONES else None


def offsets_of(names: list[str], local: Integers, home: tzinfo | None) -> tuple[Integers, tzinfo | None, list[str]]:
    """Each timestamp's offset from UTC in seconds, the zone to show times in, and warnings.

    `local` are the seconds that the clocks show. `home` is the user's zone, for those that name none that is known.
    """
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    zones = {name: named_zone(name) for name in places}
    unknown = [name for name, zone in zones.items() if zone is None]
    if wrong := [name for name in unknown if name and not name.isalpha()]:
        raise BadCell(names.index(wrong[0]), "names no time zone that exists")
    if unknown and home is None:
        said = f"the time zone {quoted(unknown[0])} is not known"
        advice = "name it with --zone, as a region such as Asia/Kolkata or an offset"
        if len(zones) > 1:
            fault = f"has a time zone that is not known ({unknown[0]})" if unknown[0] else "has no time zone"
            raise BadCell(names.index(unknown[0]), f"{fault}, and others have another; {advice}")
        return np.zeros_like(local), None, [f"{said}, so the times stay on its clock; {advice}"] * bool(unknown[0])
    codes, offsets, warnings = np.array([places[name] for name in names]), np.zeros_like(local), []
    for zone in (used := list(dict.fromkeys(own or home for own in zones.values()))):
        rows = np.isin(codes, [places[name] for name, own in zones.items() if (own or home) == zone])
        offsets[rows], doubts = offsets_in(zone or UTC, local[rows])
        warnings += doubts
    lettered = list(filter(None, unknown))
    if len({int(np.median(offsets[codes == places[name]])) for name in lettered}) < len(lettered):
        raise ValueError(f"{listed(lettered)} are not all in the zone {home}; write each timestamp with its offset")
    return offsets, used[0] if len(used) == 1 else UTC, warnings


def offsets_in(zone: tzinfo, local: Integers) -> tuple[Integers, list[str]]:
    """The same in one zone. Where its clocks go back, the rows' order shows in which pass of the hour each one lies."""
    quarters, place = np.unique(local // 900, return_inverse=True)
    walls = (quarters * 900).astype("M8[s]").tolist()
    offsets, later = (
        np.array([zone.utcoffset(wall.replace(fold=fold)) for wall in walls], "m8[s]").astype(np.int64)[place]
        for fold in (0, 1)
    )
    twice, unsure, way = np.flatnonzero(offsets > later), 0, _direction(local)
    for run in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1):
        rows = run[:: way or 1]
        steps = np.diff(local[rows])
        turns = np.flatnonzero(steps < -MOST_DISORDER_SECONDS) + 1
        if len(steps) % 2 and not steps.any() and not local[rows[0]] % HOUR:  # hourly bins
            turns = np.array([len(rows) // 2])
        if way and len(turns) == 1:
            offsets[rows[turns[0] :]] = later[rows[turns[0] :]]
        else:
            unsure += len(rows)
    said = f"the order of the rows does not place {counted(unsure, 'time')} in the hour that repeats in {zone}"
    return offsets, [f"{said}; all are put in its first pass, so write their offsets"] * bool(unsure)


def clocks_back(stamps: np.ndarray) -> Iterator[str]:
    """For timestamps with no zone: rows in order that go through an hour of the night twice."""
    local = stamps.astype("M8[s]").astype(np.int64)
    if not (way := _direction(local)) or np.ptp(local) <= HOUR:
        return
    local = local[::way]
    jumps = np.flatnonzero(np.diff(local) < -10 * MOST_DISORDER_SECONDS)
    hours = local[jumps] // HOUR
    for row in jumps[(hours == local[jumps + 1] // HOUR) & ((hours + 1) % 24 <= 4)][:1]:
        before, after = local[row : row + 2].astype("M8[s]")
        yield (
            f"the clock runs back by an hour, from {before} to {after}, so two hours lie on top of each other; "
            "if daylight saving ended then, name the region with --zone, such as Europe/Berlin"
        )


def _direction(local: Integers) -> int:
    """1 for rows that are mostly in order, −1 for the reverse, and 0 for neither."""
    rises, falls = np.count_nonzero(local[1:] > local[:-1]), np.count_nonzero(local[1:] < local[:-1])
    return int(rises >= 3 * falls) or -int(falls >= 3 * rises)


@cache
def _regions() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}

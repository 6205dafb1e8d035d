"""The time zones that timestamps name: as an offset, an abbreviation, or a region such as Europe/Berlin."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from bftsym.readers.wording import BadCell

_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10}
_ZONES |= {"msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "akst": -9, "akdt": -8}
_REGION = r"(?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|etc)/[a-z_/-]+"
ZONE = rf"\s{_REGION}|\[{_REGION}\]|(?:\s?(?:utc|gmt))?[-+]\d\d?(?::?\d\d)?(?:\[{_REGION}\])?"
ZONE += rf"|\s[-+]\d\d:?\d\d|\s?(?:{'|'.join(_ZONES)})"


def offsets_of(zones: list[str], local: np.ndarray) -> tuple[np.ndarray, tzinfo | None]:
    """Each timestamp's offset from UTC in nanoseconds, and the zone to show times in."""
    distinct = set(zones)
    if distinct == {""}:
        return np.zeros(len(zones), dtype=np.int64), None
    if "" in distinct:
        raise BadCell(zones.index(""), "has no time zone, while other timestamps have one")
    if regions := [zone for zone in distinct if re.match(rf"\[?{_REGION}", zone, re.IGNORECASE)]:
        return _offsets_in(zones, regions, local)
    minutes = {zone: _minutes(zone.lower().partition("[")[0]) for zone in distinct}
    if wrong := [zone for zone in distinct if abs(minutes[zone]) > 15 * 60]:
        raise BadCell(zones.index(wrong[0]), "has an offset from UTC that no time zone has")
    shown = minutes[zones[0]] if len(set(minutes.values())) == 1 else 0
    return np.array([minutes[zone] for zone in zones]) * 60 * 10**9, timezone(timedelta(minutes=shown))


def _offsets_in(zones: list[str], regions: list[str], local: np.ndarray) -> tuple[np.ndarray, tzinfo | None]:
    """The same for zones such as Europe/Berlin, whose offset depends on the seconds that the `local` clock shows."""
    known = {name.casefold(): name for name in available_timezones()}
    found = {zone: ZoneInfo(known[key]) for zone in regions if (key := zone.strip("[]").casefold()) in known}
    if wrong := [index for index, zone in enumerate(zones) if zone not in found]:
        raise BadCell(wrong[0], "does not name a known time zone, as others do")
    walls: list[datetime] = local.astype("M8[s]").tolist()
    offsets = np.array([found[zone].utcoffset(wall) for zone, wall in zip(zones, walls, strict=True)], dtype="m8[ns]")
    return offsets.astype(np.int64), found[zones[0]] if len(found) == 1 else UTC


def _minutes(zone: str) -> int:
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return (int(match[2]) * 60 + int(match[3] or 0)) * (-1 if match[1] == "-" else 1)
    return _ZONES[zone] * 60

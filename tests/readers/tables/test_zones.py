"""A zone is used or refused, in a table and in a log."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import bftsym

SECONDS = np.r_[0, np.sort(np.random.default_rng(0).integers(0, 14_400, 78)), 14_400].tolist()
START = datetime(2031, 10, 25, 23, tzinfo=UTC)  # Europe's clocks go back two hours later
OFFSETS = [timezone(timedelta(hours=hours)) for hours in (5.5, 1, -8)]
BERLIN = [ZoneInfo("Europe/Berlin")]
GIT = "%a %b %-d %T %Y %z"


def written(form, zones, seconds=SECONDS):
    moments = (START + timedelta(seconds=second) for second in seconds)
    return "".join(at.astimezone(zones[n % len(zones)]).strftime(form) + "\n" for n, at in enumerate(moments))


def named(**hours):
    return [timezone(timedelta(hours=own), name) for name, own in hours.items()]


def assert_right(recording):
    train = recording["events"]
    assert sorted(train.times) == SECONDS and train.clock.iso(np.zeros(1)) == ["2031-10-25T23:00:00.000000Z"]
    assert not recording.warnings


@pytest.mark.parametrize(
    ("header", "form", "zones"),
    [
        ("", GIT, OFFSETS),
        ("", f"{GIT} Fix the thing", OFFSETS),
        ("hash,date\n", f"b6589fc,{GIT}", OFFSETS),
        ("", f"Date:   {GIT}", OFFSETS),
        ("", f"commit b6589fc6\nAuthor: A <a@b>\nDate:   {GIT}\n\n" + "    A long message.\n" * 12, OFFSETS),
        ("", "%a %b %e %I:%M:%S %p %Z %Y", BERLIN),
        ("time,n\n", "%a %b %d %Y %T GMT%z (Local Time),a", OFFSETS),
        ("time\n", "%F %T %z %Z", BERLIN),
        ("", "%F %T %Z worker done", named(ACST=9.5, ACDT=10.5)),
        ("", "%F %T %Z worker done", named(UTC=0, SGT=8)),
        ("", "%F %I:%M:%S %p %Z worker done", named(UTC=0, EST=-5)),
        ("", "%F %T %Z worker done", named(**{"+08": 8, "-03": -3})),
        ("", "%F %T (%Z) worker done", named(UTC=0, SGT=8)),
        ("", "%F %T  [%z] worker done", OFFSETS),
        ("", f"b6589fc {GIT} Fix %-d things", OFFSETS),
        ("", "%F %T US/Eastern worker done", [ZoneInfo("America/New_York")]),
    ],
)
def test_every_offset_is_used(read_text, header, form, zones):
    assert_right(read_text(header + written(form, zones)))


def test_a_format_does_not_hide_the_offset_after_it(read_text):
    assert_right(read_text(written("%Y:%j-%T %z worker done", OFFSETS), date_format="%Y:%j-%H:%M:%S"))


@pytest.mark.parametrize("form", ["%F %T %Z worker done", "[%F %T %Z] done", "%F %T %Z,a", "%a %b %e %T %Z %Y"])
@pytest.mark.parametrize(
    ("zones", "zone"), [(named(UTC=0, IST=5.5), "Asia/Kolkata"), ([ZoneInfo("Asia/Jerusalem")], "Asia/Jerusalem")]
)
def test_a_zone_that_is_not_known_stops_until_it_is_named(read_text, form, zones, zone):
    seconds = [second - 3600 for second in SECONDS]
    with pytest.raises(ValueError, match=r"not known \(I[SD]T\).*--zone"):
        read_text(written(form, zones, seconds))
    assert read_text(written(form, zones, seconds), zone=zone)["events"].times.tolist() == SECONDS


def test_what_one_zone_cannot_settle(read_text):
    with pytest.raises(ValueError, match="not all in the zone"):
        read_text(written("%F %T %Z done", named(IST=5.5, NPT=5.75)), zone="Asia/Kolkata")
    with pytest.raises(ValueError, match="another time zone"):
        read_text("10:00:00+02:00\n10:30:00+01:00\n")
    with pytest.raises(ValueError, match="--zone takes"):
        read_text(written("%F %T", [UTC]), zone="Berlin")


def test_one_unknown_zone_is_a_warning_and_a_word_is_none(read_text):
    with pytest.warns(UserWarning, match='"IST" is not known'):
        assert read_text(written("%F %T %Z done", named(IST=5.5)))["events"].times.tolist() == SECONDS
    recording = read_text(written("%F %T %Z /index", named(GET=0, POST=0, PUT=0)))
    assert recording["events"].times.tolist() == SECONDS and not recording.warnings


@pytest.mark.parametrize(("form", "zones"), [("%F %T,%z", OFFSETS), ("%F %T,%Z", BERLIN)])
def test_zones_in_a_column_of_their_own(read_text, form, zones):
    with pytest.raises(ValueError, match=r"--column time\+tz"):
        read_text("time,tz\n" + written(form, zones))
    assert_right(read_text("time,tz\n" + written(form, zones), column="time+tz"))


@pytest.mark.parametrize("long", [10, 10**6])
@pytest.mark.parametrize("seconds", [SECONDS, SECONDS[::-1]])
def test_the_order_of_the_rows_places_the_hour_that_repeats(read_text, monkeypatch, seconds, long):
    monkeypatch.setattr("bftsym.readers.formats.log.FEWEST_PACKED_CELLS", long)
    assert_right(read_text(written("%F %T Europe/Berlin ping", BERLIN, seconds)))
    with pytest.warns(UserWarning, match="runs back by an hour.*--zone"):
        read_text(written("%F %T ping", BERLIN, seconds))
    assert_right(read_text(written("%F %T ping", BERLIN, seconds), zone="Europe/Berlin"))


def test_the_hour_that_repeats_in_counts_values_and_frames(read_text):
    hours = list(range(-7200, 21_600, 3600))
    text = "time,count\n" + written("%F %T Europe/Berlin,5", BERLIN, hours)
    assert read_text(text)["events"].bins.counts.tolist() == [5] * 8
    assert set(np.diff(read_text(text, values="count")["events"].times)) == {3600}
    frame = pd.DataFrame({"time": pd.to_datetime(written("%F %T", BERLIN).splitlines())})
    assert_right(bftsym.read(frame, zone="Europe/Berlin"))
    with pytest.warns(UserWarning, match="does not place"):
        read_text("".join(sorted(written("%F %T Europe/Berlin", BERLIN).splitlines(keepends=True))))


@pytest.mark.parametrize(("unit", "factor"), [("s", 1), ("ms", 10**3), ("ns", 10**9)])
def test_numbers_since_1970(read_text, unit, factor):
    text = "timestamp\n" + "".join(f"{(int(START.timestamp()) + second) * factor}\n" for second in SECONDS)
    assert f"--time-unit {unit} --origin 1970-01-01" in read_text(text).notes[0]
    assert_right(read_text(text, time_unit=unit, origin="1970-01-01"))


def test_a_log_in_milliseconds_since_1970(read_text):
    assert read_text("1930089600000 a b\n1930089616601 cc dd ee\n1930089617462 ff gg\n")["events"].clock.unit == "ms"


def test_a_long_log_whose_first_line_lacks_the_zone(read_text, monkeypatch):
    monkeypatch.setattr("bftsym.readers.formats.log.FEWEST_PACKED_CELLS", 10)
    text = written("%F %T %z worker done", OFFSETS).replace(" +0530", "", 1)
    with pytest.raises(ValueError, match=r"line 1.*has no time zone.*--zone"):
        read_text(text)
    assert_right(read_text(text, zone="+05:30"))

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

MOMENTS = [datetime(2019, 7, 6, 3, 22, 35), datetime(2019, 7, 6, 12, 0, 1), datetime(2019, 7, 13, 0, 47, 44)]
SECONDS = [(moment - MOMENTS[0]).total_seconds() for moment in MOMENTS]
FORMATS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%d %H:%M:%S UTC",
    "%Y-%m-%d %H:%M:%S +0000",
    "%Y%m%dT%H%M%S",
    "%Y%m%d%H%M%S",
    "%Y/%m/%d %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y %H:%M:%S",
    "%d.%m.%Y %H:%M:%S,%f",
    "%d %b %Y %H:%M:%S",
    "%d-%b-%y %H:%M:%S",
    "%B %d, %Y %I:%M:%S %p",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %H:%M:%S %Y",
    "%d/%b/%Y:%H:%M:%S +0000",
    "%Y年%m月%d日 %H:%M:%S",
]


def check(recording):
    train = recording["events"]
    assert train.times.tolist() == SECONDS
    assert (train.clock.origin, train.clock.unit) == (np.datetime64(MOMENTS[0]), "s")


@pytest.mark.parametrize("spelling", FORMATS)
def test_spellings_alone_and_in_a_table(read_text, spelling):
    cells = [moment.strftime(spelling) for moment in MOMENTS]
    check(read_text("date\n" + "\n".join(cells)))
    check(read_text("size,date\n" + "".join(f'4.{n},"{cell}"\n' for n, cell in enumerate(cells))))


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("", "%Y-%m-%d %H:%M:%S"),
        ("", "%b %d, %Y %H:%M:%S"),
        ("", "%Y-%m-%d %H:%M:%S 4.%S -11"),
        ("date time size\n", "%Y-%m-%d %H:%M:%S 4.%S"),
        ("Date,Time,size\n", "%d/%m/%Y,%H:%M:%S,4.%S"),
        ("", "%Y-%m-%d;%I:%M:%S %p"),
        ("year,month,day,hour,minute,second\n", "%Y,%m,%d,%H,%M,%S.0"),
        ("year month day time\n", "%Y %m %d %H:%M:%S"),
        ("time,updated\n", "%Y-%m-%dT%H:%M:%S,2020-01-%dT%H:00:00"),
    ],
)
def test_timestamps_among_and_across_columns(read_text, header, spelling):
    check(read_text(header + "\n".join(moment.strftime(spelling) for moment in MOMENTS)))


def test_any_other_spelling(read_text):
    check(read_text("\n".join(m.strftime("%Y:%j %Hh%M %S") for m in MOMENTS), date_format="%Y:%j %Hh%M %S"))
    table = "size,time\n" + "\n".join(m.strftime("4.5,%Y:%j %Hh%M %S") for m in MOMENTS)
    check(read_text(table, date_format="%Y:%j %Hh%M %S"))


def test_zones_are_brought_to_utc(read_text):
    zones = [timezone(timedelta(hours=hours)) for hours in (2, -7, 5.5)]
    check(
        read_text(
            "\n".join(
                (m + z.utcoffset(None)).replace(tzinfo=z).isoformat() for m, z in zip(MOMENTS, zones, strict=True)
            )
        )
    )
    assert read_text("2023-11-05 01:30 EDT\n2023-11-05 01:30 EST\n")["events"].times.tolist() == [0, 3600]


def test_day_or_month_first(read_text):
    text = "01/02/2024\n01/03/2024\n"
    with pytest.raises(ValueError, match="--date-order dmy or --date-order mdy"):
        read_text(text)
    assert read_text(text, date_order="mdy")["events"].times[1] == 86400
    assert read_text(text, date_order="dmy")["events"].times[1] == 29 * 86400
    dotted = read_text(text.replace("/", "."))
    assert dotted["events"].times[1] == 29 * 86400 and "day first" in dotted.notes[0]


def test_nanoseconds_leap_seconds_and_old_dates(read_text):
    assert read_text("2024-01-01T00:00:00.000000001\n2024-01-01T00:00:00.000000004")["events"].times[1] == 3e-9
    assert read_text("2016-12-31T23:59:59Z\n2016-12-31T23:59:60Z\n")["events"].times[1] == 1
    assert read_text("15 March 1456\n16 March 1456\n")["events"].clock.origin == np.datetime64("1456-03-15")


def test_elapsed_times(read_text):
    assert read_text("0:00:01.5\n1:02:03\n25:00:00\n")["events"].times.tolist() == [1.5, 3723, 90000]
    assert read_text("12:30\n12:45\n", date_format="%M:%S")["events"].times.tolist() == [750, 765]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2024-01-05\n2024-02-30\n", "line 2.*not a date of the calendar"),
        ("13/01/2024\n01/14/2024\n", "not a date of the calendar"),
        ("2024-01-05 10:00\n2024-01-05 25:00\n", "line 2.*not a time of the day"),
        ("2024-01-05T10:00Z\n2024-01-05T11:00\n", "line 2.*no time zone"),
        ("2024-01-05\n2024-01-06\n45300.5\n", "line 3"),
        ("12:30\n12:45\n", "hours or minutes"),
        ("22:00:00\n23:00:00\n23:59:00\n00:01:00\n01:00:00\n02:00:00\n", "midnight"),
        ("opened,closed\n2024-01-05,2024-01-07\n2024-01-06,2024-01-09\n", "--column"),
        ("date,time\n2024-01-05,1230\n2024-01-06,1745\n", "--column"),
    ],
)
def test_refusals(read_text, text, message):
    with pytest.raises(ValueError, match=message):
        read_text(text)


def test_timestamps_cannot_be_rescaled(read_text):
    with pytest.raises(ValueError, match="own unit"):
        read_text("2024-01-05\n2024-01-06\n", time_unit="ms")


@pytest.mark.parametrize(
    ("header", "spelling", "column"),
    [
        ("year,doy,time", "%Y,%j,%H:%M:%S", None),
        ("year,day_of_year,hour,minute,second", "%Y,%j,%H,%M,%S", None),
        ("Year,Month,Day,Time", "%Y,%B,%d,%H:%M:%S", None),
        ("Year,Date,Time", "%Y,%m-%d,%H:%M:%S", None),
        ("month,day,time", "%Y-%m,%d,%H:%M:%S", None),
        ("date,time", "%Y%m%d,%H:%M:%S", None),
        ("date,time", "%Y%m%d,%H%M%S", "date+time"),
        ("date,time", "%Y-%m-%d,%-H%M%S", "date+time"),
        ("YYYY,MM,DD,hh,mm,ss", "%Y,%m,%d,%H,%M,%S", None),
        ("yy,mm,dd,time", "%y,%m,%d,%H:%M:%S", None),
        ("a,b,c,d", "%Y,%m,%d,%H:%M:%S", "a+b+c+d"),
    ],
)
def test_a_timestamp_in_parts(read_text, header, spelling, column):
    check(read_text(header + "\n" + "\n".join(moment.strftime(spelling) for moment in MOMENTS), column=column))


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Month,Date,Time", "%b,%d,%H:%M:%S"),
        ("month,day,time", "%m,%d,%H:%M:%S"),
        ("Date,Time", "%m-%d,%H:%M:%S"),
        ("Date,Time", "%d/%m,%H:%M:%S"),
        ("Date,Time", "%d %b,%H:%M:%S"),
        ("time", "%b %d %H:%M:%S"),
        ("doy,time", "%j,%H:%M:%S"),
    ],
)
def test_dates_without_a_year(read_text, header, spelling):
    times = read_text(header + "\n" + "\n".join(moment.strftime(spelling) for moment in MOMENTS))["events"].times
    assert (times - times[0]).tolist() == SECONDS


def test_dates_without_a_year_pass_new_year_and_leap_days(read_text):
    days = ["Dec 30", "Dec 31", "Jan 1", "Feb 29", "Mar 1"]
    for way in (1, -1):
        times = read_text("time\n" + "".join(f"{day} 10:00:00\n" for day in days[::way]))["events"].times
        assert (times[::way] / 86400).tolist() == [0, 1, 2, 61, 62]


def test_zones_by_name(read_text):
    for form in ("2024-03-31 0{}:30:00 Europe/Berlin", "2024-03-31T0{}:30:00[Europe/Berlin]"):
        assert read_text(f"{form.format(1)}\n{form.format(3)}\n")["events"].times.tolist() == [0, 3600]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,time\n2024-01-05,10:00:00\n2024-01-06,09:00:00\n", {"column": "time"}, "part of a date"),
        ("date,time\n2024-01-05,10:00:00\n2024-01-06,09:00:00\n", {"column": "date"}, "part of a date"),
        ("month,time\nJan,10:00:00\nFeb,09:00:00\n", {}, "part of a date"),
        ("Date,time\nfirst Monday,10:00:00\nnext Friday,09:00:00\n", {}, "part of a date"),
        ("day,time\n1,50.5\n1,70.5\n2,10.5\n", {}, "part of a date"),
        ("Tag,Uhrzeit\n" + "".join(f"{n // 4 + 1},1{n % 4}:0{n}:00\n" for n in range(9)), {}, "start again"),
        ("mjd,sod\n" + "".join(f"{n // 4},{n % 4}.{n}\n" for n in range(9)), {"column": "sod"}, "start again"),
        ("note,size\nat 2024-01-05T10:00,0.3\nat 2024-01-06T10:00,0.4\n", {}, "holds timestamps"),
        ("logged,time\n2024-01-05,0.3\n2024-01-06,0.4\n", {}, "holds timestamps"),
    ],
)
def test_a_date_that_is_left_unused_is_a_warning(read_text, text, options, message):
    with pytest.warns(UserWarning, match=message):
        read_text(text, **options)


def test_times_of_several_days_without_their_dates(read_text, seen):
    assert "backwards" in seen(read_text("10:00:00\n15:00:00\n11:00:00\n18:00:00\n09:00:00\n")).warnings[0]

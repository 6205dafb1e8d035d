"""Weeks and months."""

from datetime import date, timedelta

import numpy as np
import pytest

from bftsym.readers.tables.periods import week_start

WEEK = 7 * 86400


def run(year, first, last, more=0):
    return [(year, week) for week in range(first, last + 1)] + [(year + 1, week) for week in range(1, more + 1)]


def table(header, template, weeks):
    return header + "\n" + "".join(template.format(*own, 20 + n * n % 7) + "\n" for n, own in enumerate(weeks))


@pytest.mark.parametrize(
    ("header", "template", "weeks", "first"),
    [
        ("year_week,weekly_count", "{}-{:02},{}", run(2020, 1, 11), "2019-12-30"),
        ("period,cases", "{}-{:02},{}", run(2020, 1, 30), "2019-12-30"),
        ("YearWeekISO,cases", "{}-W{:02},{}", run(2020, 50, 53, 4), "2020-12-07"),
        ("Week no.,cases", "{}/{},{}", run(2021, 50, 52, 4), "2021-12-13"),
        ("yearweek,cases", "{}{:02},{}", run(2015, 50, 53, 4), "2015-12-07"),
        ("epiweek,cases", "{}{:02},{}", run(2021, 30, 52, 10), "2021-07-25"),
        ("admission_week,cases", "{}-{:02},{}", run(2020, 1, 11), "2019-12-30"),
        ("time,cases", "{}{:02},{}", run(2021, 30, 52, 10), "2021-07-26"),
        ("year,week,cases", "{},{},{}", run(2014, 40, 53, 10), "2014-09-28"),
        ("year,week,cases", "{},{},{}", run(2014, 40, 52, 10), "2014-09-29"),
        ("year,week,cases", "{},{},{}", run(2015, 40, 52, 10), "2015-10-04"),
        ("MMWR Year,MMWR Week,cases", "{},{},{}", run(2020, 40, 53, 10), "2020-09-27"),
        ("YEAR,WEEK,% WEIGHTED ILI,cases", "{},{},1.5,{}", run(2020, 40, 53, 10), "2020-09-27"),
    ],
)
def test_weeks_follow_each_other_from_their_first_day(read_text, header, template, weeks, first):
    text = table(header, template, weeks)
    for recording in (read_text(text), read_text(text, values=header.rpartition(",")[2])):
        train = recording["events"]
        assert str(train.clock.origin)[:10] == first and not recording.warnings
        assert np.diff(train.times).tolist() == [WEEK] * (len(weeks) - 1)


def test_iso_weeks_are_those_of_the_standard_library():
    for day in (date(1999, 1, 4) + timedelta(weeks=n) for n in range(2000)):
        assert week_start(*day.isocalendar()[:2], "iso") == day


def test_what_leaves_weeks_open(read_text):
    unsure = table("period,weekly_count", "{}-{:02},{}", run(2020, 1, 11))
    with pytest.raises(ValueError, match="a week or a month"):
        read_text(unsure)
    assert str(read_text(unsure, weeks="mmwr")["events"].clock.origin)[:10] == "2019-12-29"
    with pytest.raises(ValueError, match="2014 has no ISO week 53; give --weeks mmwr"):
        read_text(table("year,week,cases", "{},{},{}", run(2014, 40, 53, 3)), weeks="iso")
    with pytest.raises(ValueError, match="2021 has no ISO week 53; give the date"):
        read_text(table("year,week,cases", "{},{},{}", run(2021, 40, 53, 3)))
    with pytest.raises(ValueError, match="passes New Year"):
        read_text(table("week,cases", "{1},{2}", run(2021, 40, 52, 9)))
    with pytest.raises(ValueError, match="spans two years"):
        read_text("season,cases\n2018-19,5\n2019-20,7\n2020-21,4\n")


def test_months_as_numbers_days_of_a_week_and_formats(read_text):
    months = read_text(table("month,cases", "{}{:02},{}", run(2030, 11, 12, 2)))["events"]
    assert (months.bins.live_times / 86400).tolist() == [30, 31, 31, 28]
    days = read_text("day,size\n2031-W09-1,0.5\n2031-W09-3,0.7\n2031-W10-7,0.1\n")["events"]
    assert days.times.tolist() == [0, 172800, 1123200]
    weeks = read_text(table("when,cases", "{}w{},{}", run(2031, 0, 5)), date_format="%Yw%U")["events"]
    assert weeks.bins.live_times.tolist() == [WEEK] * 6


def test_a_surveillance_table_asks_for_its_counts(read_text):
    rows = [f"{y},{w},{300 + w * w % 17},{15000 + w * w % 91}\n" for y, w in run(2014, 40, 53, 10)]
    with pytest.raises(ValueError, match='which column holds the counts: "ILITOTAL"'):
        read_text("YEAR,WEEK,ILITOTAL,TOTAL PATIENTS\n" + "".join(rows))

"""Running totals, corrections, rows of totals, and tables with a column to each date."""

import io

import numpy as np
import pandas as pd
import pytest

import bftsym

COUNTS = np.random.default_rng(1).poisson(25, 40)
TOTALS = 5000 + np.cumsum(COUNTS)
DAYS = np.datetime64("2031-03-01") + np.arange(40)


def table(header, *columns, times=DAYS):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(times, *columns, strict=True))


def changed(values, row, value):
    return [*values[:row], value, *values[row + 1 :]]


def assert_counts(train, expected, unknown=()):
    np.testing.assert_array_equal(train.bins.counts, [np.nan if n in unknown else c for n, c in enumerate(expected)])


def test_a_counter_that_restarts(read_text):
    text = table("time,http_requests_total", np.r_[TOTALS[:20], np.cumsum(COUNTS[20:])], times=range(0, 2400, 60))
    with pytest.raises(ValueError, match="give --cumulative"):
        read_text(text)
    train = read_text(text, cumulative=True)["events"]
    assert_counts(train, COUNTS[1:])
    assert train.warnings[0].startswith("line 22: the total restarts")
    assert "--cumulative" in read_text(text, counts="http_requests_total")["events"].warnings[0]


@pytest.mark.parametrize(
    ("totals", "unknown"),
    [
        (np.r_[TOTALS[:20], TOTALS[20:] - COUNTS[20] - 4], [19]),
        (np.r_[TOTALS[:20], TOTALS[20:] - 4000], [19]),
        (changed(TOTALS, 20, 0), [19, 20]),
        (changed(TOTALS, 20, 55000), [19, 20]),
    ],
)
def test_a_total_that_is_corrected(read_text, totals, unknown):
    train = read_text(table("date,total_cases", totals), cumulative=True)["events"]
    assert_counts(train, COUNTS[1:], unknown)
    assert "not observed" in train.warnings[0]
    assert "--cumulative" in read_text(table("date,total_cases", totals), counts="all")["events"].warnings[0]


def test_a_negative_count_is_not_observed(read_text):
    train = read_text(table("date,new_cases", changed(COUNTS, 17, -4)))["events"]
    assert_counts(train, COUNTS, [17])
    assert train.warnings[0].startswith('line 19, column "new_cases": the count -4')
    both = table("date,region,cases", "a" * 40 + "b" * 40, [*changed(COUNTS, 17, -4), *COUNTS], times=[*DAYS, *DAYS])
    assert_counts(read_text(both, unit_column="none")["events"], 2 * COUNTS, [17])


@pytest.mark.parametrize(("cell", "options"), [("2.5", {}), ("<5", {}), ("<5", {"values": "cases"})])
def test_one_bad_series_blocks_no_other(read_text, cell, options):
    text = table("date,region,cases", "a" * 40 + "b" * 40, [*changed(COUNTS, 3, cell), *COUNTS], times=[*DAYS, *DAYS])
    with pytest.warns(UserWarning, match='left out "a": line 5'):
        assert list(read_text(text, **options)) == ["b"]
    assert not read_text(text, unit="b", **options).warnings
    with pytest.raises(ValueError, match="line 5"):
        read_text(text, unit="a", **options)


@pytest.mark.parametrize("label", ["", "Total", "Gesamt", "All days"])
def test_a_row_of_totals(read_text, label):
    header, _, rows = table("date,views", 40 * COUNTS).partition("\n")
    total = f'{label},"{40 * COUNTS.sum():,}"\n'
    for text in (f"{header}\n{rows}{total}", f"{header}\n{total}{rows}"):
        assert_counts(read_text(text)["events"], 40 * COUNTS)
        assert len(read_text(text, values="views", decimal="point")["events"]) == 40
    frame = pd.DataFrame({"date": [*DAYS, np.datetime64("NaT")], "views": [*COUNTS, COUNTS.sum()]})
    assert_counts(bftsym.read(frame)["events"], COUNTS)


@pytest.mark.parametrize("factor", [41, 410])
def test_counts_with_thousands(read_text, factor):
    rows = [f'{day},"{factor * count:,}"\n' for day, count in zip(DAYS, COUNTS, strict=True)]
    assert_counts(read_text("date,cases\n" + "".join(rows))["events"], factor * COUNTS)
    german = "".join(row.replace(",", ";", 1).replace(",", ".") for row in rows)
    assert_counts(read_text("date;cases\n" + german)["events"], factor * COUNTS)


def test_an_empty_column_of_counts(read_text):
    with pytest.raises(ValueError, match='column "cases" is empty'):
        read_text(table("date,cases", [""] * 40))
    assert_counts(read_text(table("date,cases,deaths", COUNTS, [""] * 40))["events"], COUNTS)
    late = table("day,cases", [""] * 1200 + COUNTS.tolist(), times=range(1240))
    assert np.nansum(read_text(late)["events"].bins.counts) == COUNTS.sum()


def test_the_hint_names_every_column_that_may_hold_counts(read_text):
    wards = [f"ward_{letter}" for letter in "abcdefgh"]
    with pytest.raises(ValueError, match=f"--counts {','.join(wards)} if"):
        read_text(table(",".join(["date", *wards]), *(np.roll(COUNTS, n) for n in range(8))))
    others = np.arange(40) // 7, np.arange(40) % 7, 99001 + np.arange(40) // 20, 50000 + np.arange(40) // 30
    with pytest.raises(ValueError, match="--counts positives if"):
        read_text(table("date,iso_week,weekday,fips,population,positives", *others, COUNTS))


@pytest.mark.parametrize(
    ("headings", "width"),
    [
        ([f"{day.month}/{day.day}/31" for day in DAYS.tolist()], 86400),
        ([f"2031-W{week:02}" for week in range(1, 41)], 7 * 86400),
        (range(1980, 2020), 1),
    ],
)
def test_a_column_to_each_date(read_text, headings, width):
    rows = [["Province", "Country", "Lat", *headings], ["", "North", 51.5, *TOTALS], ["Isle", "North", 4, *2 * TOTALS]]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    for recording in (read_text(text, cumulative=True), bftsym.read(pd.read_csv(io.StringIO(text)), cumulative=True)):
        assert list(recording) == ["Isle/North", "North"] and set(recording["North"].bins.live_times) == {width}
        assert_counts(recording["North"], COUNTS[1:])
    assert_counts(read_text(text, cumulative=True, unit_column="Country")["North"], 3 * COUNTS[1:])
    assert_counts(read_text(text, where="Lat > 9")["North"], TOTALS)
    assert_counts(read_text(text.rpartition("Isle")[0])["events"], TOTALS)
    assert read_text(text, values="auto")["North"].measured.values.tolist() == TOTALS.tolist()


@pytest.mark.parametrize("options", [{}, {"values": "cases"}])
@pytest.mark.parametrize("slip", ["NORTH", "north."])
def test_a_slip_in_a_label_makes_no_series(read_text, slip, options):
    labels = changed(["north"] * 40 + ["south"] * 40, 5, slip)
    with pytest.warns(UserWarning, match='as "north"'):
        recording = read_text(table("date,region,cases", labels, [*COUNTS, *COUNTS], times=[*DAYS, *DAYS]), **options)
    assert {unit: len(train) for unit, train in recording.items()} == {"north": 40, "south": 40}

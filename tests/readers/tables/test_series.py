"""Tables of counts."""

import warnings

import numpy as np
import pytest

COUNTS = np.random.default_rng(0).poisson(20, 14)
DAYS = np.datetime64("2031-03-01") + np.arange(14)
DAY = 86400


def table(header, template, rows=range(14)):
    cells = (
        {"d": DAYS[n], "n": n, "m": n + 1, "c": COUNTS[n], "k": COUNTS[-n], "s": COUNTS[: n + 1].sum()} for n in rows
    )
    return header + "\n" + "".join(template.format(**row) + "\n" for row in cells)


def bins_of(recording):
    (train,) = recording.values()
    return train.bins


@pytest.mark.parametrize(
    ("header", "template", "start", "width"),
    [
        ("date,cases", "{d},{c}", 0, DAY),
        ("Count;Date", "{c};{d}", 0, DAY),
        ("date,new_cases,rate", "{d},{c},0.{c}", 0, DAY),
        ("date,n", "{d},{c}", 0, DAY),
        ("time,requests", "2031-03-01T{n:02}:00:00Z,{c}", 0, 3600),
        ("day,cases", "{m},{c}", 1, 1),
        ("year,count", "18{n:02},{c}.0", 1800, 1),
        ("bin_center,counts", "{n},{c}", -0.5, 1),
        ("bin_start,bin_end,count", "{n},{m},{c}", 0, 1),
        ("start,stop,n", "{n}0,{n}5,{c}", 0, 5),
        ("time,width,count", "{n}0,4,{c}", 0, 4),
        ("week_start,week_end,cases", "{d},{d},{c}", 0, DAY),
        ("year,week,cases", "2031,{m},{c}", 0, 7 * DAY),
        ("week,cases", "2031-W{m:02},{c}", 0, 7 * DAY),
        ("t,spikes", "0.{n:02},{c}", 0, 0.01),
    ],
)
def test_a_table_that_says_what_it_is(read_text, header, template, start, width):
    for rows in (range(14), range(13, -1, -1)):
        recording = read_text(table(header, template, rows))
        assert bins_of(recording).counts.tolist() == COUNTS.tolist() and not recording.warnings
        assert bins_of(recording).spans[0, 0] == start and bins_of(recording).live_times == pytest.approx(width)


@pytest.mark.parametrize(
    "text",
    [
        "month,cases\n2031-01,5\n2031-02,6\n2031-03,7\n",
        "month,cases\nJan 2031,5\nFeb 2031,6\nMar 2031,7\n",
        "year,month,cases\n2031,1,5\n2031,2,6\n2031,3,7\n",
        "date,cases\n2031-01-31,5\n2031-02-28,6\n2031-03-31,7\n",
    ],
)
def test_months_have_their_own_lengths(read_text, text):
    assert (bins_of(read_text(text)).live_times / DAY).tolist() == [31, 28, 31]


def test_several_series(read_text):
    wide = read_text(table("date,cases,deaths", "{d},{c},{k}"))
    long = read_text(table("date,region,cases", "{d},north,{c}\n{d},south,{k}"))
    assert (list(wide), list(long)) == (["cases", "deaths"], ["north", "south"])
    assert wide["deaths"].bins.counts.tolist() == long["south"].bins.counts.tolist() != COUNTS.tolist()
    pooled = read_text(table("date,region,cases", "{d},north,{c}\n{d},south,{c}"), unit_column="none")
    assert bins_of(pooled).counts.tolist() == (2 * COUNTS).tolist()
    assert list(read_text(table("date,north,south", "{d},{c},{k}"), counts="all")) == ["north", "south"]


def test_trials_of_counts(read_text):
    for text in (table("time,trial 1,trial 2", "{n},{c},{k}"), table("trial,time,count", "1,{n},{c}\n2,{n},{k}")):
        train = read_text(text)["events"]
        assert train.trials == 2 and train.bins.by_trial[0].tolist() == COUNTS.tolist()


def test_an_axis_beside_unnamed_values_stops(read_text):
    for text in (table("date,value", "{d},{c}"), table("day,north", "{n},{c}"), table("time,volts", "{n},0.{c}")):
        with pytest.raises(ValueError, match="evenly spaced"):
            read_text(text)
    with pytest.raises(ValueError, match="no column their times"):
        read_text(table("row,count", "{n},{c}"))


def test_events_with_a_column_that_sounds_like_counts_stay_events(read_text):
    assert len(read_text("date,deaths\n1851-03-15,12\n1851-08-20,30\n1852-01-02,11\n")["events"]) == 3
    assert read_text("date,count\n2031-03-01,1\n2031-03-01,1\n2031-03-04,1\n")["events"].bins is None
    with pytest.warns(UserWarning, match="each row is read as one event"):
        assert read_text("time,count\n0.13,5\n0.72,9\n2.31,4\n2.38,4\n")["events"].bins is None


def test_missing_rows_and_cells(read_text, seen):
    recording = read_text(table("date,cases", "{d},{c}", [0, 1, 2, 5, 6]).replace(f"-02,{COUNTS[1]}", "-02,"))
    assert (seen(recording).intervals / DAY).tolist() == [[0, 1], [2, 3], [5, 7]]
    with pytest.warns(UserWarning, match="they count as 0"):
        tally = read_text("date,count\n2031-03-01,1\n2031-03-02,2\n2031-03-05,1\n2031-03-07,1\n")
    assert bins_of(tally).counts.tolist() == [1, 2, 0, 0, 1, 0, 1]


def test_bins_that_widen(read_text):
    with pytest.warns(UserWarning, match="reach the next"):
        recording = read_text("day,cases\n0,50\n1,52\n2,48\n3,350\n10,360\n17,340\n")
    assert bins_of(recording).live_times.tolist() == [1, 1, 1, 7, 7, 7]


def test_exposure(read_text):
    assert set(bins_of(read_text(table("time,counts,exposure", "{n}0,{c},7.5"))).exposure) == {7.5}
    assert set(bins_of(read_text(table("time,counts,fracexp", "{n}0,{c},0.5"))).exposure) == {5}
    named = read_text(table("date,seen,open (h)", "{d},{c},8"), counts="seen", exposure="open")
    assert set(bins_of(named).exposure) == {8 * 3600}


def test_running_totals(read_text):
    assert "--cumulative" in read_text(table("date,cases", "{d},{s}"))["events"].warnings[0]
    daily = bins_of(read_text(table("date,cases", "{d},{s}"), cumulative=True))
    assert daily.counts.tolist() == COUNTS[1:].tolist() and daily.spans[0].tolist() == [DAY, 2 * DAY]
    counter = bins_of(read_text("time,total\n0,5\n1.5,9\n2,\n4.2,20\n", cumulative=True))
    assert (counter.spans.tolist(), counter.counts.tolist()) == ([[0, 1.5], [1.5, 4.2]], [4, 11])
    with pytest.raises(ValueError, match=r"the total falls.*leave out --cumulative"):
        read_text(table("date,cases", "{d},{c}"), cumulative=True)


@pytest.mark.parametrize(("cell", "fault"), [("-3\n2031-03-16,-1", "neg"), ("2.5", "whole"), ("<5", "not a number")])
def test_a_bad_count_names_its_line(read_text, cell, fault):
    with pytest.raises(ValueError, match=f'line 16, column "cases".*{fault}'):
        read_text(table("date,cases", "{d},{c}") + f"2031-03-15,{cell}\n")


def test_whole_times_under_a_name_that_could_be_counts(read_text):
    assert read_text("spikes,amp\n150,0.5\n420,0.7\n433,0.2\n")["events"].times.tolist() == [150, 420, 433]


def test_a_short_table(read_text):
    assert bins_of(read_text(table("date,admissions", "{d},{c}", range(3)))).counts.tolist() == COUNTS[:3].tolist()
    with pytest.warns(UserWarning, match="--counts north"):
        read_text(table("date,north", "{d},{c}", range(6)))


@pytest.mark.parametrize("header", ["unit,time,amplitude", "trial,time,n_spikes"])
def test_events_that_fill_a_grid_only_together_stay_events(read_text, header):
    rows = "".join(f"{time * time % 47 % 20},{time},{time * time % 47 % 20 + 3}\n" for time in range(200))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*trial numbers")
        assert all(train.bins is None for train in read_text(f"{header}\n{rows}").values())

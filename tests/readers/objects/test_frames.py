"""pandas, polars and Arrow give the same."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import bftsym
from bftsym.readers.counts import counts_train
from bftsym.readers.objects.trains import as_train, as_units

TIMES = np.array([0.5, 1.25, 3.5, 4.0, 7.75])
NOON = pd.Timestamp("2024-06-01 12:00") + pd.to_timedelta(TIMES, unit="h")
COUNTS = np.random.default_rng(0).poisson(9, 12)


def arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


@pytest.fixture(params=["pandas", "pandas on arrow", "polars", "lazy", "arrow"])
def convert(request):
    return {
        "pandas": lambda frame: frame,
        "pandas on arrow": lambda frame: arrow(frame).to_pandas(types_mapper=pd.ArrowDtype),
        "polars": pl.from_pandas,
        "lazy": lambda frame: pl.from_pandas(frame).lazy(),
        "arrow": arrow,
    }[request.param]


def units_of(units):
    return {str(unit): as_train(train).times.tolist() for unit, train in as_units(units).items()}


def test_a_column_of_units(convert):
    frame = pd.DataFrame({"unit": [*"abaab"], "time": TIMES, "size": [1, None, 3, 4, 5]})
    for table in (frame, frame.astype({"unit": "category"})):
        assert units_of(convert(table)) == {"a": [0.5, 3.5, 4], "b": [1.25, 7.75]}


def test_each_events_start_and_end_are_no_window(convert):
    train = as_train(convert(pd.DataFrame({"time": TIMES, "start": TIMES - 0.1, "end": TIMES + 0.1})))
    assert (train.times.tolist(), train.intervals, train.window) == (TIMES.tolist(), None, (None, None))


def test_options_are_read_in_the_zone_of_the_times(convert, seen):
    frame = convert(pd.DataFrame({"time": NOON.tz_localize("Europe/Berlin")}))
    for source in (frame, *(() if isinstance(frame, pl.LazyFrame) else [frame["time"]])):
        assert seen(source, "2024-06-01T13:00").t_start == 1800


def test_a_zone_from_pytz(seen):
    zone = pytest.importorskip("pytz").timezone("Europe/Berlin")
    for stamps in (NOON.tz_localize(zone), [zone.localize(stamp) for stamp in NOON.to_pydatetime()]):
        assert seen(stamps, "2024-06-01T13:00").t_start == 1800


def test_counts_and_dates(convert):
    train = as_train(convert(pd.DataFrame({"date": pd.date_range("2031-03-01", periods=12).date, "cases": COUNTS})))
    assert train.bins.counts.tolist() == COUNTS.tolist() and set(train.bins.live_times) == {86400}


def test_a_table_of_units_shares_one_span(convert, seen):
    columns = {"spike_times": [TIMES, TIMES[:2]], "presence_ratio": pd.array([0.5, None], "Float64")}
    first, second = as_units(convert(pd.DataFrame(columns))).values()
    assert seen(first).t_stop == seen(second).t_stop > 7.75 and first.metrics == {"presence_ratio": 0.5}
    assert not np.isfinite(second.metrics.get("presence_ratio", np.nan))


def test_the_index_is_used():
    for index in (NOON, pd.Index(TIMES * 3600, name="time"), pd.to_timedelta(TIMES, unit="h"), TIMES * 3600 + 0.5):
        times = as_train(pd.Series([3.1, 2.2, 4.5, 2.8, 3.0], index)).times
        assert np.diff(times).tolist() == (np.diff(TIMES) * 3600).tolist()
    frame = pd.DataFrame({"unit": [*"abaab"], "time": TIMES, "size": 1.5})
    for table in (frame.set_index("unit"), frame.set_index(["unit", "time"]), frame.set_index("unit")["time"]):
        assert units_of(table) == units_of(frame)
    assert units_of(pd.Series({"a": TIMES, "b": TIMES[:2]}).rename_axis("unit"))["b"] == [0.5, 1.25]
    assert len(as_train(pd.DataFrame({"x": TIMES}, pd.Index([9, 4, 6, 1, 0], name="id")))) == 5
    assert as_train(pd.Series(TIMES, [9, 4, 6, 1, 0])).times.tolist() == TIMES.tolist()


@pytest.mark.parametrize(
    ("index", "first", "last"),
    [
        (pd.date_range("2031-03-01", periods=12), 24, 24),
        (pd.date_range("2024-03-20", periods=12, tz="Europe/Berlin"), 24, 23),
        (pd.date_range("2031-03-01", periods=12, freq="MS"), 31 * 24, 29 * 24),
        (pd.period_range("2031-03", periods=12, freq="M"), 31 * 24, 29 * 24),
        (pd.timedelta_range(0, periods=12, freq="h"), 1, 1),
        (pd.interval_range(0, periods=12, freq=3600), 1, 1),
    ],
)
def test_a_series_of_counts(index, first, last):
    for train in (as_train(pd.Series(COUNTS, index)), counts_train(pd.Series(COUNTS, index, name="seen"))):
        assert train.bins.counts.tolist() == COUNTS.tolist()
        assert (train.bins.live_times[[0, -1]] / 3600).tolist() == [first, last]


def test_a_series_of_rates_is_refused():
    with pytest.raises(ValueError, match=r"row 1.*not a whole number"):
        as_train(pd.Series(COUNTS + 0.5, pd.date_range("2031-03-01", periods=12)))


def test_advice_works_through_read(convert):
    frame = convert(pd.DataFrame({"a": TIMES, "b": TIMES + 1}))
    with pytest.raises(ValueError, match=r"--column.*bftsym.read\(table"):
        as_train(frame)
    assert bftsym.read(frame, column="b")["events"].times[0] == 1.5

"""`estimate` on Python objects, with the real libraries. Each must give what plain floats give."""

import pickle
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import bftsym
from bftsym.readers.objects.trains import as_train

TIMES = np.sort(np.random.default_rng(1).integers(1, 20 * 1024, 300)) / 1024  # exact in float32
MICROS = np.round(TIMES * 1e6).astype(np.int64)
AT = np.array([15.0, 1.0, 7.5])
FIXED = {"sigma": 0.1, "at": AT}
WINDOW = {"t_start": 0, "t_stop": 20}


@pytest.fixture(scope="module")
def plain():
    return bftsym.estimate(TIMES, **FIXED, **WINDOW)


def assert_same(fit, plain, per_second=1.0):
    assert fit.count == plain.count
    np.testing.assert_allclose(fit.rate * per_second, plain.rate, rtol=1e-5)
    np.testing.assert_allclose(fit.variance, plain.variance, rtol=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        list,
        tuple,
        iter,
        pd.Series,
        pd.Index,
        lambda t: t[::-1],
        lambda t: t[:, None],
        lambda t: t.astype(np.float32),
        lambda t: t.astype(">f8"),
        lambda t: t.astype(str),
        lambda t: pd.Series(t, dtype="Float64"),
        lambda t: pd.DataFrame({"size": t[::-1], "time": t}),
        lambda t: np.ma.masked_invalid(np.r_[t, np.nan]),
        lambda t: pd.to_timedelta(t, unit="s"),
        lambda t: [timedelta(seconds=s) for s in t],
    ],
)
def test_sequences(plain, make):
    assert_same(bftsym.estimate(make(TIMES), **FIXED, **WINDOW), plain)


NOON = np.datetime64("2024-03-10T12:00:00")
STAMPS = NOON + MICROS.astype("m8[us]")


@pytest.mark.parametrize(
    "make",
    [
        np.asarray,
        np.ndarray.tolist,
        pd.Series,
        pd.DatetimeIndex,
        np.datetime_as_string,
        lambda s: s.astype("M8[ns]"),
        lambda s: pd.DataFrame({"size": np.arange(len(s)) / 7}, index=pd.DatetimeIndex(s)),
        lambda s: pd.DatetimeIndex(s).tz_localize("America/New_York"),
        lambda s: pd.DataFrame({"time": pd.DatetimeIndex(s).tz_localize("Asia/Tokyo")}),
    ],
)
def test_timestamps_become_seconds_from_the_first_event(plain, make):
    at = NOON + (AT * 1e3).astype("m8[ms]")
    fit = bftsym.estimate(make(STAMPS), 0.1, datetime(2024, 3, 10, 12), "2024-03-10 12:00:20", at)
    assert_same(fit, plain)
    np.testing.assert_allclose(fit.t, AT - TIMES[0], atol=1e-6)
    assert fit.time_unit == "s"
    assert pd.DatetimeIndex(fit.to_dataframe().timestamp).tz_localize(None).tolist() == pd.to_datetime(at).tolist()


def test_a_change_of_daylight_saving_time_adds_no_hour():
    stamps = pd.DatetimeIndex(["2024-03-10 01:59:59", "2024-03-10 03:00:01"]).tz_localize("America/New_York")
    assert as_train(stamps).times.tolist() == as_train(list(stamps)).times.tolist() == [0, 2]


@pytest.mark.parametrize("base", [1_700_000_000_000_000_001, -1_700_000_000_000_000_001])
def test_integer_nanoseconds_lose_nothing(plain, base):
    ticks = np.round(TIMES * 1024).astype(np.int64)  # a float near the base is 256 of these apart from the next
    at = [base + round(t * 1024) for t in AT]
    fit = bftsym.estimate(base + ticks, 0.1 / 32, base, base + 20 * 1024, at)
    assert_same(fit, plain, 1024)
    assert (fit.t.tolist(), fit.t_start, fit.events.tolist()) == (at, base, (base + ticks).tolist())


def test_seconds_near_a_billion(plain):
    assert_same(bftsym.estimate(1e9 + TIMES, 0.1, 1e9, 1e9 + 20, 1e9 + AT), plain)


def test_floats_pass_without_a_copy():
    times = np.linspace(0, 1, 1_000_000)
    tracemalloc.start()
    trains = [as_train(times), as_train(pd.Series(times, copy=False))]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(np.shares_memory(train.times, times) for train in trains) and peak < times.nbytes / 100


def test_neo(plain):
    import neo
    import quantities as pq

    train = neo.SpikeTrain(TIMES * 1000, units="ms", t_stop=20 * pq.s)
    fit = bftsym.estimate(train, sigma=0.1 / 1000**0.5, at=AT * pq.s)
    assert_same(fit, plain, 1000)
    assert (fit.time_unit, fit.t_start, fit.t_stop) == ("ms", 0, 20_000)
    epochs = neo.Epoch([0, 10] * pq.s, [4, 5] * pq.s)
    for intervals in (epochs, [[0 * pq.s, 4000 * pq.ms], [10_000, 15 * pq.s]]):
        fit = bftsym.estimate(train, sigma=0.003, t_stop=18 * pq.s, intervals=intervals, resolution=0.002 * pq.s)
        assert (fit.intervals.tolist(), fit.t_stop, fit.resolution) == ([[0, 4000], [10_000, 15_000]], 18_000, 2)
    segment = neo.Segment()
    segment.spiketrains.append(train)
    assert bftsym.estimate_many(segment, sigma=0.003, points=2)[0].t_stop == 20_000
    with pytest.raises(ValueError, match="cannot be in mV"):
        bftsym.estimate(TIMES * pq.mV)
    with pytest.raises(ValueError, match="drop the units"):
        bftsym.estimate([1 * pq.s, 5 * pq.ms])


def test_pynapple(plain, tmp_path, nap):
    whole, parts = nap.IntervalSet(0, 20), nap.IntervalSet([0, 10], [4, 20])
    assert_same(bftsym.estimate(nap.Ts(TIMES, time_support=whole), **FIXED), plain)
    assert_same(
        bftsym.estimate(nap.Ts(TIMES), sigma=0.1, at=nap.Ts(np.sort(AT)), **WINDOW),
        bftsym.estimate(TIMES, 0.1, 0, 20, np.sort(AT)),
    )
    gapped = bftsym.estimate(TIMES, **FIXED, intervals=[[0, 4], [10, 20]])
    assert_same(bftsym.estimate(TIMES, **FIXED, intervals=parts), gapped)
    assert_same(bftsym.estimate(nap.Ts(TIMES).restrict(parts), **FIXED), gapped)
    metrics = {"presence_ratio": [0.2, 1.0], "isi_violations": [0.0, 0.1]}
    group = nap.TsGroup({3: nap.Ts(TIMES[:50]), 7: nap.Ts(TIMES)}, parts, metadata=metrics)
    fits = bftsym.estimate_many(group, quality=True, **FIXED)
    assert list(fits) == [7] and "0.2 (from the file)" in fits.excluded[3]
    assert_same(fits[7], gapped)
    group.save(str(tmp_path / "group.npz"))
    assert_same(bftsym.estimate(bftsym.read(tmp_path / "group.npz", unit=7), **FIXED), gapped)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([], {}, "no events"),
        ([1.0, np.nan], {}, "NaN"),
        ([1.0, None], {}, "NaN"),
        (pd.Series([1.0, None], dtype="Float64"), {}, "NaN"),
        (pd.DatetimeIndex(["2024-01-01", None]), {}, "NaT"),
        ([pd.Timestamp("2024-01-01"), pd.NaT], {}, "NaT"),
        (["1.5", "soon"], {}, "value 2 is not a number"),
        ([True, False], {}, "binned"),
        ([1j, 2j], {}, "real numbers"),
        ([[1.0, 2.0], [3.0]], {}, "estimate_many"),
        (np.ones((2, 3)), {}, "estimate_many"),
        ({"a": TIMES, "b": TIMES}, {}, "estimate_many"),
        ("spikes.csv", {}, "bftsym.read"),
        (None, {}, "None"),
        (TIMES, {"t_start": 5, "t_stop": 1}, "end after it starts"),
        (TIMES, {"t_start": np.nan}, "finite"),
        (TIMES, {"t_start": NOON}, "is a timestamp"),
        (TIMES, {"t_start": timedelta(seconds=1)}, "unit is not known"),
        (TIMES, {"sigma": 0}, "sigma must be"),
        (TIMES, {"intervals": [[3, 1]]}, "does not end after"),
        (TIMES, {"intervals": [1, 2, 3]}, "start, stop"),
        (TIMES, {"points": 10**9}, "output times"),
    ],
)
def test_bad_input(times, options, message):
    with pytest.raises(ValueError, match=message):
        bftsym.estimate(times, **options)


def test_each_warning_is_issued_at_the_call():
    with pytest.warns(bftsym.AccuracyWarning) as caught:
        fit = bftsym.estimate(TIMES, sigma=5, method="local", points=5)
    assert tuple(str(warning.message) for warning in caught) == fit.warnings
    assert caught[0].filename == __file__


def test_a_fit_shows_itself(plain):
    frame = plain.to_dataframe(0.5)
    assert frame.t.tolist() == AT.tolist() and frame.high.tolist() == plain.interval(0.5)[1].tolist()
    assert repr(plain).startswith("<Fit: 300 events from 0 to 20, sigma 0.1 (given), method loops")
    assert "rate      15 per unit of time on average" in plain.summary()
    assert pickle.loads(pickle.dumps(plain)).interval()[0].tolist() == plain.interval()[0].tolist()

"""astropy, pynapple, neo and SpikeInterface."""

import sys
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

import bftsym
from bftsym.readers.counts import counts_train
from bftsym.readers.objects.trains import as_train, as_units

TIMES, MASK = np.array([0.5, 1.25, 99.0, 4.0]), [False, False, True, False]
DELTAS = TimeDelta(TIMES * u.s)
DELTAS[2] = np.ma.masked
START = Time("2020-01-01T00:00:00")


@pytest.mark.parametrize(
    "events",
    [
        Masked(TIMES, MASK),
        Masked(TIMES * u.s, MASK),
        Masked(TIMES / 1000 * u.ks, MASK),
        MaskedColumn(TIMES, mask=MASK),
        QTable({"time": Masked(TIMES * u.s, MASK), "energy": TIMES * u.keV}),
        QTable({"time": Masked(TIMES * u.s, MASK)})["time"],
        Table({"time": MaskedColumn(TIMES / 1e6, mask=MASK, unit="Ms")}),
        DELTAS,
    ],
)
def test_masked_times_are_left_out(events):
    train = as_train(events)
    assert train.times == pytest.approx([0.5, 1.25, 4]) and "masked time" in train.notes[-1]


def test_time(seen):
    for events in (START + TIMES * u.s, (START + TIMES * u.s).tai, QTable({"time": START + TIMES * u.s})):
        settled = seen(events, START, START + 10 * u.s)
        assert [settled.t_start, *settled.times] == pytest.approx([-0.5, 0, 0.75, 3.5])


def test_pynapples_count(tmp_path, nap):
    times = np.sort(np.random.default_rng(0).uniform(0, 30, 300))
    spikes = nap.Ts(times).restrict(nap.IntervalSet([0, 20], [10.75, 30]))
    spikes.count(1.0).save(str(tmp_path / "a.npz"))
    for train in (
        as_train(spikes.count(1.0)),
        counts_train(spikes.count(1.0)),
        bftsym.read(tmp_path / "a.npz")["events"],
    ):
        assert (train.bins.counts.sum(), train.bins.live_times.sum()) == (len(spikes), 20.75)
    assert as_train(spikes.count()).bins.spans.tolist() == [[0, 10.75], [20, 30]]
    group = nap.TsGroup({3: nap.Ts(times), 8: nap.Ts(times[::2])}, nap.IntervalSet(0, 30))
    assert {unit: own.bins.counts.sum() for unit, own in as_units(group.count(0.5)).items()} == {"3": 300, "8": 150}
    assert as_train(nap.Tsd(times, np.ones(300))).bins is None


@pytest.mark.parametrize(("stop", "live"), [(1.4, 20), (0.7, 14), (2.6, 52)])
def test_pynapple_counts_within_epochs(stop, live, nap):
    events, starts = nap.Ts(np.arange(0.005, 100, 0.01), time_support=nap.IntervalSet(0, 100)), np.arange(0.0, 100, 5)
    bins = counts_train(events.count(1.0, nap.IntervalSet(starts, starts + stop))).bins
    assert bins.live_times.sum() == pytest.approx(live) and bins.counts / bins.live_times == pytest.approx(100)
    for first in (0, 0.4):
        restricted = events.count(1.0).restrict(nap.IntervalSet(starts + first, starts + 2.6))
        assert set(counts_train(restricted).bins.live_times) == {1}
    with pytest.raises(ValueError, match="how wide its bin is"):
        as_train(events.count(1.0).restrict(nap.IntervalSet(starts + 0.4, starts + 0.7)))


def test_binned_time_series_with_gaps():
    from astropy.timeseries import BinnedTimeSeries

    starts, counts = START + np.arange(12) * 10 * u.s, np.arange(12) % 5 + 2
    series = BinnedTimeSeries(time_bin_start=starts, time_bin_size=np.full(12, 2) * u.s, data={"counts": counts})
    assert as_train(series).bins.live_times == pytest.approx(2)
    series["counts"] = counts * u.ct / u.s
    with pytest.raises(ValueError, match="no column is named as counts"):
        as_train(series)


def test_pandas_labels_a_week_by_its_last_day():
    daily = pd.Series(np.arange(84) % 5, pd.date_range("2031-03-03", periods=84), name="cases")
    begun = daily.resample("W-MON", label="left", closed="left").sum().rename_axis("start")
    for weekly in (daily.resample("W").sum(), daily.to_frame().resample("W").sum(), begun):
        train = as_train(weekly)
        assert train.clock.iso(train.bins.spans[0]) == [f"2031-03-{day}T00:00:00.000000" for day in ("03", "10")]


def test_a_signal_of_rates():
    import neo
    import quantities as pq

    for units, values in (("Hz", [30, 50]), ("1/ms", [0.03, 0.05]), ("dimensionless", [3, 5])):
        signal = neo.AnalogSignal(values, units=units, sampling_period=100 * pq.ms)
        assert counts_train(signal).bins.counts.tolist() == [3, 5]
    with pytest.raises(ValueError, match="in mV holds no counts"):
        counts_train(neo.AnalogSignal([3, 5], units="mV", sampling_period=100 * pq.ms))


def test_a_sorting_of_spikeinterface(monkeypatch):
    class BaseSorting(SimpleNamespace):
        """The library needs a later zarr than hdmf-zarr allows, so this stands in for it."""

    monkeypatch.setitem(sys.modules, "spikeinterface.core", SimpleNamespace(BaseSorting=BaseSorting))
    sorting = BaseSorting(
        unit_ids=np.array([3, 8]),
        get_num_segments=lambda: 1,
        get_unit_spike_train=lambda unit, segment_index, return_times: TIMES[:2] * unit * (1 if return_times else 3e4),
        has_recording=lambda: True,
        get_start_time=lambda segment_index: 0.0,
        get_end_time=lambda segment_index: 20.0,
        get_property_keys=list,
    )
    found = {unit: (train.times.tolist(), train.window) for unit, train in as_units(sorting).items()}
    assert found == {3: ([1.5, 3.75], (0, 20)), 8: ([4, 10], (0, 20))}

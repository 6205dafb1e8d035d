"""astropy and pynapple."""

import astropy.units as u
import numpy as np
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


def test_pynapples_count(tmp_path):
    import pynapple as nap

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

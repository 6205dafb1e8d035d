"""The files are written by pynwb, the format's reference implementation."""

import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

import bftsym

SPIKES = {6: np.linspace(0.5, 19.5, 20), 191: np.array([]), 4: np.array([2.0, 6.5, 7.0, 12.0])}


@pytest.fixture
def nwb(tmp_path):
    import pynwb

    def write(epochs=(), invalid=(), observed=None, **columns):
        file = pynwb.NWBFile("a session", "id", datetime(2024, 1, 1, tzinfo=UTC))
        for name in columns:
            file.add_unit_column(name, name)
        for row, (unit, times) in enumerate(SPIKES.items()):
            own = {} if observed is None else {"obs_intervals": np.array(observed[row], dtype=float)}
            file.add_unit(id=unit, spike_times=times, **own, **{name: values[row] for name, values in columns.items()})
        for start, stop in epochs:
            file.add_epoch(float(start), float(stop))
        for start, stop in invalid:
            file.add_invalid_time_interval(float(start), float(stop))
        with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
            io.write(file)
        return tmp_path / "a.nwb"

    return write


def observed(train, **options):
    fit = bftsym.estimate(train, sigma=0.1, points=3, **options)
    return fit.count, fit.intervals.tolist()


def test_ragged_units_share_the_span_of_the_file(nwb):
    recording = bftsym.read(nwb())
    assert {u: t.times.tolist() for u, t in recording.items()} == {str(u): t.tolist() for u, t in SPIKES.items()}
    assert observed(bftsym.read(nwb(), unit=4)) == (4, [[pytest.approx(-0.3), 20.5]])


def test_epochs(nwb):
    assert observed(bftsym.read(nwb([(0, 12), (10, 25)]), unit=6)) == (20, [[0, 25]])
    path = nwb([(10, 25), (0, 5)])
    assert observed(bftsym.read(path, unit=6)) == (15, [[0, 5], [10, 25]])
    assert observed(bftsym.read(path, unit=6), t_start=2, t_stop=30) == (13, [[2, 5], [10, 25]])
    assert observed(bftsym.read(path, unit=6, ignore_window=True))[0] == 20


def test_each_unit_has_its_own_intervals_less_the_invalid_times(nwb):
    recording = bftsym.read(nwb([(0, 25)], [(6, 8)], [[[0, 10], [15, 20]], [[0, 1]], [[1, 13]]]))
    assert observed(recording[6]) == (13, [[0, 6], [8, 10], [15, 20]])
    assert observed(recording[4]) == (2, [[1, 6], [8, 13]])
    assert observed(recording[6], intervals=[[5, 16]]) == (4, [[5, 6], [8, 10], [15, 16]])


def test_invalid_times_without_a_window(nwb):
    assert observed(bftsym.read(nwb(invalid=[(6, 8)]), unit=6)) == (18, [[pytest.approx(-0.3), 6], [8, 20.5]])


def test_metrics_and_labels(nwb):
    train = bftsym.read(nwb(isi_violations=[0.1, 0, 0.7], presence_ratio=[1.0, 0, 0.5], quality=["good", "x", "mua"]))[
        4
    ]
    assert (train.metrics, train.label) == ({"isi_violations": 0.7, "presence_ratio": 0.5}, "mua")


def test_refusals(nwb, monkeypatch):
    path = nwb()
    with h5py.File(path, "r+") as file:
        file["units/spike_times_index"][1] = 3
    with pytest.raises(ValueError, match="does not fit"):
        bftsym.read(path)
    with h5py.File(path, "r+") as file:
        del file["units"]
    with pytest.raises(ValueError, match="no units table"):
        bftsym.read(path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="pip install h5py"):
        bftsym.read(path)

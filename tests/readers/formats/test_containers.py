"""Parquet, plain HDF5 and ALF folders."""

import h5py
import numpy as np
import pandas as pd
import pytest

import bftsym
from bftsym.readers import limits

A, B = [0.5, 1.5, 4.0], [0.7, 2.5]


def units_of(recording):
    return {unit: train.times.tolist() for unit, train in recording.items()}


@pytest.fixture
def read_hdf5(tmp_path):
    def read(datasets, attributes=(), **options):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file.update(datasets)
            for node, name, value in attributes:
                file[node].attrs[name] = value
        return bftsym.read(tmp_path / "a.h5", **options)

    return read


def test_parquet(tmp_path, seen):
    stamps = pd.Timestamp("2024-06-01 12:00", tz="Europe/Berlin") + pd.to_timedelta(A + B, unit="s")
    frame = pd.DataFrame({"unit": pd.Categorical([*"aaabb"]), "size": [1, None, 3, 4, 5]}, index=stamps)
    frame.to_parquet(tmp_path / "a.parquet")
    assert units_of(bftsym.read(tmp_path / "a.parquet", where="size < 5")) == {"a": [0, 3.5], "b": [0.2]}
    assert seen(bftsym.read(tmp_path / "a.parquet", "a"), "2024-06-01T12:00").t_start == -0.5


def test_hdf5(read_hdf5):
    datasets = {
        "events/time": A,
        "events/unit": np.array([b"a", b"b", b"a"]),
        "laser/start": 1.0,
        "raw": np.ones((9, 9)),
    }
    recording = read_hdf5(datasets, [("events/time", "units", "ms"), ("events", "t_stop", 9.0)])
    assert units_of(recording) == {"a": [0.5, 4.0], "b": [1.5]}
    assert (recording["a"].clock.unit, recording["a"].window) == ("ms", (None, 9))
    assert units_of(read_hdf5({"a/x": A, "b/x": B}, column="/b/x")) == {"events": B}
    assert units_of(read_hdf5({"events": np.array([(1.5, 7), (2.5, 7)], [("t", "f8"), ("cell", "i4")])})) == {
        "7": [1.5, 2.5]
    }


@pytest.mark.parametrize("form", ["spike_times/{}", "units/{}/times", "{}/spikes"])
def test_a_dataset_for_each_unit(read_hdf5, form):
    assert units_of(read_hdf5({form.format(10): A, form.format(2): B})) == {"2": B, "10": A}


def test_a_link_to_another_file_is_not_followed(read_hdf5, tmp_path):
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["time"] = B
    assert units_of(read_hdf5({"x": A, "time": h5py.ExternalLink(str(tmp_path / "b.h5"), "time")})) == {"events": A}


@pytest.fixture
def session(tmp_path):
    folder = tmp_path / "alf" / "probe00" / "pykilosort"
    folder.mkdir(parents=True)
    np.save(folder / "spikes.times.npy", sorted(A + B))
    np.save(folder / "spikes.clusters.0a1b-2c.npy", [1, 0, 1, 0, 1])
    np.save(folder / "spikes.amps.npy", [1, 1, 1, 1, 9])
    metrics = {"cluster_id": [0, 1], "label": [0.3, 1], "ks2_label": ["mua", "good"], "presence_ratio": [0.5, 1]}
    pd.DataFrame(metrics).to_parquet(folder / "clusters.metrics.pqt")
    pd.DataFrame({"stimOn_times": [1.0, 3.0]}).to_parquet(tmp_path / "alf" / "_ibl_trials.table.pqt")
    np.save(tmp_path / "alf" / "_ibl_trials.intervals.npy", [[0, 2], [2, 4]])
    return tmp_path, folder


def test_alf(session):
    for path in session:
        recording = bftsym.read(path)
        assert units_of(recording) == {"0": B, "1": A}
        assert (recording[1].label, recording[0].metrics, recording[0].clock.unit) == (
            "good",
            {"presence_ratio": 0.5},
            "s",
        )
        assert set(recording[0].trial_table) == {"stimOn_times", "intervals_0", "intervals_1"}
    assert units_of(bftsym.read(session[1], where="amps > 2")) == {"1": [4.0]}


def test_sizes_are_checked(session, read_hdf5, read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 2)
    for read in (
        lambda: bftsym.read(session[1]),
        lambda: bftsym.read(session[1] / "clusters.metrics.pqt"),
        lambda: read_hdf5({"time": A}),
        lambda: read_text('{"t": 1}\n' * 3),
    ):
        with pytest.raises(ValueError, match="the limit is 2"):
            read()

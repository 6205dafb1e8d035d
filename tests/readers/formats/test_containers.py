"""Parquet, plain HDF5 and ALF folders."""

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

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
    monkeypatch.setattr(limits, "MAX_ARRAY_VALUES", 2)
    for read in (
        lambda: bftsym.read(session[1]),
        lambda: bftsym.read(session[1] / "clusters.metrics.pqt"),
        lambda: read_hdf5({"time": A}),
        lambda: read_text('{"t": 1}\n' * 3),
    ):
        with pytest.raises(ValueError, match="the limit is 2"):
            read()


@pytest.fixture
def read_parquet(tmp_path):
    def read(table, spark=False, **options):
        parquet.write_table(pa.table(table), tmp_path / "a.parquet", use_deprecated_int96_timestamps=spark)
        return bftsym.read(tmp_path / "a.parquet", **options)

    return read


@pytest.mark.parametrize(
    ("name", "options"), [("spike_times", {"time_unit": "ms"}), ("times", {"sample_rate": 1000}), ("times_ms", {})]
)
@pytest.mark.parametrize("end", [5, 5000])
def test_a_table_of_units_takes_the_unit_of_time(read_parquet, name, options, end):
    table = {"unit_id": [1, 2], name: [[1000 * t for t in own] for own in (A, B)], "obs_intervals": [[[0, end]]] * 2}
    recording = read_parquet(table, **options)
    assert units_of(recording) == {"1": A, "2": B} and recording[1].intervals.tolist() == [[0, 5]]
    assert list(read_parquet(table, where="unit_id > 1", **options)) == ["2"]


def test_ids_that_repeat_are_different_units(read_parquet):
    table = {"unit_id": [0, 0], "spike_times": [A, B]}
    assert units_of(read_parquet(table)) == {"0 (row 0)": A, "0 (row 1)": B}
    assert units_of(read_parquet(table | {"probe": ["a", "b"]})) == {"a/0": A, "b/0": B}
    assert units_of(read_parquet({"probe": list("aaabb"), "unit": [0] * 5, "time": A + B})) == {"a/0": A, "b/0": B}


@pytest.mark.parametrize(("name", "index"), [("count", "year"), ("spikes", "time")])
def test_an_index_that_pandas_stored_as_metadata(read_parquet, name, index):
    frame = pd.DataFrame({name: [n * n % 7 for n in range(12)]}, pd.RangeIndex(1980, 2004, 2, name=index))
    bins = read_parquet(frame)["events"].bins
    assert bins.counts.tolist() == frame[name].tolist() and bins.spans[0].tolist() == [1980, 1982]
    with pytest.raises(ValueError, match="no column their times"):
        read_parquet({"count": frame[name].tolist()})


def test_structs_and_old_dates(read_parquet):
    stamps = np.array(["1500-01-01T12", "1700-05-01T03", "1999-01-01T05"], "M8[us]")
    events = pa.StructArray.from_arrays([pa.array(stamps), pa.array(list("abb"))], ["time", "kind"])
    train = read_parquet({"event": events, "size": A}, spark=True)["events"]
    assert (train.clock.timestamps(train.times) == stamps).all()
    assert len(read_parquet({"event": events, "size": A}, column="event.time", where="kind == b")["events"]) == 2


def test_a_partitioned_folder(tmp_path):
    parquet.write_to_dataset(pa.table({"time": A + B, "unit": [1, 1, 1, 2, 2]}), tmp_path, ["unit"])
    (tmp_path / "_SUCCESS").touch()
    assert units_of(bftsym.read(tmp_path)) == {"1": A, "2": B}
    parquet.write_table(pa.table({"other": A}), tmp_path / "b.parquet")
    with pytest.raises(ValueError, match="not one table"):
        bftsym.read(tmp_path)


@pytest.mark.parametrize("marks", [{"_FillValue": 65535}, {"missing_value": [9, 65535]}, {"valid_range": [0, 9000]}])
def test_fill_values_are_no_data(tmp_path, marks):
    def read(name, values, more=(), **others):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file.update(others)
            file.create_dataset(name, data=np.array(values, "u2")).attrs.update(marks | dict(more))
        return bftsym.read(tmp_path / "a.h5")["events"]

    assert read("time", [1, 65535, 4], {"scale_factor": 0.5, "add_offset": 10}).times.tolist() == [10.5, 12]
    counts = [3, 65535, *[2, 1] * 5]
    assert np.nansum(read("counts", counts, time=np.arange(12.0)).bins.counts) == 18
    assert np.nansum(read("counts", [counts, counts], time=np.arange(12.0)).bins.counts) == 36


def test_a_window_in_its_own_unit(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("time", data=[500, 1500]).attrs["units"] = "ms since the cue"
        file.create_dataset("t_stop", data=2).attrs["units"] = np.bytes_("s")
    assert bftsym.read(tmp_path / "a.h5")["events"].window == (None, 2000)
    assert bftsym.read(tmp_path / "a.h5", time_unit="ms")["events"].window == (None, 2)

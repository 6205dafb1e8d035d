"""The files are written by pynwb, the format's reference implementation."""

import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

import bftsym
from bftsym.readers.alignment import alignment_times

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


def new_file():
    import pynwb

    return pynwb.NWBFile("a session", "id", datetime(2024, 1, 1, tzinfo=UTC))


@pytest.fixture(params=["hdf5", "zarr"])
def save(request, tmp_path):
    import pynwb

    def write(file):
        writer = pynwb.NWBHDF5IO if request.param == "hdf5" else pytest.importorskip("hdmf_zarr").NWBZarrIO
        with writer(str(tmp_path / "b.nwb"), "w") as io:
            io.write(file)
        return tmp_path / "b.nwb"

    return write


RANDOM = np.sort(np.random.default_rng(0).uniform(0, 100, 1000))


@pytest.mark.parametrize("kept", [2, 10])
def test_the_trials_table_and_spikes_kept_in_trials_only(save, seen, kept):
    file = new_file()
    file.add_trial_column("side", "side")
    for trial in range(10):
        file.add_trial(10.0 * trial, 10.0 * trial + 2, side="lr"[trial % 2], tags=["a", "b"])
    file.add_unit(spike_times=RANDOM[kept > RANDOM % 10])
    path = save(file)
    train = bftsym.read(path)[0]
    assert alignment_times(f"{path}:stop_time", train)[1] == alignment_times("stop_time", train)[1] == 12
    assert {"start_time", "side"} <= set(train.trial_table) and train.trial_table["side"][:2].tolist() == ["l", "r"]
    assert np.diff(seen(train).intervals).sum() == pytest.approx(10 * kept, abs=1)


@pytest.mark.parametrize("end", [100.0, 100_000.0])
def test_spikes_in_milliseconds(save, seen, end):
    file = new_file()
    file.add_epoch(0.0, end)
    file.add_unit(spike_times=RANDOM * 1000)
    path = save(file)
    settled = seen(bftsym.read(path, time_unit="ms"))
    assert (len(settled.times), settled.t_stop) == (1000, 100)
    if end == 100:
        with pytest.warns(UserWarning, match="--time-unit ms"):
            bftsym.read(path)


def test_labels_and_metrics_of_ragged_columns(save):
    file = new_file()
    for name in ("quality", "isi_viol"):
        file.add_unit_column(name, name, index=True)
    file.add_unit(spike_times=[1.0], quality=["good", "good"], isi_viol=[0.1, 0.1])
    file.add_unit(spike_times=[2.0], quality=["mua"], isi_viol=[0.7])
    path = save(file)
    assert [(train.label, train.metrics["isi_violations"]) for train in bftsym.read(path).values()] == [
        ("good", 0.1),
        ("mua", 0.7),
    ]


def test_kilosorts_labels_and_a_choice_of_units(nwb):
    path = nwb(ks2_label=["good", "mua", "mua"], label=[1.0, 0.3, 0.6])
    assert [train.label for train in bftsym.read(path).values()] == ["good", "mua", "mua"]
    assert list(bftsym.read(path, where="label > 0.5")) == ["6", "4"]


@pytest.mark.parametrize("link", ["peak_channel_id", "electrodes"])
def test_invalid_times_hold_for_the_probe_that_they_name(save, link):
    file = new_file()
    file.add_electrode_column("probe_id", "probe_id")
    if link == "peak_channel_id":
        file.add_unit_column(link, link)
    for row, name in enumerate(["probeA", "probeB"]):
        group = file.create_electrode_group(name, name, "brain", file.create_device(name))
        file.add_electrode(id=50 + row, group=group, location="brain", probe_id=700 + row)
        file.add_unit(spike_times=RANDOM, **{link: [row] if link == "electrodes" else 50 + row})
    file.add_invalid_time_interval(10.0, 20.0, tags=["EcephysProbe", "701", "probeB"])
    file.add_invalid_time_interval(30.0, 35.0, tags=["EcephysSession", "9", "all_probes"])
    assert [train.invalid.tolist() for train in bftsym.read(save(file)).values()] == [[[30, 35]], [[10, 20], [30, 35]]]


def test_a_clock_that_restarts(save, seen):
    file = new_file()
    file.add_unit(spike_times=np.r_[RANDOM[::2], RANDOM[1::2]])
    assert "runs backwards" in seen(bftsym.read(save(file))).warnings[0]


def write_tables(path, **tables):
    """As pynwb would, but sooner."""
    with h5py.File(path, "w") as file:
        for table, columns in tables.items():
            for name, values in columns.items():
                ragged = name in ("spike_times_index", "obs_intervals_index")
                node = file.create_dataset(f"{'intervals/' * (table != 'units')}{table}/{name}", data=values)
                node.attrs["neurodata_type"] = "VectorIndex" if ragged else "VectorData"
    return path


@pytest.mark.parametrize("factor", [1, 1000])
def test_a_unit_of_time_holds_for_trials_and_invalid_times(tmp_path, seen, factor):
    def intervals(starts, length, **more):
        return {"id": range(len(starts)), "start_time": factor * starts, "stop_time": factor * (starts + length)} | more

    starts = np.arange(0.0, 100, 10)
    times = RANDOM[RANDOM % 10 < 4]
    units = {"id": [0], "spike_times": 1000 * times, "spike_times_index": [len(times)]}
    trials, invalid = intervals(starts, 4, go=factor * (starts + 1)), intervals(np.array([0.01]), 0.04)
    path = write_tables(tmp_path / "a.nwb", units=units, trials=trials, invalid_times=invalid)
    train = bftsym.read(path, time_unit="ms")[0]
    assert np.diff(seen(train).intervals).sum() == pytest.approx(40 - 0.04)
    assert alignment_times("go", train) == pytest.approx(starts + 1)


def test_a_plain_column_whose_name_ends_in_index(tmp_path):
    units = {"id": [0, 1], "spike_times": [1.0, 2, 3], "spike_times_index": [2, 3], "channel_index": [3, 7]}
    path = write_tables(tmp_path / "a.nwb", units=units | {"quality": [b"good", b"mua"], "quality_index": [3, 7]})
    assert list(bftsym.read(path, where="channel_index == 3 and quality_index == 3")) == ["0"]
    assert bftsym.read(path)[1].label == "mua"

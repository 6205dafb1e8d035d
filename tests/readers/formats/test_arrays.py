"""numpy's and MATLAB's files."""

import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

import bftsym
from bftsym.readers import limits

A, B = np.array([0.5, 1.5, 4.0]), np.array([0.7, 2.5])


def units_of(recording):
    return {unit: train.times.tolist() for unit, train in recording.items()}


def cell(*members):
    cells = np.empty((1, len(members)), dtype=object)
    for index, member in enumerate(members):
        cells[0, index] = member
    return cells


def save_v73(path, variables):
    """As MATLAB does: a text header, arrays transposed, cells as references, and an empty array as its shape."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif np.asarray(value).dtype == object:
            store = group.file.require_group("#refs#")
            references = [[put(store, f"{name}{index}", member).ref] for index, member in enumerate(value.ravel())]
            node, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
        elif np.size(value) == 0:
            node, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T.astype(float)), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {"a.npz": lambda path, variables: np.savez_compressed(path, **variables), "a.mat": savemat, "b.mat": save_v73}


@pytest.fixture(params=SAVERS)
def read_saved(request, tmp_path):
    def read(variables, **options):
        SAVERS[request.param](tmp_path / request.param, variables)
        return bftsym.read(tmp_path / request.param, **options)

    return read


@pytest.fixture
def read_npy(tmp_path):
    def read(array, **options):
        np.save(tmp_path / "a.npy", array)
        return bftsym.read(tmp_path / "a.npy", **options)

    return read


def test_the_only_vector_or_the_one_named_for_time(read_saved):
    assert units_of(read_saved({"x": A, "gain": 3.0, "remark": "a remark"})) == {"events": A.tolist()}
    assert units_of(read_saved({"amplitudes": B, "spikeTimes": A, "waves": np.ones((3, 4))})) == {"events": A.tolist()}


def test_a_vector_with_another_name_is_named_in_a_note(read_saved):
    assert 'from "weights"' in read_saved({"weights": A}).notes[0]


def test_two_vectors_need_a_choice(read_saved):
    with pytest.raises(ValueError, match=r"--column.*--layout columns"):
        read_saved({"a": A, "b": B})
    assert units_of(read_saved({"a": A, "b": B}, column="b")) == {"events": B.tolist()}
    assert units_of(read_saved({"a": A, "b": B}, layout="columns")) == {"a": A.tolist(), "b": B.tolist()}
    assert units_of(read_saved({"unit1": A, "unit2": B})) == {"unit1": A.tolist(), "unit2": B.tolist()}


def test_labels_and_the_window(read_saved):
    recording = read_saved({"times": A * 1000, "clusters": [7, 3, 7], "t_start": 0, "t_stop": 5000}, time_unit="ms")
    assert units_of(recording) == {"3": [1.5], "7": [0.5, 4.0]}
    assert recording[3].window == (0, 5)
    observed = read_saved({"times": A, "intervals": np.array([[0, 2], [3, 5], [6, 7]])})["events"].intervals
    assert observed.tolist() == [[0, 2], [3, 5], [6, 7]]


def test_a_matrix(read_saved):
    variables = {"data": np.column_stack([[7, 3, 7], A])}
    with pytest.raises(ValueError, match="--column"):
        read_saved(variables)
    assert units_of(read_saved(variables, column=2, unit_column=1)) == {"3": [1.5], "7": [0.5, 4.0]}
    padded = {"data": np.array([A, [*B, np.nan]]), "other": np.ones((2, 2))}
    assert units_of(read_saved(padded, column="data", layout="rows")) == {"1": A.tolist(), "2": B.tolist()}


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_cells_and_structs(tmp_path, save):
    save(tmp_path / "a.mat", {"spikes": {"times": cell(A, np.empty((0, 0)), B[:, None]), "region": "CA1"}})
    assert units_of(bftsym.read(tmp_path / "a.mat")) == {"1": A.tolist(), "2": [], "3": B.tolist()}
    save(tmp_path / "a.mat", {"session": {"st": A, "clu": [1, 1, 2]}})
    assert units_of(bftsym.read(tmp_path / "a.mat")) == {"1": [0.5, 1.5], "2": [4.0]}


def test_a_struct_array(tmp_path):
    savemat(tmp_path / "a.mat", {"units": np.array([(A, 10.0), (B, 20.0)], dtype=[("times", "O"), ("depth", "O")])})
    assert units_of(bftsym.read(tmp_path / "a.mat")) == {"1": A.tolist(), "2": B.tolist()}


def test_npy(read_npy):
    assert units_of(read_npy(A[:, None])) == {"events": A.tolist()}
    assert read_npy(np.float32([0.1, 1e7 + 1]))["events"].times.tolist() == [float(np.float32(0.1)), 1e7 + 1]
    assert read_npy(np.array(["2024-01-02", "2024-01-01"], "M8[D]"))["events"].times.tolist() == [86400, 0]
    assert read_npy(np.uint64([2**63 + 1, 2**63 + 4]), time_unit="ns")["events"].times.tolist() == [0, 3e-9]
    records = np.array([("a", 0.5), ("b", 1.5)], dtype=[("unit", "S1"), ("time", float)])
    assert units_of(read_npy(records)) == {"a": [0.5], "b": [1.5]}


def test_a_large_npy_is_held_once(tmp_path):
    times = np.linspace(0, 1, 2_000_000)
    np.save(tmp_path / "a.npy", times)
    bftsym.read(tmp_path / "a.npy")
    tracemalloc.start()
    bftsym.read(tmp_path / "a.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * times.nbytes


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_pickles_are_never_loaded(tmp_path, read_npy):
    trap = np.array([Trap(tmp_path / "ran")])
    with pytest.raises(ValueError, match="pickled"):
        read_npy(trap)
    np.savez(tmp_path / "a.npz", times=A, extra=trap)
    assert units_of(bftsym.read(tmp_path / "a.npz")) == {"events": A.tolist()}
    np.savez(tmp_path / "a.npz", times=trap, depth=A)
    with pytest.raises(ValueError, match="pickled"):
        bftsym.read(tmp_path / "a.npz")
    assert not (tmp_path / "ran").exists()


def test_limits_and_damage(read_saved, tmp_path, monkeypatch):
    (path,) = read_saved({"times": np.linspace(0, 1, 500)}).sources
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(ValueError, match=path.name):
        bftsym.read(path)
    monkeypatch.setattr(limits, "MAX_ARRAY_VALUES", 2)
    with pytest.raises(ValueError, match="the limit is 2"):
        read_saved({"times": A})


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_a_start_and_a_stop_count_only_beside_their_events(tmp_path, save):
    for variables, window in [
        ({"spike_times": A, "laser": {"start": 1.0, "stop": 2.0}}, (None, None)),
        ({"spikes": {"times": A, "start": 0.0}, "laser": {"start": 1.0, "unit": [1, 2, 3]}, "t_stop": 9.0}, (0, 9)),
        ({"times": A, "start": A - 0.1, "stop": A + 0.1}, (None, None)),
    ]:
        save(tmp_path / "a.mat", variables)
        train = bftsym.read(tmp_path / "a.mat")["events"]
        assert (train.window, train.intervals) == (window, None)


def test_each_unit_of_a_struct_array_has_its_own_window(tmp_path):
    fields = [(name, "O") for name in ("times", "t_start", "t_stop")]
    savemat(tmp_path / "a.mat", {"units": np.array([(A, 0.0, 10.0), (B, 0.0, 3.0)], dtype=fields)})
    assert [train.window for train in bftsym.read(tmp_path / "a.mat").values()] == [(0, 10), (0, 3)]
    savemat(tmp_path / "a.mat", {"trials": np.array([(A, 0.0, 10.0), (B, 0.0, 10.0)], dtype=fields)})
    assert bftsym.read(tmp_path / "a.mat")["events"].trials == 2


def test_picking_a_column_changes_nothing_else(read_saved):
    variables = {"t": A, "start": [0, 3], "end": [2, 5], "clu": [1, 1, 2]}
    for options in ({}, {"column": "t"}):
        assert read_saved(variables, **options)[1].intervals.tolist() == [[0, 2], [3, 5]]


RASTER = (np.random.default_rng(0).random((4, 50)) < 0.2).astype(np.uint8)


@pytest.mark.parametrize("matrix", [RASTER, RASTER.T, RASTER * 3.0])
@pytest.mark.parametrize("axis", [{"t": np.arange(50) / 100}, {"edges": np.arange(51) / 100}])
def test_a_matrix_with_a_time_axis_is_trials(read_saved, matrix, axis):
    train = read_saved({**axis, "spikes": matrix})["events"]
    assert (train.trials, train.bins.counts.sum(), train.bins.spans[-1, 1]) == (4, matrix.sum(), pytest.approx(0.5))
    assert len(read_saved({**axis, "spikes": matrix}, layout="rows")) == 4


def test_logical_sparse_and_bare_matrices(tmp_path, read_npy):
    for matrix in (RASTER.astype(bool), csc_matrix(RASTER.astype(float))):
        savemat(tmp_path / "a.mat", {"time": np.arange(50.0), "raster": matrix})
        assert bftsym.read(tmp_path / "a.mat")["events"].bins.by_trial.tolist() == RASTER.tolist()
    with pytest.raises(ValueError, match=r"no time axis.*--sample-rate"):
        read_npy(RASTER)
    assert read_npy(RASTER, sample_rate=10)["events"].bins.spans[-1].tolist() == pytest.approx([4.9, 5])


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlabs_datetimes_and_tables(tmp_path, version):
    import matio
    import pandas as pd

    stamps = np.datetime64("2031-03-01T10:00", "ms") + (A * 1000).astype("m8[ms]")
    for variables in (
        {"time": stamps, "mag": A},
        {"origin": stamps, "mag": A},
        {"T": pd.DataFrame({"mag": A, "when": stamps})},
    ):
        matio.save_to_mat(str(tmp_path / "a.mat"), variables, version=version)
        train = bftsym.read(tmp_path / "a.mat", where="mag > 1")["events"]
        assert (train.times.tolist(), train.clock.origin) == ([0, 2.5], stamps[1])


def test_an_axis_does_not_pass_over_spike_times(read_saved):
    with pytest.raises(ValueError, match="--column"):
        read_saved({"spike_times": A, "t": np.arange(50) / 100, "stimulus": RASTER})

"""ALF's revisions, parts, namespaces and metadata; SpikeInterface's folders."""

import json

import numpy as np
import pytest

import bftsym
from bftsym.readers.alignment import alignment_times

OLD, NEW = [0.5, 1.5], [0.7, 2.5, 4.0]


def spikes(folder, times, name="spikes.{}.npy"):
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / name.format("times"), times)
    np.save(folder / name.format("clusters"), np.zeros(len(times), int))


def times_in(path, **options):
    return bftsym.read(path, **options)[0].times.tolist()


@pytest.mark.parametrize("first", ["", "#2031-01-15#", "#2031-03-01#"])
def test_the_last_revision_holds(tmp_path, first):
    probe = tmp_path / "alf" / "probe00" / "pykilosort"
    spikes(probe / first, OLD)
    spikes(probe / "#2031-03-01a#", NEW)
    assert times_in(tmp_path) == times_in(probe) == times_in(probe / "#2031-03-01a#") == NEW
    assert times_in(probe / first / "spikes.times.npy") == (OLD if first else NEW)


def test_each_attribute_has_its_own_last_revision(tmp_path):
    spikes(tmp_path / "alf" / "probe00", OLD)
    (revision := tmp_path / "alf" / "#2031-03-01#").mkdir()
    np.save(tmp_path / "alf" / "_ibl_trials.goCue_times.npy", OLD)
    np.save(tmp_path / "alf" / "_ibl_trials.stimOn_times.npy", OLD)
    np.save(revision / "_ibl_trials.stimOn_times.npy", NEW)
    train = bftsym.read(tmp_path)[0]
    assert [alignment_times(name, train).tolist() for name in ("goCue_times", "stimOn_times")] == [OLD, NEW]


def test_parts_are_joined_and_namespaces_kept_apart(tmp_path):
    spikes(tmp_path, [5.0], "_ks2_spikes.{}.part02.npy")
    spikes(tmp_path, NEW, "_ks2_spikes.{}.part01.npy")
    assert times_in(tmp_path) == [*NEW, 5]
    spikes(tmp_path, OLD)
    with pytest.raises(ValueError, match=r"_ks2_spikes.* and spikes.*--sheet ks2 or --sheet none"):
        bftsym.read(tmp_path)
    assert (times_in(tmp_path, sheet="ks2"), times_in(tmp_path, sheet="none")) == ([*NEW, 5], OLD)


def test_metadata_names_columns_and_units(tmp_path):
    spikes(tmp_path, [500, 1500])
    (tmp_path / "spikes.times.metadata.json").write_text('{"unit": "ms"}')
    np.save(tmp_path / "trials.marks.npy", [[1, 200, 3], [4, 500, 6]])
    columns = ["cue", {"name": "go", "unit": "ms"}, "reward"]
    (tmp_path / "trials.marks.metadata.json").write_text(json.dumps({"columns": columns}))
    train = bftsym.read(tmp_path)[0]
    assert train.times.tolist() == OLD
    assert [alignment_times(name, train).tolist() for name in ("go", "reward")] == [[0.2, 0.5], [3, 6]]


@pytest.mark.parametrize(
    ("segments", "expected"),
    [
        (1, {"3": [0.5, 2], "8": [1]}),
        (2, {"3/segment 0": [0.5], "8/segment 0": [1], "3/segment 1": [2], "8/segment 1": []}),
    ],
)
def test_a_folder_of_spikeinterface(tmp_path, segments, expected):
    fields = [(name, "i8") for name in ("sample_index", "unit_index", "segment_index")]
    np.save(tmp_path / "spikes.npy", np.array([(15000, 0, 0), (30000, 1, 0), (60000, 0, segments - 1)], fields))
    info = {"sampling_frequency": 30000.0, "unit_ids": [3, 8], "num_segments": segments}
    (tmp_path / "numpysorting_info.json").write_text(json.dumps(info))
    (tmp_path / "properties").mkdir()
    np.save(tmp_path / "properties" / "quality.npy", ["good", "mua"])
    recording = bftsym.read(tmp_path)
    assert {unit: train.times.tolist() for unit, train in recording.items()} == expected
    assert [train.label for train in recording.values()] == ["good", "mua"] * segments

import numpy as np
import pytest

import bftsym

PARAMS = "dat_path = 'C:\\Users\\new\\raw.dat'\nn_channels_dat = 4\ndtype = 'int16'\noffset = 0\nsample_rate = 1000.\n"


@pytest.fixture
def folder(tmp_path):
    np.save(tmp_path / "spike_times.npy", np.uint64([[500], [700], [1500], [2500]]))
    np.save(tmp_path / "spike_templates.npy", np.uint32([[0], [0], [1], [1]]))
    np.save(tmp_path / "spike_clusters.npy", np.int32([10, 2, 10, 2]))
    (tmp_path / "params.py").write_text(PARAMS)
    return tmp_path


def units_of(recording):
    return {unit: train.times.tolist() for unit, train in recording.items()}


def test_samples_become_seconds_by_curated_cluster(folder):
    for path in (folder, folder / "params.py", folder / "spike_times.npy"):
        assert units_of(bftsym.read(path)) == {"2": [0.7, 2.5], "10": [0.5, 1.5]}
    (folder / "spike_clusters.npy").unlink()
    assert units_of(bftsym.read(folder)) == {"0": [0.5, 0.7], "1": [1.5, 2.5]}


def test_the_raw_file_gives_the_window(folder):
    assert bftsym.read(folder)[2].window == (None, None)
    (folder / "raw.dat").write_bytes(bytes(3000 * 4 * 2))
    recording = bftsym.read(folder)
    assert recording[2].window == (0, 3) and folder / "raw.dat" in recording.sources
    (folder / "raw.dat").write_bytes(bytes(800))
    assert bftsym.read(folder)[2].window == (None, None)


def test_the_curator_overrules_kilosort(folder):
    (folder / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n2\tgood\n10\tmua\n")
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n2\tnoise\n")
    (folder / "metrics.csv").write_text(",cluster_id,isi_viol,presence_ratio\n0,2,0.25,\n1,10,0.5,0.99\n")
    recording = bftsym.read(folder)
    assert [train.label for train in recording.values()] == ["noise", "mua"]
    assert recording[2].metrics == {"isi_violations": 0.25}
    assert recording[10].metrics == {"isi_violations": 0.5, "presence_ratio": 0.99}


def test_params_is_never_run(folder):
    code = f"open({str(folder / 'ran')!r}, 'w')"
    (folder / "params.py").write_text(f"{code}\nx = {code}\n{PARAMS}")
    assert bftsym.read(folder)[2].times[0] == 0.7
    (folder / "params.py").write_text(f"{PARAMS}sample_rate = {code}\n")
    with pytest.raises(ValueError, match="--sample-rate"):
        bftsym.read(folder)
    assert bftsym.read(folder, sample_rate=100)[2].times[0] == 7
    assert not (folder / "ran").exists()


def test_files_from_different_sortings(folder):
    np.save(folder / "spike_clusters.npy", [1, 2, 3])
    with pytest.raises(ValueError, match="same sorting"):
        bftsym.read(folder)


@pytest.mark.parametrize("kind", [np.uint64, np.uint32])
def test_a_negative_sample_in_an_unsigned_type(folder, kind):
    np.save(folder / "spike_times.npy", np.array([-7, 700, 1500, 2500]).astype(kind))
    recording = bftsym.read(folder)
    assert recording[10].times.tolist() == [-0.007, 1.5] and "negative" in recording.notes[0]


def test_a_raw_npy_says_its_own_length(folder):
    np.save(folder / "raw.npy", np.zeros((3000, 4), np.float32))
    (folder / "params.py").write_text(PARAMS.replace("raw.dat", "raw.npy"))
    assert bftsym.read(folder)[2].window == (0, 3)

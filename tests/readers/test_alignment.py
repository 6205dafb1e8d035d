import numpy as np
import pandas as pd
import pytest

from bftsym.readers.alignment import alignment_times, trial_column
from bftsym.readers.clock import Clock
from bftsym.readers.objects.trains import as_train
from bftsym.readers.recording import Train

TABLE = {"go_time": np.array([5.0, np.nan, 1.5]), "side": np.array(["left", "right", "left"])}
TRAIN = Train(np.array([0.5, 2.5]), Clock("s"), trial_table=TABLE)


def assert_times(source, train=TRAIN, expected=TABLE["go_time"]):
    np.testing.assert_array_equal(alignment_times(source, train), expected)


def test_order_and_missing_times_are_kept(tmp_path):
    np.save(tmp_path / "a.npy", TABLE["go_time"])
    (tmp_path / "a.csv").write_text("trial,onset (ms),cue\n1,5000,x\n2,,y\n3,1500,x\n")
    (tmp_path / "b.csv").write_text("start_time,stop_time,reward\n5,6,7\nNaN,2,3\n1.5,2,4\n")
    files = [tmp_path / "a.npy", tmp_path / "a.csv", str(tmp_path / "b.csv")]
    for source in ["go_time", "Go Time", [5, None, 1.5], pd.Series(TABLE["go_time"]), pd.DataFrame(TABLE), *files]:
        assert_times(source)
    assert_times(f"{tmp_path}/b.csv:reward", expected=[7, 3, 4])
    assert trial_column("cue", tmp_path / "a.csv", TRAIN).tolist() == ["x", "y", "x"]
    assert trial_column("side", "go_time", TRAIN).tolist() == trial_column("side", None, TRAIN).tolist()


def test_evenly_spaced_onsets_are_no_axis(tmp_path):
    (tmp_path / "a.csv").write_text("time,count\n" + "".join(f"{10 * n},{n % 3}\n" for n in range(20)))
    assert_times(tmp_path / "a.csv", expected=np.arange(20) * 10)


def test_objects_of_neo_and_pynapple(nap):
    import neo
    import quantities as pq

    event = neo.Event([1000, 4000] * pq.ms, labels=["a", "b"])
    epochs = nap.IntervalSet([1, 4], [2, 6], metadata={"cue": ["a", "b"]})
    for source in (event, neo.Epoch([1, 4] * pq.s, [1, 2] * pq.s), nap.Ts(np.array([1.0, 4])), epochs):
        assert_times(source, expected=[1, 4])
    assert trial_column("labels", event, TRAIN).tolist() == trial_column("cue", epochs, TRAIN).tolist() == ["a", "b"]


def test_timestamps(tmp_path):
    train = as_train(pd.DatetimeIndex(["2024-06-01 12:00", "2024-06-01 15:00"], tz="Europe/Berlin"))
    (tmp_path / "a.csv").write_text("n,time\n1,2024-06-01 13:00\n2,\n")
    stamps = pd.Series(pd.to_datetime(["2024-06-01 11:00Z", None]))
    for source in (tmp_path / "a.csv", ["2024-06-01T13:00", "NaT"], stamps, list(stamps)):
        assert_times(source, train, [3600, np.nan])


def test_errors_list_the_columns(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1.5,2.5\n3.5,4.5\n")
    for call, message in [
        (lambda: alignment_times("stop", TRAIN), 'neither a file nor a column.*"go_time", "side"'),
        (lambda: alignment_times("side", TRAIN), "holds no times"),
        (lambda: alignment_times(tmp_path / "a.csv", TRAIN), r'"a".*"b".*a.csv:COLUMN'),
        (lambda: alignment_times(np.ones((2, 3)), TRAIN), "one list"),
        (lambda: trial_column("cue", [1.0], TRAIN), 'no column "cue".*"side"'),
    ]:
        with pytest.raises(ValueError, match=message):
            call()

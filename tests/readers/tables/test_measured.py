"""Tables whose rows are noisy values."""

import numpy as np
import pandas as pd
import pytest

import bftsym


def read(tmp_path, text, **options):
    (path := tmp_path / "series.csv").write_text(text)
    return bftsym.read(path, **{"values": "auto"} | options)


@pytest.mark.parametrize(
    ("text", "options", "times", "values"),
    [
        ("day,y,n\n1,0,2\n2,,2\n3,1,1\n", {"values": "y", "given": "n"}, [1, 2, 3], [0, np.nan, 1]),
        ("day,return\n1,-0.25\n2,0.5\n4,1\n", {}, [1, 2, 4], [-0.25, 0.5, 1]),
        ("depth;level\n0,5;3,25\n1,5;-2,5\n4,5;1,5\n", {}, [0.5, 1.5, 4.5], [3.25, -2.5, 1.5]),
        ("level,date\n3,2020-01-01\n1,2020-01-03\n2,2020-01-02\n", {}, [0, 172800, 86400], [3, 1, 2]),
        ("level\n3.5\n1\n2\n", {}, [0, 1, 2], [3.5, 1, 2]),
        ('level\r\n3.5\r\n""\r\n\r\n2\r\n\r\n', {}, [0, 1, 2, 3], [3.5, np.nan, np.nan, 2]),
        ("a,b\n5,1.5\n3,2.5\n4,0.5\n", {"values": "b"}, [0, 1, 2], [1.5, 2.5, 0.5]),
        ("t,y,ok\n0,1.5,1\n1,9,0\n2,0.5,1\n", {"values": "y", "where": "ok == 1"}, [0, 2], [1.5, 0.5]),
    ],
)
def test_the_times_and_the_values(tmp_path, text, options, times, values):
    (train,) = read(tmp_path, text, **options).values()
    assert train.times.tolist() == times and train.measured.values == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize("given", ["n=tries,sd=0.5", ["n=tries", "sd=0.5"], {"n": "tries", "sd": 0.5}])
def test_a_symbol_is_a_column_or_a_number(tmp_path, given):
    found = read(tmp_path, "t,y,tries\n0,1,4\n1,2,5\n", given=given)["events"].measured.given
    assert found["n"].tolist() == [4, 5] and found["sd"] == 0.5


def test_labels_and_columns_split_the_series(tmp_path):
    rows = "".join(f"{t},{site},{t + shift},{-t}\n" for t in range(6) for site, shift in (("north", 0.5), ("south", 9)))
    found = read(tmp_path, "t,site,a,b\n" + rows, values=["a", "b"])
    assert list(found) == ["north/a", "south/a", "north/b", "south/b"]
    assert found["south/a"].measured.values.tolist() == [9, 10, 11, 12, 13, 14]
    assert found["south/a"].measured.rows.tolist() == [1, 3, 5, 7, 9, 11]


def test_a_frame_gives_its_index_as_the_times():
    frame = pd.DataFrame({"y": [1, 0, 2], "n": [2, 2, 3]}, pd.date_range("2020-01-01", periods=3))
    (train,) = bftsym.read(frame, values="y", given="n").values()
    assert train.times.tolist() == [0, 86400, 172800] and train.measured.given["n"].tolist() == [2, 2, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, 'which column holds the values: "y", "n"'),
        ({"values": "y", "given": "tries"}, 'no column "tries"'),
        ({"values": "y", "given": "n=1,n=2"}, "once for each"),
        ({"values": "y", "counts": "n"}, "do not apply to a series"),
        ({"values": None, "given": "n"}, "describes a series"),
        ({"values": "note"}, 'line 2, column "note"'),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, "day,y,n,note\n1,0,2,dry\n2,2,3,wet\n3,1,2,wet\n", **options)

import pandas as pd
import pytest

import bftsym

TEXT = """time,mag,depth (km),status,felt,origin
1.5,2.9,5,ok,True,2031-03-01 10:00
2.25,3.0,12,not ok,False,2031-03-02 10:00
4.75,,7,OK,True,2031-03-03 10:00
5.5,4.1,-1,ok,False,2031-03-04 10:00
"""


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ("mag >= 3", [2.25, 5.5]),
        ("mag>=3 AND depth<1e1", [5.5]),
        ("3 > mag", [1.5]),
        ("mag != 3", [1.5, 5.5]),
        ("-1 < `depth (km)` <= 7", [1.5, 4.75]),
        ("status == ok", [1.5, 5.5]),
        ("status = 'not ok'", [2.25]),
        ('status != "ok" and felt == true', [4.75]),
        ("origin > 2031-03-02T10:00", [4.75, 5.5]),
    ],
)
def test_rows_are_kept_alike_in_files_and_frames(read_text, tmp_path, where, times):
    assert read_text(TEXT, where=where, column="time")["events"].times.tolist() == times
    frame = pd.read_csv(tmp_path / "events.csv", parse_dates=["origin"]).astype({"mag": "float32"})
    assert bftsym.read(frame, where=where, column="time")["events"].times.tolist() == times


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("size > 3", 'no column "size".*"mag"'),
        ("mag > 9", "none of its 4 rows"),
        ("mag > big", "only with a number"),
        ("status > 3", "only with text"),
        ("status == gone", "no row has.*not ok"),
        *((text, "comparisons joined by and") for text in ("", "mag", "mag >", "mag > 3 or mag < 1", "mag => 3")),
    ],
)
def test_bad_conditions(read_text, where, message):
    with pytest.raises(ValueError, match=message):
        read_text(TEXT, where=where, column="time")


def test_a_condition_is_never_run(read_text, tmp_path):
    with pytest.raises(ValueError):
        read_text(TEXT, where=f"mag > open('{tmp_path}/ran', 'w')", column="time")
    assert not (tmp_path / "ran").exists()

import gzip
import json

import pytest

RECORDS = [
    {"id": 7, "time": "2031-03-01T10:00:00Z", "request": {"bytes": 850, "ok": True}, "tags": ["a"]},
    {"time": "2031-03-01T11:00:01.5+01:00", "id": 9, "request": {"bytes": 1.234, "ok": False}, "note": None},
    {"id": 4, "time": "2031-03-01T10:00:07Z"},
]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
        gzip.compress(LINES.encode()),
        f"# exported\n{LINES}// end\n",
        json.dumps(RECORDS),
        json.dumps({"count": 3, "bbox": [1, 2], "features": [{"properties": own} for own in RECORDS]}, indent=2),
        json.dumps({"time": [record["time"] for record in RECORDS], "size": [3, 1, 2]}),
    ],
)
def test_records(read_text, content):
    assert read_text(content)["events"].times.tolist() == [0, 1.5, 7]


def test_fields_are_columns(read_text):
    assert len(read_text(LINES, where="request.bytes > 2 and ok == true")["events"]) == 1
    assert list(read_text(LINES, unit_column="id")) == ["4", "7", "9"]
    assert read_text('{"t": 1700000000000000001}\n{"t": 1700000000000000004}')["events"].times.tolist() == [0, 3]
    assert read_text('[{"day": 1, "cases": 5}, {"day": 2, "cases": 0}]')["events"].bins.counts.tolist() == [5, 0]


def test_a_line_that_is_cut_short(read_text):
    with pytest.raises(ValueError, match=r"line 4 is not valid JSON.*--skip-invalid"):
        read_text(LINES + '{"id": 5, "ti')
    assert len(read_text(LINES + '{"id": 5, "ti', skip_invalid=True)["events"]) == 3
    with pytest.raises(ValueError, match="not valid JSON"):
        read_text(json.dumps(RECORDS)[:-9])

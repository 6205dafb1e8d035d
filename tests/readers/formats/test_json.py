import gzip
import json

import pandas as pd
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


DAILY = pd.DataFrame({"date": pd.date_range("2031-03-01", periods=12), "count": [n * n % 7 + 2 for n in range(12)]})


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("dates", [{"date_format": "epoch"}, {"date_format": "iso"}, {"date_unit": "s"}])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_what_pandas_writes(read_text, orient, dates):
    dates = {"date_format": "iso"} if orient == "table" else dates
    tables = [DAILY, DAILY.set_index("date"), *[DAILY.set_index("date")["count"]] * (orient in ("split", "table"))]
    for table in tables:
        train = read_text(table.to_json(orient=orient, **dates))["events"]
        assert train.bins.counts.tolist() == DAILY["count"].tolist() and set(train.bins.live_times) == {86400}
        assert str(train.clock.origin)[:10] == "2031-03-01"


def test_a_range_query_of_prometheus(read_text):
    def series(code, totals):
        values = [[1930089600.5 + 60 * n, str(total)] for n, total in enumerate(totals)]
        return {"metric": {"__name__": "requests_total", "job": "api", "code": code}, "values": values}

    result = [series("200", [1000, 1020, 1053, 9, 40, 61, 90]), series("500", [3, 3, 5])]
    text = json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})
    recording = read_text(text, cumulative=True)
    assert [own.bins.counts.tolist() for own in recording.values()] == [[20, 33, 9, 31, 21, 29], [0, 2]]
    assert list(recording) == ["200", "500"] and recording["500"].bins.spans.tolist() == [[0, 60], [60, 120]]
    assert list(read_text(text, cumulative=True, where="code >= 500")) == ["500"]
    assert read_text(text, counts="value")["500"].bins.spans[0].tolist() == [-60, 0]

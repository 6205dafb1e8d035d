import sys
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

import bftsym


@pytest.fixture
def read_book(tmp_path):
    def read(sheets, **options):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "events.xlsx")
        return bftsym.read(tmp_path / "events.xlsx", **options)

    return read


def test_a_table_under_a_title(read_book):
    rows = [["My spikes"], [], [None, "No", "UNIT", "Time"], [None, 1, "a", 850], [], [None, 2, "b", 1.234]]
    recording = read_book({"Notes": [["see the next sheet"]], "Data": [*rows, [None, 3, "a", "900.5"]]})
    assert {unit: train.times.tolist() for unit, train in recording.items()} == {"a": [850, 900.5], "b": [1.234]}


@pytest.mark.parametrize(
    "rows",
    [
        [[datetime(2024, 1, 2, 23, 0)], [datetime(2024, 1, 3, 0, 0, 0, 500_000)]],
        [["date", "time"], [date(2024, 1, 2), time(23)], [date(2024, 1, 3), time(0, 0, 0, 500_000)]],
    ],
)
def test_dates(read_book, rows):
    train = read_book({"a": rows})["events"]
    assert (train.times.tolist(), train.clock.origin) == ([0, 3600.5], np.datetime64("2024-01-02T23"))


def test_durations(read_book):
    rows = [[timedelta(seconds=1.5)], [timedelta(hours=30)]]
    assert read_book({"a": rows})["events"].times.tolist() == [1.5, 108000]


def test_several_sheets_need_a_choice(read_book):
    sheets = {"Left": [[1.5], [2.5], [3.5]], "Right": [[4.5], [5.5], [6.5]]}
    with pytest.raises(ValueError, match=r'"Left", "Right".*--sheet'):
        read_book(sheets)
    assert read_book(sheets, sheet="right")["events"].times[0] == read_book(sheets, sheet=2)["events"].times[0] == 4.5


def test_an_error_names_its_row(read_book):
    with pytest.raises(ValueError, match=r"row 3.*#DIV/0!"):
        read_book({"a": [["time"], [1.5], ["#DIV/0!"], [2.5]]})


def test_a_missing_library_is_named(read_book, tmp_path, monkeypatch):
    read_book({"a": [[1.5], [2.5]]})
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="pip install openpyxl"):
        bftsym.read(tmp_path / "events.xlsx")


def test_a_merged_cell_holds_in_all_its_rows(tmp_path, read_text):
    book = openpyxl.Workbook()
    for row in [["unit", "time"], ["a", 0.5], [None, 1.5], [None, 4], ["b", 2.5], [None, 3.5]]:
        book.active.append(row)
    for cells in ("A2:A4", "A5:A6"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    merged = bftsym.read(tmp_path / "a.xlsx")
    with pytest.warns(UserWarning, match="hold down to the next"):
        exported = read_text("unit,time\na,0.5\n,1.5\n,4\nb,2.5\n,3.5\n")
    assert [len(train) for train in merged.values()] == [len(train) for train in exported.values()] == [3, 2]
    assert not merged.warnings

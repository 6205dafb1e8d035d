"""What a file's labels and dates become in the command's output."""

import json

import pytest

from bftsym.cli import main
from bftsym.display.results import text_cell


def test_a_negative_number_is_no_formula():
    assert list(map(text_cell, ["-0.25", "-1e-3", "-1+2", "-A1"])) == ["-0.25", "-1e-3", "'-1+2", "'-A1"]


def test_rates_per_week(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("date,cases\n" + "".join(f"2031-03-{day},200\n" for day in range(10, 24)))
    assert main(["estimate", str(path), "--per=week", "--format=json", "--points=2", "--sigma=1e-9"]) == 0
    assert json.loads(capsys.readouterr().out)["rate"] == pytest.approx([1400, 1400], rel=1e-3)

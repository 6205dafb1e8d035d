"""Each script in derivations/ prints the Markdown beside it. To renew one: `python NAME.py > NAME.md`."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[1] / "derivations"


@pytest.mark.parametrize("script", sorted(FOLDER.glob("*.py")), ids=lambda script: script.stem)
def test_a_script_prints_its_markdown(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out == script.with_suffix(".md").read_text(encoding="utf-8")


def test_every_page_has_its_script():
    assert {page.stem for page in FOLDER.glob("*.md")} - {"README"} == {script.stem for script in FOLDER.glob("*.py")}

"""The manual's code runs, and its links lead somewhere. With BFTSYM_PICTURES, the pages' pictures are saved there."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

from bftsym.cli import main

ROOT = Path(__file__).parents[1]
TASKS = ["rate", "psth", "counts", "cycles", "series", "change", "density"]
PAGES = [ROOT / "README.md", *(ROOT / f"docs/{name}.md" for name in [*TASKS, "estimating", "priors", "sampling"])]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error::bftsym.AccuracyWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    pyplot.close("all")
    with pyplot.rc_context({"font.size": 9}):
        exec(code := "\n".join(blocks(page, "python")), {})
        assert "bftsym." in code and len(pyplot.get_fignums()) == (page.stem in TASKS)
        if page.stem in TASKS:
            pyplot.savefig(ROOT / os.environ.get("BFTSYM_PICTURES", tmp_path) / f"{page.stem}.png", dpi=110)
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("bftsym "):
            assert main(shlex.split(line, comments=True)[1:]) == 0, line


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], name

"""The manual's code runs and prints what it shows, its links lead somewhere, and its reference follows the code."""

import ast
import inspect
import json
import os
import re
import shutil
from dataclasses import fields

import pytest
from matplotlib import pyplot
from support.keys import undocumented

import bftsym
from bftsym.cli import COMMANDS, main
from manual import docstrings, reference, running
from manual.notebook import NOTEBOOK, notebook
from manual.pages import CONTENTS, ROOT, Page, navigation, pages

WITH_CODE = [page for page in pages() if any(block.language != "text" for block in page.blocks)]
FUNCTIONS = [name for name in bftsym.__all__ if inspect.isfunction(getattr(bftsym, name))]


def name_of(page):
    return page.name.removeprefix("docs/").removesuffix(".md")


def shortened(words):
    """The whole validation takes minutes, so only `make test-long` runs it. tests/validation has its experiments."""
    if words[0] != "validate" or os.environ.get("HYPOTHESIS_PROFILE") == "long":
        return words
    return [*words, "--effort", "0.03", *["--only", "kalman"] * ("--only" not in words)]


@pytest.mark.parametrize("page", WITH_CODE, ids=name_of)
def test_the_code_of_a_page_runs_and_gives_what_the_page_shows(page, tmp_path, capsys):
    if "Rscript" in page.text and not shutil.which("Rscript"):
        pytest.skip("R is absent")
    printed = running.run(page, tmp_path, shortened)
    shown = [block.code for block in page.blocks if block.language == "output"]
    for old, new in zip(shown, printed, strict=True):
        assert new and running.agrees(old, new), f"run `make pictures`, and reread the page; it now prints:\n{new}"
    assert len(pyplot.get_fignums()) == len(page.pictures)
    assert "warning:" not in capsys.readouterr().err
    for path in tmp_path.glob("*.csv") if page.path.parent.name == "examples" else ():
        assert path.read_text() == (page.path.parent / path.name).read_text()


@pytest.mark.parametrize(
    "block",
    ["python\n1/0", "sh\nbftsym estimate absent.csv", "sh\nmake absent", "sh\npip install .[absent]", "sh\nls", "\nx"],
)
def test_a_wrong_block_fails(block, tmp_path, monkeypatch):
    monkeypatch.setattr(Page, "text", f"```{block}\n```\n")
    with pytest.raises((AssertionError, ZeroDivisionError)):
        running.run(Page(CONTENTS), tmp_path)


def test_an_output_may_differ_in_its_last_digits_alone():
    shown = "rate  1,204 (error 0.0003)"
    assert running.agrees(shown, "rate 1,210 (error 7e-05)\n")
    assert not any(running.agrees(shown, new) for new in ("rate 1,304 (error 0.0003)", "mean 1,204 (error 0.0003)", ""))


@pytest.mark.parametrize("page", pages(), ids=name_of)
def test_links_lead_to_a_file_and_a_heading_and_no_code_hides_as_text(page):
    for path, anchor in page.links():
        assert path.exists(), path
        assert not anchor or anchor in Page(path).anchors, (path, anchor)
    assert not any(re.search(r"^(\$ )?bftsym[ .]", code, re.M) for kind, code in page.blocks if kind == "text")


def test_every_page_is_in_the_navigation_and_every_picture_is_drawn_by_one():
    assert {*(ROOT / "docs").rglob("*.md")} - {CONTENTS} <= {path for paths in navigation().values() for path in paths}
    assert sorted((ROOT / "docs/pictures").iterdir()) == sorted(path for page in pages() for path in page.pictures)


def test_the_equations_lead_to_code_that_exists():
    page = Page(ROOT / "docs/equations.md")
    named = re.findall(r"\[`(\w+)`\]\(([^)]+\.py)\)", page.text)
    for name, target in named:
        tree = ast.parse(page.link(target).path.read_text(encoding="utf-8"))
        assert name in {getattr(node, "name", None) for node in ast.walk(tree)}, target
    assert len(named) > 21 and set(re.findall(r"^\| \((\d+)\)", page.text, re.M)) == {str(n) for n in range(1, 22)}


def test_the_reference_and_the_notebook_are_current():
    made = reference.reference() | {NOTEBOOK: notebook()}
    stale = [path.name for path, text in made.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `make reference`"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_described(name):
    function = getattr(bftsym, name)
    assert set(inspect.signature(function).parameters) <= set().union(*docstrings.entries(function))


@pytest.mark.parametrize("kind", [bftsym.Fit, reference.Draws, reference.Simulation], ids=lambda kind: kind.__name__)
def test_every_attribute_of_a_result_is_described(kind):
    public = {name for name in [*dir(kind), *(field.name for field in fields(kind))] if not name.startswith("_")}
    assert public <= set(reference.methods(kind)).union(*docstrings.entries(kind))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_described(command):
    assert [action.dest for action in reference.parser_of(command)._actions if not action.help] == []


def test_every_key_of_a_derivation_and_a_check_is_described(capsys):
    """Those of an estimate are held against the reference by the fixture `run_json`, wherever a test writes them."""
    assert main(["derive", "--shape", "--steps", "--correlator", "--level", "1", "--at", ".01", "--format=json"]) == 0
    assert undocumented("derive", json.loads(capsys.readouterr().out)) == set()
    assert undocumented("check", dict.fromkeys(reference.Check._fields)) == set()
    assert undocumented("estimate", {"units": {"6": {"rate": [], "history": {"new": 1}}}}) == {"new"}


def test_the_citation_has_this_version():
    assert f"\nversion: {bftsym.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")

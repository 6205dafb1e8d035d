"""Run a page's code blocks in order, in a folder that holds the example data, as a reader would.

An `output` block shows what the block before it prints. A `text` block is not code.
"""

import doctest
import io
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from matplotlib import pyplot

from bftsym.cli import main
from bftsym.errors import AccuracyWarning
from manual.pages import BLOCK, ROOT, Block, Page

Words = list[str]
NUMBER = re.compile(r"(-?\d(?:,?\d)*\.?\d*(?:e[-+]?\d+)?)")
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 0.03, 0.002  # of a printed number; the second lets `error` move within tol
PICTURE_DPI = 110


def run(page: Page, folder: Path, shorten: Callable[[Words], Words] = list) -> list[str]:
    """What belongs in each `output` block. The figures stay open. `shorten` may lighten a `bftsym` command."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    pyplot.close("all")
    names: dict[str, Any] = {}
    outputs, printed = [], io.StringIO()
    with _as_a_reader(folder):
        for block in page.blocks:
            if block.language == "output":
                outputs.append("".join(f"{line.rstrip()}\n" for line in printed.getvalue().strip("\n").splitlines()))
            elif block.language != "text":
                with redirect_stdout(printed := io.StringIO()):
                    _run_block(block, page, names, shorten)
    return outputs


def refresh(page: Page, folder: Path) -> None:
    """Save the page's figures as its pictures, and rewrite its `output` blocks."""
    with pyplot.rc_context({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}):
        outputs = iter(run(page, folder))
        for number, path in zip(pyplot.get_fignums(), page.pictures, strict=True):
            pyplot.figure(number).savefig(path, dpi=PICTURE_DPI)
    text = BLOCK.sub(lambda block: f"```output\n{next(outputs)}```\n" if block[1] == "output" else block[0], page.text)
    page.path.write_text(text, encoding="utf-8", newline="\n")


def agrees(shown: str, printed: str) -> bool:
    """The same words, and nearly the same numbers, since their last digits depend on the processor."""
    first, second = (NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    numbers = ([float(number.replace(",", "")) for number in parts[1::2]] for parts in (first, second))
    return first[::2] == second[::2] and all(
        math.isclose(a, b, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
        for a, b in zip(*numbers, strict=True)
    )


@contextmanager
def _as_a_reader(folder: Path) -> Iterator[None]:
    """In the folder, whose modules can be imported. No example may be less accurate than it asks to be."""
    sys.path.insert(0, str(folder))
    try:
        with chdir(folder), warnings.catch_warnings():
            warnings.simplefilter("error", AccuracyWarning)
            yield
    finally:
        sys.path.remove(str(folder))
        for path in folder.glob("*.py"):
            sys.modules.pop(path.stem, None)


def _run_block(block: Block, page: Page, names: dict[str, Any], shorten: Callable[[Words], Words]) -> None:
    if block.language == "python":
        exec(compile(block.code, page.name, "exec"), names)
    elif block.language == "pycon":
        exec("from bftsym import *", names)
        session, report = doctest.DocTestParser().get_doctest(block.code, names, page.name, None, 0), io.StringIO()
        if doctest.DocTestRunner(verbose=False).run(session, out=report.write).failed:
            raise AssertionError(report.getvalue())
    elif block.language == "sh":
        for line in block.code.replace("\\\n", " ").splitlines():
            if words := shlex.split(line, comments=True):
                _run_command(words, shorten)
    else:
        raise AssertionError(f"{page.name} has a block in {block.language!r}; use python, pycon, sh, output or text")


def _run_command(words: Words, shorten: Callable[[Words], Words]) -> None:
    """`make` and `pip` would run the tests again or need the network, so they are only tried."""
    match words:
        case ["bftsym", *arguments]:
            status = main(shorten(arguments))
        case ["make", *targets]:
            status = subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, stdout=subprocess.DEVNULL).returncode
        case ["pip", "install", wanted] if extras := re.fullmatch(r"\.\[(.+)\]", wanted):
            project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
            status = len(set(extras[1].split(",")) - project["optional-dependencies"].keys())
        case ["Rscript", *_]:
            status = subprocess.run(words, env=os.environ | {"LC_ALL": "C"}).returncode
        case _:
            raise AssertionError(f"nothing here runs {shlex.join(words)}")
    if status:
        raise AssertionError(f"{shlex.join(words)} failed")

"""Setuptools' build backend, which also compiles the kernels, so that a first run need not.

That needs no compiler but numba. If it fails, or BFTSYM_PRECOMPILE is 0, each kernel is compiled on first use.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403

ROOT = Path(__file__).resolve().parents[1]
NEEDED = ("narwhals", "numba", "numpy", "platformdirs", "scipy", "tqdm")  # of the dependencies, to run an estimate
WANTED = os.environ.get("BFTSYM_PRECOMPILE") != "0"


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line for line in project["dependencies"] if WANTED and line.startswith(NEEDED)]


get_requires_for_build_editable = get_requires_for_build_wheel


def build_wheel(*arguments: Any, **options: Any) -> str:
    _precompile()
    return str(build_meta.build_wheel(*arguments, **options))


def build_editable(*arguments: Any, **options: Any) -> str:
    _precompile()
    return str(build_meta.build_editable(*arguments, **options))


def _precompile() -> None:
    if not WANTED:
        return
    with tempfile.TemporaryDirectory() as folder:
        for source, target in (("bftsym", "bftsym"), ("generated", "bftsym/generated")):
            shutil.copytree(ROOT / source, Path(folder, target), ignore=shutil.ignore_patterns("precompiled"))
        words = [sys.executable, "-m", "bftsym.api.precompiling", str(ROOT / "generated" / "precompiled")]
        if subprocess.run(words, cwd=folder).returncode:
            print("bftsym's kernels could not be compiled now, so they will be on first use", file=sys.stderr)

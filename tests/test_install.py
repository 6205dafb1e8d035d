"""The package as a user gets it: installed outside the checkout, from a wheel or a git URL."""

import os
import shutil
import subprocess
import sys

import pytest

GIT = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
USE = """
import sys, bftsym, bftsym.generated
assert bftsym.__file__.startswith(sys.argv[1]) and bftsym.generated.__file__.startswith(sys.argv[1])
assert bftsym.derive().cumulant(2) == bftsym.nu + bftsym.nu**2 / 9
assert abs(bftsym.estimate(range(99), 0.01, -0.5, 98.5, method="loops", order=1, tol=0.1).rate - 1).max() < 0.02
from bftsym.cli import main
assert main(["generate", "--order", "1", "--loops", "-o", "loops.py"]) == 0
"""


def run(*words, **options):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr


def files_of(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.skipif(not shutil.which("git"), reason="git is absent")
def test_a_wheel_and_a_git_url_install_the_same_files_and_they_work_read_only(root, tmp_path, monkeypatch):
    source, wheel, git = tmp_path / "source", tmp_path / "wheel", tmp_path / "git"
    monkeypatch.setenv("BFTSYM_PRECOMPILE", "0")
    for name in ("bftsym", "generated", "install"):
        shutil.copytree(root / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "precompiled"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(root / name, source)
    for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        run(*GIT, *words, cwd=source)
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", git, f"git+{source.as_uri()}")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", wheel, *tmp_path.glob("*.whl"))
    assert files_of(wheel / "bftsym") == files_of(git / "bftsym")

    # Permissions do not bind root, so a file also takes the name of every folder that a cache could use.
    for folder in [path.parent for path in (wheel / "bftsym").rglob("__init__.py")]:
        (folder / "__pycache__").touch()
        folder.chmod(0o555)
    (tmp_path / "home").touch()
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment |= {"PYTHONPATH": str(wheel), "HOME": str(tmp_path / "home")}
    before = files_of(wheel)
    run(sys.executable, "-c", USE, wheel, cwd=tmp_path, env=environment)
    assert files_of(wheel) == before

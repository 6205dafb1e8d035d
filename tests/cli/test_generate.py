import ast
import math
import os
import runpy
import shutil
import subprocess
import sys

import pytest

from bftsym.cli import main
from bftsym.codegen import package


def test_the_committed_code_has_not_drifted():
    assert main(["generate", "--check"]) == 0


def test_drift_fails_the_check_and_generate_mends_it(tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(package.package_folder(), tmp_path / "generated", ignore=lambda *_: ["__pycache__"])
    sources = {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.py")}
    monkeypatch.setattr(package, "package_folder", lambda: folder)
    monkeypatch.setattr(package, "package_sources", lambda: sources)
    (folder / "series.py").write_text(sources["series.py"].replace("1 / 9", "1 / 8"))
    (folder / "kernels.py").unlink()
    (folder / "stray.py").touch()
    assert main(["generate", "--check"]) == 1
    errors = capsys.readouterr().err
    assert all(fault in errors for fault in ("series.py differs", "kernels.py is missing", "stray.py is not generated"))
    (folder / "stray.py").unlink()
    assert main(["generate"]) == 0
    assert {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.py")} == sources


def test_a_module_is_the_same_whatever_the_hash_seed(tmp_path):
    for seed in "12":
        words = ["generate", "--shape", "--potential", "x^2/2 + b*x^3 + a*c*x^3 + sqrt(2)*x^4", "-o", f"{seed}.py"]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([sys.executable, "-m", "bftsym", *words], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "1.py").read_bytes() == (tmp_path / "2.py").read_bytes()


def test_a_module_of_ones_own_can_be_written_and_checked(tmp_path):
    words = ["generate", "--potential", "x^2/2 + g*x^4", "--moments", "6", "-o", str(tmp_path / "own.py")]
    assert main([*words, "--order", "3"]) == 0
    assert runpy.run_path(words[-1])["moment_6"](0.1, 2.0) == pytest.approx(15e-3)
    assert (main([*words, "--order", "3", "--check"]), main([*words, "--order", "4", "--check"])) == (0, 1)


def test_a_well_a_prior_and_the_correlator_are_chosen(tmp_path):
    path = str(tmp_path / "own.py")
    assert main(["generate", "--prior", "smooth", "-o", path]) == 0
    assert runpy.run_path(path)["cumulant_2"](1.0) == 1.25
    assert (
        main(["generate", *["--potential", "k*(x-c)^2", "--around", "c", "--set", "k=2", "--correlator", "-o"], path])
        == 0
    )
    module = runpy.run_path(path)
    assert (module["cumulant_1"](1.0, 7), module["correlator"](1.0, -1, 7)) == pytest.approx((7, 0.5 * math.exp(-2)))


@pytest.mark.parametrize("kind", [[], ["--loops"]])
def test_the_docstring_gives_the_order_of_the_parameters(tmp_path, kind):
    path = tmp_path / "own.py"
    assert main(["generate", *kind, "--potential", "x^2/2 + c3*x^3*abs(1 + x) + c10*x^10", "-o", str(path)]) == 0
    assert "in this order: c10, c3." in ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))).replace("p_", "")


def test_loops_are_those_of_the_package(tmp_path):
    assert main(["generate", "--order", "1", "--loops", "-o", str(tmp_path / "own.py")]) == 0
    shipped = (package.package_folder() / "loops1.py").read_bytes()  # which imports the kernel, and does not hold it
    assert (tmp_path / "own.py").read_bytes().endswith(shipped[shipped.index(b"ORDER = ") :])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--order 3", "add -o FILE"),
        ("--prior smooth", "add -o FILE"),
        ("--prior smooth --shape -o own.py", "smooth prior has no shape kernels"),
        ("--loops --potential (x-1)^2 --around 1 -o own.py", "write x + 1 for x"),
        ("--order 0 -o own.py", "whole number"),
        ("--order 9 --shape -o own.py", "too slow"),
        ("--order 15 --loops -o own.py", "too slow"),
        ("--loops --potential x -o own.py", "slope"),
        ("--potential x^2/2+1e400*x^4 -o own.py", "too large for floating point"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["generate", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []

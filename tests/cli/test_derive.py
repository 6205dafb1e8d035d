import json
import shutil
import signal
import subprocess
import sys

import pytest
import sympy

from bftsym import derive, nu
from bftsym.cli import main


def printed(capsys, words, *more):
    assert main(["derive", *words.split(), *more]) == 0
    return capsys.readouterr().out


def test_text_has_the_papers_results(capsys):
    text = " ".join(printed(capsys, "--shape").split())
    for line in ("variance = nu + nu**2/9", "<x^3> = -11*nu**2/6", "<exp(x)> = 1 ", "J = -nu**2*exp(-2*Abs(z1))"):
        assert line in text


def test_steps_show_terms_pairings_and_integrals(capsys):
    text = printed(capsys, "--shape --steps")
    assert "+ 1/2 G[y G[y^2]]" in text
    assert "term G[y^2]^2\n    multiplicity 2, coefficient 1/4, integral G(0,1) G(0,2) C(1,2)^2, value " in text
    assert "value nu**2*(11/18 - sqrt(3)/3)" in text
    assert "total: nu**2/9" in text


def test_json_is_exact(capsys):
    document = json.loads(printed(capsys, "--order 3 --moments 2 --at 0.1 --format json"))
    assert document["format_version"] == 1
    assert document["cumulant"] == {"1": ["0", "-1/2", "0", "1/864"], "2": ["0", "1", "1/9", "-1/144"]}
    assert document["energy"] == ["1/2", "-1/72", "1/864", "-317/2332800"]
    variance = document["at"]["pade"]["2"]
    assert abs(float(variance["value"]) - 0.1011042015) < float(variance["error"]) < 1e-5


def test_json_kernels_and_graphs_read_back(capsys):
    document = json.loads(printed(capsys, "--shape --steps --format json"))
    kernel = next(k for k in document["kernels"] if (k["n"], k["a"], k["b"]) == (1, 1, 2))
    value = sympy.sympify(kernel["formula"]).subs(dict(zip(kernel["arguments"], (1, -2), strict=True)))
    assert value == derive(shape=True).kernel(1, 1, 2)(1, -2)
    flat = [graph for graph in document["graphs"] if (graph["n"], graph["b"]) == (2, 0)]
    assert sum(sympy.sympify(graph["value"]) for graph in flat) == nu + nu**2 / 9


def test_numbers_too_long_for_pythons_default_are_printed(capsys):
    assert "0" * 5000 in printed(capsys, "--order 6 --potential x^2/2+1e1000*x^4")


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
@pytest.mark.parametrize(
    "words",
    ["--shape --steps --at 0.1", "--order 30 --potential cosh(x)-1", "--route graphs --potential x^2/2+λ*x^3+g_4*x^4"],
)
def test_latex_compiles_with_its_diagrams(tmp_path, capsys, words):
    assert printed(capsys, words, "-o", str(tmp_path / "result.tex")) == ""
    assert (tmp_path / "result.tex").read_text().count(r"\begin{tikzpicture}") > 5
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "result.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stdout
    assert "Overfull" not in result.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--potential x^2", "curvature 2"),
        ("--order 9 --route langevin", "--route operator"),
        ("--order 9 --shape", "too slow"),
        ("--order 9 --steps", "too slow"),
        ("--steps --route operator", "no diagrams"),
        ("--moments 0", "number of moments"),
        ("--at 0.1 --potential x^2/2+g*x^4", "each parameter"),
        ("--order 200 -o missing/out.txt", "does not exist"),
    ],
)
def test_bad_input_gets_one_message(capsys, words, message):
    assert main(["derive", *words.split()]) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert message in errors


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_long_derivation_shows_progress_and_stops_cleanly(tmp_path):
    # A shell's background job inherits an ignored SIGINT.
    code = "import signal, bftsym.cli; signal.signal(2, signal.default_int_handler); exit(bftsym.cli.main())"
    command = [sys.executable, "-c", code, "derive", "--order", "6", "--route", "graphs", "-o", "out.txt"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        first = process.stderr.read(40)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert b"of cumulant" in first
    assert (process.returncode, b"Traceback" in rest, list(tmp_path.iterdir())) == (130, False, [])

import json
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


@pytest.mark.parametrize("name", ["lambda", "gamma", "I", "S", "N", "beta", "sum", "λ"])
def test_text_reads_back_whatever_a_parameter_is_called(capsys, name):
    potential = f"x^2/2+{name}*x^3"
    d = derive(2, potential, shape=True)
    document = json.loads(printed(capsys, f"--potential {potential} --shape --steps --correlator --format json"))
    assert sympy.sympify(document["potential"]) == d.potential == derive(2, document["potential"]).potential
    assert sum(sympy.sympify(c) * nu**a for a, c in enumerate(document["cumulant"]["2"])) == d.cumulant(2)
    formulas = [document["correlator"][2], document["kernels"][0]["formula"], document["graphs"][0]["coefficient"]]
    assert all(d.parameters[0] in sympy.sympify(formula).free_symbols for formula in formulas)
    (line,) = (line for line in printed(capsys, f"--potential {potential}").splitlines() if "variance" in line)
    assert sympy.sympify(line.split("=")[1]) == d.cumulant(2)


@pytest.mark.parametrize("potential", ["x^2/2+abs(x)^4", "x^2/2+x^4*abs(x-1)", "3*x*coth(x)/2", "k*(exp(-x)-1+x)"])
def test_the_command_takes_what_python_takes(capsys, potential):
    assert "<U'(x)> = 0 " in " ".join(printed(capsys, f"--potential {potential}").split())


def test_a_well_a_level_and_values_are_chosen(capsys):
    words = "--order 12 --potential a*(x-c)^2+b*(x-c)^4 --around c --set a=1,b=1 --set c=3 --at 0.05 --format json"
    ground = json.loads(printed(capsys, words, "--digits", "25"))
    assert (ground["around"], ground["parameters"], ground["cumulant"]["1"][0]) == ("3", [], "3")
    assert ground["energy_at"]["exact"]["value"].startswith("0.74090946163766992698")
    excited = json.loads(printed(capsys, words, "--level", "2"))
    assert (excited["level"], excited["energy"][0]) == ("2", "5*sqrt(2)/2")
    exact = float(excited["energy_at"].pop("exact")["value"])
    assert all(abs(float(e["value"]) - exact) < float(e["error"]) for e in excited["energy_at"].values())


def test_the_series_are_summed_where_there_is_no_ground_state(capsys):
    assert main(["derive", "--potential", "x^2/2+x^3", "--at", "0.001"]) == 0
    output, errors = capsys.readouterr()
    assert "by borel" in output and "eigenproblem" not in output and "no exact values" in errors


def test_the_smooth_prior_and_the_correlator_are_printed(capsys):
    smooth = json.loads(printed(capsys, "--prior smooth --format json"))
    assert (smooth["prior"], smooth["cumulant"]["2"], "energy" in smooth) == ("smooth", ["0", "1", "1/4"], False)
    assert "correlator = nu*exp(-Abs(z))" in printed(capsys, "--correlator")
    assert r"\sqrt{8}" in printed(capsys, "--prior smooth --format latex")
    assert r"\formula{C(z) =" in printed(capsys, "--correlator --level 1 --at 0.1 --format latex")


def test_numbers_too_long_for_pythons_default_are_printed(capsys):
    assert "0" * 5000 in printed(capsys, "--order 6 --potential x^2/2+1e1000*x^4")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--potential x^4", "curvature 0"),
        ("--potential (x^2-2)^2 --around 1.414", "give its minimum exactly"),
        ("--set g=1", "no parameter g"),
        ("--set g", "NAME=VALUE"),
        ("--potential k*x^2 --set k=-1", "must be positive"),
        ("--potential (exp(a*x)-1-a*x)/a^2 --set a=0", "undefined"),
        ("--level -1", "whole number"),
        ("--level 1/2", "whole number"),
        ("--level g --potential x^2+g*x^4", "name g is taken"),
        ("--digits 30", "add --at"),
        ("--correlator --order 50", "with a correlator"),
        ("--prior smooth --level 1", "smooth prior has no energy"),
        ("--prior smooth --steps", "smooth prior has no diagrams"),
        ("--format c --at 0.1", "functions alone"),
        ("--format c --potential x^2+x^3*loggamma(a+x)+x^4", "lacks one of"),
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
        first = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert b" at nu^" in first
    assert (process.returncode, b"Traceback" in rest, list(tmp_path.iterdir())) == (130, False, [])

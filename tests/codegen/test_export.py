"""The exports as text, for where `test_printed.py` has no program to run them."""

import re

import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from bftsym import derive, nu
from bftsym.cli import main

AWKWARD = "int*x^2/2 + I*x^3/(1 + end) + exp(λ)*g_4*x^4 + pi"
WORDS = ["--potential", AWKWARD, "--shape", "--correlator", "--level", "n", "--moments", "2"]
VALUES = (0.3, 0.4, 0.5, 2.0, 0.7)  # I, end, g_4, int and λ


def exported(path, *words):
    assert main(["derive", *words, "-o", str(path)]) == 0
    return path.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def expected():
    """Each function's name, its first arguments, and its value."""
    d = derive(2, AWKWARD, shape=True)
    cases = [
        ("cumulant_1", (0.1,), d.cumulant(1)),
        ("moment_2", (0.1,), d.moment(2)),
        ("energy", (0.1, 3), d.energy(3)),
        ("correlator", (0.1, -0.6), d.correlator()(-0.6)),
        *(("k_1_1_2", z, d.kernel(1, 1, 2)(*z)) for z in ((0.2, 0.5), (0.5, -0.2), (-0.2, -0.5))),
    ]
    values = dict(zip(d.parameters, VALUES, strict=True)) | {nu: 0.1}
    return [(name, first, pytest.approx(float(formula.subs(values)), rel=1e-12)) for name, first, formula in cases]


def test_the_mathematica_reads_back_exactly(tmp_path, expected):
    text = exported(tmp_path / "own.wl", *WORDS)
    functions = {name: rest for name, *rest in re.findall(r"^(\w+)\[(.*?)\] := (.*);$", text, re.MULTILINE)}
    assert "." not in "".join(body for _, body in functions.values())
    for name, first, value in expected:
        arguments, body = functions[name.replace("_", "", 1).replace("_", "x")]
        names = [sympy.Symbol(argument.removesuffix("_")) for argument in arguments.split(", ")]
        formula = parse_mathematica(body).replace(sympy.Function("Abs"), sympy.Abs)
        formula = formula.replace(sympy.Function("Piecewise"), lambda cases: sympy.Piecewise(*cases))
        assert float(formula.subs(dict(zip(names, (*first, *VALUES), strict=True)))) == value


def test_the_julia_holds_the_derived_formulas(tmp_path, expected):
    """Its series are read as Python here, which has the same precedence once // is put in brackets."""
    text = exported(tmp_path / "own.jl", *WORDS)
    assert "(nu::Real, pI::Real, pend::Real, g4::Real, pint::Real, lamda::Real)" in text
    python = re.sub(r"function (.*)", r"def \1:", re.sub(r"(\d+) // (\d+)", r"(\1 / \2)", text.split("function k_")[0]))
    for julia, ours in {"::Real": "", "\nend": "", ".^": "**", ".*": "*", "./": "/", "Float64": "float"}.items():
        python = python.replace(julia, ours)
    exec("from math import exp, sqrt\n" + python, module := {})
    assert all(module[name](*first, *VALUES) == value for name, first, value in expected[:4])

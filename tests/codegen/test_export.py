import ctypes
import re
import shutil
import subprocess

import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from bftsym import derive, nu
from bftsym.cli import main

AWKWARD = "int*x^2/2 + I*x^3/(1 + end) + exp(λ)*g_4*x^4 + pi"
WORDS = ["--potential", AWKWARD, "--shape", "--correlator", "--level", "n", "--moments", "2"]
VALUES = (0.3, 0.4, 0.5, 2.0, 0.7)  # I, end, g_4, int and λ
needs_cc = pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")


def exported(path, *words):
    assert main(["derive", *words, "-o", str(path)]) == 0
    return path.read_text(encoding="utf-8")


def compiled(path, *words):
    exported(path, *words)
    flags = ["-std=c99", "-Wall", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, path, "-o", path.with_suffix(".so"), "-lm"], check=True)
    library = ctypes.CDLL(str(path.with_suffix(".so")))

    def call(name, *arguments):
        function = getattr(library, name)
        function.restype = ctypes.c_double
        return function(*map(ctypes.c_double, arguments))

    return call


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


@needs_cc
def test_the_c_compiles_and_gives_the_derived_values(tmp_path, expected):
    call = compiled(tmp_path / "own.c", *WORDS)
    for name, first, value in expected:
        assert call(name, *first, *VALUES) == value


@needs_cc
def test_the_c_of_a_high_order_neither_overflows_nor_divides_integers(tmp_path):
    call = compiled(tmp_path / "own.c", "--order", "130", "--potential", "x^2/2 + g*x^4*7/3", "--moments", "1")
    exact = derive(130, "x^2/2 + x^4*7/3").energy().subs(nu, sympy.Rational(1, 10000))
    assert call("energy", 1e-10, 1e6) == pytest.approx(float(exact), rel=1e-14)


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

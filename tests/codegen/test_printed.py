"""What `bftsym derive` prints, run by the programs that it is printed for. `make test-printed` installs them."""

import re
import shutil
import subprocess

import pytest
import sympy

from bftsym import derive, nu
from bftsym.cli import main

# The options of each case, and the values of its parameters, which are whole so that integers can overflow.
CASES = {
    "awkward names": (
        {"order": 2, "potential": "int*x^2/2 + I*x^3/(1 + end) + exp(λ)*g_4*x^4 + (im+N*lambda-Float64)*x^5 + pi"},
        {"I": 3, "end": 4, "g_4": 5, "int": 2, "λ": -1, "im": 7, "N": 2, "lambda": 3, "Float64": 1},
    ),
    "functions": (
        {
            "order": 2,
            "potential": "(x - a)^2*cosh(a) + (x - a)^3*(atan(a) + sech(a)*2^a - abs(b)^(1/3)/pi)",
            "around": "a",
        },
        {"a": 2, "b": -3},
    ),
    "special functions": ({"order": 1, "potential": "x^2*gamma(a) + x^3*erf(a)*loggamma(a)"}, {"a": 4}),
    "three arguments": ({"order": 3, "potential": "exp(2*x) - 2*x"}, {}),
    "long integers": ({"order": 30, "potential": "x^2/2 + g*x^4*7/3"}, {"g": 10**6}),
    "past the floats": ({"order": 130, "potential": "x^2/2 + g*x^4*7/3"}, {"g": 10**6}),
}
POINTS = [sympy.Rational(z, 10) for z in (5, -2, 3)]


def run(*command, folder):
    if shutil.which(command[0]) is None:
        pytest.skip(f"needs {command[0]}")
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", input="", timeout=300)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def calls_of(case, path, program):
    """Print the case, and list each function with its arguments and its exact value."""
    if shutil.which(program) is None:
        pytest.skip(f"needs {program}")
    options, given = CASES[case]
    small = options["order"] <= 3
    words = [f"--{key}={value}" for key, value in options.items()] + ["--shape", "--correlator", "--level=n"] * small
    assert main(["derive", *words, "--moments=2", "-o", str(path)]) == 0
    d = derive(**options, shape=small)
    # At this ν the last term of a long series is the largest.
    point, lag = sympy.Rational(1, 10 if small else 10**6 * 4 * d.order), sympy.Rational(-3, 5)
    calls = [("cumulant_1", [point], d.cumulant(1)), ("moment_2", [point], d.moment(2))]
    calls += [("energy", [point, 3], d.energy(3)) if small else ("energy", [point], d.energy())]
    if small:
        calls += [("correlator", [point, lag], d.correlator()(lag))]
        for n, a, b in (index for index in d.kernel_indices(2) if index[2] <= 3):
            for z in (POINTS[:b], POINTS[::-2][:b] + [-2] * (b == 3), [-z for z in POINTS[:b]]):
                calls += [(f"k_{n}_{a}_{b}", z, d.kernel(n, a, b)(*z))] * (d.kernel(n, a, b).expr != 0)
    values = {parameter: given[parameter.name] for parameter in d.parameters}
    return [(name, [*first, *values.values()], exact.subs(values | {nu: point})) for name, first, exact in calls]


def assert_close(output, calls):
    assert [float(word) for word in output.split()] == pytest.approx([float(c[2]) for c in calls], rel=1e-12, abs=0)


def in_floats(calls):
    return [f"{name}({', '.join(str(a if isinstance(a, int) else float(a)) for a in own)})" for name, own, _ in calls]


def test_the_long_coefficients_pass_64_bits():
    assert abs(derive(**CASES["long integers"][0]).energy().coeff(nu, 30).as_coeff_Mul()[0].p) > 2**63


@pytest.mark.parametrize("case", CASES)
def test_c(tmp_path, case):
    calls = calls_of(case, tmp_path / "own.c", "cc")
    body = "".join(f'printf("%.17g\\n", {call});\n' for call in in_floats(calls))
    (tmp_path / "main.c").write_text(f'#include <stdio.h>\n#include "own.c"\nint main(void) {{\n{body}}}\n')
    run("cc", "-std=c99", "-Wall", "-Werror", "main.c", "-o", "main", "-lm", folder=tmp_path)
    assert_close(run(str(tmp_path / "main"), folder=tmp_path), calls)


@pytest.mark.parametrize("case", CASES)
def test_julia(tmp_path, case):
    calls = calls_of(case, tmp_path / "own.jl", "julia")
    code = "\n".join(['include("own.jl")', *(f"println({call})" for call in in_floats(calls))])
    assert_close(run("julia", "--startup-file=no", "--depwarn=error", "-O0", "-e", code, folder=tmp_path), calls)


@pytest.mark.parametrize("case", [case for case in CASES if case != "past the floats"])
def test_mathematica(tmp_path, case):
    """It is exact, so it must give more digits than a float has."""
    calls = calls_of(case, tmp_path / "own.wl", "mathics")
    named = (f"{name.replace('_', '', 1).replace('_', 'x')}[{', '.join(map(str, own))}]" for name, own, _ in calls)
    # Mathics3 counts every step of a command as an iteration.
    code = "; ".join(
        ["$IterationLimit = 10^9", 'Get["own.wl"]', *(f"Print[InputForm[N[{call}, 50]]]" for call in named)]
    )
    lines = run("mathics", "--quiet", "--no-readline", "--code", f"{code};", folder=tmp_path).split()
    found = [sympy.Float(re.sub(r"`[0-9.]*", "", line).replace("*^", "e"), 50) for line in lines]
    for value, (name, _, exact) in zip(found, calls, strict=True):
        assert abs(value - exact.evalf(50)) <= 1e-35 * abs(value), name


@pytest.mark.parametrize(
    "words",
    [
        "--shape --steps --at 0.1",
        "--order 30 --potential cosh(x)-1",
        "--route graphs --correlator --shape --level n_1 --potential k*x^2/2+λ*x^3+(g_4+ς+lambda+a_b_c+d_)*x^4",
    ],
)
def test_latex(tmp_path, words):
    if shutil.which("pdflatex") is None:
        pytest.skip("needs pdflatex")
    assert main(["derive", *words.split(), "-o", str(tmp_path / "own.tex")]) == 0
    assert (tmp_path / "own.tex").read_text().count(r"\begin{tikzpicture}") > 5
    log = run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "own.tex", folder=tmp_path)
    assert "Overfull" not in log

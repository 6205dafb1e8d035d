"""Public results, as users would ask for them. None of these is a derivation that `bftsym check` runs.

A formula counts by its value, and printed code by the numbers that it gives. What cannot be run counts by its text.
"""

import ast
import contextlib
import ctypes
import io
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import sympy

import bftsym
from bftsym.cli import main

WELL = {"potential": "x^3/3 - 3*x + x^4/36 - sqrt(3)*x/3", "around": "sqrt(3)"}
FAMILY = "c*x^2 + λ*x^3/(2 + c) + exp(g)*x^4"
SHAPED = "--potential", FAMILY, "--shape", "--correlator"


def value(formula):
    """To 25 digits, at values that depend on the symbols' names alone."""
    formula = sympy.sympify(formula)
    at = {s: sympy.Rational(3 + sum(map(ord, s.name)) % 11, 17) for s in formula.free_symbols}
    return str(formula.xreplace(at).evalf(25, chop=1e-60))


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if main(list(words)):
            raise ValueError(f"{words} failed")
    return output.getvalue()


def module(*words):
    command("generate", *words, "-o", "own.py")
    source = Path("own.py").read_text(encoding="utf-8")
    # The series are run as Python, for speed.
    exec(source.replace("@_elementwise\n", ""), names := {})
    return names


def flat(d):
    return [value(f(n)) for f in (d.cumulant, d.moment) for n in range(1, 6)]


def operator():
    for d in (bftsym.derive(12), bftsym.derive(5, **WELL), bftsym.derive(3, FAMILY)):
        yield from (*flat(d), value(d.expectation("sin(x)")), *(value(d.energy(level)) for level in (0, 3, "n")))
    yield from (value(d.correlator()(-sympy.S.Half)) for d in (bftsym.derive(6), bftsym.derive(3, **WELL)))


def potentials():
    written = "log(sinh(x)/x)", "x*coth(x)", "sqrt(1 + 2.5*x²) − erf(x)^3", "abs(x)^2 + tan(x)^3"
    written += "x*cot(x/2) + x^2*csc(x)^2*x^2 + x^2", "x^3*csch(x) + x^4*sec(pi/2 - x) + x^5*tan(pi/2 - x)"
    for potential in (*written, "x^2*gamma(1 + x) + x^4*gamma(x)", "2^x - x*ln(2) + 1e-1*x**4"):
        yield value(bftsym.derive(2, potential).cumulant(2))
    yield from flat(bftsym.derive(2, "log1p(exp(x)) - p*x", around="log(p/(1 - p))"))


def routes():
    for route in ("graphs", "langevin", "loops"):
        yield from flat(bftsym.derive(4, route=route)) + flat(bftsym.derive(3, route=route, **WELL))
    yield from (value(bftsym.derive(3, route=route, **WELL).correlator()(2)) for route in ("graphs", "langevin"))


def smooth():
    yield from flat(bftsym.derive(3, prior="smooth", route="graphs")) + flat(bftsym.derive(2, prior="smooth", **WELL))


def kernels():
    points = [sympy.Rational(z, 7) for z in (3, -5, 1, -2)]
    for d in (bftsym.derive(3, shape=True), bftsym.derive(2, route="langevin", shape=True, **WELL)):
        for index in d.kernel_indices():
            yield index, value(d.kernel_integral(*index))
            yield from ((value(formula), str(where)) for formula, where in d.kernel_pieces(*index))
            if index[2] < 4:
                yield from (value(d.kernel(*index)(*z[: index[2]])) for z in (points, points[::-1]))


def diagrams():
    for route in ("graphs", "langevin"):
        d = bftsym.derive(2, route=route, shape=True, **WELL)
        listed = [*(one for n in (1, 2, 3) for one in d.diagrams(n)), *d.graphs(2, 1, 2), *d.graphs(1, 1, 1)]
        found = [*listed, *(member for graph in listed for member in graph.members)]
        # The order of a list and the numbering of the vertices mean nothing.
        yield sorted(
            (one.multiplicity, value(one.coefficient), value(one.value or 0), re.sub(r"\(.*?\)", "", one.notation()))
            for one in found
        )
        yield sorted((len(getattr(one.integral, "limits", ())), sympy.count_ops(one.integral)) for one in found)


def sums():
    """A value with its error to two digits, and whether it came with a warning."""
    cases = [(8, "exp(x) - 1 - x", 0.4, {}), (8, "x^2/2 + g*x^4", 0.2, {"g": 2}), (6, "x^2/2 + x^3/3", 0.02, {})]
    for order, potential, nu, given in cases:
        for method in ("truncation", "pade", "borel"):
            values = bftsym.derive(order, potential).at(nu, method, **given)
            with warnings.catch_warnings(record=True, action="always") as doubts:
                yield [(float(v), f"{float(e):.1e}") for v, e in (values.cumulant(2), values.energy(1))], bool(doubts)
    yield float(bftsym.derive(1, prior="smooth").at(0.1).moment(2))


def exact_values():
    for potential, around, nu in (("exp(x) - 1 - x", 0, 0.5), ("(x^2 - 1)^2", 1, 0.1), ("x - 3*log(x)", 3, 0.05)):
        values = bftsym.derive(1, potential, around=around).at(nu, "exact", digits=12)
        with warnings.catch_warnings(record=True, action="always") as doubts:
            found = values.moment(2), values.cumulant(4), values.energy(1)
        yield [(float(v), bool(e < 1e-11 * abs(v))) for v, e in found], bool(doubts)


def printed_modules():
    own, last, z = module(*SHAPED), (0.7, -0.3, 0.4), np.linspace(-2, 2, 41)
    yield [own[f"{kind}_{n}"](0.3, *last) for kind in ("cumulant", "moment") for n in range(1, 5)]
    yield own["correlator"](0.3, -0.6, *last), own["k_1_1_1"](-0.4, *last), own["k_1_1_2"](0.5, -0.2, *last)
    yield own["cumulants_of_shape"](0.3, np.sin(z + 1), 0.1, *last).tolist()
    own = module("--order", "3", "--shape", "--correlator", "--moments", "2")
    yield [own["k_1_1_3"](*z) for z in ((0.1, 0.5, 0.3), (0.4, -0.2, 0.1), (-0.4, -0.2, 0.7))], own["correlator"](1, 2)
    yield own["cumulants_of_shape"](0.3, np.sin(z + 1), 0.1).tolist()
    yield module("--order", "12", "--potential", "x^2/2 + x^4/10^30", "--moments", "2")["cumulant_2"](1e28)


def printed_loops():
    edges = np.linspace(0, 2, 5)
    for prior in ("brownian", "smooth"):
        expand = module("--loops", "--potential", "x^2/2 + g*x^3 + x^4/7", "--prior", prior)["expand"]
        yield [part.tolist() for part in expand(0.8, edges, 1 + np.arange(12.0).reshape(4, 3) / 9, [0.5], 0.3)]


def shipped_code():
    """What `bftsym generate` would write, without its comments, docstrings and layout."""
    from bftsym.codegen.package import package_sources

    for source in package_sources().values():
        tree = ast.parse(source)
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = ""
        yield "".join(ast.unparse(tree).replace("\\n", "").split())


def likelihoods():
    from bftsym.codegen.likelihoods import likelihood_fields

    for formula in ("y*s - n*log(1 + exp(s)) + loggamma(n + y)", "-log(cosh(y - s))/n - sqrt(1 + exp(2*s))"):
        fields = likelihood_fields(formula, "exp(s/2)")
        terms = fields["derivatives"](*map(np.float64, (0.3, 2, 5)))
        yield [float(term) for term, _ in zip(terms, range(7), strict=False)], float(fields["constant"](2.0, 5.0))


def documents():
    words = "derive", *SHAPED, "--level", "n", "--moments", "2"
    yield from (
        "".join(command(*words, "--format", form).split()) for form in ("text", "latex", "mathematica", "julia")
    )
    if shutil.which("cc"):
        command(*words, "-o", "own.c")
        subprocess.run(["cc", "-shared", "-fPIC", "own.c", "-o", "own.so", "-lm"], check=True, capture_output=True)
        library = ctypes.CDLL("./own.so")
        for name, first in {
            "cumulant_2": [0.3],
            "energy": [0.3, 2],
            "correlator": [0.3, -1],
            "k_1_1_2": [1, -2],
        }.items():
            getattr(library, name).restype = ctypes.c_double
            yield getattr(library, name)(*map(ctypes.c_double, (*first, 0.7, -0.3, 0.4)))


PROBES = {
    probe.__name__: probe
    for probe in (
        *(operator, potentials, routes, smooth, kernels, diagrams, sums, exact_values),
        *(printed_modules, printed_loops, shipped_code, likelihoods, documents),
    )
}

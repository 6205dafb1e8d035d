import ast
import os
import subprocess
import sys
from itertools import combinations_with_replacement
from math import factorial

import numpy as np
import pytest
import sympy

from bftsym import derive, nu
from bftsym.codegen.module import module_source

AWKWARD = "x^2/2 + lambda*x^3/(1 + l) + exp(phi)*sqrt(2)*x^4 + (sqrt(total) - sec(μ))*x^5"


def loaded(source):
    namespace = {}
    exec(source, namespace)
    return namespace


@pytest.fixture(scope="module")
def third():
    return loaded(module_source(3, shape=True))


def integrated(kernel, b, phi, edges):
    """Gauss-Legendre over each order of the arguments within the pieces of phi, where the integrand is smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    nodes, weights = np.meshgrid(*[(nodes + 1) / 2] * b), np.meshgrid(*[weights / 2] * b)
    total = 0
    for pieces in combinations_with_replacement(range(len(edges) - 1), b):
        z, weight = [], 1
        for i, piece in enumerate(pieces):
            low = z[-1] if i and pieces[i - 1] == piece else edges[piece]
            z.append(low + (edges[piece + 1] - low) * nodes[i])
            weight = weight * weights[i] * (edges[piece + 1] - low) * phi(z[-1])
        total += np.sum(weight * kernel(*z))
    return factorial(b) * total


def test_the_order_3_filters_equal_direct_integration_of_the_kernels(third):
    """Compiled, for the variance. `bftsym check` runs every kernel and filter of this order as plain Python."""

    def phi(z):
        return np.maximum((z + 1) * (1.5 - z), 0) * (0.5 + z)

    d, value, z = derive(3, shape=True), 0.7, np.linspace(-2, 2, 40001)
    expected = float(d.cumulant(2).subs(nu, value))
    for n, a, b in (index for index in d.kernel_indices() if index[0] == 2):
        function = third[f"k_{n}_{a}_{b}"]
        for point in ((0.3, -0.8, 1.1, 0.2)[:b], (-0.4, -0.1, -2.0, 0.0)[:b]):
            assert function(*point) == pytest.approx(float(d.kernel(n, a, b)(*point)), rel=1e-10)
        expected += value**a * integrated(function, b, phi, (-1, 0, 1.5))
    assert third["cumulants_of_shape"](value, phi(z), z[1] - z[0])[1] == pytest.approx(expected, abs=1e-8)


def test_parameters_are_the_last_arguments_in_the_order_of_their_names():
    d, module = derive(3, AWKWARD, shape=True), loaded(module_source(3, AWKWARD))
    values = dict(zip(d.parameters, (0.1, 0.2, 0.3, 0.4, 0.5), strict=True))
    assert [str(parameter) for parameter in d.parameters] == ["l", "lambda", "phi", "total", "μ"]
    assert module["cumulant_1"](0.01, *values.values()) == pytest.approx(float(d.cumulant(1).subs(values | {nu: 0.01})))


def test_a_parameter_reaches_the_filters_and_a_term_can_be_rescaled():
    module = loaded(module_source(2, "x^2/2 + g*x^3", True, scale={(2, 1, 2): 0, (1, 1, 1): 2, (2, 2, 0): 0}))
    mean = -3 * 0.25 * 0.1 * (1 - 2 * 0.2 / 2 + 3 * 0.2**2 / 8)
    mean += float(derive(2, "x^2/2 + x^3/4").cumulant(1).coeff(nu, 2)) * 0.1**2
    assert module["cumulants_of_shape"](0.1, [0.2], 1, 0.25)[:2] == pytest.approx([mean, 0.1 * (1 - 0.2 / 2)])
    with pytest.raises(ValueError, match="no term"):
        module_source(2, scale={(2, 1, 1): 0})


def test_a_high_order_matches_its_series():
    module, series = loaded(module_source(30)), derive(30).cumulant(2)
    assert module["cumulant_2"](0.9) == pytest.approx(float(series.subs(nu, sympy.Rational(9, 10))), rel=1e-14)


def test_an_integer_parameter_does_not_overflow():
    function = loaded(module_source(12, "x^2/2 + g*x^4"))["cumulant_2"]
    assert function(1e-6, 1000) == pytest.approx(
        float(derive(12, "x^2/2 + 1000*x^4").cumulant(2).subs(nu, 1e-6)), rel=1e-13, abs=0
    )


@pytest.mark.parametrize(
    ("order", "potential", "arguments"),
    [
        (12, "x^2/2 + g*x^4", (1e-7, np.float32(1e4))),
        (12, "x^2/2 + a*x^3 + g*x^4", (np.float32(2**-24), np.int8(100), np.float32(1e4))),
        (100, "x^2/2 + g*x^4", (1e-12, 1e9)),
        (100, "x^2/2 + x^4/10^50", (1e47,)),
        (30, "x^2/2 + x^6*10^50", (1e-27,)),
        (6, "x^2/2 + g*x^4", (0.1, 0)),
        (6, "k*x^2 + g*x^4/(1 + g)", (0.001, 2, 3)),
    ],
)
def test_no_type_or_size_of_a_number_spoils_a_series(order, potential, arguments):
    d = derive(order, potential)
    values = dict(zip((nu, *d.parameters), (sympy.Rational(float(value)) for value in arguments), strict=True))
    function = loaded(module_source(order, potential, count=2))["cumulant_2"]
    assert function(*arguments) == pytest.approx(float(d.cumulant(2).xreplace(values)), rel=1e-13, abs=0)


def test_a_curvature_reaches_the_kernels_the_filters_and_the_correlator():
    potential, k = "k*(exp(x) - 1 - x)", np.float32(4)
    curved, unit = (loaded(module_source(2, u, True, correlator=True)) for u in (potential, "exp(x) - 1 - x"))
    phi = np.sin(np.linspace(-3, 3, 41))
    assert curved["cumulants_of_shape"](0.2, phi, 0.1, k) == pytest.approx(unit["cumulants_of_shape"](0.1, phi, 0.2))
    assert curved["k_1_1_2"](np.float32(0.25), -0.4, k) == pytest.approx(2 * unit["k_1_1_2"](0.5, -0.8), rel=1e-14)
    exact = derive(2, potential).correlator()(-0.3).subs({nu: 0.2, "k": 4})
    assert curved["correlator"](0.2, np.array([0.3, 1e300, np.inf]), k) == pytest.approx([float(exact), 0, 0])


def test_modules_stand_alone_and_pass_ruff(tmp_path, root):
    sources = [module_source(3, shape=True), module_source(2, AWKWARD, True), module_source(40, "cosh(x) - 1")]
    sources += [module_source(4, "k*x^2 + x^3/(1 + k)", correlator=True)]
    sources += [module_source(1, "x^2/2", True), module_source(2, "x^2/2 + x^4", True, count=1)]
    for i, source in enumerate(sources):
        (tmp_path / f"module_{i}.py").write_text(source, encoding="utf-8")
        imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
        names = {getattr(node, "module", node.names[0].name).partition(".")[0] for node in imports}
        assert names - sys.stdlib_module_names <= {"numba", "numpy"}
    for command in (["check"], ["format", "--diff"]):
        options = ["--no-cache", "--config", str(root / "pyproject.toml"), str(tmp_path)]
        result = subprocess.run([sys.executable, "-m", "ruff", *command, *options], capture_output=True, text=True)
        assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("writable", [True, False])
def test_the_disk_cache_is_used_where_it_can_be(tmp_path, writable):
    (tmp_path / "own.py").write_text(module_source(1), encoding="utf-8")
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    if not writable:  # a file in the way stops root too
        (tmp_path / "__pycache__").touch()
        environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "__pycache__"))
    code = "import own; assert own.cumulant_1(1.0) == -0.5"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert bool(list(tmp_path.rglob("*.nbi"))) == writable

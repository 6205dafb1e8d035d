import importlib

import numba
import numpy as np
import pytest
import sympy
from bftsym.generated import tables
from scipy.integrate import quad

import bftsym
from bftsym.codegen.loops import loops_source
from bftsym.codegen.package import SHIPPED
from bftsym.symbolic.loops import loop_expansion
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.prior_routes import prior_route
from bftsym.symbolic.symbols import x

EDGES = np.linspace(-30, 30, 3001)
NODES = np.column_stack([EDGES[:-1], (EDGES[:-1] + EDGES[1:]) / 2, EDGES[1:]])
SHIPPED_MODULES = [(prior, order + 1) for prior, (_, highest) in SHIPPED.items() for order in range(highest)]


def shipped(order, prior="brownian"):
    return importlib.import_module(f"bftsym.generated.{SHIPPED[prior][0]}{order}")


def terms_at_zero(module, phi, *parameters):
    """In units with ν = 1 and τ = 1, so that loop l is the coefficient of νˡ."""
    return module.expand(np.sqrt(2), EDGES, (1 + phi) / 2, [0.0], *parameters)[0][0]


def coefficients(derivation, n, order):
    return [sympy.expand(derivation.cumulant(n)).coeff(bftsym.nu, power) for power in range(1, order + 1)]


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_a_flat_curve_gives_the_nu_series(order):
    exact = np.array([coefficients(bftsym.derive(order), n, order) for n in range(1, order + 2)], dtype=float)
    assert terms_at_zero(shipped(order), 0 * NODES) == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize(("n", "a"), [(1, 1), (2, 1), (1, 2), (2, 2), (3, 2)])
def test_first_order_in_phi_gives_the_derived_kernels(n, a):
    kernel, bump = bftsym.derive(3, shape=True).kernel(n, a, 1), lambda z: np.exp(-((z - 0.7) ** 2))
    function = sympy.lambdify(kernel.variables, kernel.expr)
    expected = sum(quad(lambda z: function(z) * bump(z), *ends)[0] for ends in ((-10, 0), (0, 10)))
    up, down = (terms_at_zero(shipped(3), size * bump(NODES))[n - 1, a - 1] for size in (1e-4, -1e-4))
    assert (up - down) / 2e-4 == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("prior", "order"), SHIPPED_MODULES)
def test_the_printed_marginal_equals_its_source(prior, order):
    expansion, generator = loop_expansion(order, prior=prior), np.random.default_rng(order)
    unknowns, quadratic = list(expansion.unknowns.values()), len(expansion.rate_powers)
    messages = generator.normal(size=(3, len(unknowns))) * [[1e-6], [1.0], [1e9]]
    messages[:, :quadratic] = np.outer([1e-6, 1.0, 1e9], [2.0, 0.5, 1.0][:quadratic])
    for message, terms in zip(messages, shipped(order, prior).LOOPS.marginals(messages), strict=True):
        values = {w: sympy.Float(value, 30) for w, value in zip(unknowns, message, strict=True)}
        for name, step in expansion.steps:
            values[name] = step.xreplace(values)
        results = expansion.cumulants | {(0, loop): term for loop, term in enumerate(expansion.log_integral, 1)}
        expected = [float(term.xreplace(values)) for term in results.values()]
        assert [terms[n, loop - 1] for n, loop in results] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_flat_curve_gives_the_smooth_priors_nu_series(order):
    """With σ² r = 1 and r = 1/√8, ν = τ = 1."""
    route = prior_route("smooth", "loops", Potential(), order)
    exact = np.array([coefficients(route, n, order) for n in range(1, order + 2)], dtype=float)
    terms = shipped(order, "smooth").expand(8**0.25, 2 * EDGES[::5], 8**-0.5 + 0 * NODES[::5], [0.0])[0][0]
    assert terms == pytest.approx(exact, abs=1e-9)


def test_a_stiff_smooth_prior_is_a_straight_line():
    """At σ = 0 the path is a + b t, and quadrature over a and b needs nothing derived."""
    edges, at = np.array([0.0, 1, 1.5, 2, 5]), np.array([0, 1.2, 5])
    rates = np.array([300.0, 0, 500, 0])
    a, b = np.meshgrid(np.linspace(-1, 1, 401), np.linspace(-0.8, 0.8, 400))
    cells = zip(edges, edges[1:], rates, strict=False)
    action = sum(
        r * ((np.exp(a + b * v) - np.exp(a + b * u)) / b - (v - u) * (1 + a + b * (u + v) / 2)) for u, v, r in cells
    )
    density, paths = np.exp(-action), a + b * at[:, None, None]
    means = (paths * density).sum(axis=(1, 2)) / density.sum()
    central = [((paths - means[:, None, None]) ** n * density).sum(axis=(1, 2)) / density.sum() for n in (2, 3)]
    terms, integral = shipped(4, "smooth").expand(0.0, edges, np.outer(rates, np.ones(3)), at, step=0.02)
    assert terms.sum(axis=2)[:, :3] == pytest.approx(np.column_stack([means, *central]), rel=1e-5)
    assert integral.sum() == pytest.approx(np.log(density.sum() * (2 / 400) * (1.6 / 399)), abs=1e-8)


@pytest.mark.parametrize(("prior", "order"), [("brownian", 1), ("brownian", 3), ("smooth", 2)])
@pytest.mark.parametrize("cells", [300, 4000])
def test_many_sigmas_are_each_sigma(prior, order, cells):
    """Each takes its own steps, whichever lane it gets."""
    module, edges, at = shipped(order, prior), np.linspace(0, 10, cells + 1), [0, 0.01, 3.3, 3.3, 10]
    nodes = np.column_stack([edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]])
    sigmas = np.linspace(0.05, 0.3, 19)
    weights = 20 * np.exp(sigmas[:, None, None] * np.sin(nodes)) * (abs(nodes[:, 1:2] - 5) > 1)
    terms, integrals = module.expand_many(sigmas, edges, weights, at, step=0.05)
    for i in (0, 15, 18):
        own, integral = module.expand(sigmas[i], edges, weights[i], at, step=0.05)
        assert terms[i] == pytest.approx(own, rel=1e-4, abs=1e-9) and integrals[i] == pytest.approx(integral, abs=1e-5)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("sigma", [0.0, 0.003, 1.0])
def test_stretches_that_share_out_a_long_mesh_join_up(order, sigma):
    """One sigma is cut into stretches, and four are not. A gap lies across a cut, and outputs lie on each."""
    edges = np.linspace(0, 20, 4001) ** 2
    nodes = np.column_stack([edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]])
    weights, module = 20 * np.exp(np.sin(nodes)) * (abs(nodes[:, 1:2] - 100) > 1), shipped(order)
    for at in (edges[:0], np.sort(np.r_[edges[::500], edges[::500], 99.5, 17.123])):
        assert len(tables._passes(np.ones(1), weights[None], edges, at, 1.0, 4)) == 4
        terms, integral = module.expand(sigma, edges, weights, at)
        whole, integrals = module.expand_many([sigma] * 4, edges, [weights] * 4, at)
        assert terms == pytest.approx(whole[0], rel=1e-8, abs=1e-13) and integral == pytest.approx(integrals[0])


@pytest.mark.parametrize("prior", ["brownian", "smooth"])
def test_the_tables_run_without_the_compiler_too(prior):
    """The first prior's are written out, and the second's are read as they run."""
    code, factors, count = shipped(2, prior).LOOPS._step
    lanes, kept = (tables.UNROLLED_LANES, code.kept) if prior == "brownian" else (tables.LANES, count)
    registers = np.tile(np.random.default_rng(0).random((count, lanes)), (2, 1, 1))
    registers[:, tables.ONE] = 1
    tables.run_table(code, factors, registers[0])
    numba.njit(lambda a, b, c: tables.run_table(a, b, c))(code, factors, registers[1])
    assert registers[0, :kept] == pytest.approx(registers[1, :kept], rel=1e-9)


def test_a_module_for_another_potential_stands_alone_and_takes_its_parameters():
    potential, namespace = x**2 / 2 + sympy.Symbol("step") * x**4, {"__name__": "quartic"}
    source = loops_source(2, potential)
    exec(source, namespace)
    assert "import bftsym" not in source and "from bftsym.generated" not in source
    exact = bftsym.derive(2, potential).cumulant(2).subs({"step": 0.3, bftsym.nu: 1})
    variance = namespace["cumulants"](np.sqrt(2), EDGES, 0.5 + 0 * NODES, [0], 0.3)[0, 1]
    assert variance == pytest.approx(float(exact))


@pytest.mark.parametrize(
    ("edges", "weights", "at", "message"),
    [
        ([0, 1], [[1, 1]], [0], "shape"),
        ([1, 0], [[1, 1, 1]], [], "increase"),
        ([0, 1], [[1, 1, 1]], [2], "between"),
        ([0, 1], [[1, 1, 1]], [0.5, 0.2], "sorted"),
    ],
)
def test_bad_arrays_are_refused(edges, weights, at, message):
    with pytest.raises(ValueError, match=message):
        shipped(1).expand(1.0, edges, weights, at)

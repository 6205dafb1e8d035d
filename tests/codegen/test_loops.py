import importlib

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import bftsym
from bftsym.codegen.loops import loops_source
from bftsym.symbolic.loops import diffusion, loop_expansion, weight, x

EDGES = np.linspace(-30, 30, 3001)
NODES = np.column_stack([EDGES[:-1], (EDGES[:-1] + EDGES[1:]) / 2, EDGES[1:]])


def shipped(order):
    return importlib.import_module(f"bftsym.generated.loops{order}")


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


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_the_printed_formulas_equal_their_source(order):
    expansion, module = loop_expansion(order), shipped(order)
    unknowns = list(expansion.unknowns.values())
    slopes = sympy.lambdify([*unknowns, diffusion, weight], list(expansion.slopes.values()), "mpmath")
    results = [*expansion.cumulants.values(), *expansion.log_integral]
    marginal = sympy.lambdify(unknowns, results, "mpmath", cse=lambda expressions: (expansion.steps, expressions))
    places = [*((n, loop - 1) for n, loop in expansion.cumulants), *((0, loop) for loop in range(order))]

    @given(st.integers(0, 999), st.sampled_from([1e-6, 1.0, 1e9]), st.sampled_from([0.0, 0.5, 1.0]))
    def check(seed, scale, share):
        generator = np.random.default_rng(seed)
        w = scale * generator.normal(size=len(unknowns)) * (generator.random(len(unknowns)) < share)
        w[0], terms = scale, np.zeros((order + 2, order))
        module.marginal(w, terms)
        with mpmath.workdps(40):
            precise = [mpmath.mpf(value) for value in w]
            expected = np.array(marginal(*precise), dtype=float), np.array(slopes(*precise, 0.3, 2.0), dtype=float)
        assert [terms[place] for place in places] == pytest.approx(expected[0], rel=1e-8, abs=0)
        assert module.slope.py_func(tuple(w), 0.3, 2.0) == pytest.approx(expected[1], rel=1e-10, abs=0)

    check()


def test_a_module_for_another_potential_stands_alone_and_takes_its_parameters():
    potential, namespace = x**2 / 2 + sympy.Symbol("step") * x**4, {"__name__": "quartic"}
    exec(loops_source(2, potential), namespace)
    exact = bftsym.derive(2, potential).cumulant(2).subs({"step": 0.3, bftsym.nu: 1})
    assert namespace["cumulants"](np.sqrt(2), EDGES, 0.5 + 0 * NODES, [0], 0.3)[0, 1] == pytest.approx(float(exact))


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

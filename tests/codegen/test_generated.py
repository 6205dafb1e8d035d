"""Each generated function against mpmath's value of its SymPy source."""

from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from bftsym.generated import kernels, series, shape
from hypothesis import example, given
from hypothesis import strategies as st

from bftsym import derive, nu

PAPER = derive(2, route="langevin", shape=True)
SERIES = [f"{kind}_{n}" for kind in ("cumulant", "moment") for n in range(1, 5)]
nus = st.sampled_from([0.0, 5e-324, 1e-150, 1e150]) | st.floats(0, 10)
places = st.sampled_from([0.0, -0.0, 1.0, -1.0, 5e-324, 350.0, -1001.0, 1.7e308, -1.7e308]) | st.floats(-20, 20)


@cache
def source(name):
    kind, *numbers = name.split("_")
    if kind == "k":
        kernel = PAPER.kernel(*map(int, numbers))
        return sympy.lambdify(kernel.variables, kernel.expr, "mpmath")
    return sympy.lambdify(nu, getattr(PAPER, kind)(int(numbers[0])), "mpmath")


def assert_agrees(module, name, rows, size=lambda row: 0):
    """`size` is that of a kernel's terms, which cancel at its zeros."""
    function = getattr(module, name)
    for row, from_array in zip(rows, function(*np.array(rows).T), strict=True):
        with mpmath.workdps(40):
            expected = float(source(name)(*map(mpmath.mpf, row)))
        assert function(*row) == from_array == pytest.approx(expected, rel=1e-12, abs=1e-15 * size(row) + 1e-300)


def test_every_function_is_covered():
    assert {name for name in vars(series) if name.startswith(("cumulant", "moment"))} == set(SERIES)
    assert {name for name in vars(kernels) if name.startswith("k_")} == {
        "k_{}_{}_{}".format(*index) for index in PAPER.kernel_indices()
    }


@pytest.mark.parametrize("name", SERIES)
@given(st.lists(nus, min_size=1, max_size=4))
@example([0.0, 5e-324, 1e150])
def test_series(name, values):
    assert_agrees(series, name, [(value,) for value in values])


@pytest.mark.parametrize("index", PAPER.kernel_indices(), ids=str)
@given(st.lists(st.tuples(places, places), min_size=1, max_size=4))
@example([(0.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (1.0, 1.0), (-1.0, -1.0), (1.7e308, -1.7e308), (300.0, 300.0)])
def test_kernels(index, points):
    rows = [point[: index[2]] for point in points]
    assert_agrees(kernels, "k_{}_{}_{}".format(*index), rows, size=lambda row: np.exp(-index[0] * max(map(abs, row))))


def test_kernels_broadcast_and_take_integers_infinity_and_nan():
    assert kernels.k_2_1_2(np.arange(3)[:, None], np.linspace(0, 1, 2)).shape == (3, 2)
    assert kernels.k_1_1_1(np.uint64(2)) == kernels.k_1_1_1(2.0)
    assert kernels.k_1_1_2(np.inf, -np.inf) == 0
    with np.errstate(invalid="ignore"):
        assert np.isnan(kernels.k_1_1_2(np.nan, 1.0))


@given(st.floats(0, 2), st.floats(-1, 5), st.integers(0, 6), st.sampled_from([1e-9, 0.01, 1.0, 1e6]))
def test_a_constant_shape_is_exact_on_any_grid(value, phi, half, dz):
    expected = [
        source(f"cumulant_{n}")(value)
        + sum(value**a * phi**b * PAPER.kernel_integral(n, a, b) for m, a, b in PAPER.kernel_indices() if m == n)
        for n in range(1, 5)
    ]
    assert shape.cumulants_of_shape(value, [phi] * (2 * half + 1), dz) == pytest.approx(np.array(expected, float))


def test_the_filters_converge_to_mpmaths_integrals_as_dz_squared():
    def contracted(n):
        first = mpmath.quad(lambda z: source(f"k_{n}_1_1")(z) * z * (1 - z), [0, 1])
        second = mpmath.quad(  # over 0 < y z < z < 1, twice
            lambda z, y: 2 * z * source(f"k_{n}_1_2")(y * z, z) * z * (1 - z) * y * z * (1 - y * z),
            [0, 1],
            [0, 1],
            method="gauss-legendre",
        )
        return float(source(f"cumulant_{n}")(0.1) + 0.1 * (first + second))

    expected = [contracted(1), contracted(2)]
    grids = [np.linspace(-1, 1, count) for count in (51, 101)]
    coarse, fine = (
        shape.cumulants_of_shape(0.1, np.maximum(z * (1 - z), 0), z[1] - z[0])[:2] - expected for z in grids
    )
    assert coarse / fine == pytest.approx([4, 4], rel=0.01)


def test_many_shapes_are_each_shape():
    nus, phi = np.array([0.1, 0.2, 0.3]), np.random.default_rng(0).normal(size=(11, 3)).T
    expected = [shape.cumulants_of_shape(value, row, 0.3) for value, row in zip(nus, phi, strict=True)]
    assert np.array_equal(shape.cumulants_of_shapes(nus, phi, 0.3), expected)
    assert shape.cumulants_of_shapes(0.1, phi[:0], 0.3).shape == (0, 4)


@pytest.mark.parametrize(
    ("value", "phi", "dz", "message"),
    [(0.1, [0, 0], 1, "odd"), (0.1, [], 1, "odd"), ([0.1, 0.2], [0], 1, "one for each"), (0.1, [0], 0, "positive")],
)
def test_bad_shapes_are_refused(value, phi, dz, message):
    with pytest.raises(ValueError, match=message):
        shape.cumulants_of_shape(value, phi, dz)

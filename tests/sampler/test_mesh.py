"""The lattice's law by quadrature, which has no noise to hide a bias."""

import numpy as np
import pytest

from bftsym.sampler.field import line_field
from bftsym.sampler.kernels import potential_values
from bftsym.sampler.lattice import discretise
from bftsym.sampler.mesh import choose_mesh
from bftsym.sampler.potential import WALL, tabulate
from bftsym.validation.cumulants import peak
from bftsym.validation.transfer import lattice_cumulants


def even(field, cell, reach=24):
    return lattice_cumulants(discretise(field, np.arange(-reach, reach + cell / 2, cell)), field.slope)


def test_the_bias_falls_as_the_fourth_power_of_the_cell():
    field = line_field(0.3, np.expm1, lambda z: 0.5 * np.sin(z + 1), 1e-3)
    coarse, middle, fine = (even(field, cell, 6) for cell in (1 / 2, 1 / 4, 1 / 8))
    assert np.log2((coarse - middle) / (middle - fine)) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("tolerance", [3e-3, 1e-4])
@pytest.mark.parametrize(
    ("nu", "slope", "phi"),
    [
        (0.01, np.expm1, np.zeros_like),
        (1.0, np.expm1, peak),
        (0.3, lambda x: x + 4 * x**3, np.zeros_like),
        (0.1, np.expm1, lambda z: np.where((z > 0.25) & (z < 2), -1, 0)),
    ],
)
def test_the_stated_bias_bounds_the_true_one(nu, slope, phi, tolerance):
    field = line_field(nu, slope, phi, tolerance)
    lattice, stated = choose_mesh(field, tolerance)
    (mean, variance, _), (true_mean, true_variance, _) = lattice_cumulants(lattice, slope), even(field, 1 / 16)
    true = max(abs(mean - true_mean) / true_variance**0.5, abs(variance / true_variance - 1))
    assert stated / 100 < true <= stated <= tolerance


def test_the_table_keeps_its_digits_near_zero_and_far_out():
    x = np.array([-90, -3, -1e-3, 1e-4, 0.2, 5])
    values, slopes = potential_values(tabulate(np.expm1, 100), x)
    assert values == pytest.approx(np.expm1(x) - x, rel=1e-8)
    assert slopes == pytest.approx(np.expm1(x), rel=1e-6)


def test_where_the_potential_ends_there_is_a_wall():
    table = tabulate(lambda x: np.where(x < 1, x / (1 - x), np.nan), 10)
    values, _ = potential_values(table, np.array([0.5, 1.5, -11, np.nan]))
    assert values == pytest.approx([np.log(2) - 0.5, WALL, WALL, WALL])

import numpy as np
import pytest
from support.fits import estimate_rate
from support.records import BURSTS, COAL, brownian_record, worst_error

TIMES, AT = brownian_record(0.08, 20, 100, seed=1)[0], np.linspace(30, 70, 21)


def test_local_is_the_gaussian_reference():
    fit = estimate_rate(TIMES, 0.08, 0, 100, AT, "local")
    assert worst_error(fit, fit.ml, 0.08 / 2 * np.exp(-fit.ml / 2)) < 1e-12
    assert np.log(fit.interval()[1]) == pytest.approx(fit.ml + 1.959964 * np.sqrt(fit.variance))


def test_shape_gains_on_local_and_needs_no_warning_in_the_bulk():
    local, shape = (estimate_rate(TIMES, 0.08, 0, 100, AT, method) for method in ("local", "shape"))
    assert shape.error.max() < local.error.max() / 20
    assert not shape.warnings


def test_the_effective_damping_reproduces_the_first_shape_correction():
    fit, truth = estimate_rate(TIMES, 0.08, 0, 100, AT, "local"), estimate_rate(TIMES, 0.08, 0, 100, AT)
    damped = abs(0.08 / (2 * np.sqrt(fit.effective_damping)) / truth.variance - 1).max()
    assert damped < abs(fit.variance / truth.variance - 1).max() / 5


def test_the_gram_charlier_density_has_the_three_cumulants():
    fit, s = estimate_rate(TIMES, 0.08, 0, 100, [50], "shape"), np.linspace(1, 5, 4001)
    weights = fit.density(s)[0] * 1e-3
    moments = [weights @ (s - fit.mean[0]) ** n for n in range(4)]
    assert moments == pytest.approx([1, 0, fit.variance[0], fit.third_cumulant[0]], abs=1e-10)
    assert s[weights < 0].min() > fit.mean[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((COAL, 0.14, 1851, 1963, [1852]), {}, "border"),
        ((TIMES, 0.08, 0, 100, [50]), {"intervals": [[0, 30], [70, 100]]}, "gap"),
        ((BURSTS, 1.0, 0, 270, [60]), {}, "small ν"),
        ((np.arange(100.0) + np.sin(np.arange(100)) / 4, "max", 0, 100, [50]), {}, "border"),
    ],
)
def test_where_the_formulas_fail_a_warning_says_why(data, options, message):
    fit = estimate_rate(*data, "shape", **options)
    assert message in fit.warnings[0] and fit.error[0] > 0.05

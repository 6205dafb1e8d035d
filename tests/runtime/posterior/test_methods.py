"""Every method against the exact smoother, and the identities that any posterior obeys."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from support.fits import estimate_rate
from support.records import BURSTS, COAL, brownian_record, records, worst_error

HARD = BURSTS, 1.0, {"t_start": 0, "t_stop": 270, "points": 61}


@settings(max_examples=3 * settings().max_examples)
@given(records())
@example(HARD)
def test_the_error_is_honest_and_does_not_cry_wolf(record):
    times, sigma, options = record
    truth = estimate_rate(times, sigma, method="exact", tol=1e-6, **options)
    for method, order in [("local", 2), ("shape", 2), ("auto", 2), ("exact", 2), *(("loops", n) for n in (1, 2, 3, 4))]:
        fit = estimate_rate(times, sigma, method=method, order=order, **options)
        true, reported = worst_error(fit, truth.mean, truth.variance), fit.error.max()
        assert true <= max(1.5 * reported, 1e-5), (method, order)
        assert true > 0.1 or reported <= 30 * true + 1e-5, (method, order)
        assert reported < 0.05 or fit.warnings


@given(records())
@example(HARD)
def test_auto_meets_its_tolerance_and_its_other_promises(record):
    times, sigma, options = record
    truth = estimate_rate(times, sigma, method="exact", tol=1e-7, **options)
    for tol in (1e-3, 1e-5):
        fit, sd = estimate_rate(times, sigma, tol=tol, **options), np.sqrt(truth.variance)
        assert worst_error(fit, truth.mean, truth.variance) <= tol and not fit.warnings
        assert fit.rate[sd < 12] == pytest.approx(truth.rate[sd < 12], rel=0.005, abs=0)
        assert fit.third_cumulant / sd**3 == pytest.approx(truth.third_cumulant / sd**3, abs=0.02)
        assert (abs(np.log(fit.interval()) - np.log(truth.interval())) < 0.01 * sd).all()
        assert fit.log_evidence == pytest.approx(truth.log_evidence, abs=0.05 + 1e-5 * fit.count)


def test_a_long_record_meets_the_tolerance_on_its_coarse_mesh():
    times = brownian_record(0.02, 2000, 2000, seed=0)[0][::4]
    fit, truth = (estimate_rate(times, 0.02, 0, 2000, points=3000, tol=tol) for tol in (1e-3, 1e-5))
    true = worst_error(fit, truth.mean, truth.variance)
    assert fit.method == "loops" and fit.error.max() / 30 < true < min(1e-3, 1.5 * fit.error.max())
    assert fit.log_evidence == pytest.approx(truth.log_evidence, abs=0.05)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_error_of_each_order_falls_as_its_power_of_nu(order):
    """Repeating each event 4 times and halving sigma keeps the curve's shape and quarters ν."""
    errors = []
    for repeats in (1, 4):
        data = np.repeat([0.5, 0.7, 1.5, 2.0, 2.2, 4.0, 5.5], repeats), 0.5 / np.sqrt(repeats), 0, 6, [0, 2, 3, 6]
        fit = estimate_rate(*data, "loops", order, 1e-7, resolution=0)
        errors.append(abs(fit.variance / estimate_rate(*data, "exact", tol=1e-7, resolution=0).variance - 1).max())
    assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("method", ["local", "shape", "loops", "exact"])
def test_units_shifts_trials_and_order_change_nothing(method):
    at = np.array([1900, 1851, 1963, 1900, 1875.5])
    fit = estimate_rate(COAL, 0.14, 1851, 1963, at, method)
    moved = estimate_rate(COAL[::-1] * 400 + 1e9, 0.007, 1851 * 400 + 1e9, 1963 * 400 + 1e9, at * 400 + 1e9, method)
    pooled = estimate_rate(COAL, 0.14, 1851, 1963, at, method, trials=3)
    assert worst_error(moved, fit.mean - np.log(400), fit.variance) < 1e-6
    assert worst_error(pooled, fit.mean - np.log(3), fit.variance) < 1e-9
    assert moved.log_evidence == pytest.approx(fit.log_evidence - 191 * np.log(400), abs=1e-5)
    alone = estimate_rate(COAL, 0.14, 1851, 1963, [1875.5], method)
    assert (alone.mean[0], alone.interval()[1][0]) == pytest.approx((fit.mean[4], fit.interval()[1][4]), rel=1e-10)


@pytest.mark.parametrize("sigma", [0.14, "auto"])
def test_the_mean_rate_integrates_to_the_count(sigma):
    fit = estimate_rate(COAL, sigma, 1851, 1963, points=4001)
    assert np.diff(fit.t) @ (fit.rate[1:] + fit.rate[:-1]) / 2 == pytest.approx(191, rel=1e-4)


def test_a_series_that_diverges_warns_and_keeps_a_usable_band():
    fit = estimate_rate(BURSTS, 3.0, 0, 270, method="loops", order=3, points=200)
    low, high = fit.interval()
    assert (fit.variance > 0).all() and (low <= high).all()
    assert fit.error.max() > 1 and 'method "auto"' in fit.warnings[-1]


@pytest.mark.parametrize("level", [0, 1, 95, np.nan, "0.9"])
def test_a_level_must_be_a_probability(level):
    with pytest.raises(ValueError, match="level"):
        estimate_rate(COAL, 0.14, points=2).interval(level)

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bftsym import kalman_smoother
from bftsym.validation.records import Record

TIMES = st.lists(st.integers(-40, 40).map(lambda n: n / 4) | st.floats(-10, 10), max_size=30)


@given(TIMES, TIMES, st.floats(0.01, 100))
@example([1.0, 1.0, 0.0], [1.0, 5.0, 1.0, -3.0], 2.0)
def test_the_sweeps_equal_the_sum_of_eq_11(times, at, tau):
    lags = np.subtract.outer(at, times)
    terms = np.exp(-np.abs(lags) / tau) / (2 * tau)
    assert kalman_smoother(times, tau, at) == pytest.approx(terms.sum(axis=1), rel=1e-9, abs=1e-200)
    slope = -(np.sign(lags) * terms).sum(axis=1) / tau
    assert kalman_smoother(times, tau, at, derivative=True) == pytest.approx(slope, abs=1e-9 / tau**2)


def test_the_result_has_the_shape_of_at():
    assert kalman_smoother([1e9], 2, 1e9) == 0.25
    assert kalman_smoother([1e9], 2, 1e9).shape == ()
    assert kalman_smoother([0, 1], 1, np.zeros((2, 3))).shape == (2, 3)


def test_it_approaches_the_ml_curve_faster_than_the_band_narrows():
    record = Record.draw(2e-4, 30, np.random.default_rng(0))
    tau = 1 / (record.sigma * np.sqrt(record.alpha))
    lag = np.linspace(-tau, tau, 21)
    smoothed = kalman_smoother(record.truth.events, tau, record.centre + lag)
    assert smoothed == pytest.approx(record.ml_rate(lag), rel=10 * record.nu)  # a tenth of the sd


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([np.nan], 1, 0), "finite"), (([1], 0, 0), "tau"), (([1], 1, np.inf), "finite"), ((np.eye(2), 1, 0), "one list")],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        kalman_smoother(*arguments)

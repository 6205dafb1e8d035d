import numpy as np
import pytest
from support.fits import estimate_rate
from support.records import brownian_record


def test_p_values_of_poisson_events_are_spread_evenly():
    fits = [estimate_rate(brownian_record(0.08, 20, 50, seed)[0], 0.08, 0, 50, points=2) for seed in range(100)]
    pvalues = np.array([fit.ks_pvalue for fit in fits])
    assert 0.4 < pvalues.mean() < 0.8 and (pvalues < 0.01).sum() <= 3
    assert not any(fit.notes for fit in fits)


@pytest.mark.parametrize(("shape", "message"), [(3, "refractory"), (0.5, "bursts")])
def test_events_that_are_not_poisson_get_a_note(shape, message):
    times = np.cumsum(np.random.default_rng(0).gamma(shape, size=3000))
    fit = estimate_rate(times, 0.01, 0, times[-1], points=2)
    assert fit.ks_distance > 0.1 and message in fit.notes[0]


def test_gaps_and_ticks_are_no_departure_from_poisson():
    times = np.round(brownian_record(0.08, 20, 200, seed=0)[0], 1)
    fit = estimate_rate(times, 0.08, 0, 200, points=2, intervals=[[0, 80], [120, 200]])
    assert fit.ks_pvalue > 0.01


def test_a_handful_of_events_has_no_figure():
    assert estimate_rate([1, 2, 4], 0.1).ks_distance is None

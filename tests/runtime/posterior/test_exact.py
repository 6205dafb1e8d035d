import numpy as np
import pytest
from scipy import special, stats
from support.brute_force import brute_force
from support.fits import estimate_rate
from support.records import BURSTS, worst_error

import bftsym
from bftsym.runtime.posterior import exact, exact_plan

TIMES, AT = [0.0, 0.5, 0.5, 0.5, 1.0, 3.5, 4.0, 4.0], [0, 0.6, 1.0, 2.0, 3.9, 5.0]


@pytest.mark.parametrize(
    ("intervals", "tick"), [(None, 0), ([(0, 1), (3, 4.5)], 0), (None, 0.5), ([(0, 1), (3, 4)], 1)]
)
def test_against_the_definition_with_gaps_and_ticks(intervals, tick):
    mean, variance, log_evidence = brute_force(TIMES, 1.0, 5, AT, intervals, tick)
    fit = estimate_rate(TIMES, 1.0, 0, 5, AT, "exact", tol=1e-5, intervals=intervals, resolution=tick)
    assert worst_error(fit, mean, variance) < 3e-5
    assert fit.log_evidence == pytest.approx(log_evidence, abs=1e-4)


@pytest.mark.parametrize("count", [1, 7, 5000])
def test_a_stiff_prior_gives_the_gamma_distribution(count):
    fit = estimate_rate(np.linspace(1, 2, count), 1e-9, 0, 4, [0, 3], "exact")
    assert worst_error(fit, special.digamma(count) - np.log(4), special.polygamma(1, count)) < 1e-6
    assert fit.log_evidence == pytest.approx(special.gammaln(count) - count * np.log(4), abs=1e-6)
    for level in (0.2, 0.95, 0.9999):
        band = np.log(stats.gamma(count, scale=1 / 4).interval(level))
        assert np.log(fit.interval(level))[:, 0] == pytest.approx(band, abs=2e-3 * np.sqrt(fit.variance[0]))
    s = fit.mean[0] + np.sqrt(fit.variance[0]) * np.array([-2, 0, 1])
    assert fit.density(s)[0] == pytest.approx(stats.loggamma(count, loc=-np.log(4)).pdf(s), rel=0.01)


def test_blocks_that_are_recomputed_give_the_same_answer(monkeypatch):
    whole = estimate_rate(BURSTS, 1.0, 0, 270, method="exact", points=300)
    monkeypatch.setattr(exact, "MAX_STORED_VALUES", 3000)
    blocks = estimate_rate(BURSTS, 1.0, 0, 270, method="exact", points=300)
    assert worst_error(blocks, whole.mean, whole.variance) < 1e-12
    assert blocks.log_evidence == pytest.approx(whole.log_evidence, abs=1e-9)


def test_windows_that_are_too_narrow_are_noticed_and_widened(monkeypatch):
    right = estimate_rate(TIMES, 1.0, 0, 5, AT, "exact")
    monkeypatch.setattr(exact, "plan_for", lambda curve, widening: exact_plan.plan_for(curve, widening / 6))
    assert worst_error(estimate_rate(TIMES, 1.0, 0, 5, AT, "exact"), right.mean, right.variance) < 1e-5


def test_the_windows_hold_a_run_of_empty_bins_at_once(monkeypatch):
    monkeypatch.setattr(exact, "MAX_WINDOW_GROWTH", 1)
    fit = bftsym.estimate_counts([60] * 10 + [0] * 40, np.arange(51) / 10, sigma=4.0, method="exact")
    assert fit.error.max() <= 1e-3


def test_crowded_output_times_get_what_lone_ones_do():
    dense = estimate_rate(BURSTS, 1.0, 0, 400, method="exact", intervals=[[0, 150], [200, 400]], points=20_001)
    lone = estimate_rate(BURSTS, 1.0, 0, 400, dense.t[::499], "exact", intervals=[[0, 150], [200, 400]])
    assert worst_error(lone, dense.mean[::499], dense.variance[::499]) < 1e-4


def test_past_the_last_observation_the_rate_is_a_martingale():
    fit = estimate_rate(TIMES, 1.0, 0, 105, [5, 20, 105], "exact", intervals=[[0, 5]])
    assert fit.rate == pytest.approx(fit.rate[0], rel=1e-3)
    assert fit.variance - fit.variance[0] == pytest.approx([0, 15, 100], rel=1e-5)
    assert not fit.warnings
    assert "unreliable" in estimate_rate(TIMES, 1.0, 0, 900, [900], "exact", intervals=[[0, 5]]).warnings[0]


def test_in_an_endless_silence_the_log_rate_drifts_with_the_prior():
    fit = estimate_rate(TIMES, 1.0, 0, 1e6, [1, 300, 1e6], "exact")
    short = estimate_rate(TIMES, 1.0, 0, 300, [1, 300, 300], "exact")
    assert worst_error(fit, short.mean - [0, 0, (1e6 - 300) / 2], short.variance + np.array([0, 0, 1e6 - 300])) < 1e-4


def test_out_of_reach_is_refused_and_auto_says_that_it_fell_short(monkeypatch):
    monkeypatch.setattr(exact_plan, "MAX_SMOOTHER_POINTS", 100)
    with pytest.raises(ValueError, match="out of reach"):
        estimate_rate(BURSTS, 1.0, 0, 270, method="exact")
    fit = estimate_rate(BURSTS, 1.0, 0, 270, points=50)
    assert fit.method == "loops" and fit.error.max() > 0.1
    assert any("falls short" in w for w in fit.warnings) and any("above tol" in w for w in fit.warnings)

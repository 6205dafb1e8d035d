import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.fits import estimate_rate
from support.records import BURSTS, COAL, brownian_record, events_of, worst_error

from bftsym.runtime.evidence import scan
from bftsym.runtime.evidence.peaks import climb


@given(st.floats(-1, 8), st.floats(0, 8), st.floats(1, 1e4))
def test_the_search_finds_a_skewed_peak_or_the_boundary(position, start, sharpness):
    peak = climb(lambda y: sharpness * (y - np.exp(y - position)), start, 0.1, 3e-4)
    assert peak.position == pytest.approx(max(position, 0), abs=1e-3)
    if position > 0.01:
        assert peak.width == pytest.approx(sharpness**-0.5, rel=0.05)


@pytest.mark.parametrize(
    ("times", "window", "sigmas"),
    [
        (COAL, (1851, 1963), np.arange(0.01, 0.7, 0.02)),
        ([0.5, 0.7, 4.0], (0, 6), np.arange(0.1, 8, 0.2)),
    ],
)
def test_the_average_over_sigma_is_that_of_a_plain_sum(times, window, sigmas):
    fit = estimate_rate(times, "auto", *window, points=9)
    parts = [estimate_rate(times, sigma, *window, method="exact", tol=1e-4, points=9) for sigma in sigmas]
    weights = np.exp([part.log_evidence - fit.log_evidence for part in parts])
    assert fit.sigma_mode == "integrate" and abs(sigmas[weights.argmax()] - fit.sigma) < sigmas[1] - sigmas[0]
    assert weights.max() < 1.001
    weights /= weights.sum()
    mean = weights @ [part.mean for part in parts]
    variance = weights @ [part.variance + (part.mean - mean) ** 2 for part in parts]
    third = weights @ [p.third_cumulant + 3 * p.variance * (p.mean - mean) + (p.mean - mean) ** 3 for p in parts]
    assert worst_error(fit, mean, variance) < min(1e-3, 3 * fit.error.max())
    assert fit.rate == pytest.approx(weights @ [part.rate for part in parts], rel=0.005)
    assert fit.third_cumulant / variance**1.5 == pytest.approx(third / variance**1.5, abs=0.02)
    density = np.interp(sigmas, fit.sigma_grid, fit.sigma_density, right=0) * (sigmas[1] - sigmas[0])
    assert density == pytest.approx(weights, abs=0.01 * weights.max())
    s = np.linspace(np.log(fit.interval()[0][4]), np.log(fit.interval()[1][4]), 1001)
    inside = weights @ [part.density((s[1:] + s[:-1]) / 2)[4].sum() for part in parts] * (s[1] - s[0])
    assert inside == pytest.approx(0.95, abs=1e-3)


def test_auto_takes_the_maximum_of_a_narrow_posterior_and_integrate_does_not():
    times = brownian_record(0.05, 300, 700, seed=0)[0]
    auto, integrated = (estimate_rate(times, sigma, 0, 700, points=50) for sigma in ("auto", "integrate"))
    assert (auto.sigma_mode, integrated.sigma_mode) == ("max", "integrate")
    assert auto.sigma == integrated.sigma == pytest.approx(0.05, rel=0.2)
    assert auto.sigma_density.max() == pytest.approx(integrated.sigma_density.max(), rel=0.03)
    assert 1e-4 < worst_error(auto, integrated.mean, integrated.variance) < 0.05


def test_a_rhythm_is_found_beyond_the_peak_at_zero():
    times = events_of(0.8 * np.sin(np.linspace(0, 600, 20_000)), 100, 10_000, np.random.default_rng(0))
    fit = estimate_rate(times, "max", 0, 100, points=2)
    low, between = (estimate_rate(times, sigma, 0, 100, points=2).log_evidence for sigma in (1e-4, 0.03))
    assert between < low < fit.log_evidence - 100


def test_the_mode_of_an_irregular_record_maximises_the_exact_evidence():
    fit = estimate_rate(BURSTS[:33], "max", 0, 200, points=2)
    left, middle, right = (
        estimate_rate(BURSTS[:33], fit.sigma * factor, 0, 200, method="exact", tol=1e-5, points=2).log_evidence
        for factor in (0.99, 1, 1.01)
    )
    assert abs(0.01 * (left - right) / (2 * (left - 2 * middle + right))) < 2e-3


@pytest.mark.parametrize("seed", range(5))
def test_a_constant_rate_is_flat_within_its_band(seed):
    fit = estimate_rate(np.random.default_rng(seed).random(2000) * 100, t_start=0, t_stop=100)
    low, high = fit.interval()
    assert low.max() < high.min() and not fit.warnings


def test_a_mode_of_zero_is_the_constant_rate():
    fit = estimate_rate(np.arange(200) + 0.5, "max", 0, 200, points=3)
    assert fit.sigma == 0 and any("poorly determined" in note for note in fit.notes)
    assert np.transpose(fit.interval())[1] == pytest.approx(stats.gamma(200, scale=1 / 200).interval(0.95), rel=1e-4)


def test_another_methods_average_is_judged_against_the_true_one():
    truth, fit = (estimate_rate(COAL, "auto", 1851, 1963, method=method, points=9) for method in ("auto", "shape"))
    assert fit.method == "shape" and fit.error.max() == pytest.approx(
        worst_error(fit, truth.mean, truth.variance), 0.01
    )


def test_a_mean_rate_that_sigmas_tail_rules_gets_a_warning():
    assert "tail" in estimate_rate(COAL, t_start=1700, intervals=[[1851, 1963]], points=9).warnings[0]


def test_the_band_covers_the_truth_on_short_records():
    covered = []
    for seed in range(200):
        times, truth = brownian_record(0.08, 20, 50, seed)
        low, high = np.log(estimate_rate(times, t_start=0, t_stop=50, points=51).interval())
        covered.append((low < truth[::100]) & (truth[::100] < high))
    assert 0.93 <= np.mean(covered) <= 0.97


def test_a_scan_is_carried_a_little_past_its_ends_and_no_farther():
    nodes = np.arange(40, 60)
    values = -((nodes - 50.0) ** 2) / 8 + (nodes - 50.0) ** 3 / 1000
    found = scan._extrapolated(nodes, values, 0.01)
    beyond = np.array([*found]) - 50.0
    assert len(found) > nodes.size and [*found.values()] == pytest.approx(-(beyond**2) / 8 + beyond**3 / 1000)
    assert scan._extrapolated(nodes[:-4], values[:-4], 0.01) is None
    assert scan._extrapolated(nodes, values[:-1], 0.01) is None  # the series diverged at the last node


def test_the_scanned_evidence_of_a_last_silence_is_the_exact_one():
    times = np.sort(np.random.default_rng(0).random(1000)) * 50
    grid = estimate_rate(times, t_start=0, t_stop=5000, points=2)._solution.parts[0].grid
    heavy = [node for node, weight in grid.weights().items() if weight > 0.01]
    exact = [estimate_rate(times, grid.sigma(node), 0, 5000, points=2).log_evidence for node in heavy]
    assert grid.curves is not None and np.ptp(np.subtract(exact, [*map(grid.log_evidence.get, heavy)])) < 4e-3

"""Joint draws, and comparisons between two stretches."""

import pickle

import numpy as np
import pytest
from scipy import stats
from support.fits import estimate_rate
from support.records import BURSTS, COAL, trials_with

import bftsym

STEADY = np.sort(np.random.default_rng(0).random(200)) * 200
MODELS = {
    "averaged": lambda: estimate_rate(COAL, at=[1900, 1860, 1900, 1955]),
    "smooth": lambda: estimate_rate(COAL, prior="smooth", points=5),
    "both priors": lambda: estimate_rate(STEADY, prior="auto", points=5),
    "history": lambda: estimate_rate(bftsym.simulate(0.08, 10, 100, 0, burst_size=2.5).events, history=True, points=5),
    "gain": lambda: bftsym.psth(trials_with("gain", 0)[0], window=(0, 4), points=5),
    "wander": lambda: bftsym.psth(trials_with("wander", 0)[0], window=(0, 4), points=5, history=False),
    "counts": lambda: bftsym.estimate_counts([5, 9, 30, 4, np.nan, 12, 0, 22, 7, 9], np.arange(11)),
    "density": lambda: bftsym.estimate_density(np.random.default_rng(0).beta(2, 2, 400), (0, 1), at=[0.2, 0.5, 0.7]),
}


@pytest.mark.filterwarnings("ignore:the variance of the log rate")
@pytest.mark.parametrize("name", MODELS)
def test_the_marginals_of_the_draws_are_the_fits(name):
    fit = pickle.loads(pickle.dumps(MODELS[name]()))
    draws = fit.draws(20_000, seed=1)
    low, high = fit.interval(0.9)
    assert draws.shape == (20_000, fit.t.size)
    assert (draws < low).mean(axis=0) == pytest.approx(0.05, abs=0.008)
    assert (draws > high).mean(axis=0) == pytest.approx(0.05, abs=0.008)
    assert np.log(draws).var(axis=0) == pytest.approx(fit.variance, rel=0.06)
    assert (np.log(draws).mean(axis=0) - fit.mean) / np.sqrt(fit.variance) == pytest.approx(0, abs=0.04)


def test_draws_are_seeded_and_come_in_no_order_of_sigma():
    fit = estimate_rate(COAL, points=100)
    draws = fit.draws(2000, seed=3)
    assert draws.tolist() == fit.draws(2000, seed=3).tolist() != fit.draws(2000, seed=4).tolist()
    roughness = np.diff(np.log(draws)).std(axis=1)
    assert abs(np.corrcoef(np.arange(2000), roughness)[0, 1]) < 0.1 < roughness.std() / roughness.mean() - 0.1


@pytest.mark.parametrize("sigma", [0.1, 0.6])
def test_differences_spread_as_the_samplers_do(sigma):
    """At one event a unit of time, ν is sigma/2."""
    at, times = 50 + np.array([0, 0.05, 0.3, 1, 3]) / sigma, STEADY[STEADY < 100]
    ours = np.log(estimate_rate(times, sigma, 0, 100, at).draws(100_000, seed=0))
    theirs = bftsym.sample(times, sigma, 0, 100, at, draws=60_000, seed=0, threads=1).log_rate
    assert (ours[:, 1:] - ours[:, :1]).std(axis=0) == pytest.approx(
        (theirs[:, 1:] - theirs[:, :1]).std(axis=0), rel=0.02
    )


def test_draws_say_where_differences_may_be_off():
    with pytest.warns(bftsym.AccuracyWarning, match="differences between times"):
        estimate_rate(BURSTS, 1.0, 0, 270, points=50).draws(2)


def test_a_comparison_is_that_of_dense_draws_whatever_the_grid():
    coarse, dense = (estimate_rate(COAL, t_start=1851, t_stop=1963, points=points) for points in (2, 1121))
    result = coarse.compare((1895, 1915), (1925, 1940), level=0.8)
    assert result == dense.compare((1895, 1915), (1925, 1940), level=0.8)
    draws = dense.draws(10_000, seed=0)
    ratios = draws[:, 740:891].mean(axis=1) / draws[:, 440:641].mean(axis=1)
    assert [result.low, result.ratio, result.high] == pytest.approx(np.quantile(ratios, [0.1, 0.5, 0.9]), rel=0.025)
    assert result.probability == pytest.approx(np.mean(ratios > 1), abs=0.02)


def test_bins_that_hardly_inform_each_other_give_the_ratio_of_two_gammas():
    fit = bftsym.estimate_counts([400, 900], [0, 1, 2], sigma=10.0, model="paper")
    result, exact = fit.compare((0, 1), (1, 2)), stats.betaprime(900, 400).ppf([0.025, 0.5, 0.975])
    assert [result.low, result.ratio, result.high] == pytest.approx(exact, rel=0.008) and result.probability == 1


@pytest.mark.parametrize("pattern", [{}, {"burst_size": 2.5}])
def test_comparisons_are_calibrated(pattern):
    held, size = [], 60
    for seed in range(size):
        run = bftsym.simulate(0.08, 20, 100, seed, **pattern)
        first, second = (np.exp(run.log_rate[(run.t > a) & (run.t < b)]).mean() for a, b in ((10, 20), (60, 65)))
        fit = estimate_rate(run.events, t_start=0, t_stop=100, history="auto", points=2)
        result = fit.compare((10, 20), (60, 65), level=0.7)
        held.append(result.low < second / first < result.high)
    assert np.mean(held) == pytest.approx(0.7, abs=2.5 * np.sqrt(0.21 / size))


def test_stretches_may_be_timestamps():
    fit = estimate_rate(np.datetime64("2024-03-01T00:00:01") + (STEADY * 3600).astype("m8[s]"), 1e-3, points=2)
    start = (np.datetime64("2024-03-02") - fit.origin) / np.timedelta64(1, "s")
    by_number = fit.compare((start, start + 86400), (start + 86400, start + 172800))
    assert fit.compare(("2024-03-02", "2024-03-03"), ("2024-03-03", "2024-03-04")) == by_number


@pytest.mark.parametrize(
    ("first", "message"),
    [((1900, 1900), "is empty"), ((1910, 1900), "is empty"), ((1800, 1900), "outside the window"), (1900, "a start")],
)
def test_bad_stretches(first, message):
    with pytest.raises(ValueError, match=f"the first stretch.*{message}"):
        estimate_rate(COAL, 0.14, points=2).compare(first, (1920, 1930))


@pytest.mark.parametrize("size", [0, 2.5, 10**9])
def test_bad_numbers_of_draws(size):
    with pytest.raises(ValueError, match="n must be"):
        estimate_rate(COAL, 0.14, points=2).draws(size)

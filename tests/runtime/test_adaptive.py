"""A sigma that varies, and the other choices that follow sharp or smooth shapes."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.fits import covers

import bftsym
from bftsym.cli import main
from bftsym.runtime.sites.varying import _Fit, varying_sigma

GRID = np.linspace(0, 100, 10_001)
ONSET = 5 + np.where(GRID > 30, 50 * np.exp(-(GRID - 30) / 4), 0)
T = np.arange(0.125, 100, 0.25)
TRUTH = np.interp(T, GRID, ONSET)


def events(seed, rates=ONSET):
    generator, clock = np.random.default_rng(seed), np.cumsum(rates) / 100
    return np.interp(np.sort(generator.random(generator.poisson(clock[-1]))) * clock[-1], clock, GRID)


def estimate(times, **options):
    return bftsym.estimate(times, **{"t_start": 0, "t_stop": 100, "at": T} | options)


@pytest.fixture(scope="module")
def fit():
    return estimate(events(0), model="auto")


def test_an_onset_is_sharper_its_baseline_calmer_and_its_band_covers():
    varying, constant = (
        [estimate(events(seed), model="auto", adaptive=on) for seed in range(6)] for on in (None, False)
    )
    assert all(fit.adaptive for fit in varying) and not any(fit.adaptive for fit in constant)
    errors = [np.sqrt(np.mean([(fit.mean - np.log(TRUTH)) ** 2 for fit in fits])) for fits in (varying, constant)]
    assert errors[0] < 0.8 * errors[1] and np.mean([covers(fit, TRUTH) for fit in varying]) > 0.92
    near, bands = abs(T - 30) < 1, np.array([fit.interval() for fit in varying])
    assert ((bands[:, 0] < TRUTH) & (bands[:, 1] > TRUTH))[:, near].mean() > 0.85
    assert all(abs(T[fit.local_sigma.argmax()] - 30) < 0.5 for fit in varying)
    assert (constant[0].local_sigma == constant[0].sigma).all()


def test_the_papers_own_records_keep_one_sigma():
    runs = [bftsym.simulate(0.08, 20, 100, seed=seed) for seed in range(10)]
    assert sum(estimate(run.events, model="auto").adaptive for run in runs) <= 1


@pytest.mark.parametrize(
    "options", [{}, {"model": "auto", "sigma": 0.3}, {"model": "auto", "prior": "brownian"}, {"method": "shape"}]
)
def test_a_named_model_gains_none_unasked(options):
    assert not estimate(events(0), **options).adaptive


def test_events_match_fine_bins_on_the_same_clock():
    """The tuned path moves the events, and the general solver scales each step's variance."""
    fit = estimate(times := events(1), sigma=0.2, adaptive=True)
    local, edges = fit._solution.parts[0].solver.local, np.linspace(0, 100, 20_001)
    centres = (edges[1:] + edges[:-1]) / 2
    given = {"exposure": 0.005}
    bins = bftsym.estimate_series(
        np.histogram(times, edges)[0],
        local.clock(centres),
        "poisson",
        given,
        prior="brownian",
        sigma=0.2,
        at=local.clock(T),
    )
    inner = slice(60, -60)  # a series has no drift, which acts on the ends
    assert fit.rate[inner] == pytest.approx(bins.rate[inner], rel=0.02)
    widened = bins.variance + local.added_variance(T, bins.variance)
    assert fit.variance[inner] == pytest.approx(widened[inner], rel=0.03)
    assert (fit.variance / bins.variance)[inner].mean() > 1.1 and fit.sigma == 0.2


@pytest.fixture(scope="module")
def jump():
    y = np.where(np.arange(150) < 90, 0.0, 5.0) + np.random.default_rng(0).normal(0, 0.5, 150)
    return y, bftsym.estimate_series(y, given={"sd": 0.5}, sigma=0.05, adaptive=True)


def test_a_gaussian_series_has_the_closed_form(jump):
    y, fit = jump
    steps = 0.05**2 * fit._solution.parts[0].solver.local.squares_at(np.arange(149.0))
    differences = np.diff(np.eye(150), axis=0)
    covariance = np.linalg.inv(differences.T @ (differences / steps[:, None]) + 4 * np.eye(150))
    assert fit.mean == pytest.approx(4 * covariance @ y, abs=1e-8)
    assert (fit.variance >= np.diag(covariance) - 1e-12).all() and steps.argmax() == 89


@pytest.mark.parametrize("rise", [0, 2])
def test_the_slope_and_the_integral_of_the_evidence(rise):
    """Against differences, and against draws from the prior."""
    generator = np.random.default_rng(3)
    y = generator.normal(0, 0.1, 90).cumsum() + generator.normal(0, 0.5, 90) + rise * (np.arange(90) > 40)
    plain = bftsym.estimate_series(y, given={"sd": 0.5}, prior="brownian", adaptive=False)
    curves = plain._solution.parts[0].solver.solved(plain.sigma, None)
    fit, way = _Fit(curves, 0.0, False, None), np.sin(np.arange(89.0))
    up, down = (fit.round(size * way, fit.first.level, curves.s).log_evidence for size in (1e-4, -1e-4))
    assert (up - down) / 2e-4 == pytest.approx(way @ (fit.first.energy - fit.first.freedom) / 2, rel=1e-5)

    precision = np.diag(fit.diagonal) + np.diag(fit.beside, 1) + np.diag(fit.beside, -1)
    walks = generator.multivariate_normal(np.zeros(89), np.linalg.inv(precision), 1500)
    walks -= np.log(np.exp(walks).mean(axis=1, keepdims=True))
    levels = fit.first.level + np.linspace(-3, 3, 1500)
    varying = special.logsumexp([fit.round(*pair, curves.s).log_evidence for pair in zip(walks, levels, strict=True)])
    constant = special.logsumexp([fit.round(0 * way, level, curves.s).log_evidence for level in levels[::30]])
    sampled = varying - constant - np.log(30)
    assert varying_sigma(curves, 0.0, 89.0, False, -np.inf).gain == pytest.approx(sampled, abs=0.7)


def test_values_whose_likelihood_is_nearly_straight_do_not_blow_up_the_band(root):
    returns = pd.read_csv(root / "examples" / "dax.csv").to_numpy()
    fit = bftsym.estimate_series(returns[:, 1], returns[:, 0], "variance", adaptive=True)
    assert fit._solution.parts[0].solver.local.inflation.max() < 5


def test_counts_vary_unless_they_are_forecast_or_have_cycles():
    generator, days = np.random.default_rng(0), pd.date_range("2030-01-07", periods=140)
    means = np.where((np.arange(140) > 60) & (np.arange(140) < 75), 20, 200)
    counts = generator.poisson(means)
    assert bftsym.estimate_counts(counts, np.arange(141)).adaptive
    assert not bftsym.estimate_counts(counts, np.arange(141), ahead=3).adaptive
    assert not bftsym.estimate_counts(np.r_[counts, np.nan], np.arange(142)).adaptive
    weekly = pd.Series(generator.poisson(means * np.where(days.dayofweek > 4, 0.5, 1)), days)
    assert not bftsym.estimate_counts(weekly).adaptive
    fit = bftsym.estimate_counts(weekly, adaptive="auto", ahead=7)
    assert fit.adaptive and [*fit.cycles] == ["week"] and "fastest change is at 2030-03" in fit.summary()
    assert (np.diff(bftsym.estimate_counts(counts, np.arange(141), ahead=9, adaptive=True).variance[-10:]) > 0).all()


def test_gaps_ticks_trials_and_densities():
    times = events(2)
    for fit, scale in (
        (estimate(times, adaptive=True, intervals=[[0, 50], [60, 100]]), 1),
        (estimate(np.round(times, 1), adaptive=True, resolution=0.1), 1),
        (bftsym.psth([events(seed, ONSET / 4) for seed in range(4)], window=(0, 100), at=T), 1 / 4),
        (bftsym.estimate_density(times, (0, 100), at=T), 1 / TRUTH.sum() * 4),
    ):
        assert fit.adaptive and covers(fit, scale * TRUTH).mean() > 0.92 and abs(T[fit.local_sigma.argmax()] - 30) < 0.5


def test_draws_and_comparisons_follow_the_band(fit):
    draws = fit.draws(3000, seed=0)
    assert np.log(draws).var(axis=0) == pytest.approx(fit.variance, rel=0.15)
    ratios = draws[:, 120:136].mean(axis=1) / draws[:, 40:120].mean(axis=1)
    assert fit.compare((10, 30), (30, 34))[:3] == pytest.approx(np.quantile(ratios, [0.5, 0.025, 0.975]), rel=0.05)


def test_it_is_shown_and_stored(fit, tmp_path, capsys):
    assert "the fastest change is at 30." in fit.summary() or "the fastest change is at 29.9" in fit.summary()
    assert (fit.to_dataframe()["local_sigma"] == fit.local_sigma).all()
    assert any(
        (line.get_ydata() == fit.local_sigma).all()
        for ax in fit.plot().figure.axes
        for line in ax.lines[:1]
        if len(line.get_ydata()) == T.size
    )
    np.savetxt(path := tmp_path / "t.txt", events(0))
    for name, flag in (("a.json", "--model=auto"), ("a.csv", "--adaptive"), ("b.csv", "--model=auto")):
        assert main(["estimate", str(path), flag, "--points", "9", "-o", str(tmp_path / name)]) == 0
    stored = json.loads((tmp_path / "a.json").read_text())
    assert stored["adaptive"] is True and len(stored["local_sigma"]) == 9
    assert [pd.read_csv(tmp_path / name).columns[-1] for name in ("a.csv", "b.csv")] == ["local_sigma", "error"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adaptive": "yes"}, "adaptive must be True, False"),
        ({"adaptive": True, "prior": "smooth"}, "only the Brownian prior's sigma can vary"),
        ({"adaptive": True, "method": "local"}, "has one sigma"),
    ],
)
def test_what_cannot_vary_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        estimate(events(0), **options)


def test_too_few_values_are_refused_only_on_demand():
    with pytest.raises(ValueError, match="needs values at 8 times"):
        bftsym.estimate_series([1, 2, 4, 3, 5], given={"sd": 1}, adaptive=True)
    assert not bftsym.estimate_series([1, 2, 4, 3, 5], given={"sd": 1}, adaptive="auto").adaptive


@pytest.mark.parametrize(("law", "size", "most"), [(stats.norm(3, 2), 200, 0.11), (stats.cauchy(), 1000, 0.07)])
def test_a_bell_curve_serves_the_densities_that_are_near_one(law, size, most):
    t = law.ppf(np.linspace(0.01, 0.99, 99))
    fits = [bftsym.estimate_density(law.rvs(size, random_state=seed), at=t) for seed in range(6)]
    assert np.mean([abs(fit.rate / law.pdf(t) - 1) for fit in fits]) < most
    assert np.mean([covers(fit, law.pdf(t)) for fit in fits]) > 0.88 and "near Student's curve" in fits[0].summary()


def test_draws_under_a_bell_curve_are_densities_with_its_band():
    fit = bftsym.estimate_density(stats.norm.rvs(size=300, random_state=0))
    draws, inner = fit.draws(2000, seed=0), abs(fit.t) < 2
    assert np.trapezoid(fit.rate, fit.t) == pytest.approx(1, abs=1e-3)
    assert np.trapezoid(draws, fit.t) == pytest.approx(1, abs=1e-3)
    assert np.log(draws).std(axis=0)[inner] == pytest.approx(np.sqrt(fit.variance[inner]), rel=0.1)


def test_a_history_that_follows_the_rate_gives_way_to_a_dispersion():
    generator, clock = np.random.default_rng(0), np.cumsum(ONSET - 4) / 100

    def trial():
        steps = np.where(generator.random(900) < 0.6, generator.gamma(4, 0.03, 900), generator.gamma(1.5, 1.55, 900))
        return np.interp(steps.cumsum()[steps.cumsum() < clock[-1]], clock, GRID)

    trials = [trial() for _ in range(8)]
    fit = bftsym.psth(trials, window=(0, 100), at=T)
    assert fit.history is None and fit.dispersion > 1.3 and "predict each other better" in fit.notes[-1]
    assert bftsym.psth(trials, window=(0, 100), at=T, history=True).history is not None

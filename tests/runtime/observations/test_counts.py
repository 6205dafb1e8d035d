import json
import math

import numpy as np
import pytest
from support.brute_force import brute_force_at_points
from support.fits import covers, estimate_rate
from support.records import worst_error

import bftsym
from bftsym.runtime.evidence import setup
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.selection.pilot import model_of
from bftsym.runtime.settings import Settings
from bftsym.runtime.sites import exact, runs
from bftsym.runtime.solvers import general

EDGES = np.arange(201.0)


def drawn(seed, mean, ratio, size=200):
    generator = np.random.default_rng(seed)
    rate = mean * np.exp(np.cumsum(generator.normal(0, 0.03, size)))
    return (generator.poisson(rate) if ratio == 1 else generator.negative_binomial(rate / (ratio - 1), 1 / ratio)), rate


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_uneven_missing_and_partly_live_bins_against_the_definition(method):
    spans = np.array([[0, 1], [1, 1.5], [1.5, 4], [6, 7], [7, 8], [8, 8.5]])
    counts, exposure = np.array([3, 0, 11, np.nan, 1, 6]), np.array([1, 0.2, 2, 1, 0.5, 0.5])
    known = np.nan_to_num(counts), np.where(np.isnan(counts), 0, exposure)
    mean, variance, rate, log_evidence = brute_force_at_points(spans.mean(axis=1), *known, 0.5)
    fit = bftsym.estimate_counts(counts, spans, exposure, sigma=0.5, model="paper", method=method)
    assert fit.t.tolist() == spans.mean(axis=1).tolist() and fit.count == 21
    assert worst_error(fit, mean, variance) < min(1e-3, 3 * fit.error.max() + 1e-6)
    assert fit.rate == pytest.approx(rate, rel=0.005)
    log_evidence += sum(y * math.log(e) - math.lgamma(y + 1) for y, e in zip(*known, strict=True) if y)
    assert fit.log_evidence == pytest.approx(log_evidence, abs=0.01)


def test_the_discoveries(shared):
    case = json.loads((shared / "reference" / "models.json").read_text())["discoveries"]
    fit = bftsym.estimate_counts(case["counts"], case["edges"], case["exposure"], sigma=case["sigma"])
    assert worst_error(fit, np.array(case["mean"]), np.array(case["variance"])) < min(1e-3, 3 * fit.error.max())
    assert fit.rate == pytest.approx(case["rate"], rel=1e-3)


@pytest.mark.parametrize(("size", "mean", "sigma"), [(20_000, 0.05, 0.003), (3000, 5, 0.01), (500, 1e6, 0.03)])
def test_the_error_is_honest_from_sparse_bins_to_huge_counts(size, mean, sigma):
    generator = np.random.default_rng(0)
    counts = generator.poisson(mean * np.exp(np.cumsum(generator.normal(0, sigma, size))))
    fit, truth = (
        bftsym.estimate_counts(counts, np.arange(size + 1), sigma=sigma, model="paper", tol=tol) for tol in (1e-3, 1e-6)
    )
    assert worst_error(fit, truth.mean, truth.variance) < min(1e-3, 3 * fit.error.max())
    assert bftsym.estimate_counts(counts, np.arange(size + 1), prior="brownian").sigma == pytest.approx(sigma, rel=0.3)


@pytest.mark.parametrize(("mean", "ratio"), [(200, 1), (200, 8), (3, 1), (3, 4)])
def test_the_band_covers_clustered_counts_and_poisson_ones(mean, ratio):
    records = [drawn(seed, mean, ratio) for seed in range(20)]
    fits = [(bftsym.estimate_counts(counts, EDGES), rate) for counts, rate in records]
    assert 0.92 < np.mean([covers(*pair) for pair in fits]) < 0.98
    assert np.median([fit.dispersion for fit, _ in fits]) == pytest.approx(ratio, rel=0.1)
    assert np.mean([fit.ks_pvalue > 0.05 and not fit.notes for fit, _ in fits]) > 0.85
    if ratio > 1:
        plain = [(bftsym.estimate_counts(counts, EDGES, model="paper"), rate) for counts, rate in records]
        squares = [np.mean([(fit.mean - np.log(rate)) ** 2 for fit, rate in pairs]) for pairs in (fits, plain)]
        assert squares[0] < squares[1] / 4
        assert all("too narrow; --model auto" in fit.notes[-1] for fit, _ in plain)


def test_an_excerpt_of_many_bins_gives_their_dispersion(monkeypatch):
    monkeypatch.setattr(general, "EXCERPT_SITES", 800)
    counts, _ = drawn(0, 50, 5, 3000)
    assert bftsym.estimate_counts(counts, np.arange(3001), prior="brownian").dispersion == pytest.approx(5, rel=0.15)


def test_a_dispersion_divides_the_likelihood():
    counts, _ = drawn(0, 20, 1)
    fit = bftsym.estimate_counts(4 * counts, EDGES, sigma=0.03, dispersion=4)
    fewer = bftsym.estimate_counts(counts, EDGES, np.full(200, 0.25), sigma=0.03, dispersion=1)
    assert worst_error(fit, fewer.mean, fewer.variance) < 1e-6


def test_too_few_bins_for_a_dispersion_and_no_history_in_bins():
    assert "too few bins" in bftsym.estimate_counts([3, 9, 2], EDGES[:4]).notes[0]
    with pytest.raises(ValueError, match="too few bins"):
        bftsym.estimate_counts([3, 9, 2], EDGES[:4], dispersion=True)
    with pytest.raises(ValueError, match="times between events"):
        bftsym.estimate_counts([3, 9, 2], EDGES[:4], history=True)


@pytest.mark.parametrize("per_tick", [0.1, 1, 10, 100, 10_000])
def test_a_coarse_clock_covers_each_ticks_mean_rate_inside_and_at_the_ends(per_tick):
    ticks, sigma, inside, ends = max(12, round(50 / per_tick)), 0.2 * min(per_tick, 1) ** 0.5, [], []
    for seed in range(100):
        generator = np.random.default_rng(seed)
        path = np.exp(np.cumsum(generator.normal(0, sigma / 20**0.5, 20 * ticks)))
        rate = per_tick * (path / path.mean()).reshape(ticks, 20).mean(axis=1)
        stamps = np.arange(ticks).repeat(generator.poisson(rate)) + 0.5
        fit = estimate_rate(stamps, t_start=0, t_stop=ticks, at=np.arange(ticks) + 0.5, resolution=1)
        assert per_tick < 1000 or "each tick's mean rate" in fit.notes[-1]
        inside.append(covers(fit, rate).mean())
        ends.append(covers(fit, rate)[[0, -1]].mean())
    assert 0.92 < np.mean(inside) < 0.99 and np.mean(ends) > 0.9  # 3 standard errors below 95%


def test_any_time_in_a_long_tick_gives_that_ticks_rate():
    counts = np.random.default_rng(0).poisson(1000 * np.exp(np.random.default_rng(1).normal(0, 0.2, 30).cumsum()))
    fit = estimate_rate(np.arange(30).repeat(counts) + 0.5, t_start=0, t_stop=30, at=[3.1, 3.5, 3.9], resolution=1)
    assert fit.rate.tolist() == [fit.rate[1]] * 3 and fit.rate[1] == pytest.approx(counts[3], rel=0.02)
    assert fit.sigma == pytest.approx(0.2, rel=0.25)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([9, 0, 0], {}, "first bin"),
        ([np.nan, 9, 0], {}, "first bin"),
        ([1e12, 1e12, 1e12], {}, "past the limit"),
    ],
)
def test_bad_input(counts, options, message):
    with pytest.raises(ValueError, match=message):
        bftsym.estimate_counts(counts, EDGES[:4], **options)


def test_the_papers_formulas_hold_on_bins_that_are_short_against_tau():
    fit = bftsym.estimate_counts(drawn(0, 3, 1)[0], EDGES, sigma=0.05, at=[100.5], method="shape")
    assert fit.error[0] < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_largest_count_still_gives_sigma(seed):
    generator = np.random.default_rng(seed)
    counts = generator.poisson(9e8 * np.exp(generator.normal(0, 1e-4, 200).cumsum()))
    assert bftsym.estimate_counts(counts, EDGES, model="paper").sigma == pytest.approx(1e-4, rel=0.15)


@pytest.mark.parametrize("model", ["paper", "auto"])
@pytest.mark.parametrize("mean, sigma", [(1e7, 0.1), (1e8, 0.01), (5e8, 0.1)])
def test_counts_so_large_that_each_step_is_seen_give_the_spread_of_those_steps(mean, sigma, model):
    generator = np.random.default_rng(0)
    path = np.exp(generator.normal(0, sigma, 200).cumsum())
    counts = generator.poisson(mean * path / path.mean())
    fit = bftsym.estimate_counts(counts, EDGES, model=model)
    assert fit.dispersion == 1
    assert fit.sigma == pytest.approx(np.sqrt(np.mean(np.diff(np.log(counts)) ** 2)), rel=0.01)


def test_a_long_last_silence_takes_the_tuned_path_and_gives_what_the_grid_does(monkeypatch):
    counts, edges = np.r_[np.random.default_rng(0).poisson(10, 60), np.zeros(400)], np.arange(461.0)
    assert bftsym.estimate_counts(np.r_[counts, np.zeros(400)], np.arange(861.0)).method == "exact"
    fit = bftsym.estimate_counts(counts, edges, model="paper", sigma=0.4)
    monkeypatch.setattr(setup, "LARGEST_BIN_VARIANCE", 0)
    truth = bftsym.estimate_counts(counts, edges, model="paper", sigma=0.4, tol=1e-4)
    assert type(fit._solvers[0]) is not type(truth._solvers[0]) and worst_error(fit, truth.mean, truth.variance) < 1e-3
    assert fit.rate == pytest.approx(truth.rate, rel=5e-3, abs=0)
    assert fit.log_evidence == pytest.approx(truth.log_evidence, abs=0.01)


def test_the_far_end_of_a_silence_does_not_change_the_noise_or_the_wild_bins(monkeypatch):
    counts = np.r_[np.random.default_rng(0).negative_binomial(3, 0.2, 100), np.zeros(2500)].astype(float)
    counts[50], edges = 5000, np.arange(2601.0)
    source = Counts(np.column_stack([edges[:-1], edges[1:]]), counts, np.ones(2600), 0, 2600, np.array([[0.0, 2600]]))
    assert source.shortened().counts.size < 1200
    short = model_of(source, None, Settings(model="auto"))
    monkeypatch.setattr(Counts, "shortened", lambda _: None)
    whole = model_of(source, None, Settings(model="auto"))
    assert short.noise == whole.noise is not None and short.source.wild == whole.source.wild == ((50.5, 5000),)
    assert np.array_equal(short.source.counts, whole.source.counts, equal_nan=True)


@pytest.mark.parametrize(
    ("before", "after", "options"),
    [(0, 2000, {}), (700, 0, {}), (0, 900, {"prior": "reverting", "memory": 300, "baseline": -5, "method": "exact"})],
)
def test_the_exact_grid_crosses_a_run_of_zeros_in_long_steps_within_its_error(monkeypatch, before, after, options):
    counts = np.r_[np.zeros(before), np.random.default_rng(0).negative_binomial(3, 0.2, 100), np.zeros(after)]
    given, sizes = {"sigma": 0.3, "adaptive": False} | options, []
    monkeypatch.setattr(exact, "kept", lambda *own: sizes.append(runs.kept(*own)) or sizes[-1])
    fit = bftsym.estimate_counts(counts, np.arange(counts.size + 1), **given)
    assert sizes[0].places.size < counts.size / 2 and sizes[0].weights.sum() == pytest.approx(counts.size)
    monkeypatch.setattr(runs, "RUN_STEP", 1e-9)
    truth = bftsym.estimate_counts(counts, np.arange(counts.size + 1), **given)
    assert sizes[-1].places.size == counts.size
    assert worst_error(fit, truth.mean, truth.variance) < fit.error.max() <= 1e-3
    assert fit.rate == pytest.approx(truth.rate, rel=5e-3, abs=0)
    assert fit.log_evidence == pytest.approx(truth.log_evidence, abs=0.01)

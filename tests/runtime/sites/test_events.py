"""The smooth prior at one sigma, against Monte Carlo and quadrature that use nothing derived."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import digamma, polygamma
from support.fits import estimate_rate
from support.records import COAL, events_of, worst_error
from support.smooth_paths import Paths, even

import bftsym
from bftsym.runtime.evidence.setup import meshed_solver
from bftsym.runtime.model.prior import NAMED_PRIORS
from bftsym.runtime.observations.likelihood import Observations, Steps
from bftsym.runtime.posterior.marginals import Request
from bftsym.runtime.settings import Settings
from bftsym.runtime.sites.mesh import Cells

T = np.linspace(0, 10, 11)
WHOLE = np.array([[0.0, 10.0]])


def smooth(times, sigma, at=T, **options):
    return estimate_rate(times, sigma, 0, 10, at, prior="smooth", **options)


def wave(count, generator, cycles=1.5):
    return events_of(np.sin(np.linspace(0, 2 * np.pi * cycles, 20_000) + generator.uniform(0, 6)), 10, count, generator)


def test_the_coal_dates_match_the_reference():
    mean = [1.111467, 1.211273, 1.017975, 0.152177, -0.178885, 0.098644, -0.178554, -1.179343]
    variance = [0.07497395, 0.01834782, 0.02099625, 0.03667625, 0.04673034, 0.04255927, 0.05462492, 0.32771143]
    fit = bftsym.estimate(COAL, 0.015, 1851, 1963, np.linspace(1851, 1963, 8), prior="smooth")
    assert worst_error(fit, np.array(mean), np.array(variance)) < fit.error.max() < 1e-3
    assert (fit.prior, fit.method, fit.warnings) == ("smooth", "loops", ())


def observed(kind, generator):
    """The same data for the solver and for the importance weights."""
    times, weights, spans, spread = wave(120, generator), np.ones(1), WHOLE, None
    if kind == "gap":
        spans = np.array([[0.5, 4], [6, 10]])
    elif kind == "dead times":
        spans = np.sort(generator.uniform(0, 10, 600)).reshape(-1, 2)
    elif kind == "bins":
        spans = np.arange(0.5, 10)[:, None] + [0, 1e-9]
        times, weights = spans[:, 0], np.histogram(times, 10, (0, 10))[0] + 1.0
    heights = generator.uniform(0.2, 3, len(spans)) * (1e9 if kind == "bins" else 1)
    times = times[np.searchsorted(spans.ravel(), times, side="right") % 2 == 1]
    if kind == "weights":
        weights = generator.uniform(0.1, 1, times.size)
    data = Observations(0, 10, spans, times, weights, Steps.total(spans, heights, 10))
    if kind == "ticks":
        spread = Steps(T, np.histogram(times, T)[0].astype(float))
        data = Observations(0, 10, spans, times, weights, data.exposure, spread, 1.0)
        times, widths = even(WHOLE)
        weights = spread.at(times) * widths
    places, widths = even(spans)
    return data, (times, weights, (places, widths * np.repeat(heights, widths.size // len(spans))))


@pytest.mark.parametrize("kind", ["plain", "gap", "dead times", "bins", "weights", "ticks"])
@pytest.mark.parametrize("sigma", [1e-9, 0.3])
def test_every_kind_of_data_matches_importance_weights(kind, sigma):
    data, arguments = observed(kind, np.random.default_rng(0))
    solver = meshed_solver(data, NAMED_PRIORS["smooth"], Settings(sigma=sigma))
    paths, found = (
        Paths(sigma, 10, *arguments),
        solver.at_sigma(Request(T, 1e-3, 0.01), solver.curve(sigma, 1e-3), "auto"),
    )
    truth = paths.weighed(T)
    assert found.ml == pytest.approx(paths.basis(T) @ paths.peak, abs=2e-3)
    assert (
        worst_error(found, truth.mean, truth.variance)
        < 0.025
        < abs(found.ml - truth.mean).max() / truth.variance.max() ** 0.5
    )
    assert found.rate == pytest.approx(truth.rate, rel=0.01)
    assert found.log_evidence == pytest.approx(truth.log_evidence, abs=0.01)


@given(st.integers(2, 60), st.sampled_from([0.5, 1, 2]), st.integers(0, 999))
def test_the_error_is_honest_on_a_straight_line(count, power, seed):
    """At σ = 0 the level is a log-Gamma variable, and the slope one integral."""
    times, slopes = 10 * np.random.default_rng(seed).random(count) ** power, np.linspace(-40, 40, 40_000)
    norm = np.maximum(10 * slopes, 0) + np.log(-np.expm1(-abs(10 * slopes)) / abs(slopes))
    logs = slopes * times.sum() - count * norm
    weights, lines = np.exp(logs - np.logaddexp.reduce(logs)), slopes * T[:, None] - norm
    mean = lines @ weights
    variance = (lines - mean[:, None]) ** 2 @ weights + polygamma(1, count)
    fit = smooth(times, 1e-9)
    assert worst_error(fit, mean + digamma(count), variance) <= fit.error.max()
    assert count < 20 or power != 1 or fit.error.max() < 1e-3


def test_the_error_is_honest_where_the_series_fails():
    """In a long silence the ML rate is so low that every loop is small, and yet the paths feel it."""
    times = np.random.default_rng(0).uniform(0, 3, 60)
    fit, truth = smooth(times, 3.0), Paths(3.0, 10, times).sampled(T)
    missed = np.maximum(abs(fit.mean - truth.mean) / np.sqrt(truth.variance), abs(fit.variance / truth.variance - 1))
    assert missed.max() > 0.2 and (missed < fit.error + 0.1).all()  # the sampler's own noise
    assert fit.error[0] < 0.05 and "series fails" in fit.warnings[0]
    assert fit.rate[-3:].max() < 0.5  # an event would have been seen


@given(st.integers(0, 99), st.floats(-1.5, 0.3), st.sampled_from([1e-12, 3.0, 1e15]))
def test_a_tighter_tolerance_and_another_unit_of_time_agree_within_the_error(seed, log_sigma, unit):
    times, sigma, at = wave(400, np.random.default_rng(seed)), 10**log_sigma, np.linspace(0, 10, 97)
    usual = smooth(times, sigma, at)
    tight = estimate_rate(times * unit, sigma / unit**1.5, 0, 10 * unit, at * unit, tol=1e-6, prior="smooth")
    assert worst_error(usual, tight.mean + np.log(unit), tight.variance) < usual.error.max() + tight.error.max()
    assert usual.error.max() < 1e-3


def test_the_mean_rate_integrates_to_the_count_and_its_centre_is_theirs():
    times, at = wave(80, np.random.default_rng(1)), (np.arange(2000) + 0.5) / 200
    rate = smooth(times, 0.7, at).rate
    assert [rate.sum() / 200, rate @ at / 200] == pytest.approx([80, times.sum()], rel=2e-4)


def test_each_order_gains_on_the_last():
    times = wave(150, np.random.default_rng(2))
    *lower, best = (smooth(times, 0.5, method="loops", order=order, tol=1e-6) for order in (1, 2, 3))
    missed = [worst_error(fit, best.mean, best.variance) for fit in lower]
    assert missed[1] < missed[0] / 10
    assert all(error < fit.error.max() < 3 * error for error, fit in zip(missed, lower, strict=True))


@given(st.integers(0, 999), st.sampled_from([1, 2, 3, 50]), st.sampled_from([1e-13, 1e-5, 1e-2]))
def test_three_nodes_have_the_moments_of_any_exposure(seed, boxes, width):
    generator = np.random.default_rng(seed)
    spans = generator.uniform(0, 1 - width, (boxes, 1)) + np.array([0, width])
    steps = Steps.total(spans, 10 ** generator.uniform(-2, 2, boxes), 1)
    data = Observations(0, 1, spans, spans[:1, 0], np.ones(1), steps)
    sites = Cells(data, NAMED_PRIORS["smooth"], 1.0, np.array([0.0, 1])).sites
    nodes, exposure = sites.times, sites.columns["exposure"]
    places, widths = even(np.column_stack([steps.knots[:-1], steps.knots[1:]]), 100 * steps.heights.size)
    powers, masses = np.arange(6)[:, None], widths * np.repeat(steps.heights, 100)
    assert nodes**powers @ exposure == pytest.approx(places**powers @ masses, abs=1e-7 * masses.sum())
    assert (exposure > 0).all() and (abs(nodes - 0.5) <= 0.5).all()


def test_draws_have_the_posteriors_differences():
    times = wave(200, np.random.default_rng(3))
    at = np.array([0, 0.3, 1, 5, 5.1, 7, 10])
    draws = np.log(smooth(times, 0.5, at).draws(20_000, seed=0))
    truth = Paths(0.5, 10, times, modes=150).weighed(at, 30_000)
    expected = np.diag(np.cov(np.diff(truth.paths).T, aweights=truth.weights))
    assert np.diff(draws).std(axis=0) == pytest.approx(np.sqrt(expected), rel=0.03)


def test_large_counts_are_each_their_own_estimate():
    counts = np.random.default_rng(0).poisson(1e6 * np.exp(np.sin(np.arange(12.0))))
    fit = bftsym.estimate_counts(counts, np.arange(13.0), sigma=2.0, dispersion=1, prior="smooth")
    assert worst_error(fit, digamma(counts), polygamma(1, counts)) < 1e-3


@pytest.mark.parametrize(
    ("times", "sigma", "options", "message"),
    [
        ([0, 0], 1.0, {}, "does not settle"),
        ([4, 5], "auto", {}, "give sigma"),
        ([1, 4, 5], 1e12, {}, "check that unit"),
        ([1, 4, 5], 1.0, {"method": "exact"}, "for the Brownian prior"),
        ([1, 4, 5], 1.0, {"method": "loops", "order": 9}, "at most"),
    ],
)
def test_what_the_prior_cannot_give_is_refused(times, sigma, options, message):
    with pytest.raises(ValueError, match=message):
        smooth(times, sigma, **options)

"""The posterior with cycles and covariates unknown, against a closed form and importance weights."""

import numpy as np
import pytest
from support import series
from support.counts import quietly, sampled_posterior
from support.records import worst_error

import bftsym


def terms_of(fit):
    terms = fit._solution.model.terms
    return terms.design(fit.t - fit.t_start), terms.ridge


@pytest.mark.parametrize(
    ("prior", "drift", "noise"),
    [("brownian", [[0]], [1]), ("smooth", [[0, 1], [0, 0]], [0, 1]), (None, np.eye(3, k=1) - np.eye(3), [0, 0, 1])],
)
def test_gaussian_noise_has_the_closed_form(prior, drift, noise):
    generator, t = np.random.default_rng(0), np.arange(60.0)
    dose = generator.normal(5, 2, 60)
    y = np.sin(t / 9) + np.cos(2 * np.pi * t / 6) + 0.3 * dose + 0.5 * generator.normal(size=60)
    y[[7, 58, 59]] = np.nan
    options = {"prior": prior} if prior else {"prior": bftsym.Prior(drift, noise), "baseline": 0.0}
    fit = bftsym.estimate_series(y, t, given={"sd": 0.5}, sigma=0.1, cycles=[6], covariates={"dose": dose}, **options)
    (design, ridge), (own, free) = terms_of(fit), series.covariance_of(drift, noise, t, 0.1, prior is None)
    # The outputs are s, the trend, and the last coefficient; only the first are observed.
    rows = np.block([[np.eye(60), design], [np.eye(60), 0 * design], [np.eye(60 + ridge.size)[-1]]])
    whole = rows[:, :60] @ own @ rows[:, :60].T + rows[:, 60:] / ridge @ rows[:, 60:].T
    seen = np.r_[y, np.full(61, np.nan)]
    mean, covariance, evidence = series.gaussian_posterior(seen, 0.25, whole, rows[:, :60] @ free)
    assert worst_error(fit, mean[:60], covariance.diagonal()[:60]) < 1e-6
    assert fit.log_evidence == pytest.approx(evidence, abs=1e-6) and fit.trend == pytest.approx(mean[60:120], abs=1e-6)
    band = (mean[-1] + np.array([0, -1.96, 1.96]) * covariance[-1, -1] ** 0.5) / dose[~np.isnan(y)].std()
    assert fit.effects["dose"] == pytest.approx(band, abs=1e-5) and fit.effects["dose"].difference > 0
    draws, lags = fit.draws(20_000, seed=0), np.eye(60)[6:] - np.eye(60)[:-6]
    assert (draws @ lags.T).var(axis=0) == pytest.approx(np.diag(lags @ covariance[:60, :60] @ lags.T), rel=0.05)
    slope = (np.eye(121)[100] - np.eye(121)[90]) / 10
    growth = [own[35] for own in fit.growth(span=10)]
    sd = (slope @ covariance @ slope) ** 0.5
    assert growth[:3] == pytest.approx(slope @ mean + sd * np.array([0, -1.96, 1.96]), abs=0.12 * sd)


@pytest.mark.parametrize(("rate", "method"), [(0.5, "auto"), (1.5, "auto"), (1.5, "exact")])
def test_sparse_counts_are_corrected_and_the_error_is_honest(rate, method):
    generator, t = np.random.default_rng(1), np.arange(42) + 0.5
    holiday = generator.random(42) < 0.3
    y = generator.poisson(rate * np.exp(0.7 * np.sin(2 * np.pi * t / 7) + 0.5 * holiday)).astype(float)
    options = {"cycles": [7], "covariates": {"holiday": holiday}, "sigma": 0.1, "dispersion": 1, "method": method}
    fit = quietly(y, np.arange(43), **options)
    mean, variance = sampled_posterior(y, *terms_of(fit), 0.1, generator)
    missed = np.maximum(abs(fit.mean - mean[:42]) / variance[:42] ** 0.5, abs(fit.variance / variance[:42] - 1))
    assert (missed < fit.error + 0.002).all() and fit.error.max() < 0.03  # the first number is the sampler's noise
    assert abs((fit.ml - mean[:42]) / variance[:42] ** 0.5).max() > 0.12  # Laplace's
    assert bool(fit.warnings) == (fit.error.max() > 1e-3)
    assert fit._coefficients.mean == pytest.approx(mean[42:], abs=0.005 * variance[42:].max() ** 0.5)
    assert fit._coefficients.covariance.diagonal() == pytest.approx(variance[42:], rel=0.015)

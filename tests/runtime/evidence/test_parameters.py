"""A series with everything fitted: the parameters, the choice of prior, and the band's coverage."""

import numpy as np
import pytest
from scipy import optimize, signal
from support.fits import covers, estimate_rate
from support.records import events_of
from support.series import LAWS, covariance_of, drawn, gaussian_posterior, quantity, quietly

import bftsym


def path(prior, size, generator, sd=0.8):
    noise = generator.normal(size=size)
    if prior == "reverting":
        return sd * np.sqrt(1 - 0.9**2) * signal.lfilter([1], [1, -0.9], noise)
    walk = noise.cumsum() if prior == "brownian" else noise.cumsum().cumsum()
    return sd * (walk - walk.mean()) / walk.std()


def test_the_parameters_are_the_maximum_of_the_closed_form():
    generator, t = np.random.default_rng(0), np.arange(150.0)
    y = 3 + path("reverting", 150, generator) + 0.4 * generator.normal(size=150)
    fit = bftsym.estimate_series(y, prior="reverting", sigma="max")

    def loss(point):
        sigma, memory, sd = np.exp(point[:3])
        covariance = sigma**2 * memory / 2 * np.exp(-abs(t - t[:, None]) / memory)
        return -gaussian_posterior(y - point[3], sd**2, covariance, np.empty((150, 0)))[2]

    found = [*np.log([fit.parameters[name] for name in ("sigma", "memory", "sd")]), fit.parameters["baseline"]]
    best = optimize.minimize(loss, found)
    assert fit.log_evidence == pytest.approx(-loss(found), abs=1e-6) and loss(found) < best.fun + 0.01


def test_the_average_over_sigma_is_that_of_the_closed_form():
    generator, t = np.random.default_rng(1), np.arange(25.0)
    y, sigmas = np.sin(t / 4) + 0.7 * generator.normal(size=25), (np.arange(300) + 0.5) / 100
    covariance, free = covariance_of([[0]], [1], t, 1.0, False)
    means, covariances, logs = zip(
        *(gaussian_posterior(y, 0.49, own**2 * covariance, free) for own in sigmas), strict=True
    )
    weights = np.exp(logs - np.logaddexp.reduce(logs))
    mean = weights @ means
    variance = weights @ (np.array([np.diag(own) for own in covariances]) + (means - mean) ** 2)
    fit = bftsym.estimate_series(y, given={"sd": 0.7}, prior="brownian")
    assert fit.sigma_mode == "integrate"
    assert fit.mean == pytest.approx(mean, abs=1e-3) and fit.variance == pytest.approx(variance, rel=2e-3)


def test_each_likelihoods_own_parameters_are_found_and_the_band_covers():
    """One path's coverage has an sd of about 0.05, so that of all is pooled."""
    generator, covered = np.random.default_rng(2), []
    for name, (symbols, _) in LAWS.items():
        known, found = {key: value for key, value in symbols.items() if key in ("n", "exposure")}, []
        for prior in ("brownian", "reverting", "smooth") * (1 if name == "student" else 4):
            s = path(prior, 600, generator)
            fit = quietly(drawn(name, s, generator), None, name, known)
            covered.append(covers(fit, quantity(name)(s)).mean())
            found.append(fit.parameters)
        for key in symbols.keys() - known.keys():
            assert np.median([own[key] for own in found]) == pytest.approx(symbols[key], rel=0.3)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("prior", ["smooth", "reverting"])
def test_auto_finds_the_prior_for_series_and_for_counts(prior):
    generator = np.random.default_rng(3)
    counts = drawn("poisson", 3 + path(prior, 800, generator, 0.4), generator)
    series, binned = quietly(counts, None, "poisson"), bftsym.estimate_counts(counts, np.arange(801.0), dispersion=1)
    assert series.prior == binned.prior == prior and series.rate == pytest.approx(binned.rate, rel=0.01)
    assert prior == "smooth" or series.parameters["memory"] == pytest.approx(-1 / np.log(0.9), rel=0.4)


@pytest.mark.parametrize(("scale", "shift", "unit"), [(1e-9, 0, 1e6), (1e8, 1e12, 1e-5)])
def test_the_units_of_the_values_and_of_time_change_nothing(scale, shift, unit):
    generator, t = np.random.default_rng(4), np.arange(200.0)
    y = drawn("gaussian", path("reverting", 200, generator, 2), generator)
    plain, other = quietly(y, t), quietly(shift + scale * y, unit * t)
    assert other.prior == plain.prior
    assert (other.mean - shift) / scale == pytest.approx(plain.mean, abs=0.02 * plain.variance.mean() ** 0.5)


def test_values_without_noise_earn_a_warning():
    with pytest.warns(bftsym.AccuracyWarning, match="sd is hardly bounded"):
        bftsym.estimate_series(np.sin(np.arange(60) / 5), prior="brownian")


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.zeros(30), {}, "no value bounds s from below"),
        ([0, 0, 0, 1], {"t": [0.1, 0.2, 0.63, 0.65], "prior": "smooth"}, "does not settle"),
        ([3, 1, 2], {"prior": "reverting"}, "too few values to fit memory, baseline"),
        ([3, 1, 2], {"prior": "smooth", "memory": 2.0}, "has no memory"),
    ],
)
def test_what_the_data_cannot_fix_is_refused(values, options, message):
    with pytest.raises(ValueError, match=message):
        bftsym.estimate_series(values, likelihood="poisson", **options)


def test_events_take_a_prior_that_reverts_as_fine_bins_do():
    generator, edges = np.random.default_rng(5), np.linspace(0, 50, 5001)
    times, at = events_of(np.repeat(path("reverting", 500, generator), 40), 50, 400, generator), np.arange(0.5, 50)
    options = {"prior": "reverting", "sigma": 1.0, "memory": 1.0, "baseline": 1.8, "at": at}
    fit = estimate_rate(times, t_start=0, t_stop=50, **options)
    binned = bftsym.estimate_counts(np.histogram(times, edges)[0], edges, dispersion=1, **options)
    assert fit.mean == pytest.approx(binned.mean, abs=0.01) and fit.variance == pytest.approx(binned.variance, rel=0.02)
    fit = estimate_rate(times, t_start=0, t_stop=50, prior="reverting")
    best, there = (
        bftsym.estimate_counts(np.histogram(times, edges)[0], edges, dispersion=1, prior="reverting", **own)
        for own in ({"sigma": "max"}, fit.parameters)
    )
    assert there.log_evidence == pytest.approx(best.log_evidence, abs=0.1)

import numpy as np
import pytest
from scipy import stats
from support.fits import covers
from support.records import worst_error

import bftsym

pytestmark = pytest.mark.filterwarnings("ignore:the smooth prior's series")
SAMPLES = np.random.default_rng(0).beta(2, 3, 500)


@pytest.mark.parametrize("prior", ["brownian", "smooth"])
def test_it_integrates_to_one_and_mirrors(prior):
    fit, mirrored = (bftsym.estimate_density(x, (0, 1), prior=prior, points=2001) for x in (SAMPLES, 1 - SAMPLES))
    assert fit.prior == prior and np.trapezoid(fit.rate, fit.t) == pytest.approx(1, abs=1e-3)
    assert worst_error(fit, mirrored.mean[::-1], mirrored.variance[::-1]) < 2e-3
    assert np.trapezoid(fit.draws(5, seed=0), fit.t) == pytest.approx(1, abs=2e-3)


def test_against_normalised_paths_from_the_prior():
    """Importance weights on Brownian paths know nothing of rates, Gamma variables or polygamma functions."""
    samples, generator = np.array([0.1, 0.15, 0.3, 0.35, 0.4, 0.8]), np.random.default_rng(0)
    paths = np.cumsum(generator.normal(0, 1.5 * 0.1, (100_000, 101)), axis=1)
    logs = paths - np.log(np.trapezoid(np.exp(paths), dx=0.01))[:, None]
    weights = np.exp(logs[:, np.rint(100 * samples).astype(int)].sum(axis=1))
    logs, weights = logs[:, [0, 30, 90]], weights / weights.sum()
    fit = bftsym.estimate_density(samples, (0, 1), sigma=1.5, at=[0, 0.3, 0.9])
    assert worst_error(fit, weights @ logs, weights @ (logs - weights @ logs) ** 2) < 0.03
    assert fit.rate == pytest.approx(weights @ np.exp(logs), rel=0.015)
    low, high = np.log(fit.interval(0.9))
    assert [*weights @ (logs < low), *weights @ (logs > high)] == pytest.approx([0.05] * 6, abs=0.012)


def test_bounds_are_chosen_wide_and_named():
    fit = bftsym.estimate_density(np.random.default_rng(0).normal(size=1000))
    assert "bounds were chosen" in fit.notes[0] and not fit.warnings
    assert stats.norm.cdf(fit.t_start) + stats.norm.sf(fit.t_stop) < 1e-3 and fit.rate[[0, -1]].max() < 0.01
    assert bftsym.estimate_density(SAMPLES, (0, None)).t_start == 0


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(), stats.expon()], ids=["normal", "flat", "edge"])
def test_the_band_covers(law):
    bounds, at = [end if np.isfinite(end) else None for end in law.support()], law.ppf(np.linspace(0.02, 0.98, 25))
    fits = [bftsym.estimate_density(law.rvs(300, random_state=seed), bounds, at=at) for seed in range(12)]
    assert np.mean([covers(fit, law.pdf(at)) for fit in fits]) > 0.9


def test_rounded_samples_are_no_spikes():
    samples = np.random.default_rng(0).normal(size=3000)
    exact, rounded = (bftsym.estimate_density(x, (-4, 4), prior="brownian") for x in (samples, samples.round(1)))
    assert rounded.sigma == pytest.approx(exact.sigma, rel=0.2)
    assert covers(rounded, stats.norm.pdf(rounded.t)).mean() > 0.9


@pytest.mark.parametrize("samples", [[0, 1], np.random.default_rng(0).exponential(size=10)])
def test_a_handful_of_samples_still_gives_a_density(samples):
    fit = bftsym.estimate_density(samples)
    assert np.trapezoid(fit.rate, fit.t) == pytest.approx(1, abs=0.005) and not fit.warnings


def test_samples_outside_the_bounds_get_a_warning():
    with pytest.warns(bftsym.AccuracyWarning, match="of 500 samples within the bounds"):
        bftsym.estimate_density(SAMPLES, (0.2, 0.6))


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (SAMPLES, {"history": True}, "do not apply"),
        (SAMPLES, {"dispersion": 2}, "do not apply"),
        (SAMPLES, {"bounds": 1}, "low, high"),
        (SAMPLES, {"bounds": (1, 0)}, "end after it starts"),
        ([1, 1], {}, "two distinct"),
        ([0.1, np.nan, 0.3], {}, "NaN"),
    ],
)
def test_bad_input(samples, options, message):
    with pytest.raises(ValueError, match=message):
        bftsym.estimate_density(samples, **options)

"""The smooth prior's sigma, and the choice between the priors."""

import pickle

import numpy as np
import pytest
from support.fits import estimate_rate
from support.records import BURSTS, events_of, worst_error

import bftsym
from bftsym.runtime import weighing
from bftsym.runtime.evidence import priors
from bftsym.runtime.model.prior import NAMED_PRIORS

T, U = np.linspace(0, 10, 11), np.linspace(0, 10, 20_000)
SHAPES = {
    "wave": np.sin(U),
    "fall": -U / 3 + np.sin(U) / 2,
    "steps": 1.5 * (U % 4 < 2),
    "flat": 0 * U,
    "rhythm": np.sin(60 * U),
}


def drawn(shape, count, seed=0):
    return events_of(SHAPES[shape], 10, count, np.random.default_rng(seed))


def fit(times, sigma="auto", prior="smooth", **options):
    return estimate_rate(times, sigma, 0, 10, T, prior=prior, **options)


@pytest.mark.parametrize(("shape", "count", "bins"), [("wave", 300, 0), ("rhythm", 30_000, 0), ("steps", 3000, 20)])
def test_the_mode_is_the_evidences_peak(shape, count, bins):
    def at(sigma):
        if not bins:
            return fit(drawn(shape, count), sigma, tol=1e-4)
        counts = np.histogram(drawn(shape, count), bins, (0, 10))
        return bftsym.estimate_counts(*counts, sigma=sigma, dispersion=1, prior="smooth", tol=1e-4)

    best = at("max")
    assert all(at(best.sigma * factor).log_evidence < best.log_evidence for factor in (1e-3, 0.98, 1.02))


@pytest.mark.parametrize("shape", ["wave", "flat"])
def test_the_average_is_the_integral_over_the_root_of_sigma(shape):
    times, roots = drawn(shape, 400), (np.arange(50) + 0.5) * 0.05
    parts, found = [fit(times, root**2, tol=1e-4) for root in roots], fit(times)
    logs = np.array([part.log_evidence for part in parts])
    weights = np.exp(logs - np.logaddexp.reduce(logs))
    mean = weights @ [part.mean for part in parts]
    variance = weights @ [part.variance + (part.mean - mean) ** 2 for part in parts]
    assert weights[-1] < 1e-5 and found.sigma_mode == "integrate"
    assert worst_error(found, mean, variance) < found.error.max() + 1e-4 < 1.1e-3
    if shape == "wave":
        sigmas, density = found.sigma_grid, found.sigma_density
        assert np.diff(sigmas) @ np.convolve(sigmas * density, [0.5, 0.5], "valid") == pytest.approx(
            weights @ roots**2, rel=0.01
        )


@pytest.mark.parametrize(
    ("shape", "count", "chosen"),
    [("wave", 5000, "smooth"), ("rhythm", 30_000, "smooth"), ("steps", 3000, "brownian"), ("flat", 1000, "brownian")],
)
def test_auto_gives_the_fit_of_the_prior_that_suits(shape, count, chosen):
    found, own = fit(drawn(shape, count), prior="auto"), fit(drawn(shape, count), prior=chosen)
    assert (found.prior, own.prior_margin, found.warnings) == (chosen, None, ()) and found.prior_margin > 0
    assert worst_error(found, own.mean, own.variance) < 1e-9
    assert pickle.loads(pickle.dumps(found)).draws(2, seed=0) == pytest.approx(found.draws(2, seed=0))


def test_a_close_call_is_an_average_and_the_screen_on_bins_knows_the_margin(monkeypatch):
    records = [bftsym.simulate(0.08, 20, 10, seed=seed).events for seed in range(6)] + [drawn("wave", 200)]
    screened = [fit(times, prior="auto") for times in records]
    monkeypatch.setattr(priors, "SCREEN_SLACK", np.inf)
    margins = [fit(times, prior="auto").prior_margin for times in records]
    assert margins != [own.prior_margin for own in screened] == pytest.approx(margins, abs=0.3)

    monkeypatch.setattr(weighing, "MAX_MESHED_DEFICIT", 9.0)
    found, own, other = (fit(drawn("flat", 1000), prior=prior) for prior in ("auto", "brownian", "smooth"))
    weight = 1 / (1 + np.exp(found.prior_margin + NAMED_PRIORS["smooth"].charge))
    variance = own.variance + weight * (other.variance - own.variance + (1 - weight) * (other.mean - own.mean) ** 2)
    assert worst_error(found, own.mean + weight * (other.mean - own.mean), variance) < 1e-9


def test_the_margin_hardly_depends_on_the_unit_the_direction_or_the_padding():
    times = drawn("fall", 3000)
    margin = fit(times, prior="auto").prior_margin
    assert estimate_rate(times * 1e6, "auto", 0, 1e7, prior="auto").prior_margin == pytest.approx(margin, abs=0.01)
    assert fit(10 - times, prior="auto").prior_margin == pytest.approx(margin, abs=0.5)
    padded = estimate_rate(times, "auto", -5, 15, intervals=[[0, 10]], prior="auto")
    assert padded.prior_margin == pytest.approx(margin, abs=0.05)


def test_auto_keeps_to_the_brownian_prior_where_the_smooth_one_cannot_serve():
    bell = np.random.default_rng(0).normal(5, 0.6, 2000)  # a parabola, whose silent tails defeat the series
    found = fit(bell, prior="auto", tol=0.01)
    assert found.prior == "brownian" and any("series does not meet tol" in note for note in found.notes)
    assert fit(bell).error.max() > 0.05
    for times, sigma, options in [([4, 5], "max", {}), (BURSTS / 30, 1.0, {}), (bell[:50], "max", {"method": "exact"})]:
        found = fit(times, sigma, "auto", **options)
        assert (found.prior, found.prior_margin) == ("brownian", None)


def test_history_and_dispersion_reach_the_smooth_prior():
    times = drawn("wave", 4000)
    regular, halved, plain = fit(times[::4], history=True), fit(times, 1.0, dispersion=2), fit(times[::2], 1.0)
    assert regular.history is not None and regular.rate == pytest.approx(fit(times).rate / 4, rel=0.1)
    assert halved.variance == pytest.approx(plain.variance, rel=0.02)

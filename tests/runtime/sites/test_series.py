"""A series at given parameters, against grids, closed forms and importance weights that use nothing derived."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.records import worst_error
from support.series import (
    LAWS,
    by_sampling,
    covariance_of,
    drawn,
    gaussian_posterior,
    log_density,
    moments,
    on_a_grid,
    quantity,
    quietly,
)

import bftsym

GRID = np.linspace(-9, 9, 721)
PRIORS = {  # the drift, the noise, and whether it is stationary
    "brownian": ([[0]], [1], False),
    "smooth": ([[0, 1], [0, 0]], [0, 1], False),
    "matern": ([[0, 1], [-0.25, -1]], [0, 1], True),
    "oscillator": ([[-0.1, 1], [-1, -0.1]], [[1, 0], [0, 1]], True),
    "undamped": ([[0, 1], [-0.7, 0]], [0, 1], False),
    "third": ([[0, 1, 0], [0, 0, 1], [0, 0, 0]], [0, 0, 1], False),
    "matern52": ([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], True),
}


def prior_of(name):
    drift, noise, stationary = PRIORS[name]
    own = name if name in ("brownian", "smooth") else bftsym.Prior(drift, noise)
    return {"prior": own} | ({"baseline": 0.0} if stationary else {})


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_real_series_match_the_reference(shared, method):
    for case in json.loads((shared / "reference" / "sites.json").read_text()).values():
        t, y, *n = np.loadtxt(shared / "data" / case["source"], delimiter=",", skiprows=1).T
        options = {key: case[key] for key in ("prior", "sigma", "memory", "baseline") if key in case}
        columns = {"n": n[0]} if n else None
        fit = bftsym.estimate_series(y, t, case["likelihood"], columns, at=case["t"], method=method, **options)
        assert worst_error(fit, np.array(case["mean"]), np.array(case["variance"])) < 1e-3
        assert fit.method == ("loops" if method == "auto" else method) and fit.error.max() < 1e-3


@pytest.mark.parametrize("memory", [None, 6.0])
@pytest.mark.parametrize("name", LAWS)
def test_every_likelihood_matches_a_grid_with_uneven_tied_and_missing_values(name, memory):
    generator = np.random.default_rng(0)
    t = generator.choice(40, 60).astype(float)
    y, at = drawn(name, np.sin(t / 5), generator), np.arange(t.min(), t.max() + 1)
    logs = np.zeros((at.size, GRID.size))
    np.add.at(logs, (t[3:] - at[0]).astype(int), log_density(name, y[3:, None], GRID))
    y[:3] = np.nan
    prior = {"prior": "reverting", "memory": memory, "baseline": 0.3} if memory else {}
    fit = bftsym.estimate_series(y, t, name, LAWS[name][0], sigma=0.3, at=at, **prior)
    marginals, evidence = on_a_grid(logs, at, GRID, 0.3, memory, 0.3 * bool(memory))
    assert worst_error(fit, *moments(marginals, GRID)) < fit.error.max() + 1e-9 < 1e-3
    assert fit.rate == pytest.approx(marginals @ quantity(name)(GRID), rel=2e-3, abs=1e-3 * (name == "student"))
    assert fit.log_evidence == pytest.approx(evidence, abs=0.01)
    below = marginals.cumsum(axis=1) - marginals / 2
    for end, share in zip(fit.interval(), (0.025, 0.975), strict=True):
        reached = [np.interp(own, quantity(name)(GRID), row) for own, row in zip(end, below, strict=True)]
        assert reached == pytest.approx(np.full(at.size, share), abs=1.5e-3)


@pytest.mark.parametrize("name", PRIORS)
def test_gaussian_noise_has_the_closed_form_under_any_prior(name):
    generator = np.random.default_rng(1)
    t, sd = np.sort(generator.uniform(0, 12, 30)), generator.uniform(0.2, 1, 30)
    y = np.where(np.arange(30) % 7 == 3, np.nan, np.sin(t) + sd * generator.normal(size=30))
    fit = bftsym.estimate_series(y, t, given={"sd": sd}, sigma=0.8, **prior_of(name))
    drift, noise, stationary = PRIORS[name]
    mean, covariance, evidence = gaussian_posterior(y, sd**2, *covariance_of(drift, noise, t, 0.8, stationary))
    assert worst_error(fit, mean, np.diag(covariance)) < 1e-6  # the dense inverse's round-off
    assert fit.log_evidence == pytest.approx(evidence, abs=1e-7)
    differences = np.diff(np.eye(30), axis=0)
    spread = np.diff(fit.draws(20_000, seed=0)).var(axis=0)
    assert spread == pytest.approx(np.diag(differences @ covariance @ differences.T), rel=0.05)


@pytest.mark.parametrize(
    ("name", "prior"), [("binomial", "smooth"), ("gamma", "oscillator"), ("poisson", "matern52"), ("student", "smooth")]
)
def test_larger_states_match_importance_weights(name, prior):
    generator, t = np.random.default_rng(2), np.linspace(0, 8, 40)
    y, (drift, noise, stationary) = drawn(name, np.sin(t) / 2, generator), PRIORS[prior]
    fit = quietly(y, t, name, LAWS[name][0], sigma=0.4, **prior_of(prior))
    mean, variance, evidence = by_sampling(
        name, y, *covariance_of(drift, noise, t, 0.4, stationary), generator, 100_000
    )
    assert worst_error(fit, mean, variance) < 0.02 + fit.error.max() < 0.05  # the sampler's own noise
    assert fit.log_evidence == pytest.approx(evidence, abs=0.01)


def test_each_order_gains_on_the_last_and_knows_its_error():
    t = np.arange(200.0)
    y = drawn("binomial", np.sin(t / 20), np.random.default_rng(3))
    truth = moments(on_a_grid(log_density("binomial", y[:, None], GRID), t, GRID, 0.12)[0], GRID)
    fits = [quietly(y, t, "binomial", {"n": 3}, sigma=0.12, method="loops", order=order) for order in range(1, 6)]
    missed = np.array([worst_error(fit, *truth) for fit in fits])
    assert (missed[1:4] < missed[:3] / 5).all() and missed[4] < 1e-6
    assert all(error < fit.error.max() < 5 * error for error, fit in zip(missed[:4], fits, strict=False))


def hard(kind, seed):
    generator, t = np.random.default_rng(seed), np.arange(40.0)
    if kind == "outliers":
        y = drawn("student", 0 * t, generator)
        y[generator.choice(40, 3)], y[-2:] = 5.0, -3.0
        return "student", y, t
    return "poisson", drawn("poisson", 0 * t + 1, generator) * (t < 12), t


@given(st.sampled_from(["outliers", "zeros"]), st.integers(0, 99), st.sampled_from([0.15, 0.5, 1.0]))
def test_one_component_meets_the_tolerance_on_outliers_and_long_runs_of_zeros(kind, seed, sigma):
    (name, y, t), grid = hard(kind, seed), np.linspace(-45, 9, 901)
    truth = moments(on_a_grid(log_density(name, y[:, None], grid), t, grid, sigma)[0], grid)
    fit = bftsym.estimate_series(y, t, name, LAWS[name][0], sigma=sigma)
    assert worst_error(fit, *truth) < 1e-3 and fit.error.max() < 1e-3


@pytest.mark.parametrize("kind", ["outliers", "zeros"])
def test_two_components_own_up_to_their_error_there(kind):
    """The second component is idle, so a grid has the truth, but the solver has no exact method."""
    (name, y, t), grid = hard(kind, 0), np.linspace(-30, 9, 781)
    truth = moments(on_a_grid(log_density(name, y[:, None], grid), t, grid, 1.0, 50.0)[0], grid)
    prior = bftsym.Prior([[-0.02, 0], [0, -1]], [[1, 0], [0, 1]])
    with pytest.warns(bftsym.AccuracyWarning):
        fit = bftsym.estimate_series(y, t, name, LAWS[name][0], sigma=1.0, prior=prior, baseline=0.0)
    assert 0.01 < min(worst_error(fit, *truth), 1) < fit.error.max()


def test_a_long_record_is_the_same_in_stretches_as_in_short_excerpts():
    t = np.arange(120_000.0)
    y = drawn("binomial", np.sin(t / 300), np.random.default_rng(4))
    whole = bftsym.estimate_series(y, t, "binomial", {"n": 3}, sigma=0.05)
    for first in (0, 2_000, 119_000):
        rows, inner = slice(first, first + 1000), slice(400 * (first > 0), 600 if first < 119_000 else None)
        part = bftsym.estimate_series(y[rows], t[rows], "binomial", {"n": 3}, sigma=0.05, method="exact")
        assert whole.mean[rows][inner] == pytest.approx(part.mean[inner], abs=2e-4)
        assert whole.variance[rows][inner] == pytest.approx(part.variance[inner], rel=1e-3)


@pytest.mark.parametrize(
    ("drift", "noise", "message"),
    [
        (np.eye(4), np.ones(4), "1 to 3 rows"),
        ([[0, 1], [0, 0]], [1], "2 entries"),
        ([[np.nan]], [1], "finite"),
        ([[-1, 0], [0, -1]], [0, 1], "never reaches s"),
        ([[0, 0], [0, 0]], [1, 1], "never acts on s"),
        ([[900.0]], [1], "unstable"),
    ],
)
def test_a_prior_that_cannot_serve_is_refused(drift, noise, message):
    with pytest.raises(ValueError, match=message):
        bftsym.estimate_series(np.sin(np.arange(20.0)), prior=bftsym.Prior(drift, noise))

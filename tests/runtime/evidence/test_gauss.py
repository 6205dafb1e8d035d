import numpy as np
import pytest
from scipy import special
from support.fits import estimate_rate
from support.records import worst_error

import bftsym
from bftsym.runtime.evidence import average, gauss
from bftsym.runtime.posterior.band import quantiles
from bftsym.runtime.posterior.quantiles import Mixture

SHORT = bftsym.simulate(0.15, 20, 6, seed=0).events
LONGER = bftsym.simulate(0.15, 20, 40, seed=0).events
RECORDS = {
    "a mode near 0": (SHORT, 6, None),
    "a clear peak": (LONGER, 40, None),
    "a forecast": (LONGER, 100, [(0, 40)]),
    "a gap": (LONGER, 40, [(0, 10), (30, 40)]),
    "a last silence": (LONGER, 400, None),
    "a first silence": (SHORT + 6, 12, None),
    "a dozen events": (SHORT[::10], 6, None),
}


def dense_sum(times, sigmas, stop, at):
    """The weights and the exact fits at sigmas in geometric progression."""
    parts = [estimate_rate(times, sigma, 0, stop, at, "exact") for sigma in sigmas]
    return special.softmax([part.log_evidence + np.log(part.sigma) for part in parts]), parts


def test_the_rule_sums_polynomials_of_twice_its_size():
    y = np.linspace(0, 3, 16) ** 2 / 3
    weights = np.exp(-2 * y) / np.exp(-2 * y).sum()
    rule = gauss.gauss_rule(y, weights)
    powers = np.arange(2 * rule.y.size + 1)
    errors = abs(rule.weights @ rule.y[:, None] ** powers / (weights @ y[:, None] ** powers) - 1)
    assert errors[:-1].max() < 1e-9 < 1e-5 < errors[-1]


@pytest.mark.parametrize("name", RECORDS)
def test_a_few_sigmas_give_the_sum_over_the_whole_grid(monkeypatch, name):
    times, stop, intervals = RECORDS[name]
    options, results = {"t_start": 0, "t_stop": stop, "intervals": intervals, "points": 60}, []
    monkeypatch.setattr(average, "by_gauss", lambda *own: results.append(gauss.by_gauss(*own)) or results[-1])
    fit = estimate_rate(times, "integrate", **options)
    right = estimate_rate(times, "integrate", tol=5e-5, **options)
    assert [result is not None for result in results] == [True, False]
    assert worst_error(fit, right.mean, right.variance) < fit.error.max() <= 1e-3
    sd = np.sqrt(right.variance)
    assert abs((np.log(fit.interval()) - np.log(right.interval())) / sd).max() < 0.01
    assert abs((fit.ml - right.ml) / sd).max() < 3e-3
    assert fit.rate == pytest.approx(right.rate, rel=5e-3)
    assert fit.log_evidence == pytest.approx(right.log_evidence, abs=5e-3)


def test_too_few_sigmas_are_noticed(monkeypatch):
    right = estimate_rate(SHORT, "integrate", 0, 6, tol=5e-5, points=30)
    monkeypatch.setattr(gauss, "GAUSS_NODES_PER_SD", 0)
    assert worst_error(estimate_rate(SHORT, "integrate", 0, 6, points=30), right.mean, right.variance) < 1e-3
    monkeypatch.setattr(gauss, "_quadrature_error", lambda *_: 0.0)
    assert worst_error(estimate_rate(SHORT, "integrate", 0, 6, points=30), right.mean, right.variance) > 1e-3


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_band_deep_in_a_silence_is_that_of_a_dense_sum(method):
    """There the parts at neighbouring sigmas lie several of their own sds apart."""
    fit = estimate_rate(SHORT, "integrate", 0, 200, [60, 200], method)
    weights, parts = dense_sum(SHORT, np.geomspace(*fit.sigma_grid[[0, -1]], 100), 200, [60, 200])
    scores = tuple(special.ndtri([0.025, 0.1, 0.9, 0.975]))
    dense = quantiles(Mixture(weights, tuple(part._distribution for part in parts)), 2, scores)
    assert abs((quantiles(fit._distribution, 2, scores) - dense) / np.sqrt(fit.variance)).max() < 0.01


@pytest.mark.parametrize(
    ("times", "stop", "trials"),
    [
        ([0.02, 0.211, 0.468, 0.665, 0.695], 10, 1),
        ([0.004, 0.161, 0.377, 0.401, 0.549], 3, 1),
    ],
)
def test_a_series_that_diverges_at_a_faint_sigma_does_not_move_the_average(times, stop, trials):
    options = {"t_start": 0, "t_stop": stop, "trials": trials, "points": 20}
    fit, right = bftsym.estimate(times, **options), bftsym.estimate(times, method="exact", tol=3e-5, **options)
    assert worst_error(fit, right.mean, right.variance) < fit.error.max() <= 1e-3


def test_the_rate_down_a_silence_is_that_of_a_dense_sum():
    """The dense sum reaches the small, unlikely sigmas that rule the rate at the end."""
    times, at = SHORT[::10], np.geomspace(6, 300, 12)
    fit = estimate_rate(times, "integrate", 0, 300, at)
    weights, parts = dense_sum(times, np.geomspace(0.005, 5, 80), 300, at)
    rate = weights @ [part.rate for part in parts]
    assert rate[-1] < 1e-6 * rate[0]
    assert (abs(fit.rate - rate) < np.maximum(5e-3 * rate, 1e-5 * rate[0])).all()

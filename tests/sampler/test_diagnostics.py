import numpy as np
import pytest
from scipy.signal import lfilter

from bftsym.sampler.diagnostics import summarise


def autoregressive(rho, shape, generator):
    noise = generator.standard_normal((shape[0], shape[1] + 200))
    return np.ascontiguousarray(lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)[:, 200:])


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_errors_follow_the_known_autocorrelation(rho):
    chains = autoregressive(rho, (8, 50_000), np.random.default_rng(0))
    summary = summarise(chains, chains.size)
    n = np.arange(1, 5)
    errors = np.sqrt(np.array([1, 2, 6, 24]) * (1 + rho**n) / (1 - rho**n) / chains.size)
    assert summary[4:8] == pytest.approx(errors, rel=0.1)
    assert (np.abs(summary[:4] - [0, 1, 0, 0]) < 4 * errors).all()
    assert summary[8] == pytest.approx(chains.size * (1 - rho) / (1 + rho), rel=0.1)
    assert summary[9] == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("spoil", [lambda x: x + 2, lambda x: 3 * x, lambda x: x + np.linspace(-3, 3, x.size)])
def test_a_chain_that_differs_shows(spoil):
    chains = np.random.default_rng(0).standard_normal((4, 1000))
    chains[0] = spoil(chains[0])
    *_, ess, rhat = summarise(chains, chains.size)
    assert ess < 100 and rhat > 1.05


def test_one_long_stay_in_a_tail_widens_the_error():
    chains = np.random.default_rng(0).standard_normal((20, 500))
    chains[3, 100:220] = 3
    mean, error = summarise(chains, chains.size)[[0, 4]]
    assert error > 0.8 * 3 * 120 / chains.size and abs(mean) < 2 * error


def test_stuck_chains_count_as_one_draw():
    assert tuple(summarise(np.ones((4, 100)), 400)[8:]) == (1, np.inf)

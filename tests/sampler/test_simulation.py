import numpy as np
import pytest
from scipy import stats

from bftsym import simulate
from bftsym.sampler.simulation import simulate_events


def test_a_seed_fixes_the_record():
    first, again, other = (simulate(0.1, 20, 50, seed) for seed in (3, 3, 4))
    assert np.array_equal(first.events, again.events) and np.array_equal(first.log_rate, again.log_rate)
    assert first.log_rate[-1] != other.log_rate[-1]
    assert (first.t[0], first.t[-1], first.log_rate[0]) == (0, 50, np.log(20))
    assert (np.diff(first.events) > 0).all() and first.events[0] >= 0 and first.events[-1] <= 50
    assert f"{first.events.size} events" in repr(first)


def test_the_events_are_poisson_in_the_rescaled_time():
    run = simulate(0.05, 100, 200, seed=0)
    rate = np.exp(run.log_rate)
    clock = np.concatenate([[0], np.cumsum(np.diff(run.t) * (rate[1:] + rate[:-1]) / 2)])
    assert stats.kstest(np.diff(np.interp(run.events, run.t, clock)), "expon").pvalue > 1e-3
    assert np.sum(np.diff(run.log_rate) ** 2) == pytest.approx(0.05**2 * 200, rel=4 * np.sqrt(2 / run.t.size))


def test_even_one_cell_gives_the_models_counts():
    """The rate is a martingale. Interpolating ln r across the cell would lose 8% of the events."""
    generator, sigma, rate = np.random.default_rng(0), 1.0, 3.0
    counts = np.array([simulate_events(sigma, rate, 1, generator, cells=1).events.size for _ in range(5000)], float)
    pairs = counts * (counts - 1)
    for values, expected in ((counts, rate), (pairs, 2 * rate**2 * (np.e - 2))):
        assert values.mean() == pytest.approx(expected, abs=4 * stats.sem(values))


def test_sigma_zero_is_a_constant_rate():
    run = simulate(0, 10, 1000, seed=0)
    assert np.ptp(run.log_rate) == 0 and run.events.size == pytest.approx(10_000, abs=400)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 1, 1), "sigma must be positive"),
        ((np.nan, 1, 1), "finite"),
        ((1, 0, 1), "rate must be positive"),
        ((1, 1, -2), "duration must be positive"),
        ((0, 1e6, 1e6), "lower the rate"),
        ((0, 1e300, 1e300), "lower the rate"),
        ((1e3, 1, 1e3), "lower sigma"),
        ((1, 1, 1, -1), "seed"),
        ((1, 1, 1, 0.5), "seed"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(*arguments)

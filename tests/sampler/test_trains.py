import numpy as np
import pytest
from scipy import stats

import bftsym


@pytest.mark.parametrize("pattern", [{"shape": 4}, {"shape": 0.5}, {"dead_time": 0.04}, {"burst_size": 2.5}])
def test_the_log_rate_is_that_of_all_the_events(pattern):
    run = bftsym.simulate(0.08, 10, 20_000, seed=0, relaxation=80, **pattern)
    high = run.log_rate > np.median(run.log_rate)
    seen = np.interp(run.events, run.t, high).sum()
    assert seen == pytest.approx(np.exp(run.log_rate[high]).sum() * run.t[1], rel=0.02)


def test_each_pattern_has_its_gaps():
    def gaps(**pattern):
        return np.diff(bftsym.simulate(0, 10, 500, seed=0, **pattern).events)

    assert stats.kstest(gaps(shape=4), stats.gamma(4, scale=1 / 40).cdf).pvalue > 0.01
    assert stats.kstest(gaps(dead_time=0.04), stats.expon(0.04, 0.1).cdf).pvalue > 0.01
    assert np.isclose(gaps(burst_size=4, burst_gap=1e-4), 1e-4).mean() == pytest.approx(0.75, abs=0.02)


def test_a_path_that_is_pulled_back_is_stationary():
    run = bftsym.simulate(0.1, 0.01, 1e5, seed=0, relaxation=50)
    assert run.log_rate.mean() == pytest.approx(np.log(0.01), abs=0.05)
    assert run.log_rate.std() == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("options", [{"shape": 0}, {"dead_time": -1}, {"burst_size": 0.5}, {"relaxation": 0}])
def test_bad_patterns(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        bftsym.simulate(0.1, 1, 10, **options)

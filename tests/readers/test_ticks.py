import numpy as np
import pytest
from support.fits import estimate_rate, settled
from support.records import COAL, brownian_record

TIMES = brownian_record(0.08, 20, 400, seed=0)[0]


@pytest.mark.parametrize("tick", [0.01, 0.2])
def test_a_coarse_clock_is_found_and_leaves_sigma_alone(tick):
    fine = estimate_rate(TIMES, "max", 0, 400, points=2)
    coarse = estimate_rate(np.round(TIMES / tick) * tick, "max", 0, 400, points=2)
    assert coarse.resolution == pytest.approx(tick, rel=1e-6)
    assert "tick" in coarse.notes[0]
    assert coarse.sigma == pytest.approx(fine.sigma, rel=0.05)


def test_a_tick_is_found_though_it_wobbles_and_a_few_events_stray():
    frames = np.cumsum(np.random.default_rng(0).normal(0.44104, 4e-5, 1000)) + 3.4e8
    times = np.r_[frames[(TIMES / 0.44104).astype(int)], frames[[5, 50, 500]] + 0.013]
    assert settled(times).resolution == pytest.approx(0.44104, rel=1e-4)


def test_one_tie_is_no_clock_and_zero_says_that_times_are_exact():
    assert settled(COAL).resolution is None
    events = settled(np.round(TIMES), resolution=0)
    assert events.resolution is None and not events.warnings


def test_duplicates_without_a_clock_get_a_warning():
    events = settled(np.repeat(TIMES, 2))
    assert events.resolution is None and "no regular tick" in events.warnings[0]

import numpy as np
import pytest
from scipy.integrate import trapezoid
from support.fits import covers, estimate_rate

import bftsym
from bftsym.runtime.evidence import history
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.gaps import Gaps
from bftsym.runtime.observations.history import Hazard
from bftsym.runtime.observations.lag_bins import LagBins


def drawn(seed, duration=300, **pattern):
    return bftsym.simulate(0.08, 10, duration, seed, relaxation=80, **pattern)


def truth_at(fit, run):
    return np.interp(fit.t, run.t, run.log_rate)


@pytest.mark.parametrize(
    ("pattern", "most"),
    [({"shape": 4}, 0.09), ({"dead_time": 0.04}, 0.09), ({"shape": 0.5}, 0.15), ({"burst_size": 2.5}, 0.17)],
)
def test_the_firing_rate_and_its_band_where_events_are_not_poisson(pattern, most):
    runs = [drawn(seed, **pattern) for seed in range(16)]
    fits = [estimate_rate(run.events, t_start=0, t_stop=300, history="auto") for run in runs]
    truths = [truth_at(*pair) for pair in zip(fits, runs, strict=True)]
    assert all(fit.history is not None and not fit.warnings for fit in fits)
    assert np.mean([np.mean((fit.mean - truth) ** 2) for fit, truth in zip(fits, truths, strict=True)]) < most**2
    assert 0.92 < np.mean([covers(fit, np.exp(truth)).mean() for fit, truth in zip(fits, truths, strict=True)]) < 0.98
    assert np.mean([fit.ks_pvalue > 0.05 for fit in fits]) > 0.8


@pytest.mark.parametrize("tick", [0, 0.001, 0.02])
def test_poisson_events_seldom_gain_a_history_whatever_their_clock(tick):
    trains = [drawn(seed).events for seed in range(40)]
    fits = [estimate_rate(np.round(t / tick) * tick if tick else t, 0.08, history="auto", points=2) for t in trains]
    assert sum(fit.history is not None for fit in fits) <= 2


def test_a_fast_rhythm_is_the_curves_and_not_a_history():
    times = np.sort(np.random.default_rng(0).random(30_000)) * 100
    times = times[np.random.default_rng(1).random(times.size) < (1 + np.sin(3 * times)) / 2]
    fit, plain = (estimate_rate(times, history=asked, points=200) for asked in ("auto", False))
    assert fit.history is None and fit.rate.tolist() == plain.rate.tolist()


def test_a_dead_time_shows_in_the_factor_through_gaps_and_ticks():
    run = drawn(0, dead_time=0.04)
    fit = estimate_rate(np.round(run.events, 2), history=True, resolution=0.01, intervals=[[0, 100], [130, 300]])
    lags, factor = fit.history
    assert factor[lags < 0.028].max() < 0.02 and factor[lags > 0.06] == pytest.approx(1, abs=0.15)
    assert covers(fit, np.exp(truth_at(fit, run))).mean() > 0.85 and fit.ks_pvalue > 0.05


def test_a_change_of_unit_changes_nothing_else():
    times = drawn(0, burst_size=2.5).events
    fit, scaled = (
        estimate_rate(times * unit, t_start=0, t_stop=300 * unit, history=True, points=9) for unit in (1, 1e3)
    )
    assert scaled.rate * 1e3 == pytest.approx(fit.rate, rel=2e-3)
    assert scaled.history.lags == pytest.approx(fit.history.lags * 1e3, rel=1e-6)


def test_an_excerpt_of_a_long_record_gives_the_fit_of_the_whole(monkeypatch):
    times = drawn(0, 1000, burst_size=2.5).events
    whole = estimate_rate(times, history="auto", points=200)
    monkeypatch.setattr(history, "EXCERPT_EVENTS", 2000)
    part = estimate_rate(times, history="auto", points=200)
    assert abs(part.mean - whole.mean).mean() < 0.1 * np.sqrt(whole.variance).mean()


def test_the_band_of_flat_bursts_allows_for_their_sizes():
    """The count of n bursts of geometric size, with mean m, has the relative variance (2 − 1/m)/n."""
    times = bftsym.simulate(0, 10, 300, seed=0, burst_size=4).events
    fit = estimate_rate(times, 1e-6, 0, 300, history=True, points=2)
    assert fit.variance == pytest.approx((2 - 1 / 4) / 750, rel=0.15)


def test_the_rate_behind_a_dead_time_and_a_burst_in_closed_form():
    s, edges = np.linspace(-3, 8, 50), np.array([0, 0.04, np.inf])
    dead = Hazard(edges, np.array([1e-12, 1]), np.zeros(2), 1.0)
    assert np.exp(dead.log_rate(s)) == pytest.approx(1 / (0.04 + np.exp(-s)), rel=1e-4)
    burst, ends = Hazard(edges, np.array([0.0, 1]), np.array([25.0, 0]), 1.0), np.exp(-1)
    assert np.exp(burst.log_rate(s)) == pytest.approx(1 / ((1 - ends) / 25 + ends * np.exp(-s)), rel=1e-4)


@pytest.mark.parametrize(
    ("times", "options", "reason"), [([1, 2, 4, 7], {}, "too few events"), (drawn(0).events, {"trials": 5}, "pooled")]
)
def test_what_cannot_have_a_history_gets_a_note_or_an_error(times, options, reason):
    fit = estimate_rate(times, 0.1, model="auto", points=2, **options)
    assert fit.history is None and any("no history" in note and reason in note for note in fit.notes)
    with pytest.raises(ValueError, match=reason):
        estimate_rate(times, history=True, **options)


@pytest.mark.parametrize("name", ["A8604-211122.nwb", "grasshopper_spike_times1.txt", "cockroach_spontaneous.csv"])
def test_real_neurons_pass_time_rescaling(shared, name):
    for train in bftsym.read(shared / "data" / name).values():
        fit = estimate_rate(train, model="auto")
        assert fit.history is not None and fit.ks_pvalue > 0.05 and not fit.warnings
        assert fit.rate.mean() * (fit.t_stop - fit.t_start) == pytest.approx(fit.count, rel=0.05)


def test_doubled_events_keep_their_rate():
    fit = estimate_rate(np.random.default_rng(0).random(300).repeat(2), t_start=0, t_stop=1, history=True)
    assert fit.rate.mean() == pytest.approx(600, rel=0.05)


def test_a_rate_that_does_not_add_up_to_the_events_gets_a_warning(monkeypatch):
    monkeypatch.setattr(Hazard, "log_rate", lambda self, s: s)
    assert "adds up to" in estimate_rate(drawn(0, dead_time=0.04).events, history=True, points=2).warnings[0]


@pytest.mark.parametrize("knots", [2, 30, 3000, None])
def test_the_integrals_over_bins_of_the_lag_are_those_gap_by_gap(knots):
    """On two trials with a break, for a curve that is slow or fast against the gaps, and for one that jumps."""
    rng = np.random.default_rng(0)
    times = np.sort(np.r_[rng.uniform(0, 4, 150), rng.uniform(6, 10, 150)])
    events = Events(times, 0.0, 10.0, np.array([[0.0, 4], [6, 10]]), 2, trial=rng.integers(0, 2, times.size))
    bins, drive = LagBins.fine(gaps := Gaps.of(events)), Drive.nearby(events.observations(), 8)
    drive = drive if knots is None else Drive(np.linspace(0, 10, knots), rng.gamma(2, 10, knots))
    parts = np.diff(drive.up_to(np.minimum(gaps.starts[:, None] + bins.edges, gaps.stops[:, None])))
    right = np.array([parts[gaps.known == known].sum(axis=0) for known in (False, True)])
    assert bins.integrals(drive) == pytest.approx(right, rel=1e-9, abs=1e-11)
    assert drive.up_to(np.array(10.0)) == pytest.approx(trapezoid(drive.rates, drive.knots))

import numpy as np
import pytest
from hypothesis import given
from support.fits import observe
from support.records import BURSTS, COAL, brownian_record, records

from bftsym.runtime.curve.ml import ml_curve
from bftsym.runtime.curve.newton import LOG_RANGE, rate_of

HARD = {
    "one event": ([1.0], 1.0, 3),
    "events on both ends": ([0.0, 3.0], 1.0, 3),
    "ties": ([1.0] * 5000, 1.0, 3),
    "near ties": (np.r_[BURSTS, BURSTS + 1e-13], 1.0, 270),
    "bursts": (BURSTS, 5.0, 270),
    "a stiff prior": (BURSTS, 1e-12, 270),
    "a long silence": (BURSTS, 1.0, 1e6),
}


def expected_count(curve):
    return curve.mesh.widths @ curve.weights @ [1 / 6, 4 / 6, 1 / 6]


@pytest.mark.parametrize("name", HARD)
def test_the_solver_converges_and_its_rate_integrates_to_the_count(name):
    times, sigma, stop = HARD[name]
    events = observe(times, 0, stop, resolution=0)
    curve, at = ml_curve(events, sigma), np.linspace(0, min(stop, 270), 200)
    assert expected_count(curve) == pytest.approx(len(times), rel=1e-8)
    assert curve.log_rate(at) == pytest.approx(ml_curve(events, sigma, 0.03).log_rate(at), abs=1e-4)


@given(records())
def test_the_curve_obeys_the_field_equation(record):
    """Integrated once, s′/σ² + 1/2 is the expected count so far less the count seen."""
    times, sigma, options = record
    events = observe(times, 0, 10, options.get("intervals"))
    curve, h = ml_curve(events, sigma, 0.02), 1e-7
    middles = curve.mesh.edges[:-1] + curve.mesh.widths / 2
    masses = curve.mesh.widths * (curve.weights @ [1 / 6, 4 / 6, 1 / 6])
    expected = np.cumsum(masses) - curve.mesh.widths * (curve.weights @ [-1 / 24, 8 / 24, 5 / 24])
    slope = (curve.log_rate(middles + h) - curve.log_rate(middles - h)) / (2 * h)
    before, after = (np.searchsorted(events.times, middles + side) for side in (-h, h))
    clear = (before == after) & (curve.mesh.widths > 4 * h)
    assert (slope / sigma**2 + 0.5)[clear] == pytest.approx((expected - before)[clear], abs=1e-2)


def test_the_error_falls_as_the_cube_of_the_step():
    events, at = observe(brownian_record(0.05, 200, 100, seed=0)[0], 0, 100), np.linspace(0, 100, 2000)
    best = ml_curve(events, 0.05, 0.01).log_rate(at)
    coarse, fine = (np.std(ml_curve(events, 0.05, step).log_rate(at) - best) for step in (0.5, 0.125))
    assert np.log(coarse / fine) / np.log(4) == pytest.approx(3, abs=0.4)


def test_the_mesh_follows_tau_and_not_the_events():
    few, many = (np.random.default_rng(0).random(count) for count in (10_000, 1_000_000))
    cells = [ml_curve(observe(times, 0, 1), 50 / np.sqrt(times.size), 0.5).mesh.cells for times in (few, many)]
    assert cells == pytest.approx([100, 100], rel=0.15)


def test_any_times_may_be_asked_for_and_the_curve_is_flat_past_the_window():
    curve, at = ml_curve(observe(COAL, 1851, 1963), 0.14), np.array([[1990, 1900], [1963, 1900.0]])
    assert curve.log_rate(at) == pytest.approx(np.array([[-0.723743, 0.06756]] * 2), abs=1e-5)


def test_the_vectorised_exponential_is_numpys():
    s = np.r_[np.random.default_rng(0).uniform(-800, 500, 10_000), 0, 1e-300, np.inf, -np.inf, np.nan]
    assert rate_of(s) == pytest.approx(np.exp(s.clip(*LOG_RANGE)), rel=5e-16, abs=0, nan_ok=True)


@pytest.mark.parametrize("name", ["ties", "bursts", "a long silence"])
def test_curves_that_start_from_each_other_are_those_solved_alone(name):
    times, sigma, stop = HARD[name]
    start, sigmas = ml_curve(observe(times, 0, stop), sigma), sigma * np.sinh(np.arange(9) / 4)
    family = start.family(sigmas)
    between = family.family((sigmas[1:] + sigmas[:-1]) / 2)
    for curves in (family, between):
        alone = [start.family(np.array([own])).log_weight()[0] for own in curves.sigma]
        assert curves.log_weight() == pytest.approx(alone, abs=1e-5)

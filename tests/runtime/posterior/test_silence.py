import numpy as np
import pytest
from support.fits import estimate_rate, observe
from support.records import worst_error

from bftsym.runtime.curve.ml import ml_curve
from bftsym.runtime.posterior import exact, silence
from bftsym.runtime.posterior.exact_plan import plan_for
from bftsym.runtime.posterior.interpolation import thin

TIMES = [0.0, 0.5, 0.51, 0.52, 1.0, 3.5, 4.0, 4.1]


def stepped(monkeypatch, *arguments, **options):
    """The smoother with short steps to the very end, at every output time."""
    monkeypatch.setattr(silence, "SETTLING_VARIANCE", 1e9)
    monkeypatch.setattr(exact, "thin", lambda wanted, _: thin(wanted, wanted))
    return estimate_rate(*arguments, method="exact", tol=1e-4, **options)


@pytest.mark.parametrize(("times", "stop", "trials"), [(TIMES, 15, 1), (TIMES, 70, 5), ([1.0], 130, 1)])
def test_a_last_silence_is_that_of_short_steps(monkeypatch, times, stop, trials):
    fit = estimate_rate(times, 1.0, 0, stop, points=700, trials=trials)
    right = stepped(monkeypatch, times, 1.0, 0, stop, points=700, trials=trials)
    assert worst_error(fit, right.mean, right.variance) < fit.error.max() <= 1e-3
    assert fit.rate == pytest.approx(right.rate, rel=2e-3, abs=0)
    assert fit.log_evidence == pytest.approx(right.log_evidence, abs=1e-3)
    for level in (0.95, 0.999):
        assert (abs(np.log(fit.interval(level)) - np.log(right.interval(level))) < 3e-3 * np.sqrt(fit.variance)).all()
    s = np.linspace(-8, 0, 5)
    assert fit.density(s)[::50] == pytest.approx(right.density(s)[::50], rel=0.01, abs=1e-4)


@pytest.mark.parametrize("intervals", [[(0, 5), (5.5, 60)], [(0, 20), (30, 60)], [(0, 30)]])
def test_gaps_in_a_last_silence_are_not_taken_as_observed(monkeypatch, intervals):
    fit = estimate_rate(TIMES, 1.0, 0, 60, intervals=intervals, points=300)
    right = stepped(monkeypatch, TIMES, 1.0, 0, 60, intervals=intervals, points=300)
    assert worst_error(fit, right.mean, right.variance) < 1e-3
    assert fit.rate == pytest.approx(right.rate, rel=5e-3, abs=0)


def periodic(period, observed, stop):
    return [(0, 5), *((end - observed, end) for end in np.linspace(5, stop, round((stop - 5) / period) + 1)[1:])]


@pytest.mark.parametrize(
    ("times", "intervals"),
    [
        (TIMES, periodic(5, 4, 165)),
        (TIMES, periodic(10, 0.01, 105)),
        (TIMES, periodic(0.2, 0.1, 25)),
        (TIMES, [(0, 4.1), (100, 130)]),
        (np.linspace(0.001, 0.1, 60), [(0, 0.1), (14, 80)]),
    ],
    ids=["short gaps", "brief looks", "more gaps than cells", "a gap first", "a high rate before a gap"],
)
def test_the_wall_fades_whatever_the_gaps(monkeypatch, times, intervals):
    fit = estimate_rate(times, 1.0, method="exact", intervals=intervals, points=200)
    right = stepped(monkeypatch, times, 1.0, intervals=intervals, points=200)
    assert worst_error(fit, right.mean, right.variance) < fit.error.max() <= 1e-3
    assert fit.rate == pytest.approx(right.rate, rel=5e-3, abs=0)
    assert fit.log_evidence == pytest.approx(right.log_evidence, abs=1e-3)
    assert (abs(np.log(fit.interval()) - np.log(right.interval())) < 3e-3 * np.sqrt(fit.variance)).all()


def test_gaps_do_not_keep_the_steps_short():
    plan = plan_for(ml_curve(observe(TIMES, intervals=periodic(5, 4, 1005)), 1.0, 0.25))
    assert plan.size.sum() < 50_000


def test_the_rate_is_a_martingale_far_past_the_last_observation():
    fit = estimate_rate(TIMES, 1.0, 0, 900, [30, 300, 900], "exact", intervals=[(0, 10), (20, 30)])
    assert fit.rate == pytest.approx(fit.rate[0], rel=1e-6, abs=0)


def test_draws_in_a_last_silence_have_its_marginals():
    fit = estimate_rate(np.linspace(0.1, 10, 200), t_start=0, t_stop=200, points=400)
    s = np.log(np.maximum(fit.draws(2000, seed=0), 1e-300))
    assert abs((s.mean(axis=0) - fit.mean) / np.sqrt(fit.variance)).max() < 0.1
    assert s.var(axis=0) == pytest.approx(fit.variance, rel=0.2)

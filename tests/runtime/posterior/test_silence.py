import numpy as np
import pytest
from support.fits import estimate_rate
from support.records import worst_error

from bftsym.runtime.posterior import exact, silence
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


def test_draws_in_a_last_silence_have_its_marginals():
    fit = estimate_rate(np.linspace(0.1, 10, 200), t_start=0, t_stop=200, points=400)
    s = np.log(np.maximum(fit.draws(2000, seed=0), 1e-300))
    assert abs((s.mean(axis=0) - fit.mean) / np.sqrt(fit.variance)).max() < 0.1
    assert s.var(axis=0) == pytest.approx(fit.variance, rel=0.2)

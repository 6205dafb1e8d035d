import numpy as np
import pytest
from scipy import optimize, special, stats

from bftsym.runtime.posterior.band import quantiles
from bftsym.runtime.posterior.quantiles import SCORES, CornishFisher, Mixture, Reordered, Tabulated

WEIGHTS = np.array([0.2, 0.5, 0.3])
SHIFTS = np.array([0.0, 0.1, -0.15])[:, None] * np.linspace(0, 2, 9)


def log_gamma(shape, shifts, count):
    cumulants = special.polygamma(np.arange(count), shape)[:, None].repeat(shifts.size, axis=1)
    cumulants[0] += shifts - np.log(shape)
    return CornishFisher(cumulants)


@pytest.mark.parametrize("counts", [(4, 4, 4), (5, 5, 5), (4, 4, 5)])
@pytest.mark.parametrize("score", [-3.3, -1.96, 0.0, 0.7, 1.96, 3.8])
def test_the_quantiles_of_a_mixture_of_series_and_of_tables(counts, score):
    shapes = 300, 100, 50
    laws = [stats.loggamma(shape, loc=shifts - np.log(shape)) for shape, shifts in zip(shapes, SHIFTS, strict=True)]

    def excess(s, time):
        return WEIGHTS @ [law.cdf(s)[time] for law in laws] - special.ndtr(score)

    right = [optimize.brentq(excess, -2, 2, args=time) for time in range(9)]
    series = Mixture(WEIGHTS, tuple(map(log_gamma, shapes, SHIFTS, counts)))
    tables = Mixture(WEIGHTS, tuple(Tabulated(law.ppf(special.ndtr(SCORES)[:, None]).T) for law in laws))
    assert quantiles(tables, 9, (score,))[0] == pytest.approx(right, abs=5e-5)
    assert quantiles(series, 9, (score,))[0] == pytest.approx(right, abs=5e-4)  # the sd is 0.1 or more


def test_a_time_does_not_depend_on_the_others():
    whole, rows = Mixture(WEIGHTS, tuple(map(log_gamma, (300, 100, 50), SHIFTS, (4, 4, 4)))), np.array([8, 0])
    alone = Mixture(WEIGHTS, tuple(CornishFisher(part.cumulants[:, rows]) for part in whole.parts))
    assert quantiles(Reordered(whole, rows), 2, (2.0,)) == pytest.approx(quantiles(alone, 2, (2.0,)), abs=1e-12)


@pytest.mark.parametrize("apart", [0, 30])
def test_quantiles_rise_where_the_polynomial_turns_back_and_parts_lie_far_apart(apart):
    parts = tuple(CornishFisher(np.array([[mean], [1.0], [-1.5], [0.0]])) for mean in (0, apart, 2 * apart))
    found = quantiles(Mixture(WEIGHTS, parts), 1, tuple(np.linspace(-3.4, 3.4, 30)))[:, 0]
    assert (np.diff(found) > 0).all() and abs(found[15] - apart) < 1

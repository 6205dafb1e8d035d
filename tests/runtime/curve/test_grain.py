"""An exposure that changes within the cells, against meshes that follow its every knot."""

import numpy as np
import pytest
from support.brute_force import brute_force
from support.fits import estimate_rate, observe
from support.records import brownian_record, worst_error

import bftsym
from bftsym.runtime.curve.ml import ml_curve
from bftsym.runtime.curve.subgrid import balanced, subgrid_of
from bftsym.runtime.observations import likelihood

EDGES = np.sort(np.random.default_rng(0).random(6000)) * 100
TIMES = brownian_record(0.2, 20, 100, seed=0)[0]


def test_the_table_is_that_of_its_definition():
    data = observe(TIMES, 0, 100, EDGES.reshape(-1, 2))
    edges = balanced(data, np.linspace(0, 100, 21))
    table, (start, stop) = subgrid_of(data, edges)[:, 3], edges[3:5]
    u = (np.arange(20_000) + 0.5) / 20_000
    mass = np.diff(data.exposure.up_to(np.linspace(start, stop, u.size + 1)))
    sources = (data.times[(data.times >= start) & (data.times < stop)] - start) / (stop - start)

    def pull(v):
        return np.array([(np.minimum(u, w) - u * w - 3 * u * (1 - u) * w * (1 - w)) @ mass for w in v])

    assert (stop - start) * table[:3] @ [1 / 6, 4 / 6, 1 / 6] == pytest.approx(mass.sum())
    assert table[3] == pytest.approx(pull(sources).sum(), rel=1e-3)
    assert table[4] == pytest.approx(pull(u[5::10]) @ mass.reshape(-1, 10).sum(axis=1), rel=1e-2)
    assert table[5] == pytest.approx(abs(pull(u[::10])).max(), rel=1e-2)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_thousands_of_short_gaps_need_no_cell_each_and_the_error_is_honest(method, monkeypatch):
    arguments = TIMES, 0.1, 0, 100, np.linspace(0, 100, 301), method
    fit = estimate_rate(*arguments, intervals=EDGES.reshape(-1, 2))
    assert ml_curve(observe(TIMES, 0, 100, EDGES.reshape(-1, 2)), 0.1, 0.5).mesh.cells < 1000
    monkeypatch.setattr(likelihood, "MOST_GAPS", 10_000)
    truth = estimate_rate(*arguments, intervals=EDGES.reshape(-1, 2), tol=1e-5)
    assert worst_error(fit, truth.mean, truth.variance) < min(1e-3, 3 * fit.error.max())
    assert fit.log_evidence == pytest.approx(truth.log_evidence, abs=0.05)


def test_many_gaps_against_the_definition():
    intervals = [(start, start + 0.02) for start in np.arange(100) * 0.05]
    times, at = [0.01, 0.51, 0.515, 1.0, 3.51, 4.0], [0, 0.6, 2.03, 5.0]
    mean, variance, log_evidence = brute_force(times, 1.0, 5, at, intervals)
    fit = estimate_rate(times, 1.0, 0, 5, at, intervals=intervals)
    assert worst_error(fit, mean, variance) < 1e-3 and fit.log_evidence == pytest.approx(log_evidence, abs=0.01)


@pytest.mark.parametrize("pattern", [{"dead_time": 0.04}, {"burst_size": 2.5}, {"shape": 4}])
def test_the_error_keeps_its_meaning_with_a_history(pattern):
    times = bftsym.simulate(0.08, 10, 1000, seed=1, relaxation=80, **pattern).events
    fit, truth = (
        estimate_rate(times, 0.15, 0, 1000, history=True, points=500, **options)
        for options in ({}, {"tol": 1e-5, "method": "exact"})
    )
    assert fit.method == "loops" and worst_error(fit, truth.mean, truth.variance) < min(1e-3, 3 * fit.error.max())
    assert fit.log_evidence == pytest.approx(truth.log_evidence, abs=0.05)

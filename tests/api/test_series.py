"""`estimate_series` as an analyst calls it."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import special
from support.series import drawn, quietly

import bftsym

T = np.arange(120.0)
CHANCE = special.expit(1.5 * np.sin(T / 15))
Y = drawn("binomial", special.logit(CHANCE), np.random.default_rng(0), n=10)
BINOMIAL = "y*s - n*log(1 + exp(s))"


@pytest.fixture(scope="module")
def fit():
    return bftsym.estimate_series(Y, T, "binomial", {"n": 10})


def test_a_formula_gives_what_its_name_does(fit):
    own = bftsym.estimate_series(Y, T, BINOMIAL, {"n": 10}, quantity="1/(1 + exp(-s))")
    assert own.likelihood == BINOMIAL and own.rate == pytest.approx(fit.rate, rel=1e-6)
    assert pickle.loads(pickle.dumps(own)).interval()[0] == pytest.approx(fit.interval()[0], rel=1e-6)
    assert bftsym.estimate_series(Y, T, BINOMIAL, {"n": 10}).rate == pytest.approx(fit.mean, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "function"), [("100*exp(s)", lambda r: 100 * r), ("sqrt(exp(s)) + 1", lambda r: r**0.5 + 1)]
)
def test_another_quantity_is_that_function_of_the_rate(text, function):
    plain, own = (bftsym.estimate_series(Y, T, "poisson", sigma=0.2, quantity=each) for each in (None, text))
    assert own.interval()[1] == pytest.approx(function(plain.interval()[1]), rel=1e-3)
    assert own.rate == pytest.approx(function(plain.draws(20_000, seed=0)).mean(axis=0), rel=0.01)


def test_a_formulas_free_parameter_is_fitted():
    generator = np.random.default_rng(1)
    y = np.sin(np.arange(800) / 60) + generator.logistic(0, 0.3, 800)
    logistic = "-(y - s)/b - 2*log(1 + exp(-(y - s)/b)) - log(b)"
    assert quietly(y, likelihood=logistic).parameters["b"] == pytest.approx(0.3, rel=0.07)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("binomal", {}, "must be one of gaussian"),
        ("y*s - exp(s) + open('ran', 'w')", {}, "not a known function"),
        ("y*s - exp(s).__class__", {}, "likelihood"),
        ("(y - s)^2", {}, "no value bounds|no peak|rules out"),
        ("y*s - memory*exp(s)", {}, "parameter of the prior"),
        ("poisson", {"quantity": "-s"}, "must rise"),
        ("poisson", {"quantity": "exp(-s)"}, "must rise"),
        ("poisson", {"quantity": "(s - 1.5)^2"}, "must rise"),
        ("poisson", {"given": {"n": 3}}, 'no symbol "n"'),
        ("poisson", {"history": True}, "history"),
    ],
)
def test_a_formula_is_only_mathematics(tmp_path, monkeypatch, formula, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises((ValueError, TypeError), match=message):
        bftsym.estimate_series(Y, T, formula, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("likelihood", "bad", "given", "message"),
    [
        ("binomial", 11, {"n": 10}, "y is 11, but .* at most n = 10"),
        ("binomial", 2.5, {"n": 10}, "whole"),
        ("poisson", -1, None, "at least 0"),
        ("poisson", 2, {"exposure": (T != 7) * 1.0}, "rules out"),
        ("gamma", 0, None, "above 0"),
        ("gaussian", np.inf, None, "finite"),
        (BINOMIAL, 11, {"n": 10}, "rules out"),
    ],
)
def test_a_value_out_of_range_names_its_row(likelihood, bad, given, message):
    with pytest.raises(ValueError, match=rf"row 8 \(t = 7\).*{message}"):
        bftsym.estimate_series(np.where(T == 7, bad, Y + (likelihood == "gamma")), T, likelihood, given)


def test_order_and_splitting_into_ties_change_nothing():
    whole = bftsym.estimate_series(Y, T, "binomial", {"n": 10}, sigma=0.2)
    tries = (np.arange(10) < Y[:, None]).ravel()
    order = np.random.default_rng(0).permutation(tries.size)
    split = bftsym.estimate_series(tries[order], T.repeat(10)[order], "binomial", sigma=0.2)
    assert split.t.tolist() == T.tolist() and split.rate == pytest.approx(whole.rate, rel=1e-7)


def test_dates_come_from_a_pandas_index_and_missing_values_are_estimated():
    days = pd.Series(np.where(T % 10 == 3, np.nan, Y), pd.date_range("2020-01-01", periods=T.size))
    own = bftsym.estimate_series(days, likelihood="binomial", given={"n": 10})
    assert (own.timestamps == days.index.values).all() and "12 values missing" in own.notes
    assert own.rate == pytest.approx(
        quietly(Y[T % 10 != 3], T[T % 10 != 3], "binomial", {"n": 10}, at=T).rate, rel=1e-3
    )


def test_draws_and_comparisons_are_of_the_quantity(fit):
    draws = fit.draws(4000, seed=0)
    assert 0 < draws.min() < draws.max() < 1 and draws.mean(axis=0) == pytest.approx(fit.rate, abs=0.004)
    assert np.quantile(draws, 0.975, axis=0) == pytest.approx(fit.interval()[1], abs=0.012)
    change, drawn_change = fit.compare((10, 40), (60, 90)), draws[:, 60:91].mean(axis=1) - draws[:, 10:41].mean(axis=1)
    assert change.difference.value == pytest.approx(np.median(drawn_change), abs=0.015) and change.probability < 1e-3


def test_the_summary_and_the_plot_name_the_model(fit):
    assert "values    120\n" in fit.summary() and "noise     binomial\n" in fit.summary()
    axes = fit.plot()
    assert "probability" in axes.get_ylabel() and -0.1 < axes.get_ylim()[0] < axes.get_ylim()[1] < 1.1


def test_a_likelihood_that_does_not_fit_earns_a_note():
    y = np.random.default_rng(0).standard_t(1.5, 1000)
    assert any("do not fit their likelihood" in note for note in quietly(y).notes)
    assert not quietly(1e-20 * np.random.default_rng(0).gamma(3, size=1000), likelihood="gamma").notes
    assert not quietly(y, likelihood="student", prior="smooth").notes


def test_many_series_keep_their_own_values_and_faults(fit):
    table = pd.DataFrame({"a": Y, "b": Y[::-1], "bad": Y + 9})
    fits = bftsym.estimate_many(table, likelihood="binomial", given={"n": 10})
    assert fits["a"].rate == pytest.approx(fit.rate) and fits["b"].rate == pytest.approx(fit.rate[::-1], abs=1e-3)
    assert "at most n" in str(fits.failed["bad"])


def test_a_named_likelihood_never_imports_sympy():
    code = "import sys, bftsym; bftsym.estimate_series([3, 0, 5, 9, 2, 4, 7, 1] * 5, likelihood='negative_binomial')"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'sympy' not in sys.modules"], check=True)

"""Covariates, forecasts, growth and piled-up reports, as an analyst asks for them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support.counts import WEEK, clustered, days, quietly

import bftsym

INDEX, RANDOM = days(147), np.random.default_rng(0)
FRAME = pd.DataFrame({"heat": RANDOM.normal(20, 4, 147), "sky": RANDOM.choice(["sun", "rain", "fog"], 147)}, INDEX)
TREND = 80 * np.exp(0.01 * np.arange(147))
MEANS = TREND * 1.05 ** (FRAME["heat"] - 20) * FRAME["sky"].map({"fog": 1, "rain": 0.7, "sun": 1.3})
COUNTS = pd.Series(clustered(MEANS.to_numpy(), RANDOM), INDEX)


@pytest.fixture(scope="module")
def fit():
    return bftsym.estimate_counts(COUNTS[:140], covariates=FRAME, ahead=7)


def test_effects_are_ratios_and_the_forecast_follows_the_covariates(fit):
    truths = {"heat": 1.05, "sky=rain": 0.7, "sky=sun": 1.3}
    assert {name: own.ratio for name, own in fit.effects.items()} == pytest.approx(truths, rel=0.03)
    assert all(own.low < own.ratio < own.high < 1.08 * own.low for own in fit.effects.values())
    assert 86400 * fit.rate[140:] == pytest.approx(MEANS[140:], rel=0.06)
    assert 86400 * fit.trend == pytest.approx(TREND * 1.05 ** (FRAME["heat"][:140].mean() - 20), rel=0.05)
    assert pickle.loads(pickle.dumps(fit)).effects == fit.effects


def test_rows_are_matched_by_date_or_else_by_place(fit):
    plain = {name: np.r_[column[:140][::-1], column[140:]] for name, column in FRAME.items()}
    for counts, covariates in ((COUNTS[:140], FRAME.sample(frac=1, random_state=0)), (COUNTS[:140][::-1], plain)):
        assert bftsym.estimate_counts(counts, covariates=covariates, ahead=7).rate == pytest.approx(fit.rate, rel=1e-6)
    ordered = FRAME.assign(sky=pd.Categorical(FRAME["sky"], ["sun", "rain", "fog", "snow"]))
    assert [*quietly(COUNTS, covariates=ordered).effects] == ["heat", "sky=rain", "sky=fog"]


def test_the_band_of_an_effect_holds_the_trends_doubt():
    generator, after, covered = np.random.default_rng(1), np.arange(80) >= 50, []
    for _ in range(30):
        means = 500 * np.exp(generator.normal(0, 0.08, 80).cumsum()) * 0.8**after
        effect = quietly(clustered(means, generator), np.arange(81), covariates={"law": after}, dispersion=1).effects[
            "law"
        ]
        covered.append(effect.low < 0.8 < effect.high)
    assert np.mean(covered) > 0.85 and effect.high / effect.low > 1.2  # Poisson's noise alone would give 1.04


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": FRAME.assign(fahrenheit=32 + 1.8 * FRAME["heat"])}, '"heat", "fahrenheit" are collinear'),
        ({"covariates": FRAME.assign(one=3.3)}, '"one" never changes'),
        ({"covariates": FRAME.assign(heat=FRAME["heat"].where(INDEX.day != 9))}, '"heat" has no value at 2021-01-09'),
        ({"covariates": FRAME, "ahead": 2}, '"heat" has no value at 2021-05-31 and 1 more'),
        ({"covariates": {"short": [1, 2]}}, '"short" has 2 rows'),
        ({"covariates": {"long": np.arange(150)}, "ahead": 1}, "3 rows past the data, but ahead is 1"),
        ({"covariates": np.arange(147)}, "a data frame or a mapping"),
        ({"cycles": [7]}, 'write a period as "28d"'),
        ({"cycles": ["fortnight"]}, "cycles must be"),
        ({"cycles": True}, "cycles must be"),
        ({"cycles": "week", "method": "shape"}, "has no cycles"),
        ({"ahead": -1}, "whole number"),
        ({"accumulate": "yes"}, "True or False"),
    ],
)
def test_what_cannot_be_fitted_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        bftsym.estimate_counts(COUNTS, **options)


def test_a_period_may_be_named_in_any_way():
    counts = pd.Series(clustered(100 * np.exp(np.tile(WEEK, 12)), np.random.default_rng(2)), days(84))
    week, *others = (quietly(counts, cycles=own).rate for own in ("week", ["7d"], [pd.Timedelta(days=7)], 7 * 86400))
    assert all(own == pytest.approx(week, rel=1e-4) for own in others)
    undated = quietly(counts.to_numpy(), np.arange(85), cycles=[7])
    assert [*undated.cycles] == ["7"] and undated.rate == pytest.approx(86400 * week, rel=1e-3)
    with pytest.raises(ValueError, match="needs dates"):
        bftsym.estimate_counts(counts.to_numpy(), np.arange(85), cycles=["week"])


def test_growth_is_the_slope_of_the_trend(fit):
    slope, low, high, probability = found = fit.growth()
    assert 86400 * slope == pytest.approx(0.01, abs=0.003) and found.span % 86400 == 0
    assert ((low < 0.01 / 86400) & (high > 0.01 / 86400)).mean() > 0.8 and probability[139] > 0.95
    events = bftsym.estimate(bftsym.simulate(0.01, 20, 50, seed=0).events)
    assert (abs(events.growth().slope) < 0.05).all()
    with pytest.raises(ValueError, match="only counts"):
        events.predictive()


def test_ahead_is_the_same_as_missing_bins_and_its_bands_agree():
    counts = COUNTS[:100]
    ahead, padded = quietly(counts, ahead=10), quietly(counts.reindex(INDEX[:110]))
    assert (ahead.timestamps == padded.timestamps).all() and ahead.rate == pytest.approx(padded.rate, rel=1e-6)
    draws = ahead.replicates(8000, seed=0)
    assert np.quantile(draws, [0.1, 0.9], axis=0) == pytest.approx(np.array(ahead.predictive(0.8)), rel=0.05)
    assert draws.mean(axis=0) == pytest.approx(86400 * ahead.rate, rel=0.02) and (draws == np.rint(draws)).all()


def test_a_monday_may_hold_the_weekend():
    means = 300 * np.exp(np.sin(np.arange(141) / 30)) * np.where(INDEX[:141].day_of_week == 2, 1.3, 1)
    daily = pd.Series(clustered(means, np.random.default_rng(3)), INDEX[:141])
    piled = daily.cumsum()[daily.index.day_of_week < 5].diff().fillna(daily)
    fit = quietly(piled.reindex(daily.index), accumulate=True)
    rates, monday = 86400 * fit.rate, np.flatnonzero(daily.index.day_of_week == 0)[1:]
    assert fit.t.size == 141 and fit.count == daily.sum() and fit.dispersion == 1
    found, true = (sum(own[monday - back] for back in range(3)) for own in (rates, means))
    assert np.mean((found - true) ** 2 / true) < 1  # closer than the counts themselves
    assert np.mean((rates / means)[monday[:-1] + 2]) == pytest.approx(1, abs=0.03)  # Wednesdays keep their peak
    assert quietly(piled, accumulate=True).rate == pytest.approx(fit.rate, rel=1e-6)  # with the rows absent


def test_no_advice_names_an_option_that_is_on():
    counts = clustered(np.full(300, 50.0), np.random.default_rng(4), 3)
    said = [
        quietly(counts, np.arange(301), sigma=0.01, dispersion=1, model=model).notes[-1] for model in ("paper", "auto")
    ]
    assert all("not Poisson" in note for note in said) and ["--model auto" in note for note in said] == [True, False]


def test_the_seat_belt_law_saved_lives(shared):
    table = pd.read_csv(shared / "data" / "drivers.csv", parse_dates=["date"], index_col="date")
    fit = bftsym.estimate_counts(table["count"], covariates=table[["law"]])
    assert [*fit.cycles] == ["year"] and 0.7 < fit.effects["law"].low < fit.effects["law"].high < 1

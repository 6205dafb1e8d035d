"""What "auto" finds in dated counts: cycles, the kind of noise, and wild bins."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support.counts import WEEK, clustered, days, quietly
from support.fits import estimate_rate
from support.records import events_of

import bftsym


def wander(size, generator, kept=1.0):
    path = signal.lfilter([1], [1, -kept], generator.normal(size=size))
    return 0.3 * (path - path.mean()) / path.std()


def test_a_week_is_found_with_its_factors_and_its_trend():
    generator, index = np.random.default_rng(0), days(210, "2021-01-06")
    trend = 200 * np.exp(wander(210, generator))
    fit = bftsym.estimate_counts(pd.Series(clustered(trend * np.exp(WEEK[index.day_of_week]), generator, 100), index))
    period, t, factor, low, high = fit.cycles["week"]
    assert [*fit.cycles] == ["week"] and period == 7 * 86400 and t / 86400 == pytest.approx(np.arange(7) + 0.5)
    assert factor == pytest.approx(np.exp(WEEK), rel=0.06) and ((low < np.exp(WEEK)) & (np.exp(WEEK) < high)).sum() > 5
    assert fit.rate / fit.trend == pytest.approx(factor[index.day_of_week], rel=2e-3)
    assert np.std(np.log(86400 * fit.trend / trend)) < 0.07 and not fit.warnings


@pytest.mark.parametrize(("freq", "size"), [("h", 400), ("D", 800), ("W", 200), ("MS", 72)])
@pytest.mark.parametrize("kept", [0.0, 0.9, 1.0])
def test_no_cycle_is_found_where_there_is_none(freq, size, kept):
    generator, index = np.random.default_rng(1), days(size + 1, freq=freq, tz="Europe/Rome")
    widths = np.diff(index.asi8) / np.diff(index.asi8).mean()
    fit = quietly(clustered(300 * widths * np.exp(wander(size, generator, kept)), generator, 50), index)
    assert fit.cycles == {} and fit.trend is fit.rate


def test_the_day_follows_the_wall_clock_through_summer_time():
    index = days(24 * 21, "2021-03-17", freq="h", tz="Europe/Rome")
    means = 1e4 * np.exp(np.cos(2 * np.pi * (index.hour - 17) / 24) + 0.3 * np.sin(2 * np.pi * index.hour / 6))
    fit = bftsym.estimate_counts(pd.Series(clustered(means, np.random.default_rng(2)), index))
    assert [*fit.cycles] == ["day"] and fit.dispersion == 1 and 3600 * fit.rate == pytest.approx(means, rel=0.01)


def test_the_year_follows_months_and_leap_years():
    index = days(96, "2012-01-01", freq="MS")
    per_day = 1e4 * (1 + 0.5 * (index.month == 12))
    fit = bftsym.estimate_counts(
        pd.Series(clustered(per_day * index.days_in_month, np.random.default_rng(3)), index), ahead=14
    )
    assert fit.cycles["year"].factor / fit.cycles["year"].factor[0] == pytest.approx([1] * 11 + [1.5], rel=0.01)
    assert str(fit.timestamps[97]) == "2020-02-15T12:00:00.000000"
    assert fit.replicates(500, 0).mean(axis=0)[[97, 109]] == pytest.approx([29e4, 28e4], rel=0.01)


@pytest.mark.parametrize("noise", ["poisson", "linear", "quadratic"])
def test_the_noise_is_of_the_kind_that_the_counts_have(noise):
    generator, means = np.random.default_rng(4), 60 * np.exp(2 * np.sin(np.arange(600) / 50))
    sizes = {"poisson": None, "linear": means / 5, "quadratic": 12}[noise]
    fit = quietly(counts := clustered(means, generator, sizes), np.arange(601))
    expected = {"poisson": {}, "linear": {"dispersion": 6}, "quadratic": {"size": 12}}[noise]
    assert {key: value for key, value in fit.parameters.items() if key != "sigma"} == pytest.approx(expected, rel=0.2)
    assert fit.dispersion == pytest.approx(1 + np.mean(means / sizes) if expected else 1, rel=0.2)
    (low, high), fresh = fit.predictive(), clustered(np.tile(means, (20, 1)), generator, sizes)
    for part in (means < 20, means > 200):
        assert ((low <= fresh) & (fresh <= high))[:, part].mean() == pytest.approx(0.96, abs=0.025)
    assert not fit.notes and counts.size == fit.t.size


@pytest.mark.parametrize("bad", [{50: 0}, {50: 3000}, {0: 900}, {20: 700, 60: 0, 61: np.nan, 99: 2000}])
def test_a_lone_wild_bin_does_not_bend_the_trend_and_is_named(bad):
    counts = pd.Series(clustered(np.linspace(150, 250, 100), np.random.default_rng(5), 200), days(100))
    hidden, spoilt = counts.copy(), counts.copy()
    hidden.iloc[[*bad]], spoilt.iloc[[*bad]] = np.nan, [*bad.values()]
    fit = quietly(spoilt)
    assert fit.rate == pytest.approx(quietly(hidden).rate, rel=0.01)
    assert all(f"{counts.index[row].date()} (" in fit.notes[-1] for row, value in bad.items() if value >= 0)
    assert not any("wild" in note for note in quietly(spoilt, dispersion=2).notes)


@pytest.mark.parametrize("rows", [slice(50, None), slice(50, 53)])
def test_a_step_or_a_short_outbreak_is_not_wild(rows):
    means = np.full(100, 100.0)
    means[rows] = 900
    assert not quietly(clustered(means, np.random.default_rng(6)), np.arange(101)).notes


def dated_events(log_rate, generator):
    seconds = events_of(log_rate, 28 * 86400, 3000, generator)
    return np.datetime64("2021-01-04") + (1e6 * seconds).astype("m8[us]")


def test_events_with_dates_take_cycles():
    generator, turns = np.random.default_rng(7), np.linspace(0, 28, 20_000)
    times = dated_events(0.8 * np.cos(2 * np.pi * (turns - 0.75)), generator)
    for options in ({"model": "auto"}, {"cycles": ["day"]}):
        fit = estimate_rate(times, **options)
        _, t, factor, _, _ = fit.cycles["day"]
        assert np.log(factor) == pytest.approx(0.8 * np.cos(2 * np.pi * (t / 86400 - 0.75)), abs=0.12)
        assert [*fit.cycles] == ["day"] and fit.count == times.size == fit.events.size
    assert estimate_rate(times).cycles == {}
    plain = estimate_rate(dated_events(np.sin(turns / 5), generator), model="auto")
    assert plain.cycles == {} and not any("bins" in note for note in plain.notes)


def test_a_series_takes_cycles_and_a_named_model_gains_none():
    index = days(280)
    hits = np.random.default_rng(8).binomial(50, 1 / (1 + np.exp(-WEEK[index.day_of_week])))
    fit = bftsym.estimate_series(hits, index, "binomial", {"n": 50}, ahead=7)
    assert fit.cycles["week"].factor == pytest.approx(np.exp(WEEK), rel=0.12)
    assert fit.replicates(4000, 0)[:, -7:].mean(axis=0) == pytest.approx(50 * fit.rate[-7:], rel=0.02)
    named = {"sigma": 1e-4, "prior": "brownian", "dispersion": 1}
    assert all(
        not quietly(pd.Series(hits, index), **own).cycles for own in (named, {"model": "paper"}, {"cycles": False})
    )

"""`bftsym estimate` on dated counts."""

import io

import numpy as np
import pandas as pd
import pytest
from support.counts import WEEK, clustered, days

import bftsym

INDEX, RANDOM = days(105), np.random.default_rng(0)
SKY, PEOPLE = RANDOM.choice(["sun", "rain"], 105), np.where(np.arange(105) < 50, 200_000, 400_000)
MEANS = PEOPLE / 1000 * np.exp(WEEK[INDEX.day_of_week] + 0.02 * np.arange(105)) * np.where(SKY == "sun", 1.5, 1)
CASES = np.where(np.arange(105) < 98, clustered(MEANS, RANDOM), np.nan)
FULL = ["--covariates", "sky", "--population", "people", "--ahead", 7]


@pytest.fixture
def path(tmp_path):
    table = pd.DataFrame({"date": INDEX, "cases": CASES, "sky": SKY, "people": PEOPLE})
    table[::-1].to_csv(tmp_path / "cases.csv", index=False, float_format="%g")
    return tmp_path / "cases.csv"


def test_the_summary_speaks_in_dates_and_days(run, path, tmp_path):
    found = run(path, *FULL, "--plot", tmp_path / "a.png")
    lines = {line[:10].strip(): line[10:] for line in found.out.splitlines()}
    assert lines["window"].startswith("2021-01-04 to 2021-04-18") and "per 100,000 per day on average" in lines["rate"]
    assert "on Monday to 1.2" in lines["cycles"] and lines["effects"].startswith("sky=sun: a factor of 1.")
    assert float(lines["growth"].partition("doubling in ")[2].split()[0]) == pytest.approx(np.log(2) / 0.02, rel=0.1)
    assert lines["forecast"].startswith("2021-04-18: ") and " s" not in lines["sigma"].partition("(")[0].replace(
        " sqrt", ""
    )
    assert "--model auto" not in found.err and (tmp_path / "a.png").stat().st_size > 10_000


def test_the_files_gain_keys_and_columns(run, run_json, path):
    stored = run_json(path, *FULL, "--per", "week")
    assert stored["rate"] == pytest.approx(7 * MEANS * 1e5 / PEOPLE, rel=0.06) and stored["per_population"] == 100_000
    assert stored["effects"]["sky=sun"]["ratio"] == pytest.approx(1.5, rel=0.03)
    assert stored["cycles"]["week"]["factor"] == pytest.approx(np.exp(WEEK), rel=0.04)
    assert stored["growth"] == pytest.approx(np.full(105, 0.14), rel=0.15) and stored["growth_span"] >= 7 * 86400
    assert np.mean((stored["predictive_low"] < MEANS) & (stored["predictive_high"] > MEANS)) == 1
    table = pd.read_csv(io.StringIO(run(path, *FULL, "--per", "week", "--format", "csv").out))
    assert [*table.columns[9:12]] == ["error", "trend", "growth"]
    assert all(table[name].to_numpy() == pytest.approx(stored[name]) for name in table.columns[2:])


def test_stored_rates_keep_their_unit_unless_asked(run_json, path):
    options = [path, "--counts", "cases", "--cycles", "no", "--sigma", 1e-3]
    plain, monthly = run_json(*options), run_json(*options, "--per", "month", "--population", "50,000")
    assert plain["rate_unit"] == "s" and plain["cycles"] == {} and plain["per_population"] is None
    assert monthly["rate"] == pytest.approx(np.array(plain["rate"]) * 2 * 86400 * 365.25 / 12, rel=1e-3)


def test_the_plot_has_the_trend_the_forecast_and_a_panel_for_each_cycle():
    axes = bftsym.estimate_counts(pd.Series(CASES, INDEX)).plot()
    assert {"counts", "trend", "forecast"} <= {text.get_text() for text in axes.get_legend().get_texts()}
    assert "events/day" in axes.get_ylabel() and [own.get_xlabel() for own in axes.figure.axes].count("week") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--covariates", "wind"], "wind"),
        (["--covariates", "sky", "--ahead", 9], '"sky" has no value at 2021-04-19'),
        (["--population", 0], "positive"),
        (["--counts", "none", "--ahead", 3], "applies to counts and series"),
        (["--counts", "none", "--covariates", "sky"], "needs a table of counts"),
    ],
)
def test_a_fault_is_named(run, path, options, message):
    assert message in run(path, *options, status=2).err

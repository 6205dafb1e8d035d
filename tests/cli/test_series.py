"""`bftsym estimate --likelihood`."""

import io

import numpy as np
import pandas as pd
import pytest

import bftsym

DAYS = pd.date_range("2021-03-01", periods=90)
TRIES = np.random.default_rng(0).integers(20, 60, 90)
HITS = np.random.default_rng(1).binomial(TRIES, np.linspace(0.2, 0.6, 90))
BINOMIAL = ["--likelihood", "binomial", "--values", "hits", "--given", "n=tries"]


@pytest.fixture
def path(tmp_path):
    pd.DataFrame({"date": DAYS, "hits": HITS, "tries": TRIES}).to_csv(tmp_path / "hits.csv", index=False)
    return tmp_path / "hits.csv"


def test_the_files_hold_what_the_function_gives(run, run_json, path, tmp_path):
    fit = bftsym.estimate_series(HITS, DAYS, "binomial", {"n": TRIES}, prior="reverting")
    stored = run_json(
        path, *BINOMIAL, "--prior", "reverting", "--compare", "2021-03-01..2021-03-20,2021-05-01..2021-05-20"
    )
    assert (stored["kind"], stored["likelihood"], stored["quantity"]) == ("series", "binomial", "probability")
    assert stored["parameters"] == pytest.approx(fit.parameters) and stored["rate"] == pytest.approx(fit.rate)
    assert stored["compare"]["difference"] == pytest.approx(0.4 * 61 / 89, abs=0.05)
    table = pd.read_csv(
        io.StringIO(run(path, *BINOMIAL, "--prior=reverting", "--format=csv", "--plot", tmp_path / "a.png").out)
    )
    assert table["rate"].to_numpy() == pytest.approx(fit.rate) and (tmp_path / "a.png").stat().st_size > 10_000


def test_a_formula_with_a_number_given(run_json, path):
    options = [path, "--values", "hits", "--given", "sd=4", "--prior", "smooth", "--likelihood"]
    assert run_json(*options, "-(y - s)^2/(2*sd^2)")["rate"] == pytest.approx(run_json(*options, "gaussian")["rate"])


def test_more_successes_than_tries_name_the_row(run, path):
    errors = run(path, "--likelihood", "binomial", "--values", "tries", "--given", "n=hits", status=2).err
    assert "row 1 (2021-03-01" in errors and "at most n" in errors


@pytest.mark.parametrize(
    ("name", "options", "low", "high"),
    [("tokyo", ["binomial", "--values", "y", "--given", "n"], 0.05, 0.7), ("sp500", ["variance"], 0.2, 2.5)],
)
def test_the_real_series(run_json, shared, name, options, low, high):
    stored = run_json(shared / "data" / f"{name}.csv", "--likelihood", *options)
    assert low < min(stored["rate"]) < max(stored["rate"]) < high and max(stored["error"]) < 1e-3
    assert not stored["warnings"]

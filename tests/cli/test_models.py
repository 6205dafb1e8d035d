"""`bftsym estimate` on trials, counts and samples, and the options for the model."""

import csv
import io

import numpy as np
import pytest
from support.records import trials_with

import bftsym

ONSETS = 10.0 * np.arange(1, 21)
SIDES = ["left", "right"] * 10
TRIALS = [trial[:: 1 + (side == "left")] - 1 for trial, side in zip(trials_with("poisson", 0)[0], SIDES, strict=True)]
SPIKES = np.concatenate([onset + trial for onset, trial in zip(ONSETS, TRIALS, strict=True)])
ALIGNED = ["--window", "-1..3", "--start", "0", "--stop", "220", "--points", "5"]


def table(path, header, rows):
    path.write_text(f"{header}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.fixture
def onsets(tmp_path):
    return table(tmp_path / "onsets.csv", "onset,side", zip(ONSETS, SIDES, strict=True))


@pytest.fixture
def spikes(tmp_path):
    return table(tmp_path / "spikes.csv", "unit,time (s)", [("a", t) for t in SPIKES] + [("b", t) for t in SPIKES[::2]])


def test_the_model_and_its_json_keys(run, run_json, tmp_path):
    np.savetxt(path := tmp_path / "bursts.txt", bftsym.simulate(0.05, 10, 100, 0, burst_size=2.5).events)
    plain, chosen = run_json(path, "--sigma", 0.1), run_json(path, "--model", "auto")
    assert (plain["history"], plain["prior"], plain["dispersion"], plain["kind"]) == (None, "brownian", 1, "events")
    assert "too narrow; --model auto" in plain["notes"][-1]
    assert max(chosen["history"]["factor"]) > 10 and chosen["prior_margin"] is not None
    assert run_json(path, "--history")["history"] == chosen["history"]
    assert run_json(path, "--model", "auto", "--history", "no", "--sigma", 0.1)["rate"] == plain["rate"]
    assert run_json(path, "--dispersion", 4, "--prior", "smooth")["dispersion"] == 4
    assert "on the hazard" in run(path, "--history", "auto", "--plot", tmp_path / "a.svg").out
    assert "factor on the hazard" in (tmp_path / "a.svg").read_text()


def test_a_psth_for_every_unit_with_its_response(run, run_json, spikes, onsets):
    words = spikes, "--align", onsets, *ALIGNED, "--compare", "-1..0.4,0.5..1"
    found = run_json(*words)["units"]["a"]
    fit = bftsym.psth(SPIKES, ONSETS, (-1, 3), t_start=0, t_stop=220, points=5)
    assert found["rate"] == pytest.approx(fit.rate) and found["trials"] == 20
    assert found["compare"] == {"first": [-1, 0.4], "second": [0.5, 1]} | fit.compare((-1, 0.4), (0.5, 1))._asdict()
    assert run(*words).out.splitlines()[0].split()[-4:] == ["ratio", "low", "high", "probability"]
    row = next(csv.DictReader(io.StringIO(run(*words, "--format", "csv").out)))
    assert float(row["ratio_low"]) == found["compare"]["low"] > 1


def test_conditions_from_the_alignment_or_from_the_trials(run, run_json, spikes, onsets, tmp_path):
    words = spikes, "--align", onsets, *ALIGNED, "--by", "side"
    found = run_json(*words, "--plot", tmp_path / "a.svg")["units"]["a"]["conditions"]
    assert all(word in (tmp_path / "a.svg").read_text() for word in ("left", "right", "trial"))
    assert [(own["trials"], own["count"]) for own in found.values()] == [
        (10, sum(map(len, TRIALS[i::2]))) for i in (0, 1)
    ]
    assert run(*words, "--format", "csv").out.startswith("unit,condition,t,rate,")
    rows = [(number, SIDES[number - 1], t) for number, trial in enumerate(TRIALS, 1) for t in trial]
    listed = run_json(table(tmp_path / "t.csv", "trial,side,time", rows), "--by", "side", *ALIGNED[:2], "--points", 5)
    assert listed["conditions"]["right"]["rate"] == pytest.approx(found["right"]["rate"], rel=1e-4)


def test_counts_and_the_unit_of_rates(run, run_json, tmp_path):
    counts = np.random.default_rng(0).negative_binomial(10, 0.2, 60)
    days = np.datetime64("2031-03-01") + np.arange(60)
    path = table(tmp_path / "days.csv", "date,cases", zip(days, counts, strict=True))
    plain, daily = run_json(path), run_json(path, "--per", "day", "--plot", tmp_path / "a.svg")
    assert (plain["kind"], plain["count"], plain["rate_unit"], daily["rate_unit"]) == (
        "counts",
        counts.sum(),
        "s",
        "day",
    )
    assert plain["dispersion"] == pytest.approx(5, rel=0.4) and np.mean(daily["rate"]) == pytest.approx(40, rel=0.1)
    assert daily["high"] == pytest.approx(86400 * np.array(plain["high"]))
    assert daily["mean"] == pytest.approx(np.log(86400) + np.array(plain["mean"]))
    assert all(word in (tmp_path / "a.svg").read_text() for word in ("counts", "events/day"))
    assert "in 60 bins" in run(path).out and "41.47 per day on average" in run(path).out


def test_a_density(run, run_json, tmp_path):
    np.savetxt(path := tmp_path / "x.txt", np.random.default_rng(0).beta(2, 2, 300))
    found = run_json(path, "--density", "--start", 0, "--stop", 1, "--plot", tmp_path / "a.svg")
    assert found["kind"] == "density" and np.trapezoid(found["rate"], found["t"]) == pytest.approx(1, abs=2e-3)
    assert "histogram" in (tmp_path / "a.svg").read_text() and "bounds were chosen" in run(path, "--density").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--window", "1"], "--window takes START..STOP"),
        (["--window", "0..1"], "needs trials"),
        (["--by", "side"], 'no column "side"'),
        (["--align", "cue"], "neither a file nor a column"),
        (["--compare", "20..30"], "--compare takes"),
        (["--compare", "20..30,900..950"], "outside the window"),
        (["--dispersion", "much"], "dispersion must be"),
        (["--dispersion", "yes"], "too few trials"),
        (["--density", "--history"], "do not apply"),
    ],
)
def test_bad_options(run, spikes, words, message):
    assert message in run(spikes, "--unit", "a", *words, status=2).err


def test_a_unit_of_rates_needs_a_unit_of_time_and_the_alignment_is_an_input(run, spikes, onsets, tmp_path):
    assert "--time-unit" in run(table(tmp_path / "t.csv", "time", SPIKES[:, None]), "--per", "day", status=2).err
    assert "is an input" in run(spikes, "--align", onsets, "-o", onsets, status=2).err

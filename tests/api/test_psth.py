import numpy as np
import pandas as pd
import pytest
from support.fits import covers, estimate_rate
from support.records import trials_with, worst_error

import bftsym

TRIALS, RATE = trials_with("poisson", 0)
ONSETS = 10.0 * np.arange(1, 21)
RECORD = np.concatenate([onset + trial - 1 for onset, trial in zip(ONSETS, TRIALS, strict=True)])
PLAIN = {"sigma": 0.8, "model": "paper", "points": 41}
WHOLE = {"t_start": 0, "t_stop": 220} | PLAIN


def halves(trials, stop, **options):
    """The share of times at which the bands of odd and even trials part, and each one's likelihood for the other."""
    odd, even = (bftsym.psth(trials[i::2], window=(0, stop), points=801, resolution=0, **options) for i in (0, 1))
    (low, high), (other_low, other_high) = odd.interval(), even.interval()
    held_out = sum(
        np.log(np.interp(np.concatenate(rest), fit.t, fit.rate)).sum() - len(rest) * stop * fit.rate.mean()
        for fit, rest in ((odd, trials[1::2]), (even, trials[::2]))
    )
    return np.mean((low > other_high) | (other_low > high)), held_out


@pytest.fixture(scope="module")
def pooled():
    return estimate_rate(np.concatenate(TRIALS) - 1, t_start=-1, t_stop=3, trials=20, **PLAIN)


def assert_same(fit, other, unit=1):
    assert (fit.count, fit.trials) == (other.count, other.trials)
    assert worst_error(other, fit.mean + np.log(unit), fit.variance) < 1e-6


def test_every_form_of_trials_gives_the_pooled_fit(pooled, tmp_path, nap):
    import neo

    aligned = [trial - 1 for trial in TRIALS]
    frame = pd.DataFrame({"trial": np.arange(20).repeat([len(t) for t in aligned]), "time": np.concatenate(aligned)})
    padded = pd.DataFrame(aligned).to_numpy()
    for trials in (aligned, dict(enumerate(aligned)), frame, padded, pd.DataFrame(padded.T).add_prefix("trial_")):
        assert_same(bftsym.psth(trials, window=(-1, 3), **PLAIN), pooled)
    in_ms = [neo.SpikeTrain(1e3 * trial, 3000, "ms", t_start=-1000) for trial in aligned]
    assert_same(bftsym.psth(in_ms, **PLAIN | {"sigma": 0.8 / 1e3**0.5}), pooled, 1e3)
    np.savetxt(tmp_path / "onsets.txt", ONSETS)
    for align in (
        ONSETS,
        list(ONSETS[::-1]),
        tmp_path / "onsets.txt",
        nap.Ts(ONSETS),
        neo.Event(1e3 * ONSETS, units="ms"),
    ):
        assert_same(bftsym.psth(nap.Ts(RECORD), align, (-1, 3), **WHOLE), pooled)


def test_trials_that_each_have_a_time_to_align_on(pooled):
    delays = np.linspace(0, 1, 20)
    times = np.concatenate([trial + delay for trial, delay in zip(TRIALS, delays, strict=True)])
    frame = pd.DataFrame({"trial": np.arange(20).repeat([len(t) for t in TRIALS]), "time": times})
    assert_same(bftsym.psth(frame, delays + 1, (-1, 3), t_start=0, t_stop=5, **PLAIN), pooled)


def test_trials_without_events_count(pooled):
    fit = bftsym.psth([trial - 1 for trial in TRIALS] + [[]] * 20, window=(-1, 3), **PLAIN)
    assert fit.trials == 40 and fit.rate == pytest.approx(pooled.rate / 2, rel=1e-6)


def test_a_trial_counts_only_where_it_was_observed():
    """Half of the trials lose their second half to gaps. Counted whole, the rate there would halve."""
    times = np.sort(np.random.default_rng(0).random(20_000)) * 200
    observed = [[10 * k, 10 * k + (6 if k % 2 else 10)] for k in range(20)]
    marks = np.r_[10 * np.arange(20) + 5, np.nan, 500]
    fit = bftsym.psth(times, marks, (-1, 3), intervals=observed, at=[0, 2], model="paper")
    assert fit.trials == 20 and fit.rate == pytest.approx([100, 100], rel=0.06)
    assert [note[:20] for note in fit.notes if "of 22 trials" in note] == [
        "1 of 22 trials had n",
        "1 of 22 trials lay o",
        "10 of 22 trials were",
    ]


def test_windows_that_overlap_get_a_note_and_the_default_is_named():
    notes = bftsym.psth(RECORD, [10, 10.5, 20], **WHOLE).notes
    assert any("1 of 3 trials overlap" in note for note in notes) and any("-0.5 to 1" in note for note in notes)


def test_all_units_of_a_recording(pooled):
    fits = bftsym.estimate_many({"a": RECORD, "b": RECORD[::2]}, align=ONSETS, window=(-1, 3), **WHOLE)
    assert_same(fits["a"], pooled)
    assert fits["b"].trials == 20


@pytest.mark.parametrize("kind", ["poisson", "bursts", "gain", "wander"])
@pytest.mark.parametrize("history", ["auto", False])
def test_the_band_covers_and_the_halves_agree(kind, history):
    sets = [trials_with(kind, seed)[0] for seed in range(8)]
    fits = [bftsym.psth(trials, window=(0, 4), points=401, history=history) for trials in sets]
    assert np.mean([covers(fit, RATE[::10]) for fit in fits]) > 0.9
    assert np.mean([halves(trials, 4, history=history)[0] for trials in sets[:3]]) < 0.05
    if not history:
        ratio = np.median([fit.dispersion for fit in fits])
        assert ratio == pytest.approx(1, abs=0.25) if kind == "poisson" else ratio > 1.3


def test_a_gain_is_found_and_leaves_the_shape_alone():
    trials = trials_with("gain", 0, 60)[0]
    fit, plain = (bftsym.psth(trials, window=(0, 4), model="paper", dispersion=asked) for asked in ("auto", 1))
    assert fit.gain_sd == pytest.approx(0.5, abs=0.12) and fit.sigma == pytest.approx(plain.sigma, rel=0.05)
    assert "too narrow; --model auto" in plain.notes[-1]


def test_bursts_are_predicted_better_than_by_pooled_poisson():
    trials = trials_with("bursts", 0)[0]
    assert halves(trials, 4)[1] > halves(trials, 4, model="paper")[1] + 30


def test_real_trials_agree_between_halves_and_beat_pooled_poisson(shared):
    rows = np.loadtxt(shared / "data" / "cockroach_terpineol.csv", delimiter=",", skiprows=1)
    for unit in (1, 2, 3):
        trials = [rows[(rows[:, 0] == unit) & (rows[:, 1] == trial), 2] for trial in range(1, 21)]
        parted, held_out = halves(trials, 15)
        assert parted <= 0.05 and held_out > halves(trials, 15, model="paper")[1]


def test_too_few_trials_for_a_dispersion():
    fit = bftsym.psth(TRIALS[:2], window=(0, 4))
    assert fit.dispersion == 1 and any("too few trials" in note for note in fit.notes)
    with pytest.raises(ValueError, match="too few trials"):
        bftsym.psth(TRIALS[:2], window=(0, 4), dispersion=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((RECORD, ONSETS, (1, 1)), "window is empty"),
        ((RECORD, ONSETS, (0, 1, 2)), "a start and a stop"),
        ((RECORD, ONSETS + 1000), "no trial lies in the record"),
        ((RECORD, []), "no times to align on"),
        ((RECORD, [np.nan]), "no times to align on"),
        ((RECORD, ONSETS, (4, 5)), "no events lie from 4 to 5"),
        ((RECORD, "cue"), "neither a file nor a column"),
        ((RECORD,), "needs trials"),
        (([[], []],), "no events in any trial"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        bftsym.psth(*arguments)


@pytest.mark.parametrize("options", [{"model": "best"}, {"history": "yes"}, {"dispersion": 0}, {"prior": "rough"}])
def test_bad_models(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        bftsym.psth(TRIALS, **options)
    with pytest.raises(TypeError, match=r"psth\(\) got an unexpected keyword argument 'bins'"):
        bftsym.psth(TRIALS, bins=10)

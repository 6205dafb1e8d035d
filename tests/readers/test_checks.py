"""Each check fires on its fault, and keeps quiet on ordinary records."""

from dataclasses import replace

import numpy as np
import pytest

from bftsym.readers.counts import counts_train
from bftsym.readers.recording import Train, with_common_span

TIMES = np.sort(np.random.default_rng(0).uniform(0, 100, 1000))


@pytest.mark.parametrize("own", [{"window": (0, 30)}, {"intervals": np.array([[0.0, 20], [50, 60]])}])
def test_many_events_outside_the_inputs_own_window(seen, own):
    assert "outside the input's own" in seen(Train(TIMES, **own)).warnings[0]
    assert not seen(Train(TIMES, **own), 0, 20).warnings


def test_events_outside_the_callers_window_are_only_noted(seen):
    assert not seen(TIMES, 0, 30).warnings and not seen(Train(TIMES, window=(0, 95))).warnings


@pytest.mark.parametrize("count", [100, 1000, 100_000])
@pytest.mark.parametrize("silent", [(0, 60), (30, 70), (50, 100)])
def test_silence_over_a_large_part(seen, count, silent):
    times = np.random.default_rng(1).uniform(0, 100, count)
    train = Train(times[(times < silent[0]) | (times > silent[1])], window=(0, 100))
    assert "there is no event for" in seen(train).warnings[0]
    vouched = seen(train, 0, 100)
    assert not vouched.warnings and "there is no event for" in vouched.notes[-1]


def test_events_kept_in_short_stretches_only(seen):
    times = np.random.default_rng(1).uniform(0, 200, 4000)
    assert "at the longest" in seen(times[times % 10 < 2]).warnings[0]


def test_a_unit_may_be_silent_while_another_fires(seen):
    early, late = (Train(part, window=(0, 100)) for part in (TIMES[:300], TIMES[300:]))
    assert not seen(with_common_span({"a": early, "b": late})["a"]).warnings
    assert "no unit fires" in seen(with_common_span({"a": early, "b": replace(early)})["a"]).warnings[0]


def test_a_gap_that_is_known_is_no_silence(seen):
    assert not seen(Train(TIMES[abs(TIMES - 50) > 30], intervals=np.array([[0.0, 20], [80, 100]]))).warnings


@pytest.mark.parametrize(("stray", "end"), [(-1e6, "t_start"), (1e4, "t_stop")])
def test_a_stray_stamp(seen, stray, end):
    (warning,) = seen(np.r_[TIMES, stray]).warnings
    mended = seen(np.r_[TIMES, stray], **{end: warning.split()[-1]})
    assert "stray" in warning and not mended.warnings and len(mended.times) >= 999


def test_time_that_runs_backwards_where_order_is_promised(seen):
    twice = np.r_[TIMES[::2], TIMES[1::2]]
    assert "backwards at event 501" in seen(Train(twice, ordered=True)).warnings[0]
    harmless = [TIMES[::-1], np.roll(TIMES, 400), TIMES + np.random.default_rng(0).normal(0, 0.2, 1000)]
    assert not any(seen(train).warnings for train in [Train(twice), *(Train(t, ordered=True) for t in harmless)])


@pytest.mark.parametrize(
    "axis",
    [
        np.arange(40),
        np.round(np.arange(5000) / 30, 3),
        np.flatnonzero(np.arange(100) % 7 < 5),
        np.arange("2020-01", "2024-01", dtype="M8[M]"),
    ],
)
def test_evenly_spaced_times_are_an_axis(seen, axis):
    assert "evenly spaced" in seen(axis).warnings[-1]


@pytest.mark.parametrize("count", [20, 30, 100, 1000])
def test_ordinary_records_raise_no_doubt(seen, count):
    random = np.random.default_rng(count)
    for _ in range(50):
        bursts = (
            np.where(random.random(count) < 0.6, 0.004, random.exponential(0.25, count)) + random.random(count) / 1e4
        )
        for gaps in (random.exponential(1, count), random.gamma(20, 1, count), random.gamma(0.5, 1, count), bursts):
            assert not seen(np.cumsum(gaps)).warnings


def test_a_stray_among_timestamps_trials_and_bins(seen):
    stamps = np.r_[np.datetime64("2031-03-01") + (TIMES * 1e6).astype("m8[us]"), np.datetime64("1970-01-01")]
    assert "1970-01-01T00:00:00," in seen(stamps).warnings[0] and "--start 2031-03-01T" in seen(stamps).warnings[0]
    assert "stray" in seen(Train(np.r_[TIMES, 999], trials=5)).warnings[0]
    starts = np.r_[0, 5000:5030]
    assert "--start 5000" in seen(counts_train(starts % 7, np.c_[starts, starts + 1])).warnings[0]


def test_a_shorter_silence_counts_if_all_units_share_it(seen):
    units = {unit: Train(TIMES[150 + unit :: 2], window=(0, 100)) for unit in (0, 1)}
    assert not seen(units[0]).warnings and "no unit fires" in seen(with_common_span(units)[0]).warnings[0]

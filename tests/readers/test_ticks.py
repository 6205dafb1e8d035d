import numpy as np
import pytest
from support.fits import estimate_rate, settled
from support.records import COAL, brownian_record

TIMES = brownian_record(0.08, 20, 400, seed=0)[0]


@pytest.mark.parametrize("tick", [0.01, 0.2])
def test_a_coarse_clock_is_found_and_leaves_sigma_alone(tick):
    fine = estimate_rate(TIMES, "max", 0, 400, points=2)
    coarse = estimate_rate(np.round(TIMES / tick) * tick, "max", 0, 400, points=2)
    assert coarse.resolution == pytest.approx(tick, rel=1e-6)
    assert "tick" in coarse.notes[0]
    assert coarse.sigma == pytest.approx(fine.sigma, rel=0.05)


def test_a_tick_is_found_though_it_wobbles_and_a_few_events_stray():
    frames = np.cumsum(np.random.default_rng(0).normal(0.44104, 4e-5, 1000)) + 3.4e8
    times = np.r_[frames[(TIMES / 0.44104).astype(int)], frames[[5, 50, 500]] + 0.013]
    assert settled(times).resolution == pytest.approx(0.44104, rel=1e-4)


def test_one_tie_is_no_clock_and_zero_says_that_times_are_exact():
    assert settled(COAL).resolution is None
    events = settled(np.round(TIMES), resolution=0)
    assert events.resolution is None and not events.warnings


def test_duplicates_without_a_clock_get_a_warning():
    events = settled(np.repeat(TIMES, 2))
    assert events.resolution is None and "no regular tick" in events.warnings[0]


DAYS = np.random.default_rng(0).uniform(0, 30, 6000)
MARCH = np.datetime64("2031-03-01")


def end_rates(events):
    """The rate in the observed part of the first tick and of the last."""
    half, (start, stop) = events.resolution / 2, events.intervals.ravel()[[0, -1]]
    centres = [events.times[0], events.times[-1]]
    return [np.sum(events.times == c) / (min(c + half, stop) - max(c - half, start)) for c in centres]


@pytest.mark.parametrize("stamp", [np.floor, np.round, np.ceil])
@pytest.mark.parametrize("window", [(0, 30), (5, 20), (0, 20), (4.3, 20.8), (0, None), (None, 30)])
@pytest.mark.parametrize("resolution", [None, 1])
def test_the_end_ticks_hold_the_true_rate_however_the_stamps_were_made(seen, stamp, window, resolution):
    events = seen(stamp(DAYS), *window, resolution=resolution)
    for rate, end in zip(end_rates(events), window, strict=True):
        halved = stamp is np.round and end is None  # nothing says where the record ends, so a warning does
        assert "tick holds" in events.warnings[0] if halved else rate == pytest.approx(200, rel=0.25)


@pytest.mark.parametrize("stamp", [np.floor, np.round, np.ceil])
def test_the_counts_show_where_in_its_tick_a_stamp_lies(seen, stamp):
    events = seen(stamp(DAYS), 0, 30)
    assert (len(events.times), events.t_start, events.t_stop) == (6000, 0, 30)
    assert events.times.mean() == pytest.approx(DAYS.mean(), abs=0.02)


def test_a_window_from_the_first_stamp_to_the_last_takes_their_whole_ticks(seen):
    for window in [(0, 29), (None, None), (-0.5, 29.5)]:
        events = seen(np.floor(DAYS), *window)
        assert (len(events.times), events.t_start, events.t_stop) == (6000, -0.5, 29.5)


def test_each_interval_holds_whole_ticks(seen):
    events = seen(np.floor(DAYS[abs(DAYS - 15) > 5]), intervals=[[0, 10], [20, 30]])
    assert events.intervals.tolist() == [[0, 10], [20, 30]] and set(events.times % 1) == {0.5}


@pytest.mark.parametrize("unit", ["D", "h", "s"])
def test_a_timestamp_means_the_tick_that_begins_then(seen, unit):
    tick = np.timedelta64(1, unit) / np.timedelta64(1, "s")
    stamps = MARCH + DAYS.astype(int).astype(f"m8[{unit}]")
    for window in [(None, None), (MARCH, MARCH + np.timedelta64(30, unit))]:
        events = seen(stamps, *window)
        assert (len(events.times), events.t_start, events.t_stop, events.times[0]) == (6000, 0, 30 * tick, tick / 2)
    assert len(seen(stamps, MARCH, MARCH + np.timedelta64(29, unit)).times) == np.sum(DAYS < 29)


def test_a_record_that_begins_within_its_first_day(seen):
    dates = MARCH + DAYS[DAYS > 0.75].astype(int)
    events = seen(dates, "2031-03-01T18:00")
    assert (len(events.times), events.t_start) == (len(dates), 0.75 * 86400)
    assert "first tick holds" in seen(dates).warnings[0]


def test_dates_are_days_even_without_ties(seen):
    events = seen(MARCH + np.array([0, 3, 10, 11]), MARCH, "2031-03-13")
    assert (events.times / 86400).tolist() == [0.5, 3.5, 10.5, 11.5] and events.resolution == 86400


def test_events_stamped_by_month_are_counted_in_months(seen):
    events = seen(np.repeat(np.array(["2031-01", "2031-02", "2031-04"], "M8[M]"), [5, 7, 2]))
    assert events.bins.counts.tolist() == [5, 7, 0, 2] and (events.bins.exposure / 86400).tolist() == [31, 28, 31, 30]

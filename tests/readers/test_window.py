import numpy as np
import pytest
from support.fits import estimate_rate, settled
from support.records import COAL


def test_a_missing_window_is_the_padded_span_and_a_note_says_so():
    events = settled(COAL)
    assert (events.t_start, events.t_stop) == pytest.approx((1850.974, 1965.136), abs=1e-3)
    assert "no window was given" in events.notes[0]
    assert settled([1, 2, 4], t_start=0).t_stop == 5.5


def test_events_outside_are_counted_and_the_ends_are_inside():
    events = settled([5, 0, 1, 2, 3, 4, 9], 0, 8, intervals=[[4, 5], [-1, 1], [0.5, 2]])
    assert events.times.tolist() == [0, 1, 2, 4, 5]
    assert events.intervals.tolist() == [[0, 2], [4, 5]]
    assert events.notes == ("2 of 7 events lie outside the observed intervals and were left out",)


def test_the_callers_times_are_not_reordered():
    times = np.array([3.0, 1.0, 2.0])
    settled(times)
    assert times.tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([], {}, "no events"),
        ([1, np.nan, 2], {}, "NaN"),
        ([-np.inf, 1, 2], {}, "infinite"),
        (["a"], {}, "not a number"),
        ([[1, 2], [3, 4]], {}, "one list"),
        ([1, 1], {}, "two distinct"),
        ([1, 2], {"t_start": 3, "t_stop": 0}, "end after it starts"),
        ([1, 2], {"t_start": 3, "t_stop": 4}, "no events lie in the window"),
        ([1, 2], {"t_start": 3}, "no events lie after"),
        ([1, 2], {"t_stop": np.nan}, "finite"),
        ([1, 2], {"intervals": [[2, 1]]}, "does not end after it starts"),
        ([1, 2], {"intervals": [1, 2, 3]}, "shape"),
        ([1, 2], {"t_start": 0, "t_stop": 3, "intervals": [[5, 6]]}, "no interval overlaps"),
        ([1, 2], {"sigma": 0}, "sigma must be a positive"),
        ([1, 2], {"sigma": "best"}, "sigma must be a positive"),
        ([1, 2], {"sigma": np.nan}, "finite"),
        ([1, 2], {"sigma": 1e200}, "check that unit"),
        ([0, 0], {"t_start": 0, "t_stop": 1}, "does not bound sigma"),
        ([1, 2], {"method": "best"}, "method must be one of"),
        ([1, 2], {"order": 0}, "order must be"),
        ([1, 2], {"order": 1000}, "order must be"),
        ([1, 2], {"tol": 0}, "tol must be"),
        ([1, 2], {"trials": 1.5}, "trials must be"),
        ([1, 2], {"resolution": -1}, "resolution must be"),
        ([1, 2], {"resolution": 100}, "as long as the window"),
        ([1, 2], {"at": [50]}, "outside the window"),
        ([1, 2], {"at": [np.nan]}, "outside the window"),
        ([1, 2], {"at": []}, "output times"),
        ([1, 2], {"points": 10**9}, "output times"),
    ],
)
def test_bad_input_names_its_cause(times, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_rate(times, **options)


def test_bursts_of_evenly_spaced_events_are_no_axis():
    bursts = (np.sort(np.random.default_rng(0).random(20))[:, None] * 100 + 0.004 * np.arange(10)).ravel()
    assert not settled(bursts).regular and settled(np.arange(200) * 0.004).regular

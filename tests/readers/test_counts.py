"""The arguments of `estimate_counts`, and bins against a window."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from bftsym.readers.counts import counts_train

COUNTS = [4, 0, 7]


def spans_of(train):
    return train.bins.spans.tolist()


def test_edges_or_rows_in_any_order():
    assert spans_of(counts_train(COUNTS, [0, 1, 3, 4])) == [[0, 1], [1, 3], [3, 4]]
    train = counts_train(COUNTS, [[5, 6], [0, 1], [1, 2]], [0.5, 1, 0.25])
    assert (train.bins.counts.tolist(), train.bins.exposure.tolist()) == ([0, 7, 4], [1, 0.25, 0.5])
    assert train.times.tolist() == [0.5, 1.5, 5.5]
    assert counts_train(COUNTS, [3, 2, 1, 0]).bins.counts.tolist() == [7, 0, 4]


def test_edges_that_nearly_meet_leave_no_gap(seen):
    centres = np.arange(1000) * 0.1 + 1e8
    assert len(seen(counts_train(np.ones(1000), np.c_[centres - 0.05, centres + 0.05])).intervals) == 1


def test_timestamps_and_quantities():
    import astropy.units as u
    import quantities as pq

    days = pd.date_range("2024-03-30", periods=4, tz="Europe/Berlin")
    hours = [24, 23, 24]
    for edges in (days, list(days), pd.IntervalIndex.from_breaks(days), pd.DataFrame({"a": days[:-1], "b": days[1:]})):
        assert (counts_train(COUNTS, edges).bins.live_times / 3600).tolist() == hours
    for edges in (["2024-01-01", "2024-01-02", "2024-01-03", "2024-01-04"], np.arange(4).astype("M8[D]")):
        assert counts_train(COUNTS, edges, timedelta(hours=1)).bins.exposure.tolist() == [3600] * 3
    for unit, second in ((u.ms, u.s), (pq.ms, pq.s)):
        train = counts_train(COUNTS, np.arange(4) * 1000 * unit, np.full(3, 0.5) * second)
        assert (train.clock.unit, train.bins.exposure.tolist()) == ("ms", [500] * 3)
    assert spans_of(counts_train([1], [2**60 + 1, 2**60 + 4])) == [[0, 3]]


@pytest.mark.parametrize(
    "counts", [[4, np.nan, 7], [4, None, 7], np.ma.masked_equal([4, -1, 7], -1), pd.array([4, None, 7], "Int64")]
)
def test_a_bin_that_was_not_observed(seen, counts):
    settled = seen(counts_train(counts, range(4)))
    assert settled.intervals.tolist() == [[0, 1], [2, 3]] and np.isnan(settled.bins.counts[1])


def test_a_matrix_is_trials():
    for matrix in (np.array([[1, 0, 2], [3, np.nan, 0]]), np.array([[1, 0, 2], [3, np.nan, 0]]).T):
        train = counts_train(matrix, [0, 1, 2, 3])
        assert (train.trials, train.bins.counts.tolist(), train.bins.exposure.tolist()) == (2, [4, 0, 2], [1, 0.5, 1])
        assert train.bins.by_trial.shape == (2, 3)


def test_bins_are_kept_whole(seen):
    train = counts_train(range(1, 7), range(7))
    settled = seen(train, 0.5, 9)
    assert (settled.t_start, settled.t_stop, settled.bins.counts.tolist()) == (0.5, 9, [2, 3, 4, 5, 6])
    assert seen(train, intervals=[[0, 2], [3.5, 6]]).intervals.tolist() == [[0, 2], [4, 6]]
    with pytest.raises(ValueError, match="no whole bin"):
        seen(train, 0.2, 0.8)


def test_totals_that_only_rise():
    counts = np.random.default_rng(0).poisson(5, 30)
    assert "running totals" in counts_train(np.cumsum(counts), range(31)).warnings[0]
    assert not counts_train(counts, range(31)).warnings
    assert not counts_train(2 ** np.arange(12) * 10, 2.0 ** np.arange(13)).warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2, 3], range(4)), "bin 2: the count -2 is negative"),
        (([1, 2, 3.5], range(4)), "bin 3: the count 3.5 is not a whole"),
        (([[1, 2, 3], [1, np.inf, 3]], range(4)), "bin 2 of trial 2"),
        ((COUNTS, range(3)), "3 counts need 4 edges"),
        ((COUNTS, [0, 1, 1, 2]), "bin 2: .* end after it starts"),
        ((COUNTS, [0, 1, np.nan, 2]), "finite"),
        ((COUNTS, [[0, 2], [3, 4], [1, 3]]), "bin 3 overlaps bin 1"),
        ((COUNTS, range(4), [0, 1, 1]), "bin 1: it has counts but no live time"),
        ((COUNTS, range(4), [1, -1, 1]), "bin 2: the exposure -1"),
        ((COUNTS, range(4), [1, 1]), "one for each of the 3 bins"),
        ((["a", "b"], range(3)), "real numbers"),
        (([], [0]), "no bins"),
        ((COUNTS,), "give the edges"),
    ],
)
def test_bad_counts_name_their_bin(arguments, message):
    with pytest.raises(ValueError, match=message):
        counts_train(*arguments)

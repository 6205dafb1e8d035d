import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bftsym.readers.intervals import containing, difference, intersection, merged

SETS = st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)).map(sorted), max_size=5)
PROBES = np.arange(-1, 21) + 0.5


def members(pairs):
    return {t for t in PROBES for start, stop in pairs if start <= t <= stop}


@given(SETS, SETS)
def test_the_operations_agree_with_sets_of_points(first, second):
    assert members(merged(first)) == members(first) == set(PROBES[containing(merged(first), PROBES) >= 0])
    assert members(intersection(first, second)) == members(first) & members(second)
    assert members(difference(first, second)) == members(first) - members(second)
    assert (np.diff(merged(first).ravel()) > 0).all()

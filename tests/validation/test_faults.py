"""The comparisons have power: the draws that agree with the derived code rule out each faulty version of it."""

from functools import cache

import pytest

from bftsym.validation.cumulants import FLAT, INJECTIONS, NOISY_PEAK, QUIET_PEAK, fluctuation_theorem
from bftsym.validation.run import Run

EFFORT = {FLAT: 0.25, QUIET_PEAK: 0.225, NOISY_PEAK: 0.6}  # each fault then lies about 4 errors past the tolerance


@cache
def draws_of(case):
    return case.sample(Run(EFFORT[case]))


@pytest.mark.parametrize("case", EFFORT, ids=["flat", "quiet peak", "noisy peak"])
def test_simulation_passes_the_derived_code_and_catches_each_fault(case):
    draws = draws_of(case)
    assert [claim for order in (2, 3) for claim in case.claims(draws, order) if not claim.passed] == []
    faults = [injection.claim(draws) for injection in INJECTIONS if injection.case is case]
    assert [claim.verdict for claim in faults] == ["ruled out", "ruled out"], faults


def test_the_fluctuation_theorem():
    claim = fluctuation_theorem("flat", draws_of(FLAT))
    assert claim.passed and claim.error < 0.01

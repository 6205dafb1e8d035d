"""The comparisons have power: the draws that agree with the derived code rule out each faulty version of it."""

from functools import cache

import numpy as np
import pytest

from bftsym.sampler.field import line_field
from bftsym.sampler.lattice import discretise
from bftsym.validation.cumulants import FLAT, INJECTIONS, NOISY_PEAK, QUIET_PEAK, fluctuation_theorem
from bftsym.validation.run import Run
from bftsym.validation.theory import Theory, next_order
from bftsym.validation.transfer import lattice_cumulants

EFFORT = {FLAT: 0.2, QUIET_PEAK: 0.3, NOISY_PEAK: 0.5}  # each fault then lies some 3 errors past the tolerance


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


@pytest.mark.parametrize("order", [2, 3])
def test_the_allowance_covers_what_an_order_leaves_out_and_little_more(order):
    """On a peak all the higher terms share one sign, which is the hardest case. Quadrature has no noise."""
    nu, phi = NOISY_PEAK.nu, NOISY_PEAK.phi
    exact = lattice_cumulants(discretise(line_field(nu, np.expm1, phi, 1e-4), np.arange(-160, 161) / 8), np.expm1)
    share = np.abs(exact - Theory(order).cumulants(nu, phi)[:3]) / next_order(order, NOISY_PEAK.potential, nu, phi)[:3]
    assert (share > 0.5).all() and (share < 1).all()

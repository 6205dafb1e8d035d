"""Every group of comparisons, run in turn."""

from collections.abc import Callable

from bftsym.checking.table import Checks, Rows, run_group
from bftsym.symbolic.progress import showing_progress, tracked
from bftsym.symbolic.reach import MAX_DIGITS, whole_number
from bftsym.validation.check.coupling import errors_of_sums, solvable_wells
from bftsym.validation.check.derivations import SAMPLES
from bftsym.validation.check.exports import exports
from bftsym.validation.check.formulas import printed_likelihoods, taylor_coefficients
from bftsym.validation.check.integrals import paper_integrals
from bftsym.validation.check.loops import printed_loops
from bftsym.validation.check.shipped import shipped_formulas, shipped_loops, shipped_sources
from bftsym.validation.check.sites import messages, shipped_likelihoods, shipped_messages
from bftsym.validation.check.smooth import shipped_smooth_loops

GROUPS: dict[str, Callable[[int], Rows]] = {
    "paper_integrals": paper_integrals,
    **{name: sample.rows for name, sample in SAMPLES.items()},
    "taylor_coefficients": taylor_coefficients,
    "errors_of_sums": errors_of_sums,
    "solvable_wells": solvable_wells,
    "exports": exports,
    "printed_likelihoods": printed_likelihoods,
    "printed_loops": printed_loops,
    "shipped_formulas": shipped_formulas,
    "shipped_loops": shipped_loops,
    "shipped_smooth_loops": shipped_smooth_loops,
    "messages": messages,
    "shipped_messages": shipped_messages,
    "shipped_likelihoods": shipped_likelihoods,
    "shipped_sources": shipped_sources,
}


def run_checks(digits: int = 30) -> Checks:
    """Each row is held to these digits, unless it rests on floats or on finite differences."""
    digits = whole_number("digits", digits, 1, MAX_DIGITS)
    with showing_progress():
        groups = tracked(GROUPS.items(), "groups of checks")
        return Checks(row for name, group in groups for row in run_group(name, group, digits))

"""Every group of comparisons, run in turn."""

from collections.abc import Callable, Iterator

import mpmath

from bftsym.symbolic.formulas.typesetting import long_numbers
from bftsym.symbolic.progress import showing_progress, tracked
from bftsym.symbolic.reach import MAX_DIGITS, whole_number
from bftsym.validation.check.comparison import SPARE_DIGITS, Check, Comparison, measured
from bftsym.validation.check.flat import direct_series, last_orders, routes
from bftsym.validation.check.integrals import paper_integrals
from bftsym.validation.check.shaped import kernels, printed_code, shipped_loops
from bftsym.validation.check.sites import messages, shipped_likelihoods, shipped_messages
from bftsym.validation.check.smooth import shipped_smooth_loops, smooth_series

Group = Callable[[int], Iterator[Comparison]]
GROUPS: tuple[Group, ...] = (
    paper_integrals,
    routes,
    direct_series,
    last_orders,
    kernels,
    printed_code,
    shipped_loops,
    smooth_series,
    shipped_smooth_loops,
    messages,
    shipped_messages,
    shipped_likelihoods,
)


def run_checks(digits: int = 30) -> list[Check]:
    """Each row is held to these digits, unless it rests on floats or on finite differences."""
    digits = whole_number("digits", digits, 1, MAX_DIGITS)
    with showing_progress():
        return [check for group in tracked(GROUPS, "groups of checks") for check in run_group(group, digits)]


def run_group(group: Group, digits: int) -> Iterator[Check]:
    """A broken engine may raise anything. That is one failed row, and the other groups still run."""
    with long_numbers(), mpmath.workdps(digits + SPARE_DIGITS + 5):
        try:
            for comparison in group(digits):
                yield measured(comparison, digits)
        except Exception as error:
            name = f"{group.__name__.replace('_', ' ')} stopped with {type(error).__name__}: {error}"
            yield Check(name, "nan", "nan", 0, digits)

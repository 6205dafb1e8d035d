import mpmath
import pytest
import sympy

from bftsym.checking.comparison import Check, Comparison, Unchecked, measured, worst
from bftsym.checking.table import Checks


@pytest.mark.parametrize(("error", "digits"), [("2e-7", 6), ("5e-23", 22), ("0", 39), ("3", 0), ("nan", 0)])
def test_digits_are_the_measured_agreement(error, digits):
    with mpmath.workdps(60):
        check = measured(Comparison("a third", sympy.Rational(1, 3), (1 + mpmath.mpf(error)) / 3), 30)
    assert (check.digits, check.passed) == (digits, digits >= 30)


def test_the_worst_pair_stands_for_all():
    assert worst("three", [(1.0, 1.0), (2.0, 2.001), (0.0, 1e-9)], 7)[:4] == ("three, worst of 3", 2.0, 2.001, 7)
    assert not measured(worst("two", [(1.0, 1.0), (float("nan"), 1.0)], 7), 7).passed


def test_no_rows_do_not_pass_and_a_failed_check_is_false():
    empty = Checks([Unchecked("all", "no way")])
    assert not empty.passed and repr(empty).endswith("not checked: all: no way\nfailed: nothing was checked")
    right, wrong = Check("right", "1", "1.0", 9, 9), Check("wrong", "1", "1.1", 1, 9)
    assert Checks([right]) and not Checks([right, wrong]) and list(Checks([right, wrong])) == [right, wrong]

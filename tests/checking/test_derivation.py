import pytest
import sympy

from bftsym import derive, nu
from bftsym.checking import derivation, flat, printed, shape, sums
from bftsym.checking.comparison import Check
from bftsym.checking.derivation import rows_of, trials_of
from bftsym.checking.parameters import settings
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.spectrum import resummation

WELL = {"potential": "x - 2*log(x)", "around": 2}
NUDGE = sympy.Rational(1001, 1000)


def failures(d, *groups, level=None):
    """At one digit, which must not make the check any blinder."""
    trial = trials_of(d, 1, level)[0]
    rows = [row for group in groups for row in rows_of(trial, group) if isinstance(row, Check)]
    assert rows and not any("stopped" in row.name for row in rows)
    return [row.name for row in rows if not row.passed]


def test_every_result_of_a_derivation_has_a_row_at_several_values():
    rows = derive(2, "x^2 + g*x^3 + x^4", shape=True).check(digits=25, level="m", g=0.5)
    assert rows.passed and rows.unchecked == []
    values = list(dict.fromkeys(row.name.split(":")[0] for row in rows))
    assert values[0] == "g = 1/2" and len(values) == 3
    results = "cumulant 3|moment 4|expectation|level m = 5|correlator|diagrams|k[1,a,2]|integrals|pade|borel|truncation"
    results += "|exact|printed series|printed correlator|printed kernels|printed filters"
    assert all(any(row.name.startswith(f"g = 1/2: {name}") for row in rows) for name in results.split("|"))
    assert {row.required for row in rows if ": cumulant" in row.name and " at " not in row.name} == {25}


@pytest.mark.parametrize(
    ("potential", "level"),
    [("x^2/2", 1), ("x^2/2 + x^3/1000 + 1e30*x^14", 1), ("1e6*x^2 + x^4/10^50", 1), ("x^2/1e6 + x^3", 10**5)],
)
def test_a_right_result_passes_at_any_scale(potential, level):
    assert failures(derive(2, potential), flat.cumulants, flat.energies, flat.correlator, level=level) == []


@pytest.mark.parametrize(("power", "factor"), [(1, NUDGE), (5, NUDGE), (5, 0)])
@pytest.mark.parametrize("potential", ["exp(2*x) - 2*x", "x^2 + x^4/10^50"])
def test_one_part_in_1000_of_any_coefficient_fails_and_is_named(monkeypatch, potential, power, factor):
    d = derive(5, potential)
    right = d.cumulant
    wrong = right(2) + (factor - 1) * right(2).coeff(nu, power) * nu**power
    monkeypatch.setattr(d, "cumulant", lambda n: wrong if n == 2 else right(n))
    assert failures(d, flat.cumulants) == [f"cumulant 2, nu^{power}, worst of 6"]


def test_the_smallest_term_of_a_correlator_or_a_kernel_counts(monkeypatch):
    monkeypatch.setattr("bftsym.checking.trial.MAX_NU_TRIES", 1)
    d = derive(4, **WELL)
    d.correlator_terms().terms[1, 3] *= NUDGE
    assert "correlator's terms, z^3 exp(-1z), nu^4" in failures(d, flat.correlator)[-1]
    d = derive(2, shape=True, **WELL)
    right = d.kernel_terms(1, 1, 2)
    assert failures(d, shape.kernels) == []
    for sides, value in right.terms.items():
        d._kernels[1, 1, 2] = Kernel(right.index, {**right.terms, sides: value * NUDGE}, right.frequency)
        assert [name[:8] for name in failures(d, shape.kernels)] == ["k[1,a,2]"]


def test_a_wrong_sum_or_a_wrong_print_fails(monkeypatch):
    monkeypatch.setattr("bftsym.checking.trial.MAX_NU_TRIES", 1)
    monkeypatch.setitem(resummation.SUMS, "pade", resummation.truncated)
    assert {name.split()[0] for name in failures(derive(2, **WELL, prior="smooth"), sums.sums)} == {"pade"}
    source = printed.printed_module
    monkeypatch.setattr(printed, "printed_module", lambda *given: source(*given).replace("1 / 144", "1.001 / 144"))
    assert [name.split(", worst")[0] for name in failures(derive(3), printed.module)] == ["printed series, cumulant_2"]


def test_it_says_what_it_leaves_out(monkeypatch):
    monkeypatch.setattr(derivation, "MAX_CHECKED_ORDER", 3)
    monkeypatch.setattr(derivation, "_groups", lambda d: [flat.cumulants, flat.correlator, shape.kernels])
    rows = derive(41, "x^2 + x^4", shape=True).check()
    assert rows.passed and "not checked: the correlator: order 41 is too slow" in repr(rows)
    left = ["the coefficients past nu^3", "cumulants past the first 5", "the correlator", "the kernels"]
    assert [line.split(":")[0] for line in rows.unchecked] == left


def test_parameters_are_tried_where_they_leave_a_well():
    whole, below = sympy.Symbol("m", integer=True, positive=True), sympy.Symbol("c", negative=True)
    tried = settings(derive(1, -below * sympy.Symbol("x") ** 2 + whole * sympy.Symbol("x") ** 4), {})
    assert len(tried) == 3 and all(values[whole].is_Integer and values[below] < 0 for values in tried)
    narrow = derive(1, "(k - 1000)*(1001 - k)*x^2")
    assert len({value for values in settings(narrow, {"k": 1000.5}) for value in values.values()}) == 3
    with pytest.raises(ValueError, match="no value that was tried for k"):
        narrow.check()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h": 1}, "no parameter h"),
        ({"k": -1}, "must be positive"),
        ({"k": "a"}, "k must be a finite real number"),
        ({"digits": 0}, "digits must be a whole number"),
        ({"level": -1}, "level must be a whole number"),
    ],
)
def test_bad_input_is_an_error_and_not_a_row(options, message):
    with pytest.raises(ValueError, match=message):
        derive(1, "k*x^2").check(**options)

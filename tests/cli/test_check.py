import json

import mpmath
import pytest
import sympy

from bftsym.cli import main
from bftsym.validation.check import rows as checks


def test_thirty_digits_agree_and_none_is_claimed_falsely(capsys):
    assert main(["check", "--digits", "30", "--format", "json"]) == 0
    rows = {row["name"]: row for row in json.loads(capsys.readouterr().out)}
    known = {"GC2": "1/9", "GGC2": "11/18 - sqrt(3)/3", "GGCC": "sqrt(3)/3 - 1/2", "minus the third moment": "11/6"}
    known |= {"K1(0, 0)": "2 - sqrt(2)", "K2(0, 0)": "sqrt(2) - 1", "J(-1)": "-exp(-2)", "K(1/4, 1)": "exp(-2)"}
    assert all(sympy.sympify(rows[name]["exact"]) == sympy.sympify(exact) for name, exact in known.items())
    assert sum("nu^20" in name for name in rows) == 4
    with mpmath.workdps(80):
        for row in rows.values():
            error = abs(mpmath.mpf(row["quadrature"]) / sympy.sympify(row["exact"]).evalf(80) - 1)
            assert row["digits"] >= 30
            assert error <= mpmath.mpf(10) ** -row["digits"]


def test_wrong_closed_forms_exit_1(monkeypatch, capsys):
    off = 1 + sympy.Rational(1, 10**6)
    right_form, right_value, right_cumulant = checks.closed_form, checks.exact_value, checks.OperatorRoute.cumulant
    monkeypatch.setattr(checks, "closed_form", lambda kernel: right_form(kernel.scaled(off ** (kernel.index[2] - 1))))
    monkeypatch.setattr(checks, "exact_value", lambda diagram: right_value(diagram) * off)
    monkeypatch.setattr(checks.OperatorRoute, "cumulant", lambda self, n: right_cumulant(self, n) * off ** (n // 4))
    assert main(["check", "--digits", "8"]) == 1
    failed = [line.split()[0] for line in capsys.readouterr().out.splitlines() if line.endswith("FAILED")]
    assert sorted(name[:2] for name in failed) == ["GC", "GG", "GG", *["K("] * 5, "cu"]


@pytest.mark.parametrize("digits", ["0", "1001"])
def test_digits_are_limited(capsys, digits):
    assert main(["check", "--digits", digits]) == 2
    assert "digits" in capsys.readouterr().err

import json

import mpmath
import pytest
import sympy

from bftsym.checking.comparison import Comparison
from bftsym.cli import main
from bftsym.codegen.package import package_folder
from bftsym.validation.check import rows


def test_the_digits_asked_for_agree_and_none_is_claimed_falsely(monkeypatch, capsys):
    monkeypatch.delitem(rows.GROUPS, "shipped_sources")  # test_generate.py prints them all again
    assert main(["check", "--digits", "32", "--format", "json"]) == 0
    found = {row["name"]: row for row in json.loads(capsys.readouterr().out)}
    known = {"GC2": "1/9", "GGC2": "11/18 - sqrt(3)/3", "GGCC": "sqrt(3)/3 - 1/2", "minus the third moment": "11/6"}
    known |= {"K1(0, 0)": "2 - sqrt(2)", "K2(0, 0)": "sqrt(2) - 1", "J(-1)": "-exp(-2)", "K(1/4, 1)": "exp(-2)"}
    assert all(sympy.sympify(found[name]["exact"]) == sympy.sympify(exact) for name, exact in known.items())
    assert [row["required"] for name, row in found.items() if name.startswith("order 20")] == [32] * 4
    shipped = {path.stem for path in package_folder().glob("*.py")} - {
        "__init__",
        "caching",
        "tables",
        "kernels",
        "shape",
    }
    assert all(any(row.startswith(f"shipped {name}") for row in found) for name in [*shipped, "k_1_1_1", "filters"])
    with mpmath.workdps(100):
        for row in found.values():
            exact = mpmath.mpf(sympy.sympify(row["exact"], rational=True).evalf(100))
            assert row["digits"] >= row["required"] >= 5
            if exact and "printed" not in row["name"]:  # the digits of those count from the terms' sizes
                digits = min(row["digits"], 15 if "." in row["exact"] else 99)
                assert abs(mpmath.mpf(row["quadrature"]) / exact - 1) <= mpmath.mpf(10) ** -digits, row


def test_a_failed_row_or_a_crash_exits_1(monkeypatch, capsys):
    def broken(digits):
        yield Comparison("right", sympy.S.One, 1)
        yield Comparison("wrong", sympy.S.One, 1.001)
        raise ArithmeticError("no sum")

    monkeypatch.setattr(rows, "GROUPS", {"broken": broken})
    assert main(["check", "--digits", "8"]) == 1
    output, errors = capsys.readouterr()
    assert [line.split()[-1] for line in output.splitlines()[1:]] == ["ok", "FAILED", "FAILED"]
    assert errors == "failed: wrong; broken stopped with ArithmeticError: no sum\n"


@pytest.mark.parametrize("digits", ["0", "1001"])
def test_digits_are_limited(capsys, digits):
    assert main(["check", "--digits", digits]) == 2
    assert "digits" in capsys.readouterr().err


def test_the_options_of_derive_choose_what_is_checked(capsys):
    words = "--order 1 --potential (x^2-c)^2 --around sqrt(c) --set c=2 --level 7 --route graphs --digits 8"
    assert main(["check", *words.split()]) == 0
    output, errors = capsys.readouterr()
    assert "level 7" in output and "diagrams of" in output and "shipped" not in output
    assert "not checked: the method exact: it counts the levels of another well" in errors  # after any progress

import pytest
import sympy

from bftsym.symbolic.formulas.parsing import MAX_FORMULA_LENGTH, MAX_NESTING, parse

x, g = sympy.symbols("x g")


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("x^2/2 + g*x**4", x**2 / 2 + g * x**4),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x^-2 - -1", x**-2 + 1),
        ("1/2/x", 1 / (2 * x)),
        ("0.1*x + 2.5e-3 + .5", x / 10 + sympy.Rational(201, 400)),
        ("e^x − ln(1 + x)·pi", sympy.exp(x) - sympy.log(1 + x) * sympy.pi),
        ("x²/2 + λ×x¹⁰", x**2 / 2 + sympy.Symbol("λ") * x**10),
        ("expm1(x)\n- x", sympy.exp(x) - 1 - x),
    ],
)
def test_reads_mathematics(text, formula):
    assert parse(text) == formula


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "N", "S", "I", "print"])
def test_names_with_a_meaning_in_python_or_sympy_are_parameters(name):
    assert parse(f"{name}*x") == sympy.Symbol(name) * x


def test_text_is_never_executed(tmp_path):
    witness = tmp_path / "witness"
    for text in (f"open({str(witness)!r}, 'w')", f"__import__('pathlib').Path({str(witness)!r}).touch()", "x.args"):
        with pytest.raises(ValueError, match=r"cannot read|not a known function"):
            parse(text)
    assert not witness.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found the end"),
        ("2x", "found 'x' in place of an operator"),
        ("(x", "found the end"),
        ("x)", r"found '\)'"),
        ("g(x)", "not a known function"),
        ("exp*x", "is a function"),
        ("x+" * MAX_FORMULA_LENGTH + "x", "characters"),
        ("(" * (MAX_NESTING + 1) + "x" + ")" * (MAX_NESTING + 1), "nested"),
        ("x^" * 100 + "x", "nested"),
        ("9^9^9^9", "exponent"),
        ("1e99999999", "too large"),
        ("(10^1000)^1000", "too large"),
        ("gamma(1e9)", "too large"),
        ("exp(exp(exp(exp(3))))", "too large"),
        ("(a + b + c + x)^1000", "multiplies out"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


def test_the_stated_nesting_is_allowed():
    assert parse("(" * MAX_NESTING + "x" + ")" * MAX_NESTING) == x

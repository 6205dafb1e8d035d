"""The series as text, LaTeX, C, Julia and Mathematica, each turned into Python and run against the exact result."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import sympy

from bftsym.checking.comparison import Comparison, worst
from bftsym.checking.printed import FLOAT_DIGITS
from bftsym.codegen.export import exported
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.formulas.typesetting import latex_series, text_series
from bftsym.symbolic.symbols import nu, z

# Its names are taken in the languages, its energy has a term in 1/ν, and its coefficients pass 64 bits.
AWKWARD_POTENTIAL = "int*x^2/2 - I*x^3/(1 + λ) + (exp(λ) + 3^30/7^17)*x^4 + pi"
SWITCHED_POTENTIAL = "x^2/2 + g*x^4"  # at g = 0, where Horner's form must not divide by g
SYMBOL_VALUES = {"g": 0, "int": 2, "I": 3, "λ": 0.5, "nu": 0.25, "n": 4, "z": -0.75}
LONG_POTENTIAL = "x^2/2 + x^3*(1 + 1/3^70) + x^4/2"  # LaTeX breaks its coefficients over lines
# For each language, the substitutions that make it Python.
TRANSLATIONS = {
    "c": {r"/\*.*|#.*|^[{}]$|;$": "", r"^double (.*)": r"def \1:", "double ": ""},
    "julia": {
        r"#.*|::Real|^end$": "",
        "^function (.*)": r"def \1:",
        r"(\d+) // (\d+)": r"(\1 / \2)",
        r"\.?\^": "**",
        r"\.([*/])": r"\1",
    },
    "mathematica": {r"\(\*.*|_|;$": "", r"\[": "(", r"\]": ")", r"\^": "**", "^(.*) := ": r"def \1: return "},
    "latex": {
        r"\\allowbreak\n": "",
        r"\\mathbin{/}": "/",
        r"\\frac{(\d+)}{(\d+)}": r"\1/\2",
        r"(?<=[\d)])(\\,| )(?=\\nu)": "*",
        r"\^{(\d+)}": r"**\1",
        r"\\nu": "nu",
        r"\\,": "",
    },
}
MATH_NAMES = vars(math) | {"Float64": float, "Exp": math.exp, "Sqrt": math.sqrt, "Abs": abs, "Pi": math.pi}


def exports(digits: int) -> Iterator[Comparison]:
    """The programs themselves run them in the tests."""
    derived = [(d, _functions(d)) for d in (Derivation(2, AWKWARD_POTENTIAL), Derivation(2, SWITCHED_POTENTIAL))]
    for language in ("c", "julia", "mathematica"):
        pairs = [pair for d, functions in derived for pair in _run(language, d, functions)]
        yield worst(f"exported {language}", pairs, FLOAT_DIGITS)
    series = [function.expr for function in derived[0][1].values()]
    yield _read_back("text", series, lambda one: _value(sympy.sympify(" ".join(text_series(one)))))
    long, short = Derivation(2, LONG_POTENTIAL), Derivation(3)
    series = [long.cumulant(1), long.cumulant(2), long.energy(), short.cumulant(1), short.energy()]
    yield _read_back("latex", series, _latex_value)


def _functions(d: Derivation) -> dict[str, sympy.Lambda]:
    level = sympy.Symbol("n")
    functions = {"mean": sympy.Lambda(nu, d.cumulant(1)), "energy": sympy.Lambda((nu, level), d.energy(level))}
    return functions | {"correlator": sympy.Lambda((nu, z), d.correlator().expr)}


def _run(language: str, d: Derivation, functions: dict[str, sympy.Lambda]) -> Iterator[tuple[float, sympy.Float]]:
    own: dict[str, Any] = dict(MATH_NAMES)
    exec(_translated(exported(language, functions, d.parameters, d.order, ["A heading."]), language), own)
    for name, function in functions.items():
        arguments = [SYMBOL_VALUES[symbol.name] for symbol in (*function.variables, *d.parameters)]
        yield float(own[name](*arguments)), _value(function.expr)


def _latex_value(series: sympy.Expr) -> float:
    return float(eval(_translated(" ".join(latex_series(series)), "latex"), dict(SYMBOL_VALUES)))


def _read_back(language: str, series: list[sympy.Expr], read: Callable[[sympy.Expr], Any]) -> Comparison:
    return worst(f"exported {language}", ((float(read(one)), _value(one)) for one in series), FLOAT_DIGITS)


def _translated(source: str, language: str) -> str:

    for pattern, replacement in TRANSLATIONS[language].items():
        source = re.sub(pattern, replacement, source, flags=re.MULTILINE)
    return source


def _value(formula: sympy.Expr) -> sympy.Float:
    return formula.xreplace(
        {symbol: sympy.Rational(SYMBOL_VALUES[symbol.name]) for symbol in formula.free_symbols}
    ).evalf(30)

"""Formulas as plain text and as LaTeX, with the powers of ν rising."""

import builtins
import keyword
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sympy
from sympy.printing.str import StrPrinter

from bftsym.symbolic.formulas.parsing import CONSTANTS, FUNCTIONS
from bftsym.symbolic.symbols import nu

MAX_FRACTION_DIGITS = 60  # digits that fit on a line
# Names that do not read as symbols.
RESERVED_IN_TEXT = {*keyword.kwlist, *dir(builtins), *sympy.__all__, *CONSTANTS, *FUNCTIONS}


@contextmanager
def long_numbers() -> Iterator[None]:
    """Lift Python's limit on printing integers, which the highest orders pass."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


class _TextPrinter(StrPrinter):
    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name = symbol.name
        return name if name.isidentifier() and name not in RESERVED_IN_TEXT else f"Symbol({name!r})"


def text(formula: sympy.Expr) -> str:
    """What `sympy.sympify` reads back as this formula: a parameter called lambda or I is written Symbol('I')."""
    return str(_TextPrinter().doprint(formula))


def text_series(series: sympy.Expr) -> list[str]:
    """The terms, each after the first with its sign. Joined by spaces, they are SymPy text."""
    return _signed_terms(series, text)


def latex_series(series: sympy.Expr) -> list[str]:
    """The same in LaTeX, where a line may break inside a long coefficient."""
    return _signed_terms(series, _latex_term)


def latex(formula: sympy.Expr) -> str:
    """LaTeX in ASCII, with brackets that let a line break."""
    letters = sympy.latex(formula).replace(r"\left(", "(").replace(r"\right)", ")")
    return "".join(letter if letter.isascii() else _greek(letter) for letter in letters)


def _signed_terms(series: sympy.Expr, show: Callable[[sympy.Expr], str]) -> list[str]:
    terms = sorted(series.as_ordered_terms(), key=lambda term: term.as_powers_dict().get(nu, 0))
    signed = [("-", show(-term)) if term.as_coeff_Mul()[0] < 0 else ("+", show(term)) for term in terms]
    return [f"{sign} {term}" if i else sign.strip("+") + term for i, (sign, term) in enumerate(signed)]


def _latex_term(term: sympy.Expr) -> str:
    number, rest = term.as_coeff_Mul(rational=True)
    if max(len(str(number.p)), len(str(number.q))) > MAX_FRACTION_DIGITS:
        return rf"({_breakable(number.p)} \mathbin{{/}} {_breakable(number.q)})\," + ("" if rest == 1 else latex(rest))
    if number == 1 or rest == 1:
        return latex(term)
    return f"{latex(number)} {latex(rest)}"


def _breakable(number: int) -> str:
    digits = str(number)
    return "\\allowbreak\n".join(digits[i : i + 10] for i in range(0, len(digits), 10))


def _greek(letter: str) -> str:
    name = unicodedata.name(letter, "?").split()[-1].lower()
    return {"omicron": "o", "lamda": r"\lambda "}.get(name, rf"\{name} ") if "α" <= letter <= "ω" else "?"

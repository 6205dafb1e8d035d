"""Numbers, formulas and functions as Python source, in the layout that `ruff format` leaves alone."""

import keyword
import math
import re
import textwrap
from collections.abc import Iterable, Sequence

import sympy

from bftsym.codegen.page import LINE_WIDTH
from bftsym.symbolic.formulas.typesetting import long_numbers

MAX_DOCSTRING_LENGTH = 1500

_MATH_NAMES = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc gamma"
_NUMBA_FUNCTIONS = {name: f"math.{name}" for name in _MATH_NAMES.split()} | {"loggamma": "math.lgamma", "Abs": "abs"}
RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
# Names that the printed code uses itself, and those that linters refuse as ambiguous.
_RESERVED_IN_MODULE = re.compile(
    r"nu|phi|dz|total|rows|table|terms|coefficients|functools|math|np|numba|sys|abs|max|float|range|len|l|I|O|(z|gap)[0-9]+|[A-Z]{4,}|_.*"
    r"|ValueError|(cumulant|moment|k)s?(_.*)?"
)


class Printer:
    """Prints formulas in a potential's parameters, which become the last arguments of each function."""

    def __init__(self, parameters: Sequence[sympy.Symbol]) -> None:
        self.names: dict[sympy.Symbol, str] = {}
        for parameter in parameters:
            name = re.sub(r"[^A-Za-z0-9_α-ω]", "_", parameter.name).replace("ς", "σ")
            if keyword.iskeyword(name):
                name += "_"
            while not name.isidentifier() or _RESERVED_IN_MODULE.fullmatch(name) or name in self.names.values():
                name = f"p_{name}"
            self.names[parameter] = name

    def call(self, function: str, *arguments: str) -> str:
        """A call that hands the parameters on."""
        return f"{function}({', '.join([*arguments, *self.names.values()])})"

    def function(self, head: str, arguments: Iterable[str], result: str, summary: str, body: Iterable[str]) -> str:
        """A definition. `head` is its name, after its decorator if it has one."""
        *decorators, name = head.split()
        signature = ", ".join([*arguments, *(f"{name}: float" for name in self.names.values())])
        lines = [*decorators, *_definition(name, signature, result), *docstring(summary, "    ")]
        return "\n".join([*lines, *(_fitted(f"    {line}") for line in body)])

    def exact(self, formula: sympy.Expr) -> str:
        """A formula for a docstring."""
        with long_numbers():
            return str(formula.xreplace({symbol: sympy.Symbol(name) for symbol, name in self.names.items()}))

    def product(self, coefficient: sympy.Expr, *factors: str) -> str:
        """A coefficient times the factors, as one product."""
        if coefficient.is_Add:
            return " * ".join([self._factor(coefficient), *factors])
        ((sign, product),) = self.terms(coefficient, factors)
        return sign.strip("+") + product

    def terms(self, coefficient: sympy.Expr, factors: Sequence[str] = ()) -> list[tuple[str, str]]:
        """A coefficient times the factors, as signs and products."""
        parts = [coefficient] if coefficient.is_number else coefficient.as_ordered_terms()
        products = []
        for part in parts if coefficient != 0 else []:
            value, rest = part.as_independent(*self.names, as_Add=False) if self.names else (part, sympy.S.One)
            rest_factors = [self._factor(factor) for factor in rest.as_ordered_factors() if factor != 1]
            product = [*([] if abs(value) == 1 else [number(abs(value))]), *rest_factors, *factors]
            products.append(("-" if value < 0 else "+", " * ".join(product) or "1.0"))
        return products

    def _sum(self, formula: sympy.Expr) -> str:
        (sign, first), *others = self.terms(formula)
        return "".join([sign.strip("+"), first, *(f" {sign} {product}" for sign, product in others)])

    def _factor(self, factor: sympy.Expr) -> str:
        name = type(factor).__name__
        if factor.is_Symbol:
            return self.names[factor]
        if factor.is_Add or factor.is_Mul or factor.is_number:
            return f"({self._sum(factor)})"
        if factor.is_Pow:
            base, exponent = factor.args
            if base.is_Symbol and exponent.is_Integer and exponent > 0:
                return f"{self.names[base]}**{exponent}"
            return f"math.pow({self._sum(base)}, {self._sum(exponent)})"
        if name in _NUMBA_FUNCTIONS:
            return f"{_NUMBA_FUNCTIONS[name]}({self._sum(factor.args[0])})"
        if name in RECIPROCALS:
            return f"(1 / math.{RECIPROCALS[name]}({self._sum(factor.args[0])}))"
        raise ValueError(f"numba cannot evaluate {factor}; give its parameters values in the potential")


def number(value: sympy.Expr) -> str:
    """A short fraction as such, and any other number as the nearest float."""
    if value.is_Rational and max(abs(value.p), value.q) < 10**9:
        return f"{value.p}.0" if value.q == 1 else f"{value.p} / {value.q}"
    return repr(nearest_float(value)).replace("e+", "e")


def nearest_float(value: sympy.Expr) -> float:
    if not math.isfinite(nearest := float(value.evalf(30))):
        raise ValueError("a coefficient is too large for floating point; rescale x, or ask for a lower order")
    return nearest


def promoted(names: Sequence[str]) -> str:
    """A statement that widens arguments to double precision. In numba, `float` leaves a float32 as it is."""
    return f"{', '.join(names)} = {', '.join(f'1.0 * {name}' for name in names)}"


def parameter_order(names: Iterable[str]) -> str:
    """A line for a module's docstring. They are sorted as text, so c10 comes before c3."""
    return f"The last arguments of each function, in this order: {listed}.\n" if (listed := ", ".join(names)) else ""


def accumulated(terms: Iterable[tuple[str, str]]) -> list[str]:
    """Statements that return the sum of the terms."""
    terms = list(terms)
    if len(terms) < 2:
        return [f"return {''.join(terms[0]).lstrip('+') if terms else '0.0'}"]
    (sign, first), *others = terms
    return [f"total = {sign.strip('+')}{first}", *(f"total {s}= {product}" for s, product in others), "return total"]


def wrapped(text: str, width: int) -> list[str]:
    """The lines of a text, cut short where a formula is too long to read."""
    if len(text) > MAX_DOCSTRING_LENGTH:
        text = text[:MAX_DOCSTRING_LENGTH].rstrip() + " ..."
    return [line for part in text.split("\n") for line in textwrap.wrap(part, width) or [""]]


def docstring(text: str, indent: str = "") -> list[str]:
    """The lines of a docstring."""
    lines = wrapped(text, LINE_WIDTH - len(indent) - 6)
    if len(lines) == 1:
        return [f'{indent}"""{lines[0]}"""']
    return [f'{indent}"""{lines[0]}', *((indent + line).rstrip() for line in lines[1:]), f'{indent}"""']


def _definition(name: str, signature: str, result: str) -> list[str]:
    if len(line := f"def {name}({signature}) -> {result}:") <= LINE_WIDTH:
        return [line]
    return [f"def {name}(", *(f"    {argument}," for argument in signature.split(", ")), f") -> {result}:"]


def _fitted(line: str) -> str:
    """A row of a list cannot be skipped by the formatter, so its whole list must be."""
    return line if len(line) <= LINE_WIDTH else line + "  # fmt: skip" * (line[-1] != ",") + "  # noqa: E501"

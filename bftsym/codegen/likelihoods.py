"""Likelihoods as numpy source: the named ones in one module, and any formula alone."""

import keyword
import re
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy
from sympy.printing.pycode import PythonCodePrinter

from bftsym.codegen.assembly import imports_for, template
from bftsym.codegen.page import LINE_WIDTH
from bftsym.codegen.printing import RECIPROCALS
from bftsym.symbolic.likelihoods import NAMED, Definition, derived_likelihood, s, y

MAX_PRINTED_DERIVATIVE = 22  # ten loops, and the next for their error
LIKELIHOODS_BANNER = "# Written by `bftsym generate` from bftsym.symbolic.likelihoods. Do not edit."
LIKELIHOODS_DOCSTRING = """\
Log likelihoods, for arrays. Each yields its value and then its derivatives in s, as far as they are read.

The terms without s are apart, in a function of their own.
"""
_NUMPY = "exp log sqrt sin cos tan sinh cosh tanh"
_NUMPY_FUNCTIONS = {name: f"np.{name}({{}})" for name in _NUMPY.split()}
_NUMPY_FUNCTIONS |= {f"a{name}": f"np.arc{name}({{}})" for name in _NUMPY.split()[3:]}
_NUMPY_FUNCTIONS |= {name: f"scipy.special.{name}({{}})" for name in ("erf", "erfc", "gamma", "polygamma")}
_NUMPY_FUNCTIONS |= {name: f"{name}({{}})" for name in ("loggamma", "tail", "softplus", "logistic")} | {
    "Abs": "abs({})"
}
_NUMPY_FUNCTIONS |= {name: f"(1/np.{other}({{}}))" for name, other in RECIPROCALS.items()}
_RESERVED_IN_LIKELIHOOD = re.compile(r"t\d+|np|scipy|loggamma|tail|softplus|logistic|LOG_FACTORIALS|abs|rng|p_.*")


def likelihoods_source(definitions: Mapping[str, Definition]) -> str:
    """A module whose `LIKELIHOODS` gives, for each name, the fields of the runtime's `Likelihood`."""
    functions, entries = zip(*(_printed(name, definition) for name, definition in definitions.items()), strict=True)
    table = "LIKELIHOODS: dict[str, dict[str, Any]] = {{\n{}}}\n".format("".join(entries))
    body = "\n\n".join([template("likelihoods"), *(text for own in functions for text in own), table])
    return f'{LIKELIHOODS_BANNER}\n"""{LIKELIHOODS_DOCSTRING}"""\n\n# fmt: off\n{imports_for(body)}\n\n{body}'


def likelihood_fields(text: str, quantity: str | None) -> dict[str, Any]:
    """One entry of that table, for a formula or for a named likelihood with another quantity.

    What runs is the printer's own text: arithmetic on checked names, with the functions listed above.
    """
    definition = NAMED.get(text) or Definition(text)
    definition = definition if quantity is None else replace(definition, quantity=quantity, label=quantity)
    module: dict[str, Any] = {}
    exec(compile(likelihoods_source({"own": definition}), "<likelihood>", "exec"), module)
    return dict(module["LIKELIHOODS"]["own"])


def _printed(name: str, definition: Definition) -> tuple[list[str], str]:
    """The functions of one likelihood, and its entry in the table."""
    derived = derived_likelihood(definition, MAX_PRINTED_DERIVATIVE)
    names = {symbol: _safe(symbol.name) for symbol in (s, y, *derived.symbols)}
    steps = (symbol for derivative in derived.derivatives for symbol, _ in derivative.steps)
    printer = _Printer(names | {symbol: f"t{number}" for number, symbol in enumerate(steps)})
    symbols = [names[symbol] for symbol in derived.symbols]

    def function(suffix: str, arguments: list[str], body: list[str], result: str = "Any") -> str:
        lines = [f"def {name}_{suffix}({', '.join(f'{own}: Any' for own in arguments)}) -> {result}:", *body]
        return "\n".join(lines) + "\n"

    formula = textwrap.wrap(f'"""{derived.density}"""', LINE_WIDTH - 4, break_long_words=False, break_on_hyphens=False)
    body = [f"    {line}" for line in formula]
    for order, derivative in enumerate(derived.derivatives):
        body += [printer.statement(f"{printer.names[symbol]} =", value) for symbol, value in derivative.steps]
        body.append(printer.statement("yield", derivative.value) + f"  # order {order}")
    parts = {
        "derivatives": function("derivatives", ["s", "y", *symbols], body, "Iterator[Any]"),
        "constant": function("constant", ["y", *symbols], [printer.statement("return", derived.constant)]),
        "quantity": function("quantity", ["s"], [printer.statement("return", derived.quantity)]),
    }
    if derived.law:
        method, arguments, scaled = derived.law
        printed = ", ".join(_argument(printer, method, *each) for each in enumerate(arguments))
        draw = f"    y = rng.{method}({printed}, s.shape)"
        parts["draw"] = function("draw", ["rng", "s", *symbols], [draw, printer.statement("return", scaled)])
    fields = {
        "symbols": tuple(symbol.name for symbol in derived.symbols),
        "defaults": dict(definition.defaults),
        "support": tuple(filter(None, definition.support.split(", "))),
        "label": definition.label,
        "growth": derived.growth,
        "quadratic": len(derived.derivatives) <= 3,
    }
    rows = [f"{key!r}: {value!r}" for key, value in fields.items()] + [f"{key!r}: {name}_{key}" for key in parts]
    return [*parts.values()], f"    {name!r}: {{\n" + "".join(f"        {row},\n" for row in rows) + "    },\n"


def _argument(printer: "_Printer", method: str, place: int, value: sympy.Expr) -> str:
    """numpy takes a number of tries only as integers."""
    return f"np.int64({printer.doprint(value)})" if (method, place) == ("binomial", 0) else str(printer.doprint(value))


def _safe(name: str) -> str:
    """The parser admits only letters, digits and underscores, so a name can at worst hide one of the module's."""
    return f"p_{name}" if keyword.iskeyword(name) or _RESERVED_IN_LIKELIHOOD.fullmatch(name) else name


class _Printer(PythonCodePrinter):
    def __init__(self, names: dict[sympy.Symbol, str]) -> None:
        super().__init__()
        self.names, self._symbols = names, {symbol: sympy.Symbol(name) for symbol, name in names.items()}

    def statement(self, start: str, value: sympy.Expr) -> str:
        text = self.doprint(value)
        if len(line := f"    {start} {text}") <= LINE_WIDTH - 12:
            return line
        lines = textwrap.wrap(text, LINE_WIDTH - 8, break_long_words=False, break_on_hyphens=False)
        return "\n".join([f"    {start} (", *(" " * 8 + line for line in lines), "    )"])

    def doprint(self, value: sympy.Expr) -> str:
        return str(super().doprint(value.xreplace(self._symbols)))  # terms sort by these names, so the text is stable

    def _print(self, part: sympy.Expr, **settings: object) -> str:
        if isinstance(part, sympy.Function):
            if (name := type(part).__name__) not in _NUMPY_FUNCTIONS:
                raise ValueError(f"{name} cannot be evaluated in a likelihood; write it with other functions")
            return _NUMPY_FUNCTIONS[name].format(", ".join(map(self._print, part.args)))
        if isinstance(part, sympy.NumberSymbol) or (
            isinstance(part, sympy.Rational) and max(abs(part.p), part.q) > 2**53
        ):
            return repr(float(part))
        return str(super()._print(part, **settings))

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        return str(self._hprint_Pow(power, rational=rational, sqrt="np.sqrt"))

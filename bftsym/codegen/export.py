"""Results as functions in Mathematica, C or Julia, through SymPy's printers."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.mathematica import MCodePrinter

from bftsym.codegen.printing import nearest_float
from bftsym.codegen.series import horner_steps
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.symbols import nu

# Names that the exported code may use itself, and the words of the languages that SymPy does not list.
_RESERVED_IN_EXPORTS = re.compile(
    r"total|pi|pow|fabs|fmax|fmin|abs|max|min|exp|log|sqrt|cbrt|erfc?|[lt]?gamma|loggamma|a?(sin|cos|tan|cot|sec|csc)h?"
    r"|asm|linux|unix|bool|true|false|baremodule|begin|catch|elseif|end|export|finally|function|global|import|in|isa"
    r"|ccall|let|local|macro|module|quote|try|using|where"
)
MAX_INTEGER_LITERAL = 2**31  # whole numbers below this are literals of every language


class Formula(NamedTuple):
    """A function to write. If ν is one of its arguments, the value is a series in it from 1/ν on."""

    name: str
    arguments: tuple[sympy.Symbol, ...]
    value: sympy.Expr


class _Language:
    """How a function is written. By default in floats, with a series in Horner's form."""

    printer: type
    comment: str
    head: str
    argument: str
    statement = "    {}"
    start: str
    tail: str
    preamble: tuple[str, ...] = ()

    def function(self, formula: Formula, order: int) -> Iterator[str]:
        yield self.head.format(formula.name, ", ".join(self.argument.format(name) for name in formula.arguments))
        yield from (self.statement.format(line) for line in self.body(formula, order))
        yield self.tail

    def body(self, formula: Formula, order: int) -> Iterator[str]:
        if nu not in formula.arguments:
            yield f"return {self.code(formula.value)}"
            return
        pole = formula.value.coeff(nu, -1)
        yield self.start
        for term, factor in horner_steps(coefficients(formula.value, order)):
            yield from [f"total += {self.code(term)}"] * (term != 0)
            yield from [f"total *= {self.code(factor)}"] * (factor != 1)
        yield "return total" + f" + ({self.code(pole)}) / nu" * (pole != 0)

    def code(self, value: sympy.Expr) -> str:
        try:
            return " ".join(self.printer({"strict": True}).doprint(self.prepared(value)).split())
        except PrintMethodNotImplementedError:
            functions = ", ".join(sorted({str(part.func) for part in value.atoms(sympy.Function)}))
            raise ValueError(f"the language lacks one of {functions}; give their parameters values (--set)") from None

    def prepared(self, value: sympy.Basic) -> sympy.Basic:
        """With floats for the constants that are no short fractions."""
        if isinstance(value, sympy.Expr) and value.is_number:
            return (
                value
                if value.is_Rational and max(abs(value.p), value.q) < MAX_INTEGER_LITERAL
                else sympy.Float(nearest_float(value), 17)
            )
        with sympy.evaluate(not value.has(sympy.Max, sympy.Min)):
            return value.func(*map(self.prepared, value.args)) if value.args else value


class _C(_Language):
    printer, comment, preamble = C99CodePrinter, "/* {} */", ("#include <math.h>",)
    start = "double total = 0"
    head, argument, statement, tail = "double {}({})\n{{", "double {}", "    {};", "}"


class _JuliaPrinter(JuliaCodePrinter):
    """For Julia without packages. SymPy's own names functions that it lacks, and takes minutes over Min and Max."""

    def __init__(self, settings: dict[str, bool]) -> None:
        super().__init__(settings)
        names = {name: own for name, own in self.known_functions.items() if name not in ("polygamma", "zeta")}
        self.known_functions: dict[str, Any] = names | {"Max": "max", "Min": "min"}
        for name, own in {"gamma": "tgamma", "loggamma": "lgamma", "erf": "erf", "erfc": "erfc"}.items():
            self.known_functions[name] = f"(t -> ccall((:{own}, Base.Math.libm), Float64, (Float64,), t))"

    _print_Max = _print_Min = JuliaCodePrinter._print_Function


class _Julia(_Language):
    printer, comment, start = _JuliaPrinter, "# {}", "total = 0.0"
    head, argument, tail = "function {}({})", "{}::Real", "end"

    def body(self, formula: Formula, order: int) -> Iterator[str]:
        yield from (f"{name} = Float64({name})" for name in formula.arguments)  # a power of an integer overflows
        yield from super().body(formula, order)


class _MathematicaPrinter(MCodePrinter):
    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        return "Piecewise[{" + ", ".join(f"{{{self.stringify(case.args, ', ')}}}" for case in cases.args) + "}]"


class _Mathematica(_Language):
    """Exact, so the formula stands as it is."""

    printer, comment = _MathematicaPrinter, "(* {} *)"

    def function(self, formula: Formula, order: int) -> Iterator[str]:
        name = re.sub(r"(?<=[0-9])_", "x", formula.name).replace("_", "")  # an underscore would start a pattern
        yield f"{name}[{', '.join(f'{argument}_' for argument in formula.arguments)}] := {self.code(formula.value)};"

    def prepared(self, value: sympy.Basic) -> sympy.Basic:
        return value


LANGUAGES = {"mathematica": _Mathematica(), "c": _C(), "julia": _Julia()}


def exported(
    language: str,
    functions: Mapping[str, sympy.Lambda],
    parameters: Sequence[sympy.Symbol],
    order: int,
    about: Sequence[str],
) -> str:
    """The functions, under comments that hold the lines `about` and the parameters' names."""
    chosen = LANGUAGES[language]
    own = sorted({argument for function in functions.values() for argument in function.variables} - {nu}, key=str)
    names = _names([*own, *parameters])
    listed = [str(p) if p.name == names[p].name else f"{names[p]} (for {p})" for p in parameters]
    notes = [*about, *[f"The last arguments of each function are {', '.join(listed)}."] * bool(listed)]
    # No comment may end early, or open another.
    lines = [chosen.comment.format(re.sub(r"\*(?=[/)])|(?<=[/(])\*", " * ", note)) for note in notes]
    lines += chosen.preamble
    changed = {symbol: new for symbol, new in names.items() if new != symbol}
    for name, function in functions.items():
        arguments = tuple(changed.get(symbol, symbol) for symbol in (*function.variables, *parameters))
        lines += ["", *chosen.function(Formula(name, arguments, function.expr.xreplace(changed)), order)]
    return "\n".join([*lines, ""])


def _names(symbols: Sequence[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Symbol]:
    """Letters and digits that start in lower case, and mean nothing yet in any of the languages."""
    taken = {nu.name, *C99CodePrinter.reserved_words}
    names = {}
    for symbol in symbols:
        spelled = (c if c.isascii() else unicodedata.name(c, "").split(" ")[-1].lower() for c in symbol.name)
        name = re.sub("[^A-Za-z0-9]", "", "".join(spelled))
        while not name[:1].islower() or name in taken or _RESERVED_IN_EXPORTS.fullmatch(name):
            name = f"p{name}"
        taken.add(name)
        names[symbol] = symbol if name == symbol.name else sympy.Symbol(name, **symbol.assumptions0)
    return names

"""The loop expansion as a numba module: tables of terms, and the kernel that runs them."""

import re
import textwrap
from string import Template

import sympy
from sympy.printing.pycode import PythonCodePrinter

from bftsym.codegen.assembly import imports_for, template
from bftsym.codegen.page import LINE_WIDTH
from bftsym.codegen.printing import parameter_order, wrapped
from bftsym.symbolic.loops import (
    LoopExpansion,
    Steps,
    determinant,
    diffusion,
    direction,
    inverse,
    loop_expansion,
    weight,
)
from bftsym.symbolic.prior import Prior
from bftsym.symbolic.symbols import x

LOOPS_BANNER = "# Written by `bftsym generate` from bftsym.symbolic.loops. Do not edit."


def loops_source(
    order: int, potential: sympy.Expr | None = None, prior: str | Prior = "brownian", *, alone: bool = True
) -> str:
    """Derive the expansion through `order` loops and print it. The potential's parameters become last arguments.

    The module needs only numpy and numba. With `alone=False` it imports the kernel that the shipped modules share.
    """
    expansion = loop_expansion(order, potential, prior)
    size = expansion.prior.size
    # A prefix keeps the user's names apart from the module's own.
    symbols = sorted(expansion.potential.free_symbols - {x}, key=str)
    parameters = {symbol: sympy.Symbol("p_" + re.sub(r"\W", "_", str(symbol))) for symbol in symbols}
    declared = "".join(f", {name}: float" for name in parameters.values())
    arguments = {"declared": declared, "passed": "".join(f", {name}" for name in parameters.values())}
    gaussian, first = expansion.log_integral[0].as_independent(*expansion.unknowns.values(), as_Add=True)
    derivatives = [slope.coeff(weight).xreplace(parameters) for slope in _sourced(expansion).values()]
    parts = [*map(template, ("caching", "compiling", "tables"))] if alone else []
    own = Template(template("loops")).substitute(
        arguments,
        order=order,
        slopes=_table(_slope_rows(expansion)),
        marginal=_table(_marginal_rows(expansion, first)),
        parameters=declared.removeprefix(", "),
        derivatives="".join(f"    {name} = float({name})\n" for name in parameters.values())
        + _returned([_code(value) for value in derivatives]),
        gaussian=_code(gaussian).replace("math.log", "np.log"),
        powers=tuple(expansion.rate_powers),
    )
    about = Template(template("about")).substitute(
        prior=expansion.prior.name,
        order=order,
        potential="\n".join(
            wrapped(parameter_order(map(str, parameters.values())), LINE_WIDTH)[:-1]
            + textwrap.wrap(f"U(x) = {expansion.potential}", LINE_WIDTH)
        ),
        primes="'" * size,
        state="x" if size == 1 else "({})".format(", ".join("x" + "'" * i for i in range(size))),
    )
    return _module(about, [*parts, own])


def shared_sources() -> dict[str, str]:
    """The modules that every shipped expansion imports, so that their kernels are compiled once."""
    return {
        "caching.py": _module("A cache on disk that never stops a run.", [template("caching"), template("compiling")]),
        "tables.py": _module("The kernel that runs the tables of every order and prior.", [template("tables")]),
    }


def _module(about: str, parts: list[str]) -> str:
    body = "\n\n".join(parts)
    imports = imports_for(body) + "\n" * body.startswith("class")
    return f'{LOOPS_BANNER}\n"""{about}"""\n\n# fmt: off\n{imports}\n\n{body}'


def _sourced(expansion: LoopExpansion) -> dict[sympy.Symbol, sympy.Expr]:
    """The slopes that the potential enters, those of x², x³, ... at tree level."""
    return {w: expansion.slopes[w] for (n, _, *others), w in expansion.unknowns.items() if not n and not any(others)}


def _slope_rows(expansion: LoopExpansion) -> Steps:
    sources = {w: weight * sympy.Symbol(f"u{k}") for k, w in enumerate(_sourced(expansion), 2)}
    rows = []
    for w, slope in expansion.slopes.items():
        flow, rest = sympy.Symbol(f"flow{str(w)[1:]}"), direction * slope.coeff(direction) + sources.get(w, 0)
        rows += [(flow, slope.coeff(diffusion)), (sympy.Symbol(f"d{w}"), diffusion * flow + sympy.expand(rest))]
    return rows


def _marginal_rows(expansion: LoopExpansion, first: sympy.Expr) -> Steps:
    results = {(0, loop): term for loop, term in enumerate([first, *expansion.log_integral[1:]], 1)}
    rows = [(name, value) for name, value in expansion.steps if name != inverse]
    assert rows[0][0] == determinant
    return rows + [(sympy.Symbol(f"k{n}_{loop}"), term) for (n, loop), term in (results | expansion.cumulants).items()]


def _table(rows: Steps) -> str:
    lines = []
    for target, value in rows:
        terms = []
        for term in sympy.Add.make_args(value):
            number, rest = term.as_coeff_Mul()
            names = sorted(str(name) for name, power in rest.as_powers_dict().items() for _ in range(power))
            if len(names) > 2:
                raise ValueError(f"a table holds products of two names, and {target} needs {term}")
            terms.append((names, f"{'-' if number < 0 else '+'}\0{abs(number)}*{'*'.join(names)}"))
        text = " ".join(term for _, term in sorted(terms)).removeprefix("+\0")
        lines += textwrap.wrap(f"{target} = {text};", LINE_WIDTH, subsequent_indent="    ", break_long_words=False)
    return "\n".join(lines).replace("= -\0", "= -").replace("\0", " ")


class _Printer(PythonCodePrinter):
    def _print_Integer(self, number: sympy.Integer) -> str:
        return str(number.p) if abs(number.p) < 2**53 else repr(float(number))  # numba's integers end at 64 bits


def _code(expression: sympy.Expr) -> str:
    return re.sub(r"(?<!\*)([*/])(?!\*)", r" \1 ", _Printer().doprint(expression))


def _returned(items: list[str]) -> str:
    line = f"    return {', '.join(items)}"
    if len(line) <= LINE_WIDTH:
        return line
    words = " ".join(item.replace(" ", "\0") + "," for item in items)
    lines = textwrap.wrap(words, LINE_WIDTH - 8, break_long_words=False, break_on_hyphens=False)
    return "\n".join(["    return (", *(" " * 8 + line.replace("\0", " ") for line in lines), "    )"])

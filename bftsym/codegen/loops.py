"""The loop expansion as a numba module that stands alone."""

import re
import textwrap
from collections.abc import Iterable
from importlib.resources import files
from string import Template

import sympy
from sympy.printing.pycode import PythonCodePrinter

from bftsym.symbolic.loops import LoopExpansion, diffusion, loop_expansion, weight, x

WIDTH = 120


def loops_source(order: int, potential: sympy.Expr | None = None) -> str:
    """Derive the expansion through `order` loops and print it. The potential's parameters become last arguments."""
    expansion = loop_expansion(order, potential)
    # A prefix keeps the user's names apart from the module's own.
    symbols = sorted(expansion.potential.free_symbols - {x}, key=str)
    parameters = {symbol: sympy.Symbol("p_" + re.sub(r"\W", "_", str(symbol))) for symbol in symbols}
    names = [str(w) for w in expansion.unknowns.values()]
    indices = range(len(names))
    template = Template(files(__package__).joinpath("loops_template.txt").read_text(encoding="utf-8"))
    return template.substitute(
        order=order,
        potential=textwrap.fill(f"U(x) = {expansion.potential}", WIDTH),
        size=len(names),
        curvature=names.index(str(expansion.unknowns[0, 2])),
        highest=max(k for _, k in expansion.unknowns),
        declared="".join(f", {name}: float" for name in parameters.values()),
        passed="".join(f", {name}" for name in parameters.values()),
        unpack_for_slopes=_unpack(expansion, expansion.slopes.values()),
        unpack_for_marginal=_unpack(expansion, [*dict(expansion.steps).values(), *expansion.log_integral]),
        zeros=_tuple("w: Message = ", ["0.0" for _ in indices]),
        along=_tuple("return ", [f"w[{i}] + share * change[{i}]" for i in indices]),
        slopes=_slopes(expansion, parameters),
        operations=sum(sympy.count_ops(slope) for slope in expansion.slopes.values()),
        marginal=_marginal(expansion),
    )


def _unpack(expansion: LoopExpansion, readers: Iterable[sympy.Expr]) -> str:
    used = set().union(*(expression.free_symbols for expression in readers))
    return _tuple("", [str(w) if w in used else "_" for w in expansion.unknowns.values()], " = w")


def _slopes(expansion: LoopExpansion, parameters: dict[sympy.Symbol, sympy.Symbol]) -> str:
    lines = []
    for w, slope in expansion.slopes.items():
        flow, source = slope.subs(weight, 0) / diffusion, slope.subs(diffusion, 0).xreplace(parameters)
        text = f"diffusion * ({_code(flow)})" + (f" + {_code(source)}" if source != 0 else "")
        lines.append(_assignment(f"d{w}", text))
    return "\n".join([*lines, _tuple("return ", [f"d{w}" for w in expansion.slopes])])


def _marginal(expansion: LoopExpansion) -> str:
    lines = [_assignment(str(name), _code(value)) for name, value in expansion.steps]
    results = {f"terms[0, {loop}]": term for loop, term in enumerate(expansion.log_integral)}
    results |= {f"terms[{n}, {loop - 1}]": term for (n, loop), term in sorted(expansion.cumulants.items())}
    return "\n".join(lines + [_assignment(name, _code(value)) for name, value in results.items()])


class _Printer(PythonCodePrinter):
    def _print_Integer(self, number: sympy.Integer) -> str:
        return str(number.p) if abs(number.p) < 2**53 else repr(float(number))  # numba's integers end at 64 bits


def _code(expression: sympy.Expr) -> str:
    return re.sub(r"(?<!\*)([*/])(?!\*)", r" \1 ", _Printer().doprint(expression))


def _assignment(name: str, value: str) -> str:
    line = f"    {name} = {value}"
    if len(line) <= WIDTH:
        return line
    return _block(f"{name} = ", re.sub(r"(?<=[-+*/]) | (?=[*/])", "\0", value), "")  # break before + and − alone


def _tuple(before: str, items: list[str], after: str = "") -> str:
    line = f"    {before}{', '.join(items)}{after}"
    if len(line) <= WIDTH:
        return line
    return _block(before, " ".join(item.replace(" ", "\0") + "," for item in items), after)


def _block(before: str, words: str, after: str) -> str:
    lines = textwrap.wrap(words, WIDTH - 8, break_long_words=False, break_on_hyphens=False)
    return "\n".join([f"    {before}(", *(" " * 8 + line.replace("\0", " ") for line in lines), f"    ){after}"])

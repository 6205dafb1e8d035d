"""Shape kernels as functions of their arguments."""

from itertools import pairwise
from math import factorial, prod

from bftsym.codegen.printing import Printer, accumulated, promoted
from bftsym.symbolic.graphs.closed_forms import readable_pieces
from bftsym.symbolic.graphs.kernels import Kernel

UNDERFLOW_DISTANCE = 1000.0  # every kernel falls at least like e^(−|z|), so it has underflowed here


def kernel_formula(printer: Printer, kernel: Kernel) -> str:
    """The closed form, for a docstring."""
    pieces = [
        printer.exact(formula) + (f" for {' <= '.join(map(str, points))}" if points else "")
        for formula, points in readable_pieces(kernel)
    ]
    return f"k{list(kernel.index)} = " + ";\n".join(pieces) + "."


def kernel_function(printer: Printer, kernel: Kernel) -> str:
    """`k_n_a_b(z1, ..., zb)` for scalars and arrays: sort the arguments, then sum over the gaps between them."""
    z = [f"z{i + 1}" for i in range(kernel.index[2])]
    farthest = f"max({', '.join(f'abs({name})' for name in z)})" if len(z) > 1 else "abs(z1)"
    body = [promoted([*z, *printer.names.values()])]
    if kernel.frequency != 1:
        body.append(f"{', '.join(z)} = {', '.join(printer.product(kernel.frequency, name) for name in z)}")
    body += [f"if {farthest} > {UNDERFLOW_DISTANCE}:", "    return 0.0"]
    for last in range(len(z), 1, -1):
        for low, high in pairwise(z[:last]):
            body += [f"if {low} > {high}:", f"    {low}, {high} = {high}, {low}"]
    half = len(z) // 2
    body += [f"if {z[half]} < 0:", f"    {', '.join(z)} = {', '.join(f'-{name}' for name in reversed(z))}"]
    for negative in range(half):
        body += [f"if {z[negative]} >= 0:", *(f"    {line}" for line in _sector(printer, kernel, z, negative))]
    body = [*body, *_sector(printer, kernel, z, half)] if kernel.terms else ["return 0.0"]
    arguments = [f"{name}: Any" for name in z]
    return printer.function(
        "@_elementwise k_{}_{}_{}".format(*kernel.index), arguments, "Any", kernel_formula(printer, kernel), body
    )


def _sector(printer: Printer, kernel: Kernel, z: list[str], negative: int) -> list[str]:
    gaps = [f"gap{i + 1}" for i in range(len(z))]
    points = pairwise([*z[:negative], "0", *z[negative:]])
    widths = [high if low == "0" else f"-{low}" if high == "0" else f"{high} - {low}" for low, high in points]
    terms = []
    for (left, right), value in kernel.terms.items():
        if len(left) == negative:
            word = list(zip(gaps, left + right[::-1], strict=True))
            powers = [gap if p == 1 else f"{gap}**{p}" for gap, (_, p) in word if p]
            decay = " - ".join(gap if c == 1 else f"{c} * {gap}" for gap, (c, _) in word)
            scale = factorial(len(z)) * prod(factorial(p) for _, (_, p) in word)
            terms += printer.terms(value * kernel.frequency ** len(z) / scale, [*powers, f"math.exp(-{decay})"])
    return [f"{', '.join(gaps)} = {', '.join(widths)}", *accumulated(terms)] if terms else ["return 0.0"]

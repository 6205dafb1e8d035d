"""The paper's Eq. (16) builds the mean's shape correction from J and K. Its kernels equal the derived ones."""

from itertools import pairwise

from sympy import Abs, Symbol, exp, expand, integrate, latex, oo, sign, symbols

import bftsym

d = bftsym.derive(order=2, route="langevin", shape=True)
j, k = d.kernel(2, 1, 1), d.kernel(2, 1, 2)
w, (g, h) = Symbol("w", real=True), symbols("g h", positive=True)


def smoothed(function, *kinks):
    """The paper's overline: the integral over w against exp(-|w|)/2, taken between the kinks."""
    edges = [-oo, *sorted([0 * w, *kinks], key=lambda edge: edge.subs({g: 1, h: 1})), oo]
    total = 0
    for low, high in pairwise(edges):
        inside = high - 1 if low == -oo else low + 1 if high == oo else (low + high) / 2
        plain = (exp(-Abs(w)) / 2 * function).replace(Abs, lambda e, at=inside: e * sign(e.subs(w, at)))
        total += integrate(expand(plain), (w, low, high))
    return total


def last_term(z, y):
    return exp(-Abs(z)) / 2 * (smoothed(j(y - z - w), y - z) - j(y - z))


def second_order(z, y):
    return -(smoothed(k(z - w, y - w), z, y) - (last_term(z, y) + last_term(y, z)) / 2) / 2


print("# The shape correction to the mean\n")
print("Each kernel is symmetric in its arguments and under $z \\to -z$. Here $g, h > 0$.\n")
print("| Kernel | Derived | Less the paper's Eq. (16) |\n|---|---|---|")
for z, paper in (((g,), -smoothed(j(g - w), g) / 2), *((z, second_order(*z)) for z in ((g, g + h), (-g, h)))):
    derived = d.kernel(1, 1, len(z))(*z)
    print(f"| $k_{{1,1,{len(z)}}}({', '.join(map(latex, z))})$ | ${latex(derived)}$ | {expand(derived - paper)} |")

"""Every shape kernel of order 3, each with its sum rule."""

from sympy import Rational, binomial, latex

import bftsym

d = bftsym.derive(order=3, shape=True)

print("# The shape kernels through order 3\n")
print("Each kernel is symmetric in its arguments and under $z \\to -z$, which gives the orders not listed.")
print("A constant $\\phi$ turns $\\nu$ into $\\nu/\\sqrt{1 + \\phi}$, and that fixes each kernel's integral.")
for n, a, b in d.kernel_indices():
    print(f"\n## k[{n}, {a}, {b}]\n")
    for formula, points in d.kernel_pieces(n, a, b):
        if points:
            print("For $" + r" \le ".join(map(latex, points)) + "$:\n")
        print(f"$${latex(formula)}$$\n")
    rule = d.cumulant(n).coeff(bftsym.nu, a) * binomial(Rational(-a, 2), b)
    print(f"Its integral is {d.kernel_integral(n, a, b)}, and the sum rule asks for {rule}.")

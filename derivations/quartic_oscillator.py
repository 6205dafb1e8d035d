"""Another potential: the quartic oscillator, whose energies Bender and Wu published in 1969."""

from sympy import Symbol, latex

import bftsym

d = bftsym.derive(order=9, potential="x^2/2 + x^4")
g = Symbol("g")
energy = d.energy().subs(bftsym.nu, g / 2)

print("# The quartic oscillator\n")
print("With $g = 2\\nu$, the potential $x^2/2 + x^4$ has the spectrum of $p^2/2 + x^2/2 + g x^4$.\n")
print("| Power of g | Ground-state energy |\n|---|---|")
for a in range(10):
    print(f"| {a} | {energy.coeff(g, a)} |")
print(f"\nAt $g = 1/10$ the Padé approximant gives {d.at('1/20').energy()}.")
variance = bftsym.derive(order=3, potential="x^2/2 + lambda*x^4", route="langevin").cumulant(2)
print(f"\nA parameter stays symbolic. For $x^2/2 + \\lambda x^4$ the variance is ${latex(variance, order='rev-lex')}$.")

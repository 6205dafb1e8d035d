"""The paper's mean, third and fourth moments, and its fluctuation theorem."""

from sympy import latex

import bftsym

d = bftsym.derive(order=2, route="langevin")

print("# The moments on a flat curve\n")
print("| n | Moment | Cumulant |\n|---|---|---|")
for n in range(1, 5):
    print(f"| {n} | ${latex(d.moment(n), order='rev-lex')}$ | ${latex(d.cumulant(n), order='rev-lex')}$ |")
print("\nThe paper takes the mean from the fluctuation theorem. Here the mean has its own diagrams,")
print(rf"and the theorem follows from the moments: $\langle e^x \rangle = {d.expectation('exp(x)')}$.")

"""The paper's Eq. (14): the integrals over G and C that carry the curve's shape into the variance."""

from sympy import latex

import bftsym

d = bftsym.derive(order=2, route="langevin", shape=True)

print("# The shape correction to the variance\n")
print(f"The variance is ${latex(d.cumulant(2), order='rev-lex')} + J_t f^t + K_{{t,t'}} f^t f^{{t'}}$, where:\n")
print("| Kernel | Factor | Integral |\n|---|---|---|")
for name, b in (("J", 1), ("K", 2)):
    for graph in d.graphs(2, 1, b):
        for diagram in graph.members:
            print(f"| ${name}$ | {diagram.multiplicity * diagram.coefficient} | `{diagram.notation()}` |")
total = latex(2 * bftsym.nu**2 * d.kernel_integral(2, 1, 1))
print()
print(rf"The effective damping is normalised by $J_t 1^t = {total} \tau$.")

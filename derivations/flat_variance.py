"""The paper's correction to the variance on a flat curve, diagram by diagram."""

from sympy import latex

import bftsym

d = bftsym.derive(order=2, route="langevin")

print("# The variance on a flat curve\n")
print("Each row is a connected pairing of the expanded $x^2$. The two with a tadpole `C(i,i)` cancel.\n")
print("| Integral | Multiplicity | Coefficient | Value |\n|---|---|---|---|")
for diagram in d.diagrams(2):
    print(f"| `{diagram.notation()}` | {diagram.multiplicity} | {diagram.coefficient} | ${latex(diagram.value)}$ |")
print(f"\nTheir sum is the variance, ${latex(d.cumulant(2), order='rev-lex')}$.")

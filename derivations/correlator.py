"""The covariance of x(0) and x(z) on a flat curve, by graphs and by the operator."""

from sympy import Symbol, exp, expand, latex

import bftsym

nu, z = bftsym.nu, Symbol("z", positive=True)
d = bftsym.derive(order=4)
correlator = d.correlator()(z)
by_graphs = bftsym.derive(order=4, route="graphs").correlator()(z)

# The slowest term is w exp(−gap z), so its logarithmic slope at z = 0 is the gap.
slowest = expand(correlator).coeff(exp(-z))
gap = (1 - slowest.diff(z).subs(z, 0) / slowest.subs(z, 0)).cancel().series(nu, 0, 4).removeO()

print("# The correlator\n")
print("For $z \\ge 0$, the covariance of $x(0)$ and $x(z)$ is the sum of these terms. It is even in $z$.\n")
print("| Power of ν | Coefficient |\n|---|---|")
for a in range(1, 5):
    print(f"| {a} | ${latex(correlator.coeff(nu, a))}$ |")
print("\nThe operator route sums $|\\langle 0|x|m \\rangle|^2 e^{-(E_m - E_0) z}$ over the levels $m$,")
print("and level $m$ enters at $\\nu^m$. The graph route holds the two legs of the variance's graphs apart.\n")
print("| Test | Value |\n|---|---|")
print(f"| the operator's result less that of the graphs | {expand(correlator - by_graphs)} |")
print(f"| at $z = 0$, less the variance | {expand(correlator.subs(z, 0) - d.cumulant(2))} |")
print(f"| its slope at $z = 0$, which the prior alone fixes | ${latex(expand(correlator.diff(z).subs(z, 0)))}$ |")
print(f"| the rate of its slowest term | ${latex(gap, order='rev-lex')}$ |")
print(f"| the gap $E_1 - E_0$ | ${latex(d.energy(1) - d.energy(), order='rev-lex')}$ |")
print("\nThe powers of $z$ are that rate's expansion, so a truncated series holds for $\\nu z$ well below 6.")

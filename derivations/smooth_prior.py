"""The flat series under the smooth prior, by graphs and by the stationary loop equations."""

from sympy import I, Symbol, exp, expand, expand_complex, latex, sqrt

import bftsym

nu, k, z = bftsym.nu, Symbol("k"), Symbol("z", positive=True)
loops, graphs = (bftsym.derive(order, route=route, prior="smooth") for order, route in ((4, "loops"), (3, "graphs")))

# A line is the transform of ħ/(k⁴ + 1): the residues at its two poles above the axis.
poles = [(I + sign) / sqrt(2) for sign in (1, -1)]
waves = sum(I * exp(I * pole * z) / (k**4 + 1).diff(k).subs(k, pole) for pole in poles)
variance = expand_complex(waves.subs(z, 0))
line = expand(expand_complex(waves / variance))
cube = sum(
    c / -e.exp.coeff(z)
    for c, e in (term.as_independent(z) for term in expand(waves**3, power_exp=False).powsimp().args)
)

print("# The smooth prior\n")
print("With $s'' = \\sigma \\times$ noise and $\\tau = (\\sigma^2 \\alpha)^{-1/4}$, a path has the weight")
print("$\\exp(-\\int dz\\,[x''^2/2 + U]/\\hbar)$, where $\\hbar = 1/(\\alpha\\tau)$. The Gaussian variance is")
print(f"$\\nu = {latex(variance)} \\hbar$, and a line is $\\nu$ times\n\n$${latex(line.factor())}.$$\n")
print("The third cumulant's one graph at $\\nu^2$ is minus the integral of three lines, over $\\hbar$:")
print(f"${latex(expand_complex(-2 * cube / variance**2) * nu**2)}$. The engine gives\n")
print("| Cumulant | Smooth prior | Brownian prior |\n|---|---|---|")
for n in range(1, 5):
    both = (latex(d.cumulant(n), order="rev-lex") for d in (loops, bftsym.derive(4)))
    print(f"| {n} | ${'$ | $'.join(both)}$ |")
apart = {(loops.cumulant(n) - graphs.cumulant(n)).coeff(nu, a) for n in range(1, 5) for a in range(4)}
print("\nThese are from the stationary loop equations.")
print(f"Through $\\nu^3$, the graphs' coefficients differ from them by {max(map(abs, apart))}.")
print(f"Summed from the moments, $\\langle e^x \\rangle = {loops.expectation('exp(x)')}$.")

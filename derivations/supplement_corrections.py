"""Five slips in the paper, each worked out again from the definition that it comes from."""

from itertools import pairwise

import numpy as np
from scipy.integrate import dblquad, quad
from scipy.special import erfc
from sympy import Matrix, Rational, Symbol, exp, hessian, integrate, latex, limit, oo, pi, simplify, sqrt, symbols

import bftsym

sigma, dt, alpha, u, distance = symbols("sigma Delta alpha u d", positive=True)


def k_two_by_definition(z, other):
    """K⁽²⁾/ν³ = 4 ∬ G G C/ν du du′ in units of τ and 1/α, over u = a² and u′ = a² + b², and the reverse."""

    def green(z, u):
        return np.exp(-u - z**2 / (4 * u)) / np.sqrt(4 * np.pi * u)

    def integrand(b, a):
        d = abs(z - other)
        covariance = (np.exp(-d) * erfc(b - d / (2 * b)) + np.exp(d) * erfc(b + d / (2 * b))) / 2
        both = green(z, a**2) * green(other, a**2 + b**2) + green(other, a**2) * green(z, a**2 + b**2)
        return 4 * both * covariance * 4 * a * b

    return dblquad(integrand, 0, 7, 0, 7, epsabs=1e-12)[0]


def k_two_by_formula(z, other, sine):
    def integrand(k):
        root, d = np.sqrt(1 + 1j * k), abs(z - other)
        p, q = root.real, root.imag
        decay = np.exp(-(d + abs(z) + abs(other)) * p) * np.cos((abs(z) - abs(other)) * q)
        return 2 / np.pi * decay * (q * np.cos(d * q) + sine * p * np.sin(d * q)) / (k * (1 + k**2))

    return quad(integrand, 0, np.inf, epsabs=1e-12)[0]


print("# Corrections to the paper\n\n## The sine term of $K^{(2)}$\n")
print("Under $k' \\to -k'$ the supplement's $p$ and $q$ do not change, so its sine term is even, and stays.\n")
print("| $z, z'$ | Definition | With the sine | Without it | $K$ is then low by |\n|---|---|---|---|---|")
kernel = bftsym.derive(order=2, shape=True).kernel(2, 1, 2)
for z, other in ((0, 0), (0.25, 1), (-0.5, 0.5), (0, 1.5), (-1, 1), (-3, 3)):
    kept, dropped = k_two_by_formula(z, other, 1), k_two_by_formula(z, other, 0)
    values = f"{k_two_by_definition(z, other):.8f} | {kept:.8f} | {dropped:.8f}"
    print(f"| {z}, {other} | {values} | {(kept - dropped) / float(4 * kernel(z, other)):.1%} |")

s = symbols("s:4")
prior = (s[-1] - s[0]) / 2 + sum((b - a) ** 2 for a, b in pairwise(s)) / (2 * sigma**2 * dt)
force = Matrix([-prior.diff(value).subs(dict.fromkeys(s, 0)) for value in s]).T
print("\n## The border term and the Hessian\n")
print("On four points, with Eq. (1) as $V$, the force $-\\partial V/\\partial s_i$ on a constant path is")
print(f"${latex(force)}$, and the Hessian times $\\sigma^2 \\Delta t$ is")
print(f"${latex(hessian(prior, s) * sigma**2 * dt)}$.")

green = sigma / (2 * sqrt(pi * u)) * exp(-alpha * u - sigma**2 * distance**2 / (4 * u))
print("\n## The smoothing kernel\n")
print("$G$ holds $t$ only as $t^2$. With $d = \\lvert t \\rvert$, its integral over $u$ is")
print(f"${latex(simplify(integrate(green, (u, 0, oo)).rewrite(exp)))}$, which is $\\nu e^{{-d/\\tau}}$.")

y, nu = Symbol("y", real=True), Symbol("nu", positive=True)
d = bftsym.derive(order=2)
skewness = (d.cumulant(3) / d.cumulant(2) ** Rational(3, 2)).subs(bftsym.nu, nu).as_leading_term(nu)
factor = 1 + skewness / 6 * (y**3 - 3 * y)
print("\n## Where Gram–Charlier turns negative\n")
print(f"The skewness is ${latex(skewness)}$. The density is a Gaussian in $y$ times ${latex(factor)}$, which tends to")
print(f"${latex(limit(factor, y, -oo))}$ on the left and to ${latex(limit(factor, y, oo))}$ on the right.")

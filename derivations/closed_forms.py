"""The kernels J and K, which the paper leaves as integrals."""

from sympy import latex, symbols

import bftsym

d = bftsym.derive(order=2, shape=True)
nu, (z, y) = bftsym.nu, symbols("z z'", real=True)

print("# J and K in closed form\n")
print(r"With $z = t/\tau$, each $f\,dt$ is $\phi\,dz/(2\nu)$. Then, with $K$ symmetrised,")
print(f"\n$$J = {latex(nu * (2 * nu) * d.kernel(2, 1, 1)(z))}$$")
print(f"\n$$K = {latex(nu * (2 * nu) ** 2 * d.kernel(2, 1, 2)(z, y))}$$")
print("\n`bftsym check` compares both with quadrature of the paper's integrals.")

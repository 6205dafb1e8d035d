"""The ML curve's fluctuations as ν → 0, where it is the Kalman smoother. Time is in τ, and α = 1."""

from sympy import I, Symbol, exp, expand, integrate, latex, oo, residue

import bftsym

nu = bftsym.nu
z, lag = Symbol("z", positive=True), Symbol("ell", positive=True)
j = bftsym.derive(order=2, shape=True).kernel(2, 1, 1)

# The smoother's filter is 1/(1 + k²). It acts on the rate, of spectrum 2ν/k², and on shot noise, of spectrum 2ν.
# So h has the spectrum 2ν/(k² (1 + k²)), and its velocity 2ν/(1 + k²).
k = Symbol("k", real=True)
velocity_spectrum = (k**2 * (2 * nu / k**2 + 2 * nu) / (1 + k**2) ** 2).cancel()
covariance = expand(I * residue(velocity_spectrum * exp(I * k * z), k, I))  # the velocity's, at the distance z
size = covariance.subs(z, 0)

displacement = expand(2 * integrate(expand((lag - z) * covariance), (z, 0, lag)))
ratio = expand(displacement.subs(lag, 1) / (2 * nu))

# By parts, Jf = ∫ tail(z) (v(z) − v(−z)) dz over z > 0, where v is the velocity and tail(z) = ∫ J beyond z.
y = Symbol("y", positive=True)
tail = integrate(nu * j(z + y), (y, 0, oo))
pair = 2 * (covariance.subs(z, y) - covariance.subs(z, 2 * z + y))  # the covariance of that difference at z and z + y
impact_squared = 2 * integrate(expand(tail * tail.subs(z, z + y) * pair), (y, 0, oo), (z, 0, oo))

print("# The ML curve's fluctuations\n")
print("These are the limits as $\\nu \\to 0$, with $\\alpha = 1$ and the lag $\\ell$ in units of $\\tau$.")
print("`bftsym validate --only displacement` checks them on simulated ML curves.\n")
print("| Quantity | Value |\n|---|---|")
print(f"| the velocity's spectrum | ${latex(velocity_spectrum)}$ |")
print(f"| $E\\,(\\tau\\,ds^*/dt)^2$, Eq. (12) | ${latex(size)}$ |")
print(f"| $E f^2$ at the lag $\\ell$ | ${latex(displacement)}$ |")
print(f"| that at $\\ell = 1$, over the true rate's $2\\nu$ | ${latex(ratio)}$ |")
print(f"| the same for a constant velocity | ${latex(size / (2 * nu))}$ |")
print(f"| $E[(Jf)^2]$ | ${latex(impact_squared)}$ |")

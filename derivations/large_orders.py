"""How the Poisson series grows, and whether it is Borel summable."""

import cmath
import math
import warnings

import mpmath
from sympy import Matrix, Rational, Symbol, gamma, im, nroots

import bftsym

ORDER = 60
d = bftsym.derive(order=ORDER)
energy = d.energy()
t = Symbol("t")


def fitted(last: int, shift: Rational) -> complex:
    """A, from four coefficients: c_a / Γ(a + shift) = Re(C A^(−a)) obeys a recursion with two terms."""
    u = [(energy.coeff(bftsym.nu, a) / gamma(a + shift)).evalf(40) for a in range(last - 3, last + 1)]
    p, q = Matrix([[u[1], u[0]], [u[2], u[1]]]).solve(Matrix(u[2:]))
    return complex(max(nroots(1 - p * t - q * t**2), key=im))


def shown(value: complex) -> str:
    return f"{value.real:.3f} ± {abs(value.imag):.3f} i"


# The bounce from the minimum to U's nearest other zero, which is complex, has the action ∫ √(2U) dx / ν.
zero = mpmath.findroot(lambda x: mpmath.expm1(x) - x, 2 + 7j)
action = zero**2 * mpmath.quad(
    lambda s: s * mpmath.sqrt(2 * (mpmath.expm1(s * zero) - s * zero) / (s * zero) ** 2), [0, 0.5, 1]
)
singularity = fitted(ORDER, Rational(1, 2))

print("# The Poisson series at large orders\n")
print("The energy's coefficients fall at first, and then grow and oscillate. Fit them with")
print("$c_a = \\Gamma(a + b)\\,\\mathrm{Re}(C A^{-a})$, where $A$ is the nearest singularity of the Borel transform.")
print("The right $b$ is the one for which the fit stands still.\n")
print("| Last order of the fit | A for b = 0 | b = 1/2 | b = 1 |\n|---|---|---|---|")
for last in (30, 45, ORDER):
    print(f"| {last} | {' | '.join(shown(fitted(last, Rational(twice, 2))) for twice in range(3))} |")
print(f"\nU has zeros at $x$ = {shown(complex(zero))}. A path that runs there from the minimum and back has the")
print(f"action $A/\\nu$, with $A = \\int \\sqrt{{2U}}\\,dx$ = {shown(complex(action))}.")
print(f"The last fit with $b = 1/2$ is within {abs(complex(action).conjugate() / singularity - 1):.2%} of it.\n")
verdict = "is Borel summable" if abs(cmath.phase(singularity)) > 0.1 else "is not Borel summable"
angle = math.degrees(cmath.phase(singularity))
print(f"The singularities lie {angle:.0f}° from the positive axis, so by them **the series {verdict}**.")
print("A fit cannot see a farther one on the axis, but the sums agree with the eigenproblem:\n")
print("| ν | Borel–Padé, 20 orders | Eigenproblem | Within the error | A pole on the path |\n|---|---|---|---|---|")
for point in (2, 5, 10):
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        borel = bftsym.derive(20).at(point, "borel").energy()
    exact = d.at(point, "exact").energy().value
    answers = ("yes" if answer else "no" for answer in (abs(borel.value - exact) < borel.error, doubts))
    print(f"| {point} | {borel} | {exact.evalf(17)} | {' | '.join(answers)} |")

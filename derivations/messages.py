"""The step of the message for data at separate times, from the Gaussian average."""

import numpy as np
from sympy import Symbol, expand, factor, factorial2, latex, symbols

import bftsym

z, noise, e, r, g = symbols("z noise epsilon r g")
TERMS = [(0, 3), (1, 1), (0, 4), (1, 2)]  # the powers of ħ and of z
v = {term: Symbol("v{}_{}".format(*term)) for term in TERMS}
SHOWN = {own: Symbol(f"v_{{{loop}{k}}}") for (loop, k), own in v.items()}


def average(polynomial):
    """Over a normal noise of variance g."""
    moments = {k: factorial2(k - 1) * g ** (k // 2) for k in range(0, 9, 2)}
    return sum(expand(polynomial).coeff(noise, k) * moment for k, moment in moments.items())


# With z in units of √ħ = ε, V/ħ is ε times its first two terms plus ε² times the others. −ln⟨exp(−V)⟩ = ⟨V⟩ − Var V/2.
first, second = (sum(v[term] * (r * z + noise) ** term[1] for term in own) for own in (TERMS[:2], TERMS[2:]))
after = expand(e * average(first) + e**2 * (average(second) - (average(first**2) - average(first) ** 2) / 2))
derived = {(loop, k): after.coeff(e, 2 * loop + k - 2).coeff(z, k) for loop, k in [*TERMS, (2, 0)]}

print("# The message between two times\n")
print("Laplace's approximation is a Gaussian Markov chain. In units in which each state $z$ is a standard normal, a")
print("neighbour is $rz$ plus noise of variance $g = 1 - r^2$. What Laplace leaves out of the data on one side is")
print(
    "$\\exp(-V/\\hbar)$, with $V = \\sum v_{lk} \\hbar^l z^k$."
    "\nEach value adds $-\\ell^{(k)} \\mathrm{sd}^k/k!$ to $v_{0k}$"
)
print(
    "for $k \\ge 3$, and that is all that the likelihood does. The prior only sets $r$."
    "\nOne step averages over the noise:\n"
)
print("| Term | After the step |\n|---|---|")
for (loop, k), value in derived.items():
    label = f"$v_{{{loop}{k}}}$" if k else "minus what it adds to the evidence's second loop"
    print(f"| {label} | ${latex(factor(value).subs(SHOWN))}$ |")

print("\nThe engine derives the same for any order, and for states of two and three components, where $r$ is a matrix.")
print(
    "On 200 binomial values of two tries each, under the Brownian prior, each order gains on the last. The error is the"
)
print("larger of the mean's over the sd and the variance's relative one, against the exact grid.\n")
print("| Loops | Error | Its own estimate |\n|---|---|---|")
successes = np.floor(2.999 * (np.arange(200) * 0.618034 % 1) ** np.exp(np.sin(np.arange(200) / 15)))
model = {"likelihood": "binomial", "given": {"n": 2}, "sigma": 0.2}
exact = bftsym.estimate_series(successes, method="exact", tol=1e-7, **model)
for order in range(1, 5):
    fit = bftsym.estimate_series(successes, method="loops", order=order, tol=0.9, **model)
    error = np.max([abs(fit.mean - exact.mean) / np.sqrt(exact.variance), abs(fit.variance / exact.variance - 1)])
    print(f"| {order} | {error:.1e} | {fit.error.max():.1e} |")

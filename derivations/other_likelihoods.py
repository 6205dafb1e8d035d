"""The corrections for other kinds of data: U is minus the log likelihood, counted from its maximum."""

from sympy import Symbol, exp, factor, latex, log, symbols

import bftsym

x, (p, m, r, n) = Symbol("x"), symbols("p m r n", positive=True)
# Each is divided by its curvature, which only rescales ν. That keeps ν the Gaussian variance.
likelihoods = {
    "Poisson counts; x is the log rate": exp(x) - 1 - x,
    "binomial counts of probability p; x is the log odds": (log(1 + p * (exp(x) - 1)) - p * x) / (p * (1 - p)),
    "negative binomial counts of mean m and shape r; x is the log mean": (
        (m + r) / (m * r) * ((m + r) * log((r + m * exp(x)) / (r + m)) - m * x)
    ),
    "gamma-distributed values; x is the log scale": exp(-x) - 1 + x,
    "Student's residuals with n degrees of freedom; x is the location": n * log(1 + x**2 / n) / 2,
}


def series(value, order):
    terms = (factor(value.coeff(bftsym.nu, a)) for a in range(1, order + 1))
    return " + ".join(latex(c * bftsym.nu**a) for a, c in enumerate(terms, 1) if c != 0).replace("+ -", "-") or "0"


print("# Other likelihoods\n")
print("Data of any kind enter through U alone. On a flat curve, with ν the Gaussian variance:")
for name, potential in likelihoods.items():
    d = bftsym.derive(order=2, potential=potential)
    print(f"\n## {name[0].upper()}{name[1:]}\n\n$$U = {latex(potential)}$$\n")
    print(*(f"- $\\kappa_{k} = {series(d.cumulant(k), 2)}$" for k in (1, 2, 3)), sep="\n")

binomial = bftsym.derive(order=10, potential=list(likelihoods.values())[1])
rare = binomial.cumulant(2).subs(p, 0) - bftsym.derive(order=10).cumulant(2)
print(
    f"\n## A test at order 10\n\nFor $p \\to 0$ the binomial variance less Poisson's is {rare} through $\\nu^{{10}}$."
)
print(f"At $p = 1/5$ and $\\nu = 1/2$ its sum is {binomial.at(0.5, p=0.2).cumulant(2)},")
print(f"and the eigenproblem gives {binomial.at(0.5, 'exact', p=0.2).cumulant(2).value.evalf(14)}.")

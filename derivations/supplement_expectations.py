"""The supplement's expectations over the true rate and its events, given r(0) = 1, with z = t/τ and σ²τ = 2ν."""

from sympy import cancel, exp, expand, factor, latex, series, symbols

import bftsym

nu = bftsym.nu
near, gap = symbols("near gap", positive=True)
j = bftsym.derive(order=2, shape=True).kernel(2, 1, 1)


def integral(function, *variables):
    """∫₀^∞ over each variable, of a sum of decaying exponentials."""
    terms = expand(function).as_ordered_terms()
    for v in variables:
        terms = [term.subs(v, 0) / -cancel(term.diff(v) / term) for term in terms if term != 0]
    return sum(terms)


def mean_rate(side, distance):
    """ln r has the variance 2ν|z| and the mean −νz, on both sides of 0."""
    return exp(nu * (1 - side) * distance)


def moments(weight, less=0):
    """The mean and the mean square of ∫ weight(z) (r − less) dz. The two sides of 0 are independent."""
    mean = variance = 0
    for side in (1, -1):
        first, second = (weight(side, distance) * mean_rate(side, distance) for distance in (near, near + gap))
        mean += integral(first - less * weight(side, near), near)
        variance += 2 * integral(first * second * (exp(2 * nu * near) - 1), near, gap)
    return mean, variance + mean**2


def over_events(weight):
    """The same for Σ weight/τ over the events, whose shot noise adds ∫ weight² E r dz/τ, with 1/τ = 2ν."""
    mean, square = moments(weight)
    return mean, square + 2 * nu * sum(integral(weight(s, near) ** 2 * mean_rate(s, near), near) for s in (1, -1))


h, h_squared = over_events(lambda side, distance: exp(-distance) / 2)
_, velocity = over_events(lambda side, distance: side * exp(-distance) / 2)
impact, impact_squared = moments(lambda side, distance: nu * j(side * distance), less=1)

print("# The supplement's expectations\n")
print("The true rate is 1 at $t = 0$, and $h$ is the Kalman smoother of Eq. (11) with $\\alpha = 1$.")
print("`bftsym validate --only kalman` checks each exact value by simulation.\n")
print("| Quantity | Exact | For small $\\nu$ |\n|---|---|---|")
for name, value, order in (
    ("E\\,h_0", h, 2),
    ("E\\,h_0^2", h_squared, 2),
    ("E\\,(\\tau\\,dh/dt)^2", velocity, 2),
    ("E[J\\,(r - r_0)]", impact, 3),
    ("E[(J\\,(r - r_0))^2]", impact_squared, 4),
):
    print(f"| ${name}$ | ${latex(factor(value))}$ | ${latex(series(factor(value), nu, 0, order))}$ |")
print("\nThe third row is Eq. (12). The supplement gives the fourth with the opposite sign.")

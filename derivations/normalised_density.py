"""The posterior of a normalised density from that of a rate, on three cells of width h with any counts."""

from sympy import Matrix, diff, exp, expand, integrate, latex, log, oo, simplify, symbols

h, sigma, total = symbols("h sigma Lambda", positive=True)
counts, (q1, q2, q3) = symbols("n1:4", positive=True), symbols("Q1:4", positive=True)
m, j, drift = symbols("m j d", positive=True)

# The log rate in each cell, from the density Q and the integral Λ of the rate.
s = [log(total) + log(q) for q in (q1, q2, q3)]
prior = -sum((s[i + 1] - s[i] + drift * h) ** 2 for i in range(2)) / (2 * sigma**2 * h)
likelihood = sum(n * value for n, value in zip(counts, s, strict=True)) - h * sum(map(exp, s))
normalised = {q3: 1 / h - q1 - q2}
jacobian = Matrix(s).subs(normalised).jacobian([total, q1, q2]).det().factor()

# If the log posterior's slope in Λ is free of Q, the two are independent.
slope = expand(diff((prior + likelihood).subs(normalised), total) + diff(jacobian, total) / jacobian).cancel()
slope = expand(slope.subs(counts[0], m - counts[1] - counts[2]))
weight = total ** slope.coeff(total, -1) * exp(slope.coeff(total, 0) * total)
moment = integrate((total**j * weight).powsimp(), (total, 0, oo), meijerg=True)
generating = moment / moment.subs(j, 0)
tilt = expand(diff(prior, drift).subs(drift, 0))

print(r"""# The normalised density

For $m$ samples from a density $Q$, write a rate as $r = \Lambda Q$ with $\Lambda = \int r\,dt$. The prior sees only
differences of $s = \ln r$, so it does not see $\Lambda$, and the Poisson likelihood is
$\Lambda^m e^{-\Lambda} \prod_i Q(t_i)$. The script changes variables on three cells, with any counts.
""")
print("| Step | Result |\n|---|---|")
print(f"| the Jacobian from $s$ to $(\\Lambda, Q_1, Q_2)$ | ${latex(jacobian)}$ |")
print(f"| the log posterior's slope in $\\Lambda$, which is free of $Q$ | ${latex(slope)}$ |")
print(f"| so the weight of $\\Lambda$, a gamma distribution | ${latex(weight)}$ |")
print(f"| $E\\,\\Lambda^j$ | ${latex(generating)}$ |")
print(f"| $E\\,\\Lambda$ | ${latex(simplify(generating.subs(j, 1)))}$ |")
for n in (1, 2, 3):
    print(f"| cumulant {n} of $\\ln \\Lambda$ | ${latex(simplify(diff(log(generating), j, n).subs(j, 0)))}$ |")
print(f"| what a drift $-d$ adds to the log prior, over $d$ | ${latex(tilt.factor())}$ |")
print(r"""
So $\Lambda$ and $Q$ are independent. What is left for $Q$ is its prior times $\prod_i Q(t_i)$, which is the posterior
of the normalised problem, with no constraint to impose. Since $s = \ln \Lambda + \ln Q$, and cumulants of independent
terms add,

$$E\,Q = \frac{E\,r}{m}, \qquad \kappa_n(\ln Q) = \kappa_n(s) - \psi^{(n-1)}(m),$$

with $\psi^{(n)}$ the polygamma function. The last row is why the prior's drift is dropped: it would tilt the density
towards its left end, and mirrored samples would not give the mirrored result.""")

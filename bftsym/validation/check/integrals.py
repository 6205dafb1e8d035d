"""The paper's own integrals: the closed form of each Langevin diagram against its quadrature. Here ν = 1."""

import itertools
from collections.abc import Callable, Iterator

import mpmath
import sympy

from bftsym.checking.comparison import Comparison
from bftsym.symbolic.graphs.closed_forms import closed_form
from bftsym.symbolic.langevin.expansion import Pairing, diagrams
from bftsym.symbolic.langevin.fourier import exact_value, frequency_integrand, k, momentum_integrand, q, value_at_origin
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.routes import DiagramRoute
from bftsym.symbolic.symbols import nu, rational

J_POINTS = ("0", "1/4", "-1", "5/2")
K_POINTS = (("0", "0"), ("1/4", "1"), ("-1/2", "1/2"), ("3/2", "3/2"), ("-2", "1/3"))


def paper_integrals(digits: int) -> Iterator[Comparison]:
    """At mpmath's working precision."""
    route = DiagramRoute(Potential(), 2, "langevin")
    return itertools.starmap(Comparison, itertools.chain(_flat(route), _shape(route)))


def _weighted(route: DiagramRoute, n: int, a: int, b: int) -> dict[Pairing, sympy.Expr]:
    return {
        diagram: multiplicity * rational(coefficient) * route.potential.coupling(diagram.graph.degrees())
        for diagram, multiplicity, coefficient in diagrams(n, a, b, route.degrees(n, a))
    }


def _flat(route: DiagramRoute) -> Iterator[tuple[str, sympy.Expr, mpmath.mpf]]:
    """The paper's three integrals are the two-loop diagrams without a tadpole. The sums take all diagrams."""
    sums = {}
    for n, a in ((1, 1), (2, 1), (3, 2), (2, 2)):
        sums[n, a] = mpmath.mpf(0)
        for diagram, weight in _weighted(route, n, a, 0).items():
            integrand = momentum_integrand(diagram)
            value = _quadrature(integrand + integrand.subs(k, -k), k)
            sums[n, a] += value * weight.p / weight.q
            if a == 2 and all(v != w for v, w in diagram.graph.lines):
                name = "G" * len(diagram.propagators()) + ("C2" if len(set(diagram.correlators())) == 1 else "CC")
                # The paper quotes its two variance terms with their weights, and the third cumulant's without.
                weight = weight if n == 2 else sympy.S.One
                yield name, sympy.expand(weight * exact_value(diagram)), value * weight.p / weight.q
    yield "variance correction, GGC2 + GGCC", route.cumulant(2).coeff(nu, 2), sums[2, 2]
    yield "minus the third moment", -route.moment(3).coeff(nu, 2), -sums[3, 2] - 3 * sums[2, 1] * sums[1, 1]


def _shape(route: DiagramRoute) -> Iterator[tuple[str, sympy.Expr, mpmath.mpf]]:
    """Since f dt = φ dz/(2ν), the paper's J is 2ν² k[2, 1, 1] and its K is 4ν³ k[2, 1, 2]."""
    zero = sympy.S.Zero
    pairs = _weighted(route, 2, 1, 2)
    for diagram, weight in sorted(pairs.items(), key=lambda item: item[0].arrows.count(0)):
        name = f"K{diagram.arrows.count(0) - 1}(0, 0)"  # K1 has one G at the root, and K2 has both
        yield name, 4 * weight * value_at_origin(diagram), _held(diagram, 4 * weight, (zero, zero))
    single, kernel = _weighted(route, 2, 1, 1), closed_form(route.kernel(2, 1, 1))
    for z in map(sympy.Rational, J_POINTS):
        yield f"J({z})", 2 * kernel(z), sum(_held(diagram, 2 * weight, (z,)) for diagram, weight in single.items())
    kernel = closed_form(route.kernel(2, 1, 2))
    for z, w in (map(sympy.Rational, point) for point in K_POINTS):
        both_ways = [_held(diagram, 2 * weight, at) for diagram, weight in pairs.items() for at in ((z, w), (w, z))]
        yield f"K({z}, {w})", 4 * kernel(z, w), sum(both_ways)


def _held(diagram: Pairing, weight: sympy.Expr, z: tuple[sympy.Expr, ...]) -> mpmath.mpf:
    return _quadrature(weight * frequency_integrand(diagram, (sympy.S.Zero, *z)), q)


def _quadrature(integrand: sympy.Expr, variable: sympy.Symbol) -> mpmath.mpf:
    """∫ dq/π from 0 to infinity of the real part, which is even."""
    function: Callable = sympy.lambdify(variable, integrand, "mpmath", cse=True)
    if not integrand.has(sympy.exp):
        return mpmath.quad(lambda t: mpmath.re(function(t)), [0, 1, mpmath.inf]) / mpmath.pi
    # An oscillating tail defeats tanh-sinh. In t = asinh(q) it falls doubly exponentially and is analytic for
    # |Im t| < π/4, where the midpoint rule's error is e^(−π²/(2 step)).
    step, total = 4 / -mpmath.log(mpmath.eps), mpmath.mpf(0)
    for i in itertools.count():
        t = (i + 0.5) * step
        total += (term := function(mpmath.sinh(t)) * mpmath.cosh(t)).real
        if abs(term) < mpmath.eps * abs(total):
            break
    return step * total / mpmath.pi

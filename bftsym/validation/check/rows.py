"""The derived formulas against numerics that do not use them."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import mpmath
import sympy

from bftsym.symbolic.graphs.closed_forms import closed_form
from bftsym.symbolic.langevin.expansion import Pairing, diagrams
from bftsym.symbolic.langevin.fourier import exact_value, frequency_integrand, k, momentum_integrand, q, value_at_origin
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.progress import showing_progress, tracked
from bftsym.symbolic.reach import whole_number
from bftsym.symbolic.routes import DiagramRoute, OperatorRoute
from bftsym.symbolic.spectrum.eigenproblem import solve_directly
from bftsym.symbolic.symbols import nu, rational

MAX_DIGITS = 1000
SPARE_DIGITS = 10
DIRECT_DIGITS = 50
SERIES_ORDER, SERIES_NU, SERIES_DIGITS = 20, sympy.Rational(1, 100), 30
J_POINTS = ("0", "1/4", "-1", "5/2")
K_POINTS = (("0", "0"), ("1/4", "1"), ("-1/2", "1/2"), ("3/2", "3/2"), ("-2", "1/3"))

Comparison = tuple[str, sympy.Expr, mpmath.mpf]


class Check(NamedTuple):
    """A closed form, the same quantity by numerics, how many digits agree, and how many must."""

    name: str
    exact: str
    quadrature: str
    digits: int
    required: int

    @property
    def passed(self) -> bool:
        return self.digits >= self.required


def run_checks(digits: int = 30) -> list[Check]:
    """Integrals are in units of their power of ν. A truncated series is held to `SERIES_DIGITS` at most."""
    digits = whole_number("digits", digits, 1, MAX_DIGITS)
    route = DiagramRoute(Potential(), 2, "langevin")
    with showing_progress(), mpmath.workdps(digits + SPARE_DIGITS + 5):
        checks = [compare(*row, digits) for part in (_flat, _shape) for row in tracked(part(route), "integrals")]
    return checks + [compare(*row, min(digits, SERIES_DIGITS), DIRECT_DIGITS) for row in _series(route.potential)]


def compare(name: str, exact: sympy.Expr, numeric: mpmath.mpf, required: int, shown: int | None = None) -> Check:
    """Measure the agreement between the closed form and the decimal string, as a reader would."""
    shown = shown or required + SPARE_DIGITS
    with mpmath.workdps(shown + 10):
        text, target = mpmath.nstr(mpmath.mpf(numeric), shown, strip_zeros=False), mpmath.mpf(exact.evalf(shown + 10))
        error = abs(mpmath.mpf(text) - target) / (abs(target) or 1)
        agreed = int(-mpmath.log10(max(error, mpmath.mpf(10) ** (1 - shown)))) if error < 1 else 0
    return Check(name, str(exact), text, agreed, required)


def _weighted(route: DiagramRoute, n: int, a: int, b: int) -> dict[Pairing, sympy.Expr]:
    return {
        diagram: multiplicity * rational(coefficient) * route.potential.coupling(diagram.graph.degrees())
        for diagram, multiplicity, coefficient in diagrams(n, a, b, route.degrees(n, a))
    }


def _flat(route: DiagramRoute) -> Iterator[Comparison]:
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


def _shape(route: DiagramRoute) -> Iterator[Comparison]:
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


def _series(potential: Potential) -> Iterator[Comparison]:
    route = OperatorRoute(potential, SERIES_ORDER)
    for n, value in enumerate(solve_directly(potential.formula, SERIES_NU, DIRECT_DIGITS).cumulants, 1):
        yield (
            f"cumulant {n} through nu^{SERIES_ORDER} at nu = {SERIES_NU}",
            route.cumulant(n).subs(nu, SERIES_NU),
            value,
        )

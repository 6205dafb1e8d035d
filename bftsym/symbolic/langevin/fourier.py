"""Single Langevin diagrams, reduced to one integral that can be done exactly or by quadrature. Here ν = 1."""

from collections.abc import Sequence
from functools import cache

import sympy

from bftsym.symbolic.langevin.expansion import Pairing
from bftsym.symbolic.langevin.fictitious_time import u_integral
from bftsym.symbolic.langevin.residues import algebraic_integral, line_integral

k = sympy.Symbol("k", real=True)
q = sympy.Symbol("q", positive=True)
MAX_RESIDUE_LOOPS = 2


def momentum_integrand(diagram: Pairing) -> sympy.Expr:
    """A diagram of one or two loops on a flat curve is ∫ dk/π of this over all k."""
    correlators = diagram.correlators()
    momenta = [k, sympy.Symbol("l", real=True)][: len(correlators)]
    carried = [(line, 1 + momentum**2) for line, momentum in zip(correlators, momenta, strict=True)]
    integrand = sympy.Mul(*(1 / omega for _, omega in carried))  # each C gives (2/ω) dk/(2π)
    for line in diagram.propagators():
        flow = sum(_flow(diagram, line[1], loop) * p for loop, p in zip(correlators, momenta, strict=True))
        carried.append((line, 1 + flow**2))

    def passed(value: sympy.Expr, earlier: int) -> sympy.Expr:
        return value / sum(omega for (v, w), omega in carried if (earlier >> v ^ earlier >> w) & 1)

    integrand *= u_integral(diagram.arrows, passed)
    return _reduced(integrand, momenta[1]) if len(momenta) > 1 else integrand


def exact_value(diagram: Pairing) -> sympy.Expr:
    """The integral of a diagram of one or two loops on a flat curve."""
    return _integrated(momentum_integrand(diagram))


def frequency_integrand(diagram: Pairing, z: Sequence[sympy.Expr]) -> sympy.Expr:
    """A one-loop diagram with each vertex v held at z[v] is ∫ dq/π over q > 0 of the real part of this.

    At the frequency Ω in u, every momentum integral is a residue: G = e^(−s|z|)/(2s) with s = √(1 − iΩ), and
    C = 2 (G − G*)/(iΩ). With p = √(1 + q²), Ω = 2pq makes s = p − iq.
    """
    p = sympy.sqrt(1 + q**2)

    def green(v: int, w: int, direction: int) -> sympy.Expr:
        s = p - direction * sympy.I * q if direction else 1
        return sympy.exp(-s * abs(z[v] - z[w])) / (2 * s)

    (loop,), frequency = diagram.correlators(), 2 * p * q
    propagators = [green(later, v, _flow(diagram, v, loop)) for later, v in diagram.propagators()]
    correlator = 2 * (green(*loop, 1) - green(*loop, -1)) / (sympy.I * frequency)
    return sympy.Mul(*propagators, correlator, frequency.diff(q))


def value_at_origin(diagram: Pairing) -> sympy.Expr:
    """A one-loop diagram with all its vertices at z = 0, where the integrand is rational and even in q."""
    integrand = frequency_integrand(diagram, [sympy.S.Zero] * len(diagram.arrows))
    top, below = sympy.fraction(sympy.together(integrand + integrand.conjugate()))
    return _integrated(sympy.cancel(sympy.expand(top) / sympy.expand(below)).subs(q, k)) / 4


def _flow(diagram: Pairing, v: int, loop: tuple[int, int]) -> int:
    """How the loop that a correlator closes runs through the G of vertex v: +1, −1 or not at all."""
    return (v in diagram.ancestors(loop[0])) - (v in diagram.ancestors(loop[1]))


_reduced = cache(line_integral)


@cache
def _integrated(integrand: sympy.Expr) -> sympy.Expr:
    return algebraic_integral(integrand, k)

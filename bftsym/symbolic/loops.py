"""The loop expansion about the whole ML curve.

The message from either side is exp(−W/ħ), with W = Σ ħˡ w[l,k] xᵏ/k!, and the marginal is the product of the two.
Three results follow, each as a polynomial in the w[l,k]: how they move, the marginal's cumulants, and its integral.
"""

from dataclasses import dataclass
from math import factorial

import sympy
from sympy import Expr, Symbol

x, hbar = Symbol("x"), Symbol("hbar")
diffusion, weight = Symbol("diffusion"), Symbol("weight")  # σ²/2, and the factor r*(t) of the potential
Index = tuple[int, int]
Steps = list[tuple[Symbol, Expr]]


@dataclass(frozen=True)
class LoopExpansion:
    """Everything through ħ to the power `order`."""

    order: int
    potential: Expr
    unknowns: dict[Index, Symbol]  # w[l,k]
    slopes: dict[Symbol, Expr]  # their time derivatives
    steps: Steps  # named partial results, each in terms of the unknowns and of those before it
    cumulants: dict[Index, Expr]  # [n, l]: the term of cumulant n in ħˡ
    log_integral: list[Expr]  # of ln ∫ exp(−W/ħ) dx at ħ = 1, loop by loop


def loop_expansion(order: int, potential: Expr | None = None) -> LoopExpansion:
    """Derive the expansion for a potential U(x) with U′(0) = 0; by default that of Poisson events."""
    if order < 1:
        raise ValueError(f"the loop expansion needs an order of at least 1, not {order}")
    potential = sympy.exp(x) - 1 - x if potential is None else potential
    # U has no slope, so the tree-level W keeps its minimum, of value 0, at x = 0.
    indices = [(n, k) for n in range(order + 1) for k in range(2 * (order - n) + 2) if n > 0 or k > 1]
    unknowns = {(n, k): Symbol(f"w{n}_{k}") for n, k in indices}
    steps, moments = _tilted_moments(unknowns, order)
    cumulants = {
        (j + 1, n + j): factorial(j) * value for (k, n, j), value in sorted(moments.items()) if k == 1 and value != 0
    }
    slopes = _slopes(unknowns, potential, order)
    return LoopExpansion(order, potential, unknowns, slopes, steps, cumulants, _log_integral(unknowns, moments, order))


def _slopes(unknowns: dict[Index, Symbol], potential: Expr, order: int) -> dict[Symbol, Expr]:
    """Match powers of ħ and x in ∂ₜW = (σ²/2)(ħW″ − W′²) + r* U."""
    ring, loop, position, *generators = sympy.ring([hbar, x, *unknowns.values()], sympy.QQ)
    exponent = sum(
        (w * loop**n * position**k / factorial(k) for (n, k), w in zip(unknowns, generators, strict=True)), ring.zero
    )
    gradient = exponent.diff(position)
    flow = loop * gradient.diff(position) - gradient**2
    parts: dict[Index, dict[tuple[int, ...], object]] = {index: {} for index in unknowns}
    for (n, k, *powers), coefficient in flow.terms():
        if (n, k) in parts:
            parts[n, k][(0, 0, *powers)] = coefficient * factorial(k)
    taylor = sympy.expand(sympy.series(potential, x, 0, 2 * order + 2).removeO())
    return {
        w: diffusion * ring(parts[n, k]).as_expr() + (weight * factorial(k) * taylor.coeff(x, k) if n == 0 else 0)
        for (n, k), w in unknowns.items()
    }


def _tilted_moments(unknowns: dict[Index, Symbol], order: int) -> tuple[Steps, dict[tuple[int, int, int], Expr]]:
    """The coefficient [k, l, j] of ħˡ Jʲ in ⟨xᵏ⟩ under the weight exp(−(W − Jx)/ħ), for l + j up to `order`.

    Two identities fix them in turn: ⟨xᵏ⁺¹⟩ = (⟨x⟩ + ħ ∂/∂J) ⟨xᵏ⟩, and ⟨W′(x)⟩ = J. Naming each keeps the result
    polynomial in the order, where the expanded formulas grow like the number of partitions.
    """
    steps: Steps = []
    moments: dict[tuple[int, int, int], Expr] = {(0, 0, 0): sympy.Integer(1)}

    def moment(k: int, n: int, j: int) -> Expr:
        return moments.get((k, n, j), sympy.Integer(0))

    def name(k: int, n: int, j: int, value: Expr) -> None:
        moments[k, n, j] = Symbol(f"x{k}_{n}_{j}")
        steps.append((moments[k, n, j], value))

    for n, j in ((n, degree - n) for degree in range(1, order + 1) for n in range(degree + 1)):
        for k in range(2, 2 * n + j + 1):
            product = (moment(1, a, b) * moment(k - 1, n - a, j - b) for a in range(n + 1) for b in range(j + 1))
            name(k, n, j, sympy.Add(*product, (j + 1) * moment(k - 1, n - 1, j + 1)))
        # ⟨x⟩'s own coefficient is still unnamed, so this is ⟨W′⟩ without its one term in w[0,2].
        rest = sympy.Add(*(w * moment(k - 1, n - a, j) / factorial(k - 1) for (a, k), w in unknowns.items() if k))
        name(1, n, j, (int((n, j) == (0, 1)) - rest) / unknowns[0, 2])
    return steps, moments


def _log_integral(unknowns: dict[Index, Symbol], moments: dict[tuple[int, int, int], Expr], order: int) -> list[Expr]:
    """The Gaussian integral, then the terms that follow from ∂ ln Z/∂ħ = −⟨∂(W/ħ)/∂ħ⟩."""
    curvature = Symbol("curvature", positive=True)
    gaussian = sympy.integrate(sympy.exp(-curvature * x**2 / 2), (x, -sympy.oo, sympy.oo))
    terms = [sympy.log(gaussian**2).subs(curvature, unknowns[0, 2]) / 2 - unknowns[1, 0]]
    for power in range(1, order):
        mean = (
            (1 - n) * w * moments.get((k, power + 1 - n, 0), 0) / (factorial(k) * power)
            for (n, k), w in unknowns.items()
        )
        terms.append(sympy.Add(*mean))
    return terms

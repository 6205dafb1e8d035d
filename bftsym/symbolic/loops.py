"""The loop expansion about the whole ML curve, for any prior.

The message from either side is exp(−W/ħ), with W = Σ ħˡ w[l,k] yᵏ/k!, and the marginal is the product of the two.
Here y is the prior's state, x first, and k holds a power for each of its components. Three results follow, each as a
polynomial in the w[l,k]: how they move, the cumulants of x, and the marginal's integral.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import factorial, prod

import sympy
from sympy import Expr, Symbol

from bftsym.symbolic.formulas.fractions import lowest_terms
from bftsym.symbolic.formulas.taylor import taylor_series
from bftsym.symbolic.prior import BROWNIAN, Prior, prior_named
from bftsym.symbolic.symbols import x

diffusion, weight = Symbol("diffusion"), Symbol("weight")  # σ²/2, and the factor r*(t) of the potential
direction = Symbol("direction")  # 1 for the message from the left, −1 for that from the right, whose time runs back
determinant, inverse = Symbol("determinant"), Symbol("inverse")  # of the tree-level Hessian, and 1 over that
Index = tuple[int, ...]
Steps = list[tuple[Symbol, Expr]]


@dataclass(frozen=True)
class LoopExpansion:
    """Everything through ħ to the power `order`."""

    order: int
    potential: Expr
    prior: Prior
    unknowns: dict[Index, Symbol]  # w[l, *k], by l and then by degree
    slopes: dict[Symbol, Expr]  # their time derivatives, linear in `direction`, `diffusion` and `weight`
    steps: Steps  # named partial results, each in terms of the unknowns and of those before it
    cumulants: dict[Index, Expr]  # [n, l]: the term of cumulant n in ħˡ
    log_integral: list[Expr]  # of ln ∫ exp(−W/ħ) dy at ħ = 1, loop by loop

    @property
    def rate_powers(self) -> list[int]:
        """For each tree-level quadratic unknown w, σ² w is a rate to this power: each derivative of x is a time."""
        size = self.prior.size
        times = (sum(i * power for i, power in enumerate(k)) for k in _powers(size, 2))
        return [2 * size - 1 - time for time in times]


def loop_expansion(order: int, potential: Expr | None = None, prior: str | Prior = BROWNIAN) -> LoopExpansion:
    """Derive the expansion for a potential U(x) with U′(0) = 0; by default that of Poisson events."""
    if order < 1:
        raise ValueError(f"the loop expansion needs an order of at least 1, not {order}")
    potential, prior = sympy.exp(x) - 1 - x if potential is None else potential, prior_named(prior)
    unknowns = unknowns_of(order, prior)
    taylor = taylor_series(potential)
    slopes = free_slopes(unknowns, prior)
    for (n, k, *others), w in unknowns.items():
        if n == 0 and not any(others):
            slopes[w] += weight * lowest_terms(factorial(k) * taylor[k])
    marginal = Marginal(unknowns, prior.size)
    cumulants, log_integral = marginal.cumulants(order), marginal.log_integral(order)
    return LoopExpansion(order, potential, prior, unknowns, slopes, marginal.steps, cumulants, log_integral)


def unknowns_of(order: int, prior: Prior) -> dict[Index, Symbol]:
    """The w[l,k] with 2l + |k| ≤ 2 order + 1. U has no slope, so the tree-level W keeps its minimum of 0 at y = 0."""
    degrees = [(n, degree) for n in range(order + 1) for degree in range(0 if n else 2, 2 * (order - n) + 2)]
    indices = [(n, *k) for n, degree in degrees for k in _powers(prior.size, degree)]
    return {index: _symbol("w", *index) for index in indices}


def free_slopes(unknowns: dict[Index, Symbol], prior: Prior) -> dict[Symbol, Expr]:
    """Match powers of ħ and y in ∂ₜW = ∓(drift · y) · ∇W + (σ²/2)(ħ ∂²W − (∂W)²), where ∂ = noise · ∇."""
    size, symbols = prior.size, list(unknowns.values())
    ring, loop, *generators = sympy.ring([Symbol("hbar"), *sympy.symbols(f"y:{size}"), *symbols], sympy.QQ)
    state, exponent = generators[:size], ring.zero
    for (n, *k), w in zip(unknowns, generators[size:], strict=True):
        exponent += w * loop**n * prod(y**power for y, power in zip(state, k, strict=True)) / _factorial(k)

    def along(vector: list, polynomial: sympy.polys.rings.PolyElement) -> sympy.polys.rings.PolyElement:
        return sum((polynomial.diff(y) * part for y, part in zip(state, vector, strict=True)), ring.zero)

    def matched(polynomial: sympy.polys.rings.PolyElement) -> Iterator[Expr]:
        parts: dict[Index, list[Expr]] = {index: [] for index in unknowns}
        for powers, number in polynomial.items():
            if (index := powers[: size + 1]) in parts:
                factors = (w**power for w, power in zip(symbols, powers[size + 1 :], strict=True) if power)
                parts[index].append(sympy.Mul(ring.domain.to_sympy(number) * _factorial(index[1:]), *factors))
        return (sympy.Add(*terms) for terms in parts.values())

    velocity = [sum(a * y for a, y in zip(row, state, strict=True)) for row in prior.drift]
    gradient = along(list(prior.noise), exponent)
    carried, spread = -along(velocity, exponent), loop * along(list(prior.noise), gradient) - gradient**2
    return {
        w: direction * a + diffusion * b for w, a, b in zip(symbols, matched(carried), matched(spread), strict=True)
    }


class Marginal:
    """The coefficient [k, l, j] of ħˡ Jʲ in ⟨yᵏ⟩ under the weight exp(−(W − J · y)/ħ), and what follows from them.

    Two identities fix them in turn: ⟨yᵢ yᵏ⟩ = (⟨yᵢ⟩ + ħ ∂/∂Jᵢ) ⟨yᵏ⟩, and ⟨∇W⟩ = J. Naming each in `steps` keeps the
    result polynomial in the order, where the expanded formulas grow like the number of partitions.
    """

    def __init__(self, unknowns: dict[Index, Symbol], size: int) -> None:
        self.unknowns, self.units, self.none = unknowns, list(_powers(size, 1)), (0,) * size
        hessian = sympy.Matrix([[unknowns[0, *_shifted(a, b)] for a in self.units] for b in self.units])
        self.steps: Steps = [(determinant, hessian.det()), (inverse, 1 / determinant)]
        self._known: dict[tuple[Index, int, Index], Expr] = {}
        self._forces: dict[tuple[Index, int, Index], Expr] = {}
        for (a, b), cofactor in zip(product(self.units, repeat=2), hessian.adjugate(), strict=True):
            self._known[a, 0, b] = self._named(_symbol("x", *a, 0, *b), cofactor * inverse)

    def cumulants(self, order: int) -> dict[Index, Expr]:
        """[n, l]: the term of cumulant n of x in ħˡ."""
        places = [(j, loop) for loop in range(1, order + 1) for j in range(loop, -1, -1)]
        first, rest = self.units[0], self.none[1:]
        return {(j + 1, loop): factorial(j) * self.moment(first, loop - j, (j, *rest)) for j, loop in places}

    def log_integral(self, order: int) -> list[Expr]:
        """The Gaussian integral, then the terms that follow from ∂ ln Z/∂ħ = −⟨∂(W/ħ)/∂ħ⟩."""
        one_component = sympy.integrate(sympy.exp(-(x**2) / 2), (x, -sympy.oo, sympy.oo))
        terms = [sympy.log(one_component ** (2 * len(self.units)) / determinant) / 2 - self.unknowns[1, *self.none]]
        for power in range(1, order):
            mean = (
                (1 - n) * w * self.moment(tuple(k), power + 1 - n, self.none) / (_factorial(k) * power)
                for (n, *k), w in self.unknowns.items()
                if n != 1
            )
            terms.append(sympy.Add(*mean))
        return terms

    def moment(self, k: Index, n: int, j: Index) -> Expr:
        if n < 0 or not 0 < sum(k) <= 2 * n + sum(j):
            return sympy.Integer(int(n == 0 and k == j == self.none))
        if (k, n, j) not in self._known:
            value = self._mean(k, n, j) if sum(k) == 1 else self._higher(k, n, j)
            self._known[k, n, j] = self._named(_symbol("x", *k, n, *j), value)
        return self._known[k, n, j]

    def _higher(self, k: Index, n: int, j: Index) -> Expr:
        i = next(i for i, power in enumerate(k) if power)
        unit, lower = self.units[i], _shifted(k, self.units[i], -1)
        terms = [(j[i] + 1) * self.moment(lower, n - 1, _shifted(j, unit))]
        for a, b in product(range(n + 1), product(*(range(power + 1) for power in j))):
            if (rest := self.moment(lower, n - a, _shifted(j, b, -1)) if a or any(b) else 0) != 0:
                terms.append(self.moment(unit, a, b) * rest)
        return sympy.Add(*terms)

    def _mean(self, k: Index, n: int, j: Index) -> Expr:
        return sympy.Add(*(self._known[k, 0, unit] * self._force(unit, n, j) for unit in self.units))

    def _force(self, unit: Index, n: int, j: Index) -> Expr:
        """One component of −⟨∇W⟩, without the tree-level Hessian's term, which holds the mean that is sought."""
        if (unit, n, j) not in self._forces:
            lowered = ((a, _shifted(tuple(k), unit, -1), w) for (a, *k), w in self.unknowns.items() if a or sum(k) > 2)
            terms = (-w * self.moment(k, n - a, j) / _factorial(k) for a, k, w in lowered if min(k) >= 0)
            self._forces[unit, n, j] = self._named(_symbol("f", *unit, n, *j), sympy.Add(*terms))
        return self._forces[unit, n, j]

    def _named(self, name: Symbol, value: Expr) -> Expr:
        if value.is_Atom:
            return value
        self.steps.append((name, value))
        return name


def _powers(size: int, degree: int) -> Iterator[Index]:
    """The monomials of one degree, from the highest power of x down."""
    return (k for k in product(range(degree, -1, -1), repeat=size) if sum(k) == degree)


def _shifted(k: Index, by: Index, times: int = 1) -> Index:
    return tuple(a + times * b for a, b in zip(k, by, strict=True))


def _factorial(k: Index | list[int]) -> int:
    return prod(map(factorial, k))


def _symbol(letter: str, *index: int) -> Symbol:
    return Symbol(letter + "_".join(map(str, index)))

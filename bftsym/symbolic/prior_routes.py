"""Moments and cumulants on a flat curve under any prior, by two routes that share nothing but the prior's SDE."""

from functools import cached_property, partial
from itertools import groupby
from math import factorial, prod

import sympy
from flint import fmpq, fmpq_mat

from bftsym.symbolic.graphs.dressing import DressedBlocks
from bftsym.symbolic.graphs.integrals import graph_integral
from bftsym.symbolic.graphs.modes import modal_integral
from bftsym.symbolic.loops import Marginal, diffusion, direction, free_slopes, unknowns_of
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.prior import BROWNIAN, Prior, prior_named
from bftsym.symbolic.progress import tracked
from bftsym.symbolic.ring import Series
from bftsym.symbolic.routes import Route

Values = dict[sympy.Symbol, Series]


class PriorRoute(Route):
    """A route that finds each cumulant power by power."""

    def __init__(self, potential: Potential, order: int, prior: Prior) -> None:
        super().__init__(potential, order)
        self.prior = prior
        self.scale = potential.frequency ** (sympy.Rational(1, prior.size) - 2)  # the curvature multiplies α
        self.couplings = [value * factorial(k) * _exact(prior.vertex) for k, value in enumerate(self.taylor)]

    def _next_pair(self, n: int, difference: Series) -> tuple[Series, Series]:
        powers = range(max(n - 1, 1), self.order + 1)
        cumulant = sum((self._term(n, a) * self.ring.nu**a for a in powers), self.ring.zero)
        return cumulant + difference, cumulant

    def _term(self, n: int, a: int) -> Series:
        """The coefficient of νᵃ in cumulant n."""
        raise NotImplementedError


class GraphRoute(PriorRoute):
    """The blocks that serve every prior, with this one's line."""

    def _term(self, n: int, a: int) -> Series:
        return self.ring.split(self._cumulants[n]).get(a, self.ring.zero)

    @cached_property
    def _cumulants(self) -> list[Series]:
        integral = graph_integral if self.prior == BROWNIAN else partial(modal_integral, modes=self.prior.modes)
        return DressedBlocks(self.ring, self.couplings, integral).cumulants(self.order)


class StationaryRoute(PriorRoute):
    """The loop equations at rest, in units in which ν = 1, so that loop l is the coefficient of νˡ."""

    def _term(self, n: int, a: int) -> Series:
        return self._cumulants[n, a]

    @cached_property
    def _cumulants(self) -> dict[tuple[int, ...], Series]:
        unknowns = unknowns_of(self.order, self.prior)
        slopes = free_slopes(unknowns, self.prior)
        left, right = (self._at_rest(unknowns, slopes, sign) for sign in (1, -1))
        values = {w: left[w] + right[w] for w in unknowns.values()}
        marginal = Marginal(unknowns, self.prior.size)
        cumulants = marginal.cumulants(self.order)
        for name, step in tracked(marginal.steps, "cumulants of the marginal"):
            values[name] = self._value(step, values)
        return {index: self._value(term, values) for index, term in cumulants.items()}

    def _at_rest(self, unknowns: dict[tuple[int, ...], sympy.Symbol], slopes: dict, sign: int) -> Values:
        """The message from one side. Past its quadratic part, each loop and degree is a linear system."""
        zero = self.ring.zero
        spread = self.prior.decay ** (-2 * self.prior.size) / (2 * self.prior.vertex)  # σ²/2, from σ²α = τ^(−2 size)
        values: Values = dict.fromkeys(unknowns.values(), zero)
        values |= {diffusion: zero + _exact(spread), direction: zero + sign}
        blocks = [(key, [*group]) for key, group in groupby(unknowns, lambda index: (index[0], sum(index[1:])))]
        for (n, degree), indices in tracked(blocks, "stationary loop equations"):
            block = [unknowns[index] for index in indices]
            if (n, degree) == (0, 2):
                equations = [slopes[w].subs({diffusion: spread, direction: sign}) for w in block]
                equations[0] += self.prior.vertex
                values |= {w: zero + _exact(value) for w, value in _stable_root(equations, block).items()}
            elif degree:  # the constant terms grow for ever, and enter nothing
                rest = [self._value(slopes[w], values) for w in block]
                matrix = [[_number(self._value(slopes[w].diff(u), values)) for u in block] for w in block]
                rest[0] += self.couplings[degree] if n == 0 else 0
                for w, row in zip(block, fmpq_mat(matrix).inv().tolist(), strict=True):
                    values[w] = -sum((a * b for a, b in zip(row, rest, strict=True)), zero)
        return values

    def _value(self, formula: sympy.Expr, values: Values) -> Series:
        if formula.is_Atom:
            return values[formula] if formula.is_Symbol else self.ring.zero + _exact(formula)
        if formula.is_Pow:
            base, power = self._value(formula.base, values), int(formula.exp)
            return base**power if power > 0 else self.ring.zero + _number(base) ** power
        parts = (self._value(part, values) for part in formula.args)
        return sum(parts, self.ring.zero) if formula.is_Add else prod(parts)


PRIOR_ROUTES: dict[str, type[PriorRoute]] = {"loops": StationaryRoute, "graphs": GraphRoute}  # fastest first


def prior_route(prior: str | Prior, route: str, potential: Potential, order: int) -> Route:
    """The flat series of a prior through ν**order, where ν is the Gaussian variance.

    `route` is "loops", the stationary loop equations, or "graphs". The result's `cumulant(n)` and `moment(n)` are
    exact SymPy series in nu, worked out when first asked for.
    """
    if route not in PRIOR_ROUTES:
        raise ValueError(f"the route for this prior must be {' or '.join(map(repr, PRIOR_ROUTES))}, not {route!r}")
    return PRIOR_ROUTES[route](potential, order, prior_named(prior))


def _stable_root(equations: list[sympy.Expr], block: list[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Expr]:
    """The solution of the Riccati equation that is a minimum: real, and positive for x and for the last component."""
    roots = sympy.solve(equations, block, dict=True)
    (root,) = (root for root in roots if root[block[0]].is_positive and root[block[-1]].is_positive)
    return root


def _exact(number: sympy.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def _number(constant: Series) -> fmpq:
    return sum(constant.coeffs(), fmpq(0))

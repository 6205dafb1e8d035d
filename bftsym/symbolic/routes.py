"""The three routes behind one interface: moments and cumulants on a flat curve, through a given order."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from math import factorial, prod

import sympy
from flint import fmpq

from bftsym.symbolic.graphs import enumeration
from bftsym.symbolic.graphs.integrals import graph_integral
from bftsym.symbolic.graphs.kernels import Kernel, kernel_of
from bftsym.symbolic.graphs.multigraph import Graph
from bftsym.symbolic.langevin import expansion
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.progress import tracked
from bftsym.symbolic.ring import Series, SeriesRing
from bftsym.symbolic.spectrum.operator import GroundState
from bftsym.symbolic.symbols import nu

Enumeration = Callable[[int, int, int, tuple[int, ...]], dict[Graph, fmpq]]
ENUMERATIONS: dict[str, Enumeration] = {"langevin": expansion.weighted_graphs, "graphs": enumeration.weighted_graphs}


class Route:
    """What the routes share: the potential in exact arithmetic, and the link between moments and cumulants."""

    def __init__(self, potential: Potential, order: int) -> None:
        self.potential, self.order = potential, order
        coefficients = [sympy.S.Zero, *(potential.taylor(j) for j in range(1, 2 * order + 3))]
        self.ring = SeriesRing(coefficients)
        self.taylor = [self.ring.from_sympy(value) for value in coefficients]
        self._known = [(self.ring.zero + 1, self.ring.zero)]

    def moment(self, n: int) -> sympy.Expr:
        """⟨xⁿ⟩, which starts at ν^(n/2)."""
        return self.ring.to_sympy(self._pair(n)[0]) if n <= 2 * self.order else sympy.S.Zero

    def cumulant(self, n: int) -> sympy.Expr:
        """Cumulant n, which starts at ν^(n − 1)."""
        return self.ring.to_sympy(self._pair(n)[1]) if n <= self.order + 1 else sympy.S.Zero

    def _pair(self, n: int) -> tuple[Series, Series]:
        while (m := len(self._known)) <= n:
            moments, cumulants = map(list, zip(*self._known, strict=True))
            self._known.append(self._next_pair(m, self.ring.convolution(m, cumulants, moments, self.order)))
        return self._known[n]

    def _next_pair(self, n: int, difference: Series) -> tuple[Series, Series]:
        """Moment n and cumulant n, given their difference."""
        raise NotImplementedError


class OperatorRoute(Route):
    """Moments from the ground state."""

    @cached_property
    def _state(self) -> GroundState:
        return GroundState(self.ring, self.taylor, self.order + 1)

    def moment(self, n: int) -> sympy.Expr:
        return self.ring.to_sympy(self._moment(n))

    def energy(self) -> sympy.Expr:
        """The lowest eigenvalue of −ν ∂ₓ² + U/(2ν)."""
        return self.ring.to_sympy(self._state.energy()) + self.potential.taylor(0) / (2 * nu)

    def _moment(self, n: int) -> Series:
        return self._state.moment(n) % self.ring.nu ** (self.order + 1)

    def _next_pair(self, n: int, difference: Series) -> tuple[Series, Series]:
        moment = self._moment(n)
        return moment, moment - difference


class DiagramRoute(Route):
    """Cumulants and shape kernels from weighted graphs, found by the Langevin route or by the graph route."""

    def __init__(self, potential: Potential, order: int, name: str) -> None:
        super().__init__(potential, order)
        self.name = name

    def degrees(self, n: int, a: int) -> tuple[int, ...]:
        """The vertices that can occur in cumulant n at νᵃ."""
        return self.potential.degrees(2 * a - n + 2)

    def graphs(self, n: int, a: int, b: int) -> dict[Graph, fmpq]:
        """The graphs of cumulant n at νᵃφᵇ, with their weights."""
        return ENUMERATIONS[self.name](n, a, b, self.degrees(n, a)) if a >= n - 1 else {}

    def kernel(self, n: int, a: int, b: int) -> Kernel:
        """k[n, a, b]."""
        return kernel_of((n, a, b), self.graphs(n, a, b), self.potential)

    def _next_pair(self, n: int, difference: Series) -> tuple[Series, Series]:
        cumulant = sum((self._term(n, a) * self.ring.nu**a for a in range(1, self.order + 1)), self.ring.zero)
        return cumulant + difference, cumulant

    def _term(self, n: int, a: int) -> Series:
        """A line is ν e^(−|z − z′|), and a vertex of degree k is U⁽ᵏ⁾(0)/(2ν) with its sign in the weight."""
        sums: dict[tuple[int, ...], fmpq] = defaultdict(fmpq)
        for graph, weight in tracked(self.graphs(n, a, 0).items(), f"integrals of cumulant {n} at nu^{a}"):
            sums[graph.degrees()] += weight * graph_integral(graph)
        terms = (value * prod(self.taylor[k] * fmpq(factorial(k), 2) for k in ks) for ks, value in sums.items())
        return sum(terms, self.ring.zero)
